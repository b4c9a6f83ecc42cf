//! What the collected tokens are worth now.

use serde::{Deserialize, Serialize};

use super::{TokenTotal, Totals};
use crate::asset::AssetId;
use crate::market::{Market, Rate, TokenTerms};
use crate::select::diminished;

/// How much of a token the operator has on the chain, in its smallest unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Holding {
    pub in_wallet: u64,
    /// The part that weighs on the token's market: without stock, and less what has refilled.
    pub position: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct TokenWorth {
    pub asset: AssetId,
    pub holding: Holding,
    /// In lovelace, of all that the books have collected of it.
    pub worth_now: i128,
}

impl Totals {
    /// `prices` are the market's, before the operator's position moves them. A token that has no
    /// price now keeps the worth that it had in `earlier`, or else when it was bought.
    pub(crate) fn worth_now(
        &self,
        prices: &Market,
        holding_of: impl Fn(&AssetId) -> Holding,
        earlier: &[TokenWorth],
    ) -> Vec<TokenWorth> {
        let mut worths = Vec::with_capacity(self.tokens.len());
        for (asset, total) in &self.tokens {
            let holding = holding_of(asset);
            let priced = prices.terms(asset).and_then(|terms| {
                let rate = terms.net_rate()?;
                Some(total.worth_at(rate, terms, holding))
            });
            let last_known = || {
                let known = earlier.iter().find(|known| known.asset == *asset)?;
                Some(known.worth_now)
            };
            worths.push(TokenWorth {
                asset: *asset,
                holding,
                worth_now: priced.or_else(last_known).unwrap_or(total.worth),
            });
        }
        worths
    }
}

/// The profit if the collected tokens fetch what they are worth now.
pub(crate) fn profit_now(totals: &Totals, worths: &[TokenWorth]) -> i128 {
    let worth_now: i128 = worths.iter().map(|token| token.worth_now).sum();
    worth_now - totals.spent
}

impl TokenTotal {
    /// The collected quantity is in three parts:
    ///
    /// - What weighs on the market fetches the last stretch of the position's curve.
    /// - What the market has refilled keeps the worth that it was bought for, less any fall in the
    ///   price since.
    /// - What has left the wallet counts as sold for the worth that it was bought for.
    fn worth_at(&self, rate: Rate, terms: &TokenTerms, holding: Holding) -> i128 {
        let Ok(collected @ 1..) = u64::try_from(self.quantity) else {
            return self.worth;
        };
        let kept = collected.min(holding.in_wallet);
        let weighing = kept.min(holding.position);

        let face = |quantity| rate.worth(quantity, terms.decimals);
        let on_curve = |quantity| diminished(face(quantity).into(), terms.depth).cast_signed();
        let of_weighing = on_curve(holding.position) - on_curve(holding.position - weighing);

        let as_bought = |quantity: u64| share(self.worth, quantity.into(), collected.into());
        let face_now = i128::from(face(collected)).min(self.face);
        let of_refilled = share(as_bought(kept - weighing), face_now, self.face);

        of_weighing + of_refilled + as_bought(collected - kept)
    }
}

/// `part` in `whole` of `amount`, rounded toward zero.
pub(crate) fn share(amount: i128, part: i128, whole: i128) -> i128 {
    if whole <= 0 {
        return 0;
    }
    match amount.checked_mul(part) {
        Some(product) => product / whole,
        None => (amount / whole).saturating_mul(part),
    }
}
