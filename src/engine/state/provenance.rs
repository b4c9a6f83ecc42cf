//! Who gave each of the pool's transactions, so that a source that starts again takes back only
//! its own.

use std::collections::HashMap;

use crate::asset::TxId;
use crate::feed::Role;
use crate::mempool::Mempool;

/// Departed transactions are forgotten when the map has doubled and grown by this many.
const SWEEP_SLACK: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(super) struct Provenance {
    /// What only the chain gave has no entry, so a run with one source pays nothing for this.
    givers: HashMap<TxId, Vec<Role>>,
    size_after_sweep: usize,
}

impl Provenance {
    /// Call it before the transaction is submitted to `pool`.
    pub(super) fn note(&mut self, role: Role, id: TxId, pool: &Mempool) {
        if role == Role::Chain && self.givers.is_empty() {
            return;
        }
        let is_held = pool.is_pending_or_waiting(&id);
        let mut givers = match self.givers.remove(&id) {
            _ if !is_held => Vec::new(),
            Some(givers) => givers,
            None => vec![Role::Chain],
        };
        if !givers.contains(&role) {
            givers.push(role);
        }
        if givers != [Role::Chain] {
            self.givers.insert(id, givers);
        }
    }

    /// Forgets all that `role` gave. Gives the noted transactions that nobody else gave, in order.
    pub(super) fn retract(&mut self, role: Role) -> Vec<TxId> {
        let mut unclaimed = Vec::new();
        self.givers.retain(|id, givers| {
            givers.retain(|giver| *giver != role);
            if givers.is_empty() {
                unclaimed.push(*id);
            }
            givers.iter().any(|giver| *giver != Role::Chain)
        });
        // A replay must withdraw in the same order as the run that it recorded.
        unclaimed.sort_unstable();
        unclaimed
    }

    /// Whether another than the chain gave it.
    pub(super) fn is_claimed(&self, id: &TxId) -> bool {
        self.givers.contains_key(id)
    }

    pub(super) fn forget_departed(&mut self, pool: &Mempool) {
        if self.givers.len() > 2 * self.size_after_sweep + SWEEP_SLACK {
            self.givers.retain(|id, _| pool.is_pending_or_waiting(id));
            self.size_after_sweep = self.givers.len();
        }
    }
}
