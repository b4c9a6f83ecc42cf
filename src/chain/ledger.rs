//! What a ledger gives the pool and the builder.

use std::fmt::Debug;
use std::sync::Arc;

use super::account::AccountLedger;
use super::cardano::CardanoLedger;
use super::paper::PaperLedger;
use super::violation::Check;
use super::{
    BlockMaker, CollectionCost, Debt, FeeTx, KnownState, LedgerModel, Offer, Output, Overhead,
    Params, Rule, SettleError, Settlement, Tick, Tx, Unspendable, Upkeep, Violation, Wallet,
};
use crate::asset::{Address, AssetId, PublicKey, SecretKey, strict_hex};

/// The rules of one kind of chain, under given parameters. It holds no state.
pub(crate) trait Ledger: Debug + Send + Sync {
    /// The name that recordings and exports use.
    fn name(&self) -> &'static str;

    fn params(&self) -> &Params;

    fn model(&self) -> LedgerModel {
        LedgerModel::Outputs
    }

    fn block_maker(&self) -> BlockMaker;

    fn known_state(&self) -> KnownState;

    fn settlement(&self) -> Settlement;

    /// What it takes on a node's word, for an export to list. Nothing is decided by it.
    fn unchecked(&self) -> &'static [&'static str] {
        &[]
    }

    /// Reads a transaction and applies every rule that needs no state.
    ///
    /// This is the costly step, so it runs in parallel.
    fn decode(&self, bytes: &[u8]) -> Result<Tx, Violation>;

    /// Applies the remaining rules of one transaction; `spent` follows the order of its inputs.
    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Check;

    /// Checks the operator's fee transaction in full, on a ledger that would otherwise trust it.
    fn audit(&self, fee_tx: &Tx, spent: &[&Output], _tick: Tick, _is_signed: bool) -> Check {
        self.validate(fee_tx, spent)
    }

    /// What these transactions leave for somebody else to pay. Only a sub-transaction is given the
    /// outputs that it has `spent`.
    fn debt(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Debt;

    /// The most that fee transactions can take from `wallet`.
    fn spendable(&self, wallet: &Wallet) -> u64 {
        wallet.funds()
    }

    /// The least that a fee transaction takes, when at most `reserve` is spent from `wallet`.
    ///
    /// `collects` says that every offer has tokens, so that every fee transaction collects some.
    fn overhead(&self, wallet: &Wallet, reserve: u64, collects: bool) -> Overhead;

    /// The least that it costs to collect `quantity` or more of a token.
    ///
    /// `is_alone` says that no other token of its policy is offered.
    fn collection(&self, asset: &AssetId, quantity: u64, is_alone: bool) -> CollectionCost;

    /// Fee transactions for all the offers, in the order in which they follow them.
    ///
    /// Without a `key` they are left to be signed elsewhere, if [`Self::can_spend`] allows that.
    /// With a key that is not the wallet's they have the right sizes and fees, and are not valid.
    fn settle(
        &self,
        offers: &[&Offer],
        wallet: &Wallet,
        key: Option<&SecretKey>,
    ) -> Result<Vec<FeeTx>, SettleError>;

    /// A fee transaction of [`Self::settle`] again, with as much of `upkeep` as is worth doing.
    /// `None` if that is nothing.
    fn tidy(
        &self,
        _bare: &FeeTx,
        _upkeep: &Upkeep,
        _key: Option<&SecretKey>,
    ) -> Result<Option<FeeTx>, Violation> {
        Ok(None)
    }

    /// The least that a funding output should hold, where each fee transaction needs its own.
    fn least_funding(&self, _address: &Address) -> Option<u64> {
        None
    }

    fn address_of(&self, key: &PublicKey) -> Address;

    /// Whether fee transactions can be made from `address`, with `key` or to be signed elsewhere.
    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable>;

    /// One address for all those that the same key or script spends from.
    fn owner_of(&self, address: &Address) -> Address {
        address.clone()
    }

    fn show_address(&self, address: &Address) -> String {
        address.to_string()
    }

    /// Enough of an address for a person to tell it from others.
    fn abbreviate_address(&self, address: &Address) -> String {
        format!("{:.16}", self.show_address(address))
    }

    /// The transaction's fields, for people.
    fn describe(&self, tx: &Tx) -> serde_json::Value;
}

impl dyn Ledger {
    pub(crate) fn decode_hex(&self, text: &str) -> Result<Arc<Tx>, Violation> {
        let bytes = strict_hex::decode(text.trim())
            .map_err(|_| Violation::new(Rule::WellFormed, "the transaction is not in hex"))?;
        self.decode(&bytes).map(Arc::new)
    }
}

pub(crate) fn ledger_named(name: &str, params: Params) -> Option<Arc<dyn Ledger>> {
    match name {
        PaperLedger::NAME => Some(Arc::new(PaperLedger::new(params))),
        CardanoLedger::NAME => Some(Arc::new(CardanoLedger::new(params))),
        AccountLedger::NAME => Some(Arc::new(AccountLedger::new(params))),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::cardano::{key_address, parse_address};
    use crate::chain::paper::Script;
    use crate::chain::{OutputData, OutputRef};
    use crate::testing::{Bench, FEE, user};

    #[test]
    fn a_transaction_in_hex_takes_no_prefix() {
        let mut bench = Bench::usual();
        let digits = hex::encode(bench.fresh_plain(FEE).bytes());
        let chain = bench.pool.chain();

        assert!(chain.decode_hex(&digits).is_ok());
        let violation = chain.decode_hex(&format!("0x{digits}")).unwrap_err();
        assert_eq!(violation.rule, Rule::WellFormed);
    }

    #[test]
    fn no_part_of_a_transaction_takes_a_hex_prefix() {
        let address = key_address(&user().public(), 0);
        let script = Script::OnlyPairs;

        for (prefix, is_read) in [("", true), ("0x", false), ("0X", false)] {
            let text = format!("{prefix}ab");
            assert_eq!(text.parse::<OutputData>().is_ok(), is_read, "{text}");

            let text = format!("{prefix}{}", OutputRef::default());
            assert_eq!(text.parse::<OutputRef>().is_ok(), is_read, "{text}");

            let text = format!("{prefix}{address}");
            assert_eq!(parse_address(&text).is_ok(), is_read, "{text}");

            let text = format!("{prefix}{}", script.to_hex());
            let read = Script::of_policy(script.policy_id(), &text);
            assert_eq!(read.is_some(), is_read, "{text}");
        }
    }
}
