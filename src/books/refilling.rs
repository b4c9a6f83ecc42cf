//! When the operator's tokens came, and so how much of their effect the markets have made up.
//!
//! The wallet says how much is held, and this only how old that is. So a quantity that it has not
//! seen counts as just bought, and no mistake here can outlast the tokens.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::UnixMs;
use crate::asset::AssetId;
use crate::asset::serde_text::Text;

/// An effect fades in steps of about 1%, so that the selection problem stands still between them.
const STEPS_PER_HALVING: u64 = 64;
/// What one step leaves, 2^(-1/64), in parts of 2^32.
const LEFT_BY_STEP: u128 = 4_248_701_965;
const FRACTION_BITS: u32 = 32;
/// Older lots are merged. That changes no total, only which part of it leaves first.
const MOST_LOTS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Refilling {
    tokens: BTreeMap<AssetId, Lots>,
}

/// A moment, and the time in which the effect of a purchase halves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RefillClock {
    pub now: UnixMs,
    pub refill_ms: u64,
}

/// Which way the chain has gone since the wallet was last seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChainMove {
    Onward,
    /// Tokens that appear have come back, and are as old as when they left.
    Back,
}

/// The newest tokens leave first, so a purchase that is rolled back leaves no trace.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Lots {
    /// Oldest first.
    held: Vec<Lot>,
    /// In the order in which they left.
    sold: Vec<Lot>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Lot {
    quantity: Text<u64>,
    /// How much of it weighed on the market at `since`.
    weighing: Text<u64>,
    since: UnixMs,
}

impl Refilling {
    /// Notes that the wallet holds `quantity` of a token, beside its stock.
    pub(crate) fn see(&mut self, asset: AssetId, quantity: u64, clock: RefillClock, by: ChainMove) {
        if quantity > 0 || self.tokens.contains_key(&asset) {
            let lots = self.tokens.entry(asset).or_default();
            lots.change_to(quantity, clock, by);
        }
    }

    /// How much of `quantity` still weighs on the market.
    pub(crate) fn weighing(&self, asset: &AssetId, quantity: u64, clock: RefillClock) -> u64 {
        let mut unseen = quantity;
        let mut weighing = 0;
        for lot in self.tokens.get(asset).iter().flat_map(|lots| &lots.held) {
            let kept = lot.part(unseen);
            unseen -= kept.quantity.0;
            weighing += kept.weighing_at(clock);
        }
        weighing + unseen
    }
}

impl Lots {
    fn change_to(&mut self, quantity: u64, clock: RefillClock, by: ChainMove) {
        let quantities = self.held.iter().map(|lot| lot.quantity.0);
        let known = quantities.fold(0, u64::saturating_add);

        let gone = take_newest(&mut self.held, known.saturating_sub(quantity));
        let mut new = quantity.saturating_sub(known);
        match by {
            ChainMove::Onward => self.sold.extend(gone),
            ChainMove::Back => {
                for lot in take_newest(&mut self.sold, new) {
                    new -= lot.quantity.0;
                    self.held.push(lot);
                }
            }
        }
        if new > 0 {
            self.held.push(Lot {
                quantity: Text(new),
                weighing: Text(new),
                since: clock.now,
            });
        }

        let forgotten = self.sold.len().saturating_sub(MOST_LOTS);
        self.sold.drain(..forgotten);
        while self.held.len() > MOST_LOTS {
            let oldest = self.held.remove(0);
            self.held[0] = self.held[0].merged(oldest, clock.refill_ms);
        }
    }
}

/// Takes up to `quantity` off the end of `lots`, and gives it in the order in which it was taken.
fn take_newest(lots: &mut Vec<Lot>, mut quantity: u64) -> Vec<Lot> {
    let mut taken = Vec::new();
    while quantity > 0
        && let Some(lot) = lots.pop()
    {
        let part = lot.part(quantity);
        quantity -= part.quantity.0;
        taken.push(part);

        let rest = lot.quantity.0 - part.quantity.0;
        if rest > 0 {
            lots.push(lot.part(rest));
        }
    }
    taken
}

impl Lot {
    /// At most `quantity` of it.
    fn part(self, quantity: u64) -> Self {
        let quantity = quantity.min(self.quantity.0);
        let scaled = u128::from(self.weighing.0) * u128::from(quantity);
        let weighing = scaled.div_ceil(self.quantity.0.max(1).into());
        Self {
            quantity: Text(quantity),
            weighing: Text(weighing.min(quantity.into()) as u64),
            since: self.since,
        }
    }

    /// A clock that was set back refills nothing.
    fn weighing_at(self, clock: RefillClock) -> u64 {
        let step_of = |time: UnixMs| {
            u128::from(time) * u128::from(STEPS_PER_HALVING) / u128::from(clock.refill_ms.max(1))
        };
        let steps = step_of(clock.now).saturating_sub(step_of(self.since));
        faded(self.weighing.0, steps.try_into().unwrap_or(u64::MAX))
    }

    fn merged(self, other: Self, refill_ms: u64) -> Self {
        let now = self.since.max(other.since);
        let clock = RefillClock { now, refill_ms };
        let weighing = self
            .weighing_at(clock)
            .saturating_add(other.weighing_at(clock));
        Self {
            quantity: Text(self.quantity.0.saturating_add(other.quantity.0)),
            weighing: Text(weighing),
            since: now,
        }
    }
}

/// Rounded to the nearest unit, so that a single unit does not vanish with the first step.
fn faded(quantity: u64, steps: u64) -> u64 {
    let halvings = steps / STEPS_PER_HALVING;
    if halvings > u64::BITS.into() {
        return 0;
    }
    let mut left: u128 = 1 << FRACTION_BITS;
    for _ in 0..steps % STEPS_PER_HALVING {
        left = (left * LEFT_BY_STEP) >> FRACTION_BITS;
    }
    let bits = u64::from(FRACTION_BITS) + halvings;
    let half_unit = 1 << (bits - 1);
    ((u128::from(quantity) * left + half_unit) >> bits) as u64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::token;

    const HOUR: u64 = 3_600_000;

    fn at(now: UnixMs) -> RefillClock {
        RefillClock {
            now,
            refill_ms: HOUR,
        }
    }

    /// The wallet holds each quantity from the hour beside it.
    fn after(history: &[(u64, u64)]) -> Refilling {
        let mut refilling = Refilling::default();
        for &(hour, quantity) in history {
            refilling.see(token("A"), quantity, at(hour * HOUR), ChainMove::Onward);
        }
        refilling
    }

    fn weighing(refilling: &Refilling, quantity: u64, now: UnixMs) -> u64 {
        refilling.weighing(&token("A"), quantity, at(now))
    }

    #[test]
    fn each_purchase_halves_from_its_own_time() {
        let refilling = after(&[(0, 8000), (1, 10_000)]);
        assert_eq!(weighing(&refilling, 10_000, HOUR), 4000 + 2000);
        assert_eq!(weighing(&refilling, 10_000, 3 * HOUR), 1000 + 500);
        assert_eq!(weighing(&refilling, 10_000, 3 * HOUR / 2), 2828 + 1414);
        assert_eq!(weighing(&refilling, 10_000, u64::MAX), 0);
    }

    #[test]
    fn what_was_never_seen_counts_as_just_bought() {
        assert_eq!(weighing(&Refilling::default(), 700, 9 * HOUR), 700);
        assert_eq!(weighing(&after(&[(0, 8000)]), 8700, 3 * HOUR), 1700);
    }

    #[test]
    fn tokens_that_left_do_not_make_later_ones_old() {
        let refilling = after(&[(0, 8000), (5, 0), (6, 8000)]);
        assert_eq!(weighing(&refilling, 8000, 6 * HOUR), 8000);
    }

    #[test]
    fn a_rollback_undoes_a_purchase_and_a_sale() {
        for changed in [12_000, 3000] {
            let mut refilling = after(&[(0, 8000), (1, changed)]);
            refilling.see(token("A"), 8000, at(2 * HOUR), ChainMove::Back);
            assert_eq!(weighing(&refilling, 8000, 2 * HOUR), 2000, "{changed}");
        }
    }

    #[test]
    fn a_clock_that_was_set_back_refills_nothing() {
        assert_eq!(weighing(&after(&[(5, 8000)]), 8000, HOUR), 8000);
    }

    #[test]
    fn the_largest_holding_fades_without_overflow() {
        let refilling = after(&[(0, u64::MAX)]);
        assert_eq!(weighing(&refilling, u64::MAX, 0), u64::MAX);
        assert_eq!(weighing(&refilling, u64::MAX, HOUR), 1 << 63);
        assert_eq!(weighing(&refilling, u64::MAX, 64 * HOUR), 1);
    }

    #[test]
    fn many_purchases_take_bounded_room_and_fade_as_they_would_alone() {
        let mut refilling = Refilling::default();
        let mut expected = 0.0;
        for number in 1..=500 {
            let clock = at(number * HOUR / STEPS_PER_HALVING);
            refilling.see(token("A"), number * 1_000_000, clock, ChainMove::Onward);
            expected = expected * 0.5f64.powf(1.0 / 64.0) + 1e6;
        }
        assert_eq!(refilling.tokens[&token("A")].held.len(), MOST_LOTS);

        let found = weighing(&refilling, 500_000_000, 500 * HOUR / STEPS_PER_HALVING);
        assert!(
            (found as f64 - expected).abs() < 200.0,
            "{found} {expected}"
        );
    }

    #[test]
    fn it_is_read_back_as_it_was_saved() {
        let refilling = after(&[(0, u64::MAX), (1, 5)]);
        let json = serde_json::to_string(&refilling).unwrap();
        assert_eq!(serde_json::from_str::<Refilling>(&json).unwrap(), refilling);
    }
}
