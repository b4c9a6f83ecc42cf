//! The paper's ledger behind the `Ledger` trait.

use std::sync::Arc;

use super::{
    Body, SupplyChanges, Transaction, decode, describe, encode, offer, rules, settle, tidy,
};
use crate::asset::{Address, AssetId, Overflow, PublicKey, SecretKey, TxId};
use crate::chain::batch::tick_is_within_validity_interval;
use crate::chain::rules::{fee_is_sufficient, size_is_within_limit, spends_an_output};
use crate::chain::violation::{Check, require};
use crate::chain::{
    BlockMaker, Chain, CollectionCost, Debt, FeeTx, KnownState, Ledger, Offer, Output, Overhead,
    Params, Rule, SettleError, Settlement, Tx, TxRole, Unspendable, Upkeep, Violation, Wallet,
};

#[derive(Debug)]
pub(crate) struct PaperLedger {
    params: Params,
}

/// The address of outputs that `key` unlocks: its Blake2b-224.
pub fn address_of(key: &PublicKey) -> Address {
    Address::from_bytes(&key.hash().0)
}

/// The chain after its first transaction, at tick 0.
///
/// That one forges what it likes, and needs no input or fee.
pub fn genesis(params: Params, first: &Transaction) -> Result<Chain, Violation> {
    let bytes = first.encode();
    let (first, id) = decode::canonical(&bytes)?;
    let body = &first.body;

    require(body.inputs.is_empty(), Rule::InputsUnspent, || {
        "an empty ledger has no output to spend".into()
    })?;
    tick_is_within_validity_interval(body.validity, 0)?;
    rules::value_is_preserved(body, &[])?;
    rules::all_inputs_validate(&first, id)?;
    rules::all_scripts_validate(&first, &SupplyChanges::of(body, &[])?)?;

    let mut chain = Chain::resume(Arc::new(PaperLedger::new(params)), 0, id);
    for (reference, output) in to_tx(body, id, &bytes).outputs() {
        chain.seed(reference, output.clone())?;
    }
    Ok(chain)
}

/// The form that all ledgers share.
fn to_tx(body: &Body, id: TxId, bytes: &[u8]) -> Tx {
    Tx {
        id,
        bytes: bytes.into(),
        fee: body.fee,
        inputs: body.inputs.iter().map(|input| input.output).collect(),
        outputs: body.outputs.iter().cloned().map(Arc::new).collect(),
        validity: body.validity,
        role: TxRole::Checked,
        size: bytes.len() as u64,
        footprint: bytes.len() as u64,
        first_output: 0,
        references: Vec::new(),
        uses: Vec::new(),
        sub_txs: Vec::new(),
        postings: Vec::new(),
    }
}

impl PaperLedger {
    pub(crate) const NAME: &str = "paper";

    pub(crate) fn new(params: Params) -> Self {
        Self { params }
    }

    /// Applies every rule that needs no state, and gives the transaction in both its forms.
    pub(in crate::chain) fn read(&self, bytes: &[u8]) -> Result<(Transaction, Tx), Violation> {
        let size = bytes.len() as u64;
        size_is_within_limit(size, &self.params)?;

        let (transaction, id) = decode::canonical(bytes)?;
        self.check_stateless(&transaction, id, size)
            .map_err(|violation| violation.by(id))?;

        let tx = to_tx(&transaction.body, id, bytes);
        Ok((transaction, tx))
    }

    fn check_stateless(&self, transaction: &Transaction, id: TxId, size: u64) -> Check {
        let body = &transaction.body;
        spends_an_output(&body.inputs)?;
        rules::no_output_is_spent_twice(body)?;
        fee_is_sufficient(body.fee, size, &self.params)?;
        rules::all_inputs_validate(transaction, id)?;
        rules::no_signature_is_stray(transaction)?;
        rules::all_scripts_can_validate(transaction)
    }

    /// Applies the rules that need the `spent` outputs.
    ///
    /// The paper's two ledgers differ only in what they count as a change of supply.
    pub(in crate::chain) fn validate_with(
        &self,
        tx: &Tx,
        spent: &[&Output],
        supply_changes: fn(&Body, &[&Output]) -> Result<SupplyChanges, Overflow>,
    ) -> Check {
        let transaction = decode::parse(tx.bytes())?;
        let body = &transaction.body;

        // These two are applied again, since a chain with other parameters may have decoded it.
        size_is_within_limit(tx.size(), &self.params)?;
        fee_is_sufficient(body.fee, tx.size(), &self.params)?;

        rules::value_is_preserved(body, spent)?;
        rules::keys_match_addresses(body, spent)?;

        let changes = supply_changes(body, spent)?;
        rules::primary_currency_is_not_forged(body)?;
        rules::supply_changes_engage_their_policies(body, &changes)?;
        rules::all_scripts_validate(&transaction, &changes)
    }
}

impl Ledger for PaperLedger {
    fn name(&self) -> &'static str {
        Self::NAME
    }

    fn params(&self) -> &Params {
        &self.params
    }

    fn block_maker(&self) -> BlockMaker {
        BlockMaker::Operator
    }

    fn known_state(&self) -> KnownState {
        KnownState::Whole
    }

    fn settlement(&self) -> Settlement {
        Settlement::Chained
    }

    fn decode(&self, bytes: &[u8]) -> Result<Tx, Violation> {
        self.read(bytes).map(|(_, tx)| tx)
    }

    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Check {
        self.validate_with(tx, spent, SupplyChanges::of)
    }

    fn debt(&self, txs: &[Arc<Tx>], _spent: &[&Output]) -> Debt {
        offer::debt(txs, &self.params)
    }

    fn overhead(&self, wallet: &Wallet, reserve: u64, _collects: bool) -> Overhead {
        settle::overhead(wallet, reserve, &self.params)
    }

    fn collection(&self, asset: &AssetId, quantity: u64, _is_alone: bool) -> CollectionCost {
        CollectionCost {
            bytes: encode::token_bytes(asset, quantity),
            locked: 0,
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

    fn tidy(
        &self,
        bare: &FeeTx,
        upkeep: &Upkeep,
        key: Option<&SecretKey>,
    ) -> Result<Option<FeeTx>, Violation> {
        match key {
            Some(key) => tidy::tidy(self, bare, upkeep, key),
            None => Ok(None),
        }
    }

    fn address_of(&self, key: &PublicKey) -> Address {
        address_of(key)
    }

    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable> {
        match key {
            Some(key) if address_of(key) == *address => Ok(()),
            _ => Err(Unspendable::NeedsKey),
        }
    }

    fn describe(&self, tx: &Tx) -> serde_json::Value {
        match decode::parse(tx.bytes()) {
            Ok(transaction) => describe::transaction(&transaction),
            Err(_) => serde_json::Value::Null,
        }
    }
}
