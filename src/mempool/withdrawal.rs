//! Takes transactions out of the pool because whoever gave them no longer stands by them.

use std::collections::HashSet;
use std::sync::Arc;

use super::Mempool;
use crate::asset::TxId;
use crate::chain::Tx;

impl Mempool {
    pub(crate) fn is_pending_or_waiting(&self, id: &TxId) -> bool {
        self.contains(id) || self.orphans.get(id).is_some()
    }

    /// Nothing is wrong with their descendants, so those go back to waiting for their parents.
    pub(crate) fn withdraw(&mut self, ids: &[TxId]) {
        let withdrawn: HashSet<&TxId> = ids.iter().collect();
        let mut descendants: Vec<Arc<Tx>> = Vec::new();
        let mut to_remove = ids.to_vec();
        while let Some(id) = to_remove.pop() {
            self.orphans.forget(&id);
            let Some(tx) = self.remove(id) else { continue };
            to_remove.extend(self.children_of(&tx));
            if !withdrawn.contains(&id) {
                descendants.push(tx);
            }
        }
        for tx in descendants {
            self.submit(vec![Ok(tx)]);
        }
    }
}
