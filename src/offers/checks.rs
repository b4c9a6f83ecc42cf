//! Whether the service is ready, and CIP-198's stateless checks.

use std::time::SystemTime;

use super::refusal::{Code, Refusal};
use crate::chain::cardano::{Envelope, Network, read};
use crate::chain::{Chain, Tick, Tx, Violation};
use crate::engine::{State, Trouble};

/// Half of the largest transaction.
pub(super) const MAX_SUBTX_BYTES: usize = 8192;
pub(super) const MAX_ENVELOPE_OVERHEAD_BYTES: usize = 16;
/// In slots: two hours.
pub(super) const MAX_OFFER_TTL: Tick = 7200;
/// In slots. A block is all but certain to come in this time.
const USUAL_LAG: Tick = 300;

/// Why the service is not acting on offers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Unready {
    /// It may recover by itself.
    Degraded(String),
    Failed(String),
}

/// What an offer is checked against.
pub(super) struct Venue {
    chain: Chain,
    pub slot: Tick,
    /// In slots behind this machine's clock, where the node is on a public network.
    pub tip_lag: Option<Tick>,
    pub era_tag: u64,
    /// As routing keys name it.
    pub network: String,
    pub network_id: u8,
}

impl From<Unready> for Refusal {
    fn from(unready: Unready) -> Self {
        let (Unready::Degraded(why) | Unready::Failed(why)) = unready;
        Code::NotReady.because(why)
    }
}

impl From<&Trouble> for Unready {
    fn from(trouble: &Trouble) -> Self {
        if trouble.is_permanent() {
            Self::Failed(trouble.in_public())
        } else {
            Self::Degraded(trouble.in_public())
        }
    }
}

impl Venue {
    pub(super) fn of(state: &State) -> Result<Self, Unready> {
        let pool = state
            .pool()
            .ok_or_else(|| Unready::Degraded("no chain is known yet".into()))?;
        let rules = pool
            .chain()
            .params()
            .cardano
            .ok_or_else(|| Unready::Failed("the chain is not Cardano".into()))?;
        let mainnet = Some(Network::default()).filter(|mainnet| mainnet.id() == rules.network_id);
        let network = state
            .settings
            .cardano
            .network
            .filter(|named| named.id() == rules.network_id)
            .or(mainnet);
        let network = rules
            .network_magic
            .map(|magic| Network { magic })
            .or(network);
        let now = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let true_slot = rules
            .network_magic
            .and_then(|magic| Network { magic }.slot_at(now));
        Ok(Self {
            tip_lag: true_slot.map(|slot| slot.saturating_sub(pool.tick())),
            chain: pool.chain().clone(),
            slot: pool.tick(),
            era_tag: state.settings.cardano.era_tag,
            network: network.map_or_else(|| "testnet".into(), |network| network.to_string()),
            network_id: rules.network_id,
        })
    }

    /// The sub-transaction in an envelope. The cheap checks come first, and the signatures last.
    pub(super) fn open(&self, envelope: &[u8]) -> Result<Tx, Refusal> {
        let Envelope {
            version,
            era_tag,
            sub_tx,
        } = Envelope::read(envelope).map_err(|why| Code::Malformed.because(why))?;
        Code::UnsupportedVersion.unless(version == Envelope::VERSION, || {
            format!(
                "the envelope's version is {version}, and only {} is read",
                Envelope::VERSION
            )
        })?;
        Code::UnsupportedVersion.unless(era_tag == self.era_tag, || {
            format!(
                "the era tag is {era_tag}, and only {} is read",
                self.era_tag
            )
        })?;
        Code::Malformed.unless(sub_tx.len() <= MAX_SUBTX_BYTES, || {
            format!("a sub-transaction has at most {MAX_SUBTX_BYTES} bytes")
        })?;
        Code::Malformed.unless(
            envelope.len() <= sub_tx.len() + MAX_ENVELOPE_OVERHEAD_BYTES,
            || format!("an envelope adds at most {MAX_ENVELOPE_OVERHEAD_BYTES} bytes"),
        )?;
        let parsed = read(&sub_tx).map_err(broken)?;
        // The ledger would take it unchecked, for a transaction that the node has validated.
        Code::Malformed.unless(parsed.fee.is_none(), || {
            "it has a fee, so it is no sub-transaction".into()
        })?;
        let until = parsed
            .validity
            .until
            .ok_or_else(|| Code::Malformed.because("its validity has no upper bound"))?;
        Code::Malformed.unless(parsed.validity.from.is_none_or(|from| from < until), || {
            "its validity ends before it begins".into()
        })?;
        let (life, lag) = (until.saturating_sub(self.slot), self.tip_lag.unwrap_or(0));
        Code::Malformed.unless(life.saturating_sub(lag) <= MAX_OFFER_TTL, || {
            format!(
                "it is valid until slot {until}, more than {MAX_OFFER_TTL} slots after slot {}",
                self.slot
            )
        })?;
        // The tip is always a little behind, and the wallet cannot know by how much.
        Code::NotReady.unless(life <= MAX_OFFER_TTL + USUAL_LAG, || {
            format!("the node is {lag} slots behind")
        })?;
        self.chain.ledger().decode(&sub_tx).map_err(broken)
    }
}

fn broken(violation: Violation) -> Refusal {
    Code::of(Some(violation.rule)).because(violation.reason())
}
