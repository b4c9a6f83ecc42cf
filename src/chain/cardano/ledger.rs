//! Cardano behind the `Ledger` trait.

use std::sync::Arc;

use super::address::{payment_key, plain_network};
use super::write::{FIRST_WITNESS_BYTES, token_size};
use super::{Parsed, Rules, describe, key_address, read, rules, settle, show_address};
use crate::asset::{Address, AssetId, Bundle, PublicKey, SecretKey};
use crate::chain::batch::tick_is_within_validity_interval;
use crate::chain::violation::require;
use crate::chain::{
    BlockMaker, CollectionCost, Debt, FeeTx, KnownState, Ledger, Offer, Output, Overhead, Params,
    Rule, SettleError, Settlement, Tick, Tx, TxRole, Unsettleable, Unspendable, Validity,
    Violation, Wallet,
};

/// What a block's framing adds to each transaction, as cardano-node counts it.
pub(super) const FRAMING: u64 = 4;
/// What a batch with one funding input can need beside an offer and its tokens.
const BATCH_ALLOWANCE: u64 = 350;

#[derive(Debug)]
pub(crate) struct CardanoLedger {
    params: Params,
    pub(super) rules: Rules,
}

impl CardanoLedger {
    pub(crate) const NAME: &str = "cardano";

    pub(crate) fn new(params: Params) -> Self {
        // Fees go to the reward pot, whatever a file says.
        Self {
            rules: params.cardano.unwrap_or_default(),
            params: Params {
                fee_share: 0.into(),
                ..params
            },
        }
    }

    fn check_offer(&self, sub: &Parsed) -> Result<(), Violation> {
        require(sub.fee.is_none(), Rule::WellFormed, || {
            "a sub-transaction has no fee".into()
        })?;
        rules::is_sound(sub, &self.rules)?;
        rules::required_signers_have_signed(sub)?;
        rules::signatures_verify(sub)
    }

    fn neutral(&self, parsed: &Parsed, role: TxRole) -> Tx {
        let sub_txs: Vec<Arc<Tx>> = parsed
            .subs
            .iter()
            .filter(|_| !parsed.forfeits)
            .map(|sub| Arc::new(self.neutral(sub, TxRole::SubTx)))
            .collect();
        let all = || parsed.subs.iter().chain([parsed]);
        let units = |at: usize| all().fold(0u64, |total, tx| total.saturating_add(tx.units[at]));
        let spent_inputs = || all().flat_map(|tx| &tx.inputs);
        let (inputs, kept): (Vec<_>, Vec<_>) = match parsed.forfeits {
            false => (spent_inputs().copied().collect(), parsed.collateral.clone()),
            true => (parsed.collateral.clone(), spent_inputs().copied().collect()),
        };
        let read_only = all()
            .flat_map(|tx| &tx.references)
            .chain(&kept)
            .filter(|reference| !inputs.contains(reference));
        let made = parsed
            .outputs
            .iter()
            .map(|sized| &sized.output)
            .filter(|_| !parsed.forfeits);
        let made = made.chain(parsed.collateral_return.iter().filter(|_| parsed.forfeits));
        Tx {
            id: parsed.id,
            bytes: parsed.bytes.into(),
            role,
            size: if role == TxRole::SubTx {
                parsed.bytes.len() as u64
            } else {
                parsed.size
            },
            footprint: if role == TxRole::SubTx {
                0
            } else {
                parsed.size + FRAMING
            },
            fee: parsed.fee.unwrap_or(0),
            references: read_only.copied().collect(),
            inputs,
            outputs: made.cloned().map(Arc::new).collect(),
            first_output: if parsed.forfeits {
                parsed.outputs.len() as u32
            } else {
                0
            },
            // The node takes an ordinary transaction away when it expires.
            validity: if role == TxRole::SubTx {
                parsed.validity
            } else {
                Validity::default()
            },
            uses: self
                .params
                .budgets
                .keys()
                .map(|name| {
                    ["memory", "steps"]
                        .iter()
                        .position(|known| known == name)
                        .map_or(0, units)
                })
                .collect(),
            sub_txs,
            postings: Vec::new(),
        }
    }
}

impl Ledger for CardanoLedger {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn params(&self) -> &Params {
        &self.params
    }

    fn unchecked(&self) -> &'static [&'static str] {
        &[
            "the signatures, scripts, balances, fees and validity intervals of ordinary transactions",
            "that the inputs of ordinary transactions are unspent on the chain",
            "the block's limit on the size of reference scripts",
        ]
    }

    fn block_maker(&self) -> BlockMaker {
        BlockMaker::Node
    }

    fn known_state(&self) -> KnownState {
        KnownState::LookedUp
    }

    fn settlement(&self) -> Settlement {
        Settlement::Nested
    }

    fn decode(&self, bytes: &[u8]) -> Result<Tx, Violation> {
        let parsed = read(bytes)?;
        if parsed.fee.is_some() {
            return Ok(self.neutral(&parsed, TxRole::Trusted));
        }
        self.check_offer(&parsed)
            .map_err(|violation| violation.by(parsed.id))?;
        Ok(self.neutral(&parsed, TxRole::SubTx))
    }

    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Result<(), Violation> {
        let parsed = read(tx.bytes())?;
        rules::is_sound(&parsed, &self.rules)?;
        rules::inputs_are_plain(spent)?;
        rules::owners_have_signed(&parsed, spent)
    }

    fn audit(
        &self,
        batch: &Tx,
        spent: &[&Output],
        tick: Tick,
        is_signed: bool,
    ) -> Result<(), Violation> {
        let parsed = read(batch.bytes())?;
        require(
            !parsed.forfeits && parsed.fee.is_some(),
            Rule::WellFormed,
            || "it is no top-level transaction".into(),
        )?;
        rules::is_sound(&parsed, &self.rules)?;
        rules::spends_nothing_twice(batch.inputs())?;
        tick_is_within_validity_interval(
            &Tx {
                validity: parsed.validity,
                ..batch.clone()
            },
            tick,
        )?;
        let mut own = spent;
        for (sub, sub_tx) in parsed.subs.iter().zip(&batch.sub_txs) {
            let theirs = own.split_off(..sub.inputs.len()).unwrap_or_default();
            let checked = self
                .check_offer(sub)
                .and_then(|()| self.validate(sub_tx, theirs));
            checked
                .and_then(|()| tick_is_within_validity_interval(sub_tx, tick))
                .map_err(|violation| violation.by(sub.id))?;
        }
        rules::inputs_are_plain(own)?;
        if is_signed {
            rules::signatures_verify(&parsed)?;
            rules::required_signers_have_signed(&parsed)?;
            rules::owners_have_signed(&parsed, own)?;
        }
        rules::size_and_fee_are_right(
            &parsed,
            parsed.size + if is_signed { 0 } else { FIRST_WITNESS_BYTES },
            &self.params,
        )?;
        rules::batch_is_balanced(&parsed, spent)
    }

    fn debt(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Debt {
        let Some(sub) = txs.first().filter(|tx| tx.is_sub_tx()) else {
            return Debt::None;
        };
        let made = Bundle::sum(sub.outputs().map(|(_, output)| &output.value));
        let gift = made.and_then(|made| {
            Bundle::sum(spent.iter().map(|output| &output.value))?.checked_sub(&made)
        });
        let Some(offer) = gift
            .ok()
            .and_then(|gift| Offer::of(&gift, sub.inputs.clone(), sub.size()))
        else {
            return Debt::Unsettleable(Unsettleable::NeedsTokensOrOverflows);
        };
        let token_bytes: u64 = offer
            .tokens
            .iter()
            .map(|(asset, quantity)| token_size(asset, *quantity, true))
            .sum();
        if BATCH_ALLOWANCE + sub.size() + 2 * token_bytes > self.params.max_tx_size {
            return Debt::Unsettleable(Unsettleable::TooLargeToCarry);
        }
        Debt::Offer(Offer {
            sub_tx: Some(Arc::clone(sub)),
            ..offer
        })
    }

    fn spendable(&self, wallet: &Wallet) -> u64 {
        wallet
            .funds()
            .saturating_sub(settle::least_change(wallet, &self.rules))
    }

    fn overhead(&self, wallet: &Wallet, reserve: u64, collects: bool) -> Overhead {
        settle::overhead(self, wallet, reserve, collects)
    }

    fn collection(&self, asset: &AssetId, quantity: u64, is_alone: bool) -> CollectionCost {
        let bytes = token_size(asset, quantity, is_alone);
        CollectionCost {
            bytes,
            locked: self.rules.coins_per_utxo_byte.saturating_mul(bytes),
        }
    }

    fn settle(
        &self,
        offers: &[&Offer],
        wallet: &Wallet,
        key: Option<&SecretKey>,
    ) -> Result<Vec<FeeTx>, SettleError> {
        settle::settle(self, offers, wallet, key)
    }

    fn address_of(&self, key: &PublicKey) -> Address {
        key_address(key, self.rules.network_id)
    }

    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable> {
        match (payment_key(address), plain_network(address)) {
            (None, _) | (_, None) => Err(Unspendable::NotKeyAddress),
            (_, Some(id)) if id != self.rules.network_id => Err(Unspendable::OtherNetwork),
            (Some(owner), _) if key.is_some_and(|key| key.hash() != owner) => {
                Err(Unspendable::WrongKey)
            }
            _ => Ok(()),
        }
    }

    fn show_address(&self, address: &Address) -> String {
        show_address(address)
    }

    /// These addresses begin alike, so they are shown whole.
    fn abbreviate_address(&self, address: &Address) -> String {
        show_address(address)
    }

    fn describe(&self, tx: &Tx) -> serde_json::Value {
        read(tx.bytes()).map_or(serde_json::Value::Null, |parsed| {
            describe::transaction(&parsed)
        })
    }
}
