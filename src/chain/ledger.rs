//! What a ledger gives the pool and the builder.

use std::fmt::Debug;
use std::sync::Arc;

use super::account::AccountLedger;
use super::cardano::CardanoLedger;
use super::paper::PaperLedger;
use super::{
    BlockMaker, CollectionCost, Debt, FeeTx, KnownState, LedgerModel, Offer, Output, Overhead,
    Params, Rule, SettleError, Settlement, Tick, Tx, Unspendable, Violation, Wallet,
};
use crate::asset::{Address, AssetId, PublicKey, SecretKey};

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

    /// Reads a transaction and applies every rule that needs no state. This is the costly step, so it runs in parallel.
    fn decode(&self, bytes: &[u8]) -> Result<Tx, Violation>;

    /// Applies the remaining rules of one transaction; `spent` follows the order of its inputs.
    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Result<(), Violation>;

    /// Checks the operator's own fee transaction in full, on a ledger that would otherwise trust it.
    fn audit(
        &self,
        fee_tx: &Tx,
        spent: &[&Output],
        _tick: Tick,
        _is_signed: bool,
    ) -> Result<(), Violation> {
        self.validate(fee_tx, spent)
    }

    /// What these transactions leave for somebody else to pay. Only a sub-transaction is given the
    /// outputs that it has `spent`.
    fn debt(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Debt;

    /// The most that fee transactions can take from `wallet`.
    fn spendable(&self, wallet: &Wallet) -> u64 {
        wallet.funds()
    }

    /// For when at most `reserve` is spent from `wallet`. It `collects` if every offer has tokens.
    fn overhead(&self, wallet: &Wallet, reserve: u64, collects: bool) -> Overhead;

    /// For `quantity` or more of a token, which `is_alone` if no other token of its policy is offered.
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

    fn address_of(&self, key: &PublicKey) -> Address;

    /// Whether fee transactions can be made from `address`, with `key` or to be signed elsewhere.
    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable>;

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
        let bytes = hex::decode(text.trim())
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
