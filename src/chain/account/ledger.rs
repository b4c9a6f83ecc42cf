//! The account ledger behind the `Ledger` trait.

use std::sync::Arc;

use super::rules::{self, SendingAccount};
use crate::asset::{Address, AssetId, Bundle, PublicKey, SecretKey};
use crate::chain::paper::{Body, PaperLedger, SupplyChanges, settle_on};
use crate::chain::violation::Check;
use crate::chain::{
    BlockMaker, CollectionCost, Debt, FeeTx, KnownState, Ledger, LedgerModel, Offer, Output,
    Overhead, Params, SettleError, Settlement, Tx, Unspendable, Violation, Wallet,
};

/// It has the paper ledger's wire form, signatures, fees, policies and offers.
#[derive(Debug)]
pub(crate) struct AccountLedger {
    paper: PaperLedger,
}

impl AccountLedger {
    pub(crate) const NAME: &str = "account";

    pub(crate) fn new(params: Params) -> Self {
        Self {
            paper: PaperLedger::new(params),
        }
    }
}

/// Applies the rules of accounts that need no state, and returns the sender.
fn check_stateless(body: &Body) -> Result<SendingAccount, Violation> {
    let sender = rules::has_one_sender(body)?;
    rules::only_the_sender_is_debited(body, &sender.address)?;
    rules::temporary_accounts_open_in_debt(body)?;
    Ok(sender)
}

/// Turns the outputs on the wire into what they mean for accounts.
///
/// The outputs of the result are the sender's next mark and the temporary accounts. Everything
/// else becomes a posting.
fn with_postings(tx: Tx, sender: SendingAccount, wire: Vec<Output>) -> Result<Tx, Violation> {
    let next_mark = Output::new(sender.address.clone(), Bundle::default());
    let mut outputs = vec![Arc::new(next_mark)];
    let mut to_sender = Vec::new();
    let mut credits = Vec::new();
    for output in wire {
        if output.address == sender.address {
            to_sender.push(output.value);
        } else if output.address.is_anyone() {
            outputs.push(Arc::new(output));
        } else {
            credits.push(output);
        }
    }

    let net = Output::new(sender.address, Bundle::sum(&to_sender)?);
    Ok(Tx {
        first_output: sender.nonce + 1,
        outputs,
        postings: std::iter::once(net).chain(credits).collect(),
        ..tx
    })
}

impl Ledger for AccountLedger {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn params(&self) -> &Params {
        self.paper.params()
    }

    fn model(&self) -> LedgerModel {
        LedgerModel::Accounts
    }

    fn block_maker(&self) -> BlockMaker {
        self.paper.block_maker()
    }

    fn known_state(&self) -> KnownState {
        self.paper.known_state()
    }

    fn settlement(&self) -> Settlement {
        self.paper.settlement()
    }

    fn decode(&self, bytes: &[u8]) -> Result<Tx, Violation> {
        let (transaction, tx) = self.paper.read(bytes)?;
        let body = transaction.body;
        let sender = check_stateless(&body).map_err(|violation| violation.by(tx.id))?;
        with_postings(tx, sender, body.outputs)
    }

    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Check {
        self.paper
            .validate_with(tx, spent, SupplyChanges::of_accounts)
    }

    fn debt(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Debt {
        self.paper.debt(txs, spent)
    }

    fn overhead(&self, wallet: &Wallet, _reserve: u64, collects: bool) -> Overhead {
        // The debit can be as narrow as the change of a wallet that is spent whole.
        self.paper.overhead(wallet, u64::MAX, collects)
    }

    fn collection(&self, asset: &AssetId, quantity: u64, is_alone: bool) -> CollectionCost {
        self.paper.collection(asset, quantity, is_alone)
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
        self.paper.address_of(key)
    }

    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable> {
        self.paper.can_spend(address, key)
    }

    fn describe(&self, tx: &Tx) -> serde_json::Value {
        let mut fields = self.paper.describe(tx);
        if let Some(fields) = fields.as_object_mut()
            && let Some(sender) = tx.postings.first()
        {
            let nonce = tx.first_output - 1;
            fields.insert("sender".into(), sender.address.to_string().into());
            fields.insert("nonce".into(), nonce.into());
        }
        fields
    }
}
