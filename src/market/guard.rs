//! Decides whether a token's new price can be believed, from those that were accepted before.
//!
//! A price that is not believed changes nothing here. So neither repeating it nor waiting makes it
//! believable: only the operator does.

use serde::{Deserialize, Serialize};

use super::Share;
use super::price::{differ, exceeds};
use crate::asset::Decimal;

const MINUTE_MS: u64 = 60_000;
/// Only the lowest price of each such period is kept.
const PERIOD_MS: u64 = 10 * MINUTE_MS;
const HOUR: Window = Window {
    name: "an hour",
    length_ms: 60 * MINUTE_MS,
    jumps: 1,
};
const DAY: Window = Window {
    name: "a day",
    length_ms: 24 * HOUR.length_ms,
    jumps: 4,
};

/// A time within which a price may rise by so many times `max_jump`.
struct Window {
    name: &'static str,
    length_ms: u64,
    jumps: u8,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PriceGuard {
    last_accepted: Option<Decimal>,
    /// Of the day before the last accepted price, oldest first.
    lows: Vec<Low>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Low {
    from_ms: u64,
    price: Decimal,
}

/// Why a price is not believed. Prices are ada for one whole token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Jump {
    #[error("its price jumped from {from} to {to} ada")]
    Sudden { from: Decimal, to: Decimal },
    #[error("its price crept from {from} to {to} ada within {window}")]
    Creeping {
        from: Decimal,
        to: Decimal,
        window: &'static str,
    },
}

impl PriceGuard {
    /// Accepts `price` unless it is a jump. The first is always accepted, as is every one without
    /// a `max_jump`.
    pub(crate) fn judge(
        &mut self,
        price: Decimal,
        max_jump: Option<Share>,
        now_ms: u64,
    ) -> Result<(), Jump> {
        if let Some(max_jump) = max_jump {
            self.check(price, max_jump)?;
        }
        self.accept(price, now_ms);
        Ok(())
    }

    /// Takes the operator's word for `price`, and forgets all before it.
    pub(crate) fn start_from(&mut self, price: Decimal, now_ms: u64) {
        self.lows.clear();
        self.accept(price, now_ms);
    }

    /// A slow fall is followed, since it only makes the operator pay less.
    fn check(&self, price: Decimal, max_jump: Share) -> Result<(), Jump> {
        if let Some(last) = self.last_accepted
            && differ(price, last, max_jump)
        {
            return Err(Jump::Sudden {
                from: last,
                to: price,
            });
        }
        for window in [HOUR, DAY] {
            if let Some(lowest) = self.lowest_in(&window)
                && exceeds(price, lowest, max_jump, window.jumps)
            {
                return Err(Jump::Creeping {
                    from: lowest,
                    to: price,
                    window: window.name,
                });
            }
        }
        Ok(())
    }

    /// The window ends at the last accepted price, and not now.
    fn lowest_in(&self, window: &Window) -> Option<Decimal> {
        let start_ms = self.lows.last()?.from_ms.saturating_sub(window.length_ms);
        let within = self.lows.iter().filter(|low| low.from_ms >= start_ms);
        within.map(|low| low.price).min()
    }

    fn accept(&mut self, price: Decimal, now_ms: u64) {
        self.last_accepted = Some(price);

        let from_ms = now_ms - now_ms % PERIOD_MS;
        // A clock that was set back leaves lows in the future, which would never grow old.
        for low in &mut self.lows {
            low.from_ms = low.from_ms.min(from_ms);
        }
        match self.lows.last_mut() {
            Some(low) if low.from_ms == from_ms => low.price = low.price.min(price),
            _ => self.lows.push(Low { from_ms, price }),
        }
        self.lows
            .retain(|low| from_ms - low.from_ms <= DAY.length_ms);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether each price is accepted, when they come `minutes` apart.
    fn verdicts(prices: impl IntoIterator<Item = u64>, minutes: u64) -> Vec<bool> {
        let mut guard = PriceGuard::default();
        let mut verdicts = Vec::new();
        for (index, price) in prices.into_iter().enumerate() {
            let now_ms = index as u64 * minutes * MINUTE_MS;
            let verdict = guard.judge(price.into(), "25%".parse().ok(), now_ms);
            verdicts.push(verdict.is_ok());
        }
        assert!(guard.lows.len() <= 145);
        verdicts
    }

    fn count_accepted(verdicts: &[bool]) -> usize {
        verdicts.iter().filter(|is_accepted| **is_accepted).count()
    }

    #[test]
    fn a_jump_either_way_is_held_until_the_price_returns() {
        assert_eq!(
            verdicts([100, 126, 79, 125, 100], 1),
            [true, false, false, true, true]
        );
    }

    #[test]
    fn a_jump_is_held_however_long_it_lasts_or_the_feed_was_away() {
        let persisting = [100].into_iter().chain([200; 1000]);
        assert_eq!(count_accepted(&verdicts(persisting, 30)), 1);

        let month = 30 * 24 * 60;
        assert_eq!(verdicts([100, 200, 110], month), [true, false, true]);
    }

    #[test]
    fn a_creeping_rise_is_held_at_one_jump_an_hour_and_four_a_day() {
        assert_eq!(count_accepted(&verdicts(100..1000, 1)), 26);
        assert_eq!(count_accepted(&verdicts(100..1000, 10)), 101);
        assert_eq!(count_accepted(&verdicts(100..1000, 60)), 900);
    }

    #[test]
    fn a_slow_fall_is_followed() {
        assert_eq!(count_accepted(&verdicts((10..1000).rev(), 1)), 990);
    }

    #[test]
    fn the_operators_word_replaces_the_history() {
        let max_jump = "25%".parse().ok();
        let mut guard = PriceGuard::default();
        guard.judge(2.into(), max_jump, 0).unwrap();
        let jump = guard.judge(10.into(), max_jump, 1).unwrap_err();
        assert_eq!(jump.to_string(), "its price jumped from 2 to 10 ada");

        guard.start_from(10.into(), 2);
        assert_eq!(guard.judge(11.into(), max_jump, 3), Ok(()));
        assert!(guard.judge(2.into(), max_jump, 4).is_err());
        assert_eq!(guard.judge(2.into(), None, 5), Ok(()));
    }

    #[test]
    fn a_clock_that_is_set_back_lets_nothing_through() {
        let max_jump = "25%".parse().ok();
        let mut guard = PriceGuard::default();
        guard.judge(100.into(), max_jump, u64::MAX).unwrap();
        guard.judge(120.into(), max_jump, 0).unwrap();
        assert!(guard.judge(140.into(), max_jump, 0).is_err());
    }
}
