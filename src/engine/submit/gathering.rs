//! Holds batches back for a moment, so that offers which trickle in share one batch and one fee.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use crate::asset::TxId;
use crate::chain::Tick;

/// When the time is up, offers that have come may still be on their way into the block. They are
/// waited for this long at most.
const GRACE: Duration = Duration::from_millis(500);
/// The slot that is known is that of the last block, and the next block moves it on by about this.
const SLOTS_PER_BLOCK: Tick = 20;

#[derive(Default)]
pub(super) struct Gathering {
    /// When each offer was first in a batch of the block.
    wanted_since: HashMap<TxId, Instant>,
    /// The chain's slot, and when it was first seen.
    slot: Option<(Tick, Instant)>,
}

/// An offer that would be bought now.
pub(super) struct WantedOffer {
    pub id: TxId,
    /// For how many more slots it may go into a batch; `None` if it does not expire.
    pub slots_left: Option<Tick>,
}

/// Until when the wanted offers wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Deadline {
    /// For a block that has every offer which has come.
    pub if_complete: Instant,
    pub at_the_latest: Instant,
}

impl Gathering {
    pub(super) fn see_slot(&mut self, slot: Tick, now: Instant) {
        if self.slot.is_none_or(|(known, _)| known != slot) {
            self.slot = Some((slot, now));
        }
    }

    /// An offer is remembered while it is pending, so one whose batch failed does not wait again.
    pub(super) fn retain(&mut self, is_pending: impl Fn(&TxId) -> bool) {
        self.wanted_since.retain(|id, _| is_pending(id));
    }

    /// `None` if no offer is wanted.
    pub(super) fn deadline(
        &mut self,
        wanted: &[WantedOffer],
        gather: Duration,
        now: Instant,
    ) -> Option<Deadline> {
        let mut first = None;
        for offer in wanted {
            let since = *self.wanted_since.entry(offer.id).or_insert(now);
            first = Some(since.min(first.unwrap_or(since)));
        }

        let if_complete = first? + gather;
        let mut at_the_latest = if_complete + GRACE.min(gather);
        let fewest_slots = wanted.iter().filter_map(|offer| offer.slots_left).min();
        if let Some(expiry) = fewest_slots.and_then(|slots| self.safe_until(slots)) {
            at_the_latest = at_the_latest.min(expiry);
        }
        Some(Deadline {
            if_complete: if_complete.min(at_the_latest),
            at_the_latest,
        })
    }

    /// A slot lasts a second.
    fn safe_until(&self, slots_left: Tick) -> Option<Instant> {
        let (_, seen_at) = self.slot?;
        let seconds = slots_left.saturating_sub(SLOTS_PER_BLOCK);
        seen_at.checked_add(Duration::from_secs(seconds))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    fn offer(name: u8, slots_left: Tick) -> WantedOffer {
        WantedOffer {
            id: TxId::of(&[name]),
            slots_left: Some(slots_left),
        }
    }

    fn gathering_since(start: Instant) -> Gathering {
        let mut gathering = Gathering::default();
        gathering.see_slot(1000, start);
        gathering
    }

    #[test]
    fn the_time_counts_from_the_first_offer_that_is_still_wanted() {
        let start = Instant::now();
        let mut gathering = gathering_since(start);
        assert_eq!(gathering.deadline(&[], SECOND, start), None);

        let first = gathering.deadline(&[offer(1, 3600)], SECOND, start);
        assert_eq!(first.unwrap().if_complete, start + SECOND);
        assert_eq!(first.unwrap().at_the_latest, start + SECOND + GRACE);

        let later = start + SECOND / 2;
        let both = [offer(2, 3600), offer(1, 3600)];
        assert_eq!(gathering.deadline(&both, SECOND, later), first);

        let second = gathering.deadline(&both[..1], SECOND, start + SECOND);
        assert_eq!(second.unwrap().if_complete, later + SECOND);
    }

    #[test]
    fn a_time_of_zero_holds_nothing_back() {
        let start = Instant::now();
        let deadline = gathering_since(start).deadline(&[offer(1, 3600)], Duration::ZERO, start);
        assert_eq!(deadline.unwrap().at_the_latest, start);
    }

    #[test]
    fn no_offer_waits_until_it_expires() {
        let start = Instant::now();
        let mut gathering = gathering_since(start);
        let gather = 600 * SECOND;
        let now = start + 5 * SECOND;
        gathering.see_slot(1000, now);

        let deadline = gathering.deadline(&[offer(1, 3600), offer(2, 50)], gather, now);
        assert_eq!(deadline.unwrap().at_the_latest, start + 30 * SECOND);
        assert_eq!(deadline.unwrap().if_complete, start + 30 * SECOND);

        let deadline = gathering.deadline(&[offer(3, 5)], gather, now);
        assert!(deadline.unwrap().at_the_latest <= now);
    }
}
