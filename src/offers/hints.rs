//! Signed price hints, from the operator's rates, curves and funds.

use std::time::SystemTime;

use super::ladder::{Costs, Curve, Ladder};
use super::plutus::Data;
use crate::asset::{ADA_DECIMALS, AssetId, Bundle, Decimal, SecretKey};
use crate::builder::{BuiltBlock, stand_in_key};
use crate::chain::{FeeTx, Offer};
use crate::market::{Market, Rate};

/// No registration has this asset name, so a wallet must pin the key.
const UNREGISTERED: [u8; 28] = [0; 28];
/// The head of a batch's field 23, and numbers that may be wider than in the batch that was measured.
const UNMEASURED_BYTES: u64 = 24;
const ADA: Curve = Curve {
    rate: Rate::Price(Decimal::ONE),
    decimals: ADA_DECIMALS,
    depth: None,
    taken: 0,
};

#[derive(Default)]
pub(super) struct Issuer {
    /// Where it is not the operator's.
    pub key: Option<SecretKey>,
    /// In percent.
    pub margin: Decimal,
}

impl Issuer {
    /// The one unscoped set; `None` without a key, or without funds to carry an offer.
    pub(super) fn hints(
        &self,
        operator: Option<&SecretKey>,
        market: &Market,
        block: &BuiltBlock,
    ) -> Option<Vec<u8>> {
        let key = self.key.as_ref().or(operator)?;
        let tokens = market.tokens().filter_map(|(asset, terms)| {
            let mut in_block = block.valued.tokens.iter().zip(&block.earnings().taken);
            let taken = in_block
                .find(|(token, _)| token.asset == Some(*asset))
                .map_or(0, |(_, taken)| taken.face);
            let (rate, taken) = (terms.buying_rate()?, taken.try_into().ok()?);
            Some((
                Some(asset),
                Curve {
                    rate,
                    decimals: terms.decimals,
                    depth: terms.depth,
                    taken,
                },
            ))
        });
        let priced = |(paid, curve): (_, Curve)| {
            Some(price(paid, &curve.ladder(&self.costs(paid, block)?)?))
        };
        let prices: Vec<Data> = [(None, ADA)]
            .into_iter()
            .chain(tokens)
            .filter_map(priced)
            .collect();
        let produced_at = SystemTime::UNIX_EPOCH.elapsed().ok()?.as_millis() as u64;
        (!prices.is_empty()).then(|| signed(produced_at, prices, key))
    }

    /// Measured on batches from the operator's real outputs, around no sub-transaction: the wallet counts its own bytes.
    fn costs(&self, paid: Option<&AssetId>, block: &BuiltBlock) -> Option<Costs> {
        let on = block
            .valued
            .ledger
            .as_ref()
            .filter(|on| on.funding.plan.is_none())?;
        let unmeasured = on
            .chain
            .params()
            .fee_per_byte
            .saturating_mul(UNMEASURED_BYTES);
        let batch_paying = |liability: u64| -> Option<FeeTx> {
            let needed = Bundle::of_primary(-i128::from(liability));
            let gift = paid
                .iter()
                .fold(needed, |gift, asset| gift.with(**asset, i64::MAX.into()));
            on.chain
                .ledger()
                .settle(
                    &[&Offer::of(&gift, Vec::new(), 0)?],
                    &on.funding.wallet,
                    Some(stand_in_key()),
                )
                .ok()?
                .pop()
        };
        let left_after = |batch: &FeeTx| {
            block
                .reserve
                .checked_sub(batch.tx.fee() + batch.locked)?
                .checked_sub(unmeasured)
        };
        // A larger spend can need more inputs, and so a larger fee.
        let roughly = left_after(&batch_paying(1)?)?;
        let (spend, largest) = [roughly, roughly / 2]
            .into_iter()
            .find_map(|spend| Some((spend, batch_paying(spend)?)))?;
        let most_spend = spend.min(left_after(&largest)?);
        Some(Costs {
            batch_fee: largest.tx.fee() + unmeasured,
            most_spend,
            margin_percent: self.margin,
        })
    }
}

/// Only ada is ever spent.
fn price(paid: Option<&AssetId>, Ladder { base, rungs }: &Ladder) -> Data {
    let rungs = rungs.iter().map(|rung| {
        Data::List(vec![
            Data::Uint(rung.supply),
            Data::Rational(rung.price, rung.supply),
        ])
    });
    Data::List(vec![
        Data::asset(paid),
        Data::asset(None),
        Data::Uint(*base),
        Data::List(rungs.collect()),
    ])
}

/// A body is longer than a transaction's id, so the key can never sign a payment here.
fn signed(produced_at: u64, prices: Vec<Data>, key: &SecretKey) -> Vec<u8> {
    let (scope, issuer) = (Data::List(Vec::new()), Data::bytes(&key.public().0));
    let body = Data::List(vec![
        Data::Uint(produced_at),
        scope,
        Data::List(prices),
        Data::bytes(&UNREGISTERED),
        issuer,
    ]);
    let body = body.to_cbor();
    let signature = Data::bytes(&key.sign(&body).0);
    Data::List(vec![Data::Bytes(body), signature]).to_cbor()
}
