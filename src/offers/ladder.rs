//! A token's price as a ladder: straight lines that never dip below what the operator needs.
//!
//! The quantity that fetches a given sum is convex in that sum, so a chord between two of its
//! points lies above it.

use crate::asset::{Decimal, mul_div};
use crate::market::Rate;

/// The first rung on a curve. Each later one doubles the ladder's reach.
const FIRST_SUPPLY: u64 = 250_000;
/// Lovelace: valuing a payment rounds down twice, and something must be left.
const ROUNDING: u128 = 3;

/// What carrying an offer costs beyond its own spend, and how much can be spent on it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Costs {
    /// The fee of a batch around this offer alone.
    pub batch_fee: u64,
    pub most_spend: u64,
    pub margin_percent: Decimal,
}

/// What an asset fetches.
#[derive(Clone, Copy, Debug)]
pub(super) struct PriceCurve {
    pub rate: Rate,
    pub decimals: u8,
    pub depth: Option<u64>,
    /// The face worth that is being bought already. A further payment comes after it on the curve.
    pub taken: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Ladder {
    pub base: u64,
    pub rungs: Vec<Rung>,
}

/// The whole of `supply` lovelace costs `price` units, and a part of it costs in proportion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rung {
    pub supply: u64,
    pub price: u64,
}

impl Costs {
    /// The lovelace that an offer with this spend must fetch, rounded up.
    fn with_margin(&self, spend: u64) -> u128 {
        let cost = u128::from(self.batch_fee) + u128::from(spend);
        let percent = self.margin_percent;
        let (margin, is_exact) = mul_div(cost, percent.numerator(), 100 * percent.denominator());
        let rounding = u128::from(!is_exact) + ROUNDING;
        margin.saturating_add(cost + rounding)
    }
}

impl PriceCurve {
    /// `None` if the asset cannot pay for any offer.
    pub(super) fn ladder(&self, costs: &Costs) -> Option<Ladder> {
        let price_of = |spend| self.quantity_fetching(costs.with_margin(spend));
        let first_supply = match self.depth {
            Some(_) => FIRST_SUPPLY,
            // A flat rate is one straight line.
            None => costs.most_spend,
        };
        let base = price_of(0)?;

        let mut rungs = Vec::new();
        let mut reach: u64 = 0;
        let mut price_at_reach = base;
        while reach < costs.most_spend {
            let doubled = reach.saturating_mul(2).max(first_supply);
            let next_reach = doubled.min(costs.most_spend);
            let Some(next_price) = price_of(next_reach) else {
                break;
            };
            rungs.push(Rung {
                supply: next_reach - reach,
                price: next_price - price_at_reach,
            });
            reach = next_reach;
            price_at_reach = next_price;
        }

        if rungs.is_empty() {
            return None;
        }
        Some(Ladder { base, rungs })
    }

    /// The greatest spend, up to that of `costs`, whose price is at most `quantity`.
    pub(super) fn most_spend_for(&self, quantity: u64, costs: &Costs) -> u64 {
        let mut fits = 0;
        let mut at_most = costs.most_spend;
        while fits < at_most {
            let spend = at_most - (at_most - fits) / 2;
            match self.quantity_fetching(costs.with_margin(spend)) {
                Some(price) if price <= quantity => fits = spend,
                _ => at_most = spend - 1,
            }
        }
        fits
    }

    /// A quantity that adds at least `lovelace` to what the asset fetches.
    fn quantity_fetching(&self, lovelace: u128) -> Option<u64> {
        let face = self.face_fetching(lovelace)?.try_into().ok()?;
        self.rate.quantity_worth(face, self.decimals)
    }

    /// The same as a face worth; `None` past half of the depth that is left.
    ///
    /// A face worth `f` fetches `f * depth / (depth + f)`, so a sum `s` takes a face worth of
    /// `s * depth / (depth - s)`. Both are rounded up, in the operator's favour.
    fn face_fetching(&self, lovelace: u128) -> Option<u128> {
        let depth = match self.depth {
            None => return Some(lovelace),
            Some(0) => return None,
            Some(depth) => u128::from(depth),
        };
        let taken = u128::from(self.taken);
        let fetched = (taken * depth).div_ceil(depth + taken);
        if lovelace > (depth - fetched) / 2 {
            return None;
        }

        let total_fetched = fetched + lovelace;
        let total_face = (total_fetched * depth).div_ceil(depth - total_fetched);
        Some(total_face - taken)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::select::diminished;

    const COSTS: Costs = Costs {
        batch_fee: 170_000,
        most_spend: 20_000_000,
        margin_percent: Decimal::ONE,
    };

    #[test]
    fn a_ladder_ends_where_its_price_would_pass_the_room_to_hold() {
        let curve = PriceCurve {
            rate: Rate::Price(Decimal::ONE),
            decimals: 6,
            depth: None,
            taken: 0,
        };
        let within = |room| Costs {
            most_spend: curve.most_spend_for(room, &COSTS),
            ..COSTS
        };
        assert_eq!(within(1_010_003).most_spend, 830_000);
        assert_eq!(within(u64::MAX).most_spend, COSTS.most_spend);
        assert_eq!(curve.ladder(&within(170_000)), None);
    }

    /// The wallet's arithmetic.
    fn owed(ladder: &Ladder, mut spend: u64) -> u64 {
        let mut total = ladder.base;
        for rung in &ladder.rungs {
            let part = spend.min(rung.supply);
            let price = (u128::from(part) * u128::from(rung.price)).div_ceil(rung.supply.into());
            total += price as u64;
            spend -= part;
        }
        total
    }

    fn fetches(curve: &PriceCurve, quantity: u64) -> u128 {
        let before = u128::from(curve.taken);
        let more = u128::from(curve.rate.worth(quantity, curve.decimals));
        diminished(before + more, curve.depth) - diminished(before, curve.depth)
    }

    fn curve(depth: Option<u64>) -> PriceCurve {
        PriceCurve {
            rate: Rate::PerAda(2.into()),
            decimals: 6,
            depth,
            taken: 0,
        }
    }

    proptest! {
        #[test]
        fn a_payment_at_the_ladder_fetches_more_than_it_costs(
            digits in 1..1_000_000u64,
            scale in 0..8u32,
            decimals in 0..9u8,
            depth in proptest::option::of(1_000_000..10_000_000_000u64),
            taken in prop_oneof![Just(0), 0..100_000_000u64],
            most_spend in 1..1_000_000_000u64,
            margin in 0..3u64,
            thousandths in prop_oneof![Just(0), Just(1000), 0..1000u64],
        ) {
            let rate = Rate::Price(Decimal::new(digits, scale).unwrap());
            let curve = PriceCurve { rate, decimals, depth, taken };
            let costs = Costs { most_spend, margin_percent: margin.into(), ..COSTS };
            let ladder = curve.ladder(&costs);
            prop_assume!(ladder.is_some());
            let ladder = ladder.unwrap();

            let reach: u64 = ladder.rungs.iter().map(|rung| rung.supply).sum();
            prop_assert!(reach <= most_spend);

            let spend = reach * thousandths / 1000;
            let cost = u128::from(COSTS.batch_fee + spend);
            let fetched = fetches(&curve, owed(&ladder, spend));
            prop_assert!(fetched * 100 > cost * u128::from(100 + margin));
        }
    }

    #[test]
    fn a_ladder_asks_little_more_than_it_must() {
        let curve = curve(Some(100_000_000));
        let ladder = curve.ladder(&COSTS).unwrap();
        for spend in (0..=COSTS.most_spend).step_by(50_000) {
            let fetched = fetches(&curve, owed(&ladder, spend));
            assert!(fetched * 100 < COSTS.with_margin(spend) * 102, "{spend}");
        }
    }

    #[test]
    fn a_flat_rate_is_one_rung_and_a_market_too_shallow_is_none() {
        let one_rung = Ladder {
            base: 343_406,
            rungs: vec![Rung {
                supply: 20_000_000,
                price: 40_400_000,
            }],
        };
        assert_eq!(curve(None).ladder(&COSTS), Some(one_rung));
        assert_eq!(curve(Some(300_000)).ladder(&COSTS), None);
        assert_eq!(curve(Some(0)).ladder(&COSTS), None);

        let nothing_to_spend = Costs {
            most_spend: 0,
            ..COSTS
        };
        assert_eq!(curve(None).ladder(&nothing_to_spend), None);
    }
}
