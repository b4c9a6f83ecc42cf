//! Offers and funds that are kept out of the batches that go to a node.
//!
//! A node takes or rejects a batch as a whole, so one bad or expired offer takes its companions
//! down with it.

use std::collections::HashMap;

use super::Exclusion;
use crate::asset::TxId;
use crate::chain::{OutputRef, Tick, Tx};

/// An offer must be valid for this many slots more. Nineteen blocks in twenty come within them.
const LEAST_LIFE: Tick = 60;
/// A suspect sits out for this many slots, which is until about the next block.
const SUSPECTS_REST: Tick = 10;
const CULPRITS_REST: Tick = 600;

#[derive(Clone, Debug, Default)]
pub(crate) struct Quarantine {
    suspects: HashMap<TxId, Suspect>,
    /// The operator's outputs that the node has called spent, each with the tick when it did.
    doubted_funds: HashMap<OutputRef, Tick>,
}

/// An offer that has been in a rejected batch.
#[derive(Clone, Debug, Default)]
struct Suspect {
    rejections: usize,
    rests_until: Tick,
}

impl Quarantine {
    /// Notes that the node has rejected a batch of these offers. Gives the culprit, once it is
    /// known.
    ///
    /// A node does not say which offer is at fault. Half of those that were rejected most often sit
    /// out, so each further rejection halves the suspects.
    pub(crate) fn blame(&mut self, offers: &[TxId], tick: Tick) -> Option<TxId> {
        for id in offers {
            self.suspects.entry(*id).or_default().rejections += 1;
        }
        let rejections = offers.iter().map(|id| self.suspects[id].rejections).max()?;
        let most_rejected: Vec<TxId> = offers
            .iter()
            .copied()
            .filter(|id| self.suspects[id].rejections == rejections)
            .collect();

        let (culprit, rest) = match most_rejected[..] {
            [only] => (Some(only), CULPRITS_REST),
            _ => (None, SUSPECTS_REST),
        };
        let resting = Suspect {
            rejections,
            rests_until: tick.saturating_add(rest),
        };
        for id in &most_rejected[most_rejected.len() / 2..] {
            self.suspects.insert(*id, resting.clone());
        }
        culprit
    }

    /// Notes that the node has called these outputs of the operator's spent.
    pub(crate) fn doubt(&mut self, funds: &[OutputRef], tick: Tick) {
        self.doubted_funds.retain(|_, since| *since == tick);
        for output in funds {
            self.doubted_funds.insert(*output, tick);
        }
    }

    /// Whether `output` must not be spent. The operator's outputs are looked up again when the
    /// chain moves, so one that is still known at another tick has been found unspent.
    pub(crate) fn doubts(&self, output: &OutputRef, tick: Tick) -> bool {
        self.doubted_funds.get(output) == Some(&tick)
    }

    /// Forgets the suspects that have left the pool.
    pub(crate) fn retain(&mut self, is_pending: impl Fn(&TxId) -> bool) {
        self.suspects.retain(|id, _| is_pending(id));
    }

    /// Why `tx` must stay out of a batch that is sent at `tick`, if it must.
    pub(crate) fn why(&self, tx: &Tx, tick: Tick) -> Option<Exclusion> {
        if tx.is_sub_tx() && tx.validity.has_ended(tick.saturating_add(LEAST_LIFE)) {
            Some(Exclusion::Expiring)
        } else if self.rests(&tx.id(), tick) {
            Some(Exclusion::Rejected)
        } else {
            None
        }
    }

    /// For how many more slots `offer` may go into a batch; `None` if it does not expire.
    pub(crate) fn slots_left(offer: &Tx, tick: Tick) -> Option<Tick> {
        let until = offer.validity.until?;
        Some(until.saturating_sub(tick.saturating_add(LEAST_LIFE)))
    }

    fn rests(&self, id: &TxId, tick: Tick) -> bool {
        self.suspects
            .get(id)
            .is_some_and(|suspect| tick < suspect.rests_until)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SLOTS_PER_BLOCK: Tick = 20;

    #[test]
    fn a_bad_offer_among_64_is_found_in_seven_rejections_and_all_the_others_land() {
        let offers: Vec<TxId> = (0..64).map(|name| TxId::of(&[name])).collect();
        for bad in &offers {
            let mut quarantine = Quarantine::default();
            let mut waiting = offers.clone();
            let mut verdicts = Vec::new();
            let mut tick = 0;
            while tick < CULPRITS_REST {
                let mut batch = waiting.clone();
                batch.retain(|id| !quarantine.rests(id, tick));
                if batch.contains(bad) {
                    verdicts.push(quarantine.blame(&batch, tick));
                } else {
                    waiting.retain(|id| !batch.contains(id));
                    tick += SLOTS_PER_BLOCK;
                }
            }

            assert_eq!(waiting, [*bad]);
            assert_eq!(verdicts.len(), 7);
            assert_eq!(verdicts.last(), Some(&Some(*bad)));
        }
    }
}
