//! Signed price hints, from the operator's rates, curves and funds.

use std::time::SystemTime;

use super::ladder::{Costs, Ladder, PriceCurve, Rung};
use super::plutus::Data;
use crate::asset::{ADA_DECIMALS, AssetId, Bundle, Decimal, SecretKey};
use crate::builder::{BuiltBlock, stand_in_key};
use crate::chain::{FeeTx, Offer};
use crate::market::{Market, Rate, TokenTerms};

/// No registration has this asset name, so a wallet must pin the key.
const UNREGISTERED: [u8; 28] = [0; 28];
/// The head of a batch's field 23, and numbers that may be wider than in the measured batch.
const UNMEASURED_BYTES: u64 = 24;
const ADA_CURVE: PriceCurve = PriceCurve {
    rate: Rate::Price(Decimal::ONE),
    decimals: ADA_DECIMALS,
    depth: None,
    taken: 0,
};

#[derive(Default)]
pub(super) struct HintIssuer {
    /// Where it is not the operator's.
    pub key: Option<SecretKey>,
    /// In percent.
    pub margin: Decimal,
}

impl HintIssuer {
    /// The one unscoped set; `None` without a key, or without funds to carry an offer.
    pub(super) fn hints(
        &self,
        operator: Option<&SecretKey>,
        market: &Market,
        block: &BuiltBlock,
    ) -> Option<Vec<u8>> {
        let key = self.key.as_ref().or(operator)?;

        let mut prices = Vec::new();
        prices.extend(self.price(None, &ADA_CURVE, block));
        for (token, terms) in market.tokens() {
            if let Some(curve) = token_curve(token, terms, block) {
                prices.extend(self.price(Some(token), &curve, block));
            }
        }
        if prices.is_empty() {
            return None;
        }

        let produced_at_ms = SystemTime::UNIX_EPOCH.elapsed().ok()?.as_millis() as u64;
        Some(signed_set(produced_at_ms, prices, key))
    }

    /// What an offer pays in the asset `paid`, where `None` is ada. Only ada is ever spent.
    fn price(
        &self,
        paid: Option<&AssetId>,
        curve: &PriceCurve,
        block: &BuiltBlock,
    ) -> Option<Data> {
        let mut costs = self.costs(paid, block)?;
        if let Some(room) = paid.and_then(|token| room_to_hold(token, block)) {
            costs.most_spend = curve.most_spend_for(room, &costs);
        }
        let Ladder { base, rungs } = curve.ladder(&costs)?;
        let spent = None;
        Some(Data::List(vec![
            Data::asset(paid),
            Data::asset(spent),
            Data::Uint(base),
            Data::List(rungs.iter().map(rung_data).collect()),
        ]))
    }

    /// Measured on batches from the operator's real outputs.
    fn costs(&self, paid: Option<&AssetId>, block: &BuiltBlock) -> Option<Costs> {
        let ledger = block.valued.ledger.as_ref()?;
        if ledger.funding.plan.is_some() {
            return None;
        }
        let fee_per_byte = ledger.chain.params().fee_per_byte;
        let unmeasured_fee = fee_per_byte.saturating_mul(UNMEASURED_BYTES);
        let reserve_left_after = |batch: &FeeTx| {
            let mut left = block.reserve.checked_sub(batch.tx.fee() + batch.locked)?;
            if let Some(limit) = &block.valued.limits.outlay {
                left = left.min(limit.room.checked_sub(batch.tx.fee())?);
            }
            left.checked_sub(unmeasured_fee)
        };

        // A larger spend can need more inputs, and so a larger fee. The smallest batch gives an
        // estimate, and the fee is measured at that, or at half of it if the funds fall short.
        let smallest = trial_batch(block, paid, 1)?;
        let mut spend = reserve_left_after(&smallest)?;
        let largest = match trial_batch(block, paid, spend) {
            Some(batch) => batch,
            None => {
                spend /= 2;
                trial_batch(block, paid, spend)?
            }
        };

        Some(Costs {
            batch_fee: largest.tx.fee() + unmeasured_fee,
            most_spend: spend.min(reserve_left_after(&largest)?),
            margin_percent: self.margin,
        })
    }
}

/// `None` if the token is not bought.
fn token_curve(token: &AssetId, terms: &TokenTerms, block: &BuiltBlock) -> Option<PriceCurve> {
    let tokens = &block.valued.tokens;
    let index = tokens.iter().position(|known| known.asset == Some(*token));
    let face_in_block = index.map_or(0, |index| block.earnings().taken[index].face);
    Some(PriceCurve {
        rate: terms.buying_rate()?,
        decimals: terms.decimals,
        depth: terms.depth,
        taken: face_in_block.try_into().ok()?,
    })
}

/// What `max_held` leaves of a token once the block has its share; `None` without that limit.
fn room_to_hold(token: &AssetId, block: &BuiltBlock) -> Option<u64> {
    let tokens = &block.valued.tokens;
    let index = tokens
        .iter()
        .position(|known| known.asset == Some(*token))?;
    let room = tokens[index].terms.room_to_hold()?;
    let taken = u64::try_from(block.earnings().taken[index].quantity);
    Some(room.saturating_sub(taken.unwrap_or(u64::MAX)))
}

/// A batch that spends this many lovelace on an offer of the widest quantity of `paid`. It has no
/// sub-transaction, since the wallet counts its own bytes.
fn trial_batch(block: &BuiltBlock, paid: Option<&AssetId>, spend: u64) -> Option<FeeTx> {
    let mut imbalance = Bundle::of_primary(-i128::from(spend));
    if let Some(token) = paid {
        imbalance = imbalance.with(*token, i64::MAX.into());
    }
    let offer = Offer::of(&imbalance, Vec::new(), 0)?;

    let ledger = block.valued.ledger.as_ref()?;
    let rules = ledger.chain.ledger();
    let batches = rules.settle(&[&offer], &ledger.funding.wallet, Some(stand_in_key()));
    batches.ok()?.pop()
}

fn rung_data(rung: &Rung) -> Data {
    let price_per_lovelace = Data::Rational {
        numerator: rung.price,
        denominator: rung.supply,
    };
    Data::List(vec![Data::Uint(rung.supply), price_per_lovelace])
}

/// A body is longer than a transaction's id, so the key can never sign a payment here.
fn signed_set(produced_at_ms: u64, prices: Vec<Data>, key: &SecretKey) -> Vec<u8> {
    let scope = Data::List(Vec::new());
    let registration = Data::bytes(&UNREGISTERED);
    let issuer = Data::bytes(&key.public().0);
    let body = Data::List(vec![
        Data::Uint(produced_at_ms),
        scope,
        Data::List(prices),
        registration,
        issuer,
    ]);

    let body = body.to_cbor();
    let signature = Data::bytes(&key.sign(&body).0);
    Data::List(vec![Data::Bytes(body), signature]).to_cbor()
}
