//! Offers that are kept out of batches that go to a node, because they would take their companions down with them.

use std::collections::HashMap;

use super::exclusion::Exclusion;
use crate::asset::TxId;
use crate::chain::{Tick, Tx};

/// Nineteen blocks in twenty come within so many slots.
const LEAST_LIFE: Tick = 60;
/// In slots: until about the next block.
const SUSPECTS_REST: Tick = 10;
const CULPRITS_REST: Tick = 600;

#[derive(Clone, Debug, Default)]
pub(crate) struct Quarantine {
    suspects: HashMap<TxId, Suspect>,
}

#[derive(Clone, Debug, Default)]
struct Suspect {
    rejections: usize,
    rests_until: Tick,
}

impl Quarantine {
    /// A node does not say which offer is at fault. Half of those that were rejected most often sit out, so each
    /// further rejection halves the suspects. Gives the culprit, once there is only one.
    pub(crate) fn blame(&mut self, offers: &[TxId], tick: Tick) -> Option<TxId> {
        offers
            .iter()
            .for_each(|id| self.suspects.entry(*id).or_default().rejections += 1);
        let most = offers.iter().map(|id| self.suspects[id].rejections).max()?;
        let worst: Vec<TxId> = offers
            .iter()
            .copied()
            .filter(|id| self.suspects[id].rejections == most)
            .collect();
        let culprit = (worst.len() == 1).then(|| worst[0]);
        let rests_until = tick.saturating_add(if culprit.is_some() {
            CULPRITS_REST
        } else {
            SUSPECTS_REST
        });
        for id in &worst[worst.len() / 2..] {
            self.suspects.insert(
                *id,
                Suspect {
                    rejections: most,
                    rests_until,
                },
            );
        }
        culprit
    }

    pub(crate) fn retain(&mut self, is_pending: impl Fn(&TxId) -> bool) {
        self.suspects.retain(|id, _| is_pending(id));
    }

    pub(crate) fn why(&self, tx: &Tx, tick: Tick) -> Option<Exclusion> {
        let is_expiring = tx.is_sub_tx() && tx.validity.has_ended(tick.saturating_add(LEAST_LIFE));
        is_expiring
            .then_some(Exclusion::Expiring)
            .or(self.rests(&tx.id(), tick).then_some(Exclusion::Rejected))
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

    #[test]
    fn a_bad_offer_among_64_is_found_in_seven_rejections_and_all_the_others_land() {
        let offers: Vec<TxId> = (0..64).map(|name| TxId::of(&[name])).collect();
        for bad in &offers {
            let (mut quarantine, mut waiting, mut verdicts) =
                (Quarantine::default(), offers.clone(), Vec::new());
            let mut tick = 0;
            while tick < CULPRITS_REST {
                let batch: Vec<TxId> = waiting
                    .iter()
                    .copied()
                    .filter(|id| !quarantine.rests(id, tick))
                    .collect();
                if batch.contains(bad) {
                    verdicts.push(quarantine.blame(&batch, tick));
                } else {
                    waiting.retain(|id| !batch.contains(id));
                    tick += 20;
                }
            }
            assert_eq!(
                (&waiting[..], verdicts.len(), verdicts.last()),
                (&[*bad][..], 7, Some(&Some(*bad)))
            );
        }
    }
}
