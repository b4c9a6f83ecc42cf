//! CIP-198's stateless checks: those that need neither the pool nor the outputs that an offer
//! spends.

use std::time::SystemTime;

use super::readiness::Unready;
use super::refusal::{Code, OfferRefusal};
use crate::chain::cardano::{CardanoParams, Envelope, Network, read};
use crate::chain::{Chain, Settlement, Tick, Tx, Validity, Violation};
use crate::engine::{State, Trouble};

/// Half of the largest transaction.
pub(super) const MAX_SUBTX_BYTES: usize = 8192;
pub(super) const MAX_ENVELOPE_OVERHEAD_BYTES: usize = 16;
/// In slots: two hours.
pub(super) const MAX_OFFER_TTL: Tick = 7200;
/// In slots. A block is all but certain to come in this time.
const USUAL_LAG: Tick = 300;

/// The chain as it stood at one moment, so that an offer can be checked off the engine's thread.
pub(super) struct ChainContext {
    chain: Chain,
    pub slot: Tick,
    /// In slots behind this machine's clock, where the node is on a public network.
    pub tip_lag: Option<Tick>,
    pub era_tag: u64,
    /// As routing keys name it.
    pub network: String,
    pub network_id: u8,
}

impl ChainContext {
    pub(super) fn of(state: &State) -> Result<Self, Unready> {
        let pool = state.pool().ok_or(Unready::NoChainYet)?;
        let chain = pool.chain();
        if chain.ledger().settlement() != Settlement::Nested {
            return Err(Unready::from(&Trouble::ChainTakesNoOffers));
        }

        let cardano = chain.params().cardano.unwrap_or_default();
        let settings = &state.settings.cardano;
        Ok(Self {
            chain: chain.clone(),
            slot: pool.tick(),
            tip_lag: tip_lag(&cardano, pool.tick()),
            era_tag: settings.era_tag,
            network: network_name(&cardano, settings.network),
            network_id: cardano.network_id,
        })
    }

    /// The sub-transaction in an envelope. The cheap checks come first, and the signatures last.
    pub(super) fn open(&self, bytes: &[u8]) -> Result<Tx, OfferRefusal> {
        let envelope = Envelope::read(bytes).map_err(|why| Code::Malformed.because(why))?;
        self.check_versions(&envelope)?;
        check_sizes(bytes.len(), envelope.sub_tx.len())?;

        let parsed = read(&envelope.sub_tx).map_err(refusal_for)?;
        // The ledger would take it unchecked, for a transaction that the node has validated.
        if parsed.fee.is_some() {
            return Err(Code::Malformed.because("it has a fee, so it is no sub-transaction"));
        }
        self.check_validity(&parsed.validity)?;
        self.decode(&envelope.sub_tx)
    }

    pub(super) fn decode(&self, sub_tx: &[u8]) -> Result<Tx, OfferRefusal> {
        self.chain.ledger().decode(sub_tx).map_err(refusal_for)
    }

    fn check_versions(&self, envelope: &Envelope) -> Result<(), OfferRefusal> {
        if envelope.version != Envelope::VERSION {
            return Err(Code::UnsupportedVersion.because(format_args!(
                "the envelope's version is {}, and only {} is read",
                envelope.version,
                Envelope::VERSION
            )));
        }
        if envelope.era_tag != self.era_tag {
            return Err(Code::UnsupportedVersion.because(format_args!(
                "the era tag is {}, and only {} is read",
                envelope.era_tag, self.era_tag
            )));
        }
        Ok(())
    }

    fn check_validity(&self, validity: &Validity) -> Result<(), OfferRefusal> {
        let Some(until) = validity.until else {
            return Err(Code::Malformed.because("its validity has no upper bound"));
        };
        if validity.from.is_some_and(|from| from >= until) {
            return Err(Code::Malformed.because("its validity ends before it begins"));
        }

        let lag = self.tip_lag.unwrap_or(0);
        let life_from_tip = until.saturating_sub(self.slot);
        let life_from_now = life_from_tip.saturating_sub(lag);
        if life_from_now > MAX_OFFER_TTL {
            return Err(Code::Malformed.because(format_args!(
                "it is valid until slot {until}, more than {MAX_OFFER_TTL} slots after slot {}",
                self.slot
            )));
        }
        // The tip is always a little behind, and the wallet cannot know by how much.
        if life_from_tip > MAX_OFFER_TTL + USUAL_LAG {
            return Err(Code::NotReady.because(format_args!("the node is {lag} slots behind")));
        }
        Ok(())
    }
}

fn check_sizes(envelope_bytes: usize, sub_tx_bytes: usize) -> Result<(), OfferRefusal> {
    if sub_tx_bytes > MAX_SUBTX_BYTES {
        let message = format!("a sub-transaction has at most {MAX_SUBTX_BYTES} bytes");
        return Err(Code::Malformed.because(message));
    }
    if envelope_bytes > sub_tx_bytes + MAX_ENVELOPE_OVERHEAD_BYTES {
        let message = format!("an envelope adds at most {MAX_ENVELOPE_OVERHEAD_BYTES} bytes");
        return Err(Code::Malformed.because(message));
    }
    Ok(())
}

fn refusal_for(violation: Violation) -> OfferRefusal {
    Code::of(Some(violation.rule)).because(violation.reason())
}

fn tip_lag(cardano: &CardanoParams, tip_slot: Tick) -> Option<Tick> {
    let magic = cardano.network_magic?;
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let present_slot = Network { magic }.slot_at(now.as_secs())?;
    Some(present_slot.saturating_sub(tip_slot))
}

/// The node's word comes first. The configured network counts only if its id is the chain's.
fn network_name(cardano: &CardanoParams, configured: Option<Network>) -> String {
    let mainnet = Network::default();
    if let Some(magic) = cardano.network_magic {
        Network { magic }.to_string()
    } else if let Some(network) = configured
        && network.id() == cardano.network_id
    {
        network.to_string()
    } else if mainnet.id() == cardano.network_id {
        mainnet.to_string()
    } else {
        "testnet".into()
    }
}
