//! What a ledger gives the pool and the builder.

use std::fmt::Debug;
use std::sync::Arc;

use super::account::AccountLedger;
use super::cardano::CardanoLedger;
use super::paper::PaperLedger;
use super::{
    Collection, FeeTx, Model, Offer, Output, Overhead, Params, Rule, SettleError, Standing, Tick,
    Tx, Violation, Wallet,
};
use crate::asset::{Address, AssetId, PublicKey};

pub(crate) trait Ledger: Debug + Send + Sync {
    /// The name that recordings and exports use.
    fn name(&self) -> &'static str;

    fn params(&self) -> &Params;

    fn model(&self) -> Model {
        Model::Outputs
    }

    /// What it takes on a node's word. With anything here its chain is known only in part, and a block is a projection.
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

    /// What these transactions leave for somebody else to pay. Only a part is given the outputs that it has `spent`.
    fn standing(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Standing;

    /// The most that fee transactions can take from `wallet`.
    fn spendable(&self, wallet: &Wallet) -> u64 {
        wallet.funds()
    }

    /// For when at most `reserve` is spent from `wallet`. It `collects` if every offer has tokens.
    fn overhead(&self, wallet: &Wallet, reserve: u64, collects: bool) -> Overhead;

    /// For `quantity` or more of a token, which `is_alone` if no other token of its policy is offered.
    fn collection(&self, asset: &AssetId, quantity: u64, is_alone: bool) -> Collection;

    /// Signed fee transactions for all the offers, in the order in which they follow them.
    fn settle(&self, offers: &[&Offer], wallet: &Wallet) -> Result<Vec<FeeTx>, SettleError>;

    fn address_of(&self, key: &PublicKey) -> Address;

    /// Whether fee transactions can be made from `address`, with `key` or to be signed elsewhere.
    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), &'static str>;

    fn show_address(&self, address: &Address) -> String {
        address.to_string()
    }

    /// The transaction's fields, for people.
    fn describe(&self, tx: &Tx) -> serde_json::Value;
}

impl dyn Ledger {
    pub(crate) fn is_partial(&self) -> bool {
        !self.unchecked().is_empty()
    }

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
