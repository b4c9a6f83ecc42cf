//! The account ledger behind the `Ledger` trait.

use std::sync::Arc;

use super::rules;
use crate::asset::{Address, AssetId, Bundle, PublicKey, SecretKey};
use crate::chain::paper::{PaperLedger, SupplyChanges, Transaction, settle_on};
use crate::chain::{
    BlockMaker, CollectionCost, Debt, FeeTx, KnownState, Ledger, LedgerModel, Offer, Output,
    Overhead, Params, SettleError, Settlement, Tx, Unspendable, Violation, Wallet,
};

/// It has the paper ledger's wire form, signatures, fees, policies and offers.
#[derive(Debug)]
pub(crate) struct AccountLedger(PaperLedger);

impl AccountLedger {
    pub(crate) const NAME: &str = "account";

    pub(crate) fn new(params: Params) -> Self {
        Self(PaperLedger::new(params))
    }
}

impl Ledger for AccountLedger {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn params(&self) -> &Params {
        self.0.params()
    }

    fn model(&self) -> LedgerModel {
        LedgerModel::Accounts
    }

    fn block_maker(&self) -> BlockMaker {
        self.0.block_maker()
    }

    fn known_state(&self) -> KnownState {
        self.0.known_state()
    }

    fn settlement(&self) -> Settlement {
        self.0.settlement()
    }

    fn decode(&self, bytes: &[u8]) -> Result<Tx, Violation> {
        let (Transaction { body, .. }, tx) = self.0.read(bytes)?;
        let (sender, nonce) =
            rules::has_one_sender(&body).map_err(|violation| violation.by(tx.id))?;
        rules::only_the_sender_is_debited(&body, &sender)
            .and_then(|()| rules::temporary_accounts_open_in_debt(&body))
            .map_err(|violation| violation.by(tx.id))?;
        let (own, others): (Vec<Output>, Vec<Output>) = body
            .outputs
            .into_iter()
            .partition(|output| output.address == sender);
        let (opened, credits): (Vec<Output>, Vec<Output>) = others
            .into_iter()
            .partition(|output| output.address.is_anyone());
        let net = Output::new(
            sender.clone(),
            Bundle::sum(own.iter().map(|output| &output.value))?,
        );
        let next_mark = Output::new(sender, Bundle::default());
        Ok(Tx {
            first_output: nonce + 1,
            outputs: [next_mark]
                .into_iter()
                .chain(opened)
                .map(Arc::new)
                .collect(),
            postings: [net].into_iter().chain(credits).collect(),
            ..tx
        })
    }

    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Result<(), Violation> {
        self.0.validate_with(tx, spent, SupplyChanges::of_accounts)
    }

    fn debt(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Debt {
        self.0.debt(txs, spent)
    }

    fn overhead(&self, wallet: &Wallet, _reserve: u64, collects: bool) -> Overhead {
        // The debit can be as narrow as the change of a wallet that is spent whole.
        self.0.overhead(wallet, u64::MAX, collects)
    }

    fn collection(&self, asset: &AssetId, quantity: u64, is_alone: bool) -> CollectionCost {
        self.0.collection(asset, quantity, is_alone)
    }

    fn settle(
        &self,
        offers: &[&Offer],
        wallet: &Wallet,
        key: Option<&SecretKey>,
    ) -> Result<Vec<FeeTx>, SettleError> {
        settle_on(self, offers, wallet, key)
    }

    fn address_of(&self, key: &PublicKey) -> Address {
        self.0.address_of(key)
    }

    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable> {
        self.0.can_spend(address, key)
    }

    fn describe(&self, tx: &Tx) -> serde_json::Value {
        let mut fields = self.0.describe(tx);
        if let (Some(fields), Some(own)) = (fields.as_object_mut(), tx.postings.first()) {
            fields.insert("sender".into(), own.address.to_string().into());
            fields.insert("nonce".into(), (tx.first_output - 1).into());
        }
        fields
    }
}
