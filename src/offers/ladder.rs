//! A token's price as a ladder: straight lines that never dip below what the operator needs.
//!
//! The quantity that fetches a given sum is convex in that sum, so a chord between two of its points lies above it.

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
pub(super) struct Curve {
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
    fn with_margin(&self, spend: u64) -> u128 {
        let cost = u128::from(self.batch_fee) + u128::from(spend);
        let (margin, is_exact) = mul_div(
            cost,
            self.margin_percent.numerator(),
            100 * self.margin_percent.denominator(),
        );
        margin.saturating_add(cost + u128::from(!is_exact) + ROUNDING)
    }
}

impl Curve {
    /// A quantity that adds at least `lovelace` to what the asset fetches; `None` past half of the depth that is left.
    fn quantity_fetching(&self, lovelace: u128) -> Option<u64> {
        let face = match self.depth.map(u128::from) {
            None => lovelace,
            Some(0) => return None,
            Some(depth) => {
                let taken = u128::from(self.taken);
                let fetched = (taken * depth).div_ceil(depth + taken);
                let total =
                    fetched + Some(lovelace).filter(|more| *more <= (depth - fetched) / 2)?;
                (total * depth).div_ceil(depth - total) - taken
            }
        };
        self.rate
            .quantity_worth(face.try_into().ok()?, self.decimals)
    }

    /// `None` if the asset cannot pay for any offer.
    pub(super) fn ladder(&self, costs: &Costs) -> Option<Ladder> {
        let price_of = |spend| self.quantity_fetching(costs.with_margin(spend));
        let first = if self.depth.is_some() {
            FIRST_SUPPLY
        } else {
            costs.most_spend
        };
        let base = price_of(0)?;
        let (mut reach, mut owed, mut rungs) = (0, base, Vec::new());
        while reach < costs.most_spend {
            let further = reach.saturating_mul(2).max(first).min(costs.most_spend);
            let Some(price) = price_of(further) else {
                break;
            };
            rungs.push(Rung {
                supply: further - reach,
                price: price - owed,
            });
            (reach, owed) = (further, price);
        }
        (!rungs.is_empty()).then_some(Ladder { base, rungs })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::select::diminished;

    /// The wallet's arithmetic.
    fn owed(ladder: &Ladder, mut spend: u64) -> u64 {
        let mut total = ladder.base;
        for rung in &ladder.rungs {
            let part = spend.min(rung.supply);
            total +=
                (u128::from(part) * u128::from(rung.price)).div_ceil(rung.supply.into()) as u64;
            spend -= part;
        }
        total
    }

    fn fetches(curve: &Curve, quantity: u64) -> u128 {
        let (before, more) = (
            u128::from(curve.taken),
            u128::from(curve.rate.worth(quantity, curve.decimals)),
        );
        diminished(before + more, curve.depth) - diminished(before, curve.depth)
    }

    fn curve(depth: Option<u64>) -> Curve {
        Curve {
            rate: Rate::PerAda(2.into()),
            decimals: 6,
            depth,
            taken: 0,
        }
    }

    const COSTS: Costs = Costs {
        batch_fee: 170_000,
        most_spend: 20_000_000,
        margin_percent: Decimal::ONE,
    };

    proptest! {
        #[test]
        fn a_payment_at_the_ladder_fetches_more_than_it_costs(
            (digits, scale, decimals) in (1..1_000_000u64, 0..8u32, 0..9u8),
            depth in proptest::option::of(1_000_000..10_000_000_000u64),
            taken in prop_oneof![Just(0), 0..100_000_000u64],
            (most_spend, margin) in (1..1_000_000_000u64, 0..3u64),
            share in prop_oneof![Just(0), Just(1000), 0..1000u64],
        ) {
            let curve = Curve { rate: Rate::Price(Decimal::new(digits, scale).unwrap()), decimals, depth, taken };
            let ladder = curve.ladder(&Costs { most_spend, margin_percent: margin.into(), ..COSTS });
            prop_assume!(ladder.is_some());
            let ladder = ladder.unwrap();
            let reach: u64 = ladder.rungs.iter().map(|rung| rung.supply).sum();
            let spend = reach * share / 1000;
            prop_assert!(reach <= most_spend);
            let cost = u128::from(COSTS.batch_fee + spend);
            prop_assert!(fetches(&curve, owed(&ladder, spend)) * 100 > cost * u128::from(100 + margin));
        }
    }

    #[test]
    fn a_ladder_asks_little_more_than_it_must() {
        let curve = curve(Some(100_000_000));
        let ladder = curve.ladder(&COSTS).unwrap();
        for spend in (0..=COSTS.most_spend).step_by(50_000) {
            assert!(
                fetches(&curve, owed(&ladder, spend)) * 100 < COSTS.with_margin(spend) * 102,
                "{spend}"
            );
        }
    }

    #[test]
    fn a_flat_rate_is_one_rung_and_a_market_too_shallow_is_none() {
        let rungs = vec![Rung {
            supply: 20_000_000,
            price: 40_400_000,
        }];
        assert_eq!(
            curve(None).ladder(&COSTS),
            Some(Ladder {
                base: 343_406,
                rungs
            })
        );
        assert_eq!(curve(Some(300_000)).ladder(&COSTS), None);
        assert_eq!(curve(Some(0)).ladder(&COSTS), None);
        assert_eq!(
            curve(None).ladder(&Costs {
                most_spend: 0,
                ..COSTS
            }),
            None
        );
    }
}
