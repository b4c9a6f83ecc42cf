//! Cardano behind the `Ledger` trait.

use std::sync::Arc;

use super::address::{payment_key, plain_network};
use super::write::{FIRST_WITNESS_BYTES, lone_token_size, token_size};
use super::{
    CardanoParams, Parsed, convert, describe, key_address, offer, read, rules, settle,
    show_address, tidy,
};
use crate::asset::{Address, AssetId, PublicKey, SecretKey};
use crate::chain::batch::tick_is_within_validity_interval;
use crate::chain::rules::{fee_is_sufficient, size_is_within_limit, spends_an_output};
use crate::chain::violation::Check;
use crate::chain::{
    BlockMaker, CollectionCost, Debt, FeeTx, KnownState, Ledger, Offer, Output, Overhead, Params,
    SettleError, Settlement, Tick, Tx, Unspendable, Upkeep, Violation, Wallet,
};

#[derive(Debug)]
pub(crate) struct CardanoLedger {
    params: Params,
    pub(super) cardano_params: CardanoParams,
}

impl CardanoLedger {
    pub(crate) const NAME: &str = "cardano";

    pub(crate) fn new(params: Params) -> Self {
        Self {
            cardano_params: params.cardano.unwrap_or_default(),
            params: Params {
                // Fees go to the reward pot, whatever a file says.
                fee_share: 0.into(),
                ..params
            },
        }
    }

    /// The rules of an offer and of a batch alike that need neither state nor signatures.
    fn check_body(&self, tx: &Parsed) -> Check {
        rules::can_be_checked(tx)?;
        spends_an_output(&tx.inputs)?;
        rules::no_output_is_spent_twice(&tx.inputs)?;
        rules::is_for_this_network(tx, &self.cardano_params)?;
        rules::outputs_hold_their_minimum(tx, &self.cardano_params)?;
        rules::values_are_within_limit(tx, &self.cardano_params)
    }

    /// The rules of an offer that need no state.
    fn check_offer(&self, offer: &Parsed) -> Check {
        rules::is_sub_transaction(offer)?;
        self.check_body(offer)?;
        rules::required_signers_have_signed(offer)?;
        rules::signatures_verify(offer)
    }

    /// Every rule of an offer that a batch carries.
    fn audit_offer(&self, offer: &Parsed, spent: &[&Output], tick: Tick) -> Check {
        self.check_offer(offer)?;
        rules::inputs_are_plain(spent)?;
        rules::owners_have_signed(offer, spent)?;
        tick_is_within_validity_interval(offer.validity, tick)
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
            "the signatures, scripts, balances, fees and validity intervals of ordinary \
             transactions",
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
            return Ok(convert::top_level_tx(&parsed, &self.params));
        }
        self.check_offer(&parsed)
            .map_err(|violation| violation.by(parsed.id))?;
        Ok(convert::sub_tx(&parsed, &self.params))
    }

    fn validate(&self, tx: &Tx, spent: &[&Output]) -> Check {
        let parsed = read(tx.bytes())?;
        // These are applied again, since a chain with other parameters may have decoded it.
        self.check_body(&parsed)?;
        rules::inputs_are_plain(spent)?;
        rules::owners_have_signed(&parsed, spent)
    }

    fn audit(&self, fee_tx: &Tx, spent: &[&Output], tick: Tick, is_signed: bool) -> Check {
        let batch = read(fee_tx.bytes())?;
        rules::is_top_level(&batch)?;
        self.check_body(&batch)?;
        // This time with the inputs of its offers.
        rules::no_output_is_spent_twice(fee_tx.inputs())?;
        tick_is_within_validity_interval(batch.validity, tick)?;

        // What the offers spend comes first, and leaves what the batch itself spends.
        let mut funding = spent;
        for offer in &batch.sub_txs {
            let spent_by_offer = funding.split_off(..offer.inputs.len()).unwrap_or_default();
            self.audit_offer(offer, spent_by_offer, tick)
                .map_err(|violation| violation.by(offer.id))?;
        }
        rules::inputs_are_plain(funding)?;

        let mut signed_size = batch.size;
        if is_signed {
            rules::signatures_verify(&batch)?;
            rules::required_signers_have_signed(&batch)?;
            rules::owners_have_signed(&batch, funding)?;
        } else {
            signed_size += FIRST_WITNESS_BYTES;
        }

        size_is_within_limit(signed_size, &self.params)?;
        fee_is_sufficient(fee_tx.fee(), signed_size, &self.params)?;
        rules::batch_is_balanced(&batch, spent)
    }

    fn debt(&self, txs: &[Arc<Tx>], spent: &[&Output]) -> Debt {
        match txs.first() {
            Some(tx) if tx.is_sub_tx() => offer::debt(tx, spent, &self.params),
            _ => Debt::None,
        }
    }

    fn spendable(&self, wallet: &Wallet) -> u64 {
        let least_change = settle::least_change(wallet, &self.cardano_params);
        wallet.funds().saturating_sub(least_change)
    }

    fn overhead(&self, wallet: &Wallet, reserve: u64, collects: bool) -> Overhead {
        settle::overhead(self, wallet, reserve, collects)
    }

    fn collection(&self, asset: &AssetId, quantity: u64, is_alone: bool) -> CollectionCost {
        let bytes = if is_alone {
            lone_token_size(asset, quantity)
        } else {
            token_size(asset, quantity)
        };
        let locked_per_byte = self.cardano_params.coins_per_utxo_byte;
        CollectionCost {
            bytes,
            locked: locked_per_byte.saturating_mul(bytes),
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
        tidy::tidy(self, bare, upkeep, key)
    }

    fn least_funding(&self, address: &Address) -> Option<u64> {
        Some(tidy::least_funding(address, self))
    }

    fn address_of(&self, key: &PublicKey) -> Address {
        key_address(key, self.cardano_params.network_id)
    }

    fn can_spend(&self, address: &Address, key: Option<&PublicKey>) -> Result<(), Unspendable> {
        let owner = payment_key(address).ok_or(Unspendable::NotKeyAddress)?;
        let network_id = plain_network(address).ok_or(Unspendable::NotKeyAddress)?;
        if network_id != self.cardano_params.network_id {
            return Err(Unspendable::OtherNetwork);
        }
        if key.is_some_and(|key| key.hash() != owner) {
            return Err(Unspendable::WrongKey);
        }
        Ok(())
    }

    fn owner_of(&self, address: &Address) -> Address {
        super::address::without_stake(address)
    }

    fn show_address(&self, address: &Address) -> String {
        show_address(address)
    }

    /// These addresses begin alike, so they are shown whole.
    fn abbreviate_address(&self, address: &Address) -> String {
        show_address(address)
    }

    fn describe(&self, tx: &Tx) -> serde_json::Value {
        match read(tx.bytes()) {
            Ok(parsed) => describe::transaction(&parsed),
            Err(_) => serde_json::Value::Null,
        }
    }
}
