//! What an account can still afford.

use super::Mempool;
use crate::asset::Bundle;
use crate::chain::account::{balance_at, balance_covers};
use crate::chain::{Rule, Tx, Violation};

/// How many nonces ahead of the chain an account may be.
const MOST_PENDING: usize = 256;

impl Mempool {
    /// Counts the sender's own pending transactions before `tx`, and no pending credit from others. So any choice of
    /// transactions that has their parents and no rivals leaves every balance at or above zero.
    pub(super) fn check_balance(&self, tx: &Tx) -> Result<(), Violation> {
        let Some(sender) = tx.postings.first().map(|own| &own.address) else {
            return Ok(());
        };
        let previous = |tx: &&Tx| {
            let mark = tx.inputs().iter().find(|at| {
                self.output(at)
                    .is_some_and(|entry| entry.address == *sender)
            })?;
            self.tx(&mark.tx).map(|previous| &**previous)
        };
        let own: Vec<&Tx> = std::iter::successors(Some(tx), previous).collect();
        if own.len() > MOST_PENDING {
            let detail = format!("the account has {MOST_PENDING} pending transactions already");
            return Err(Violation::new(Rule::AccountBalance, detail));
        }
        let confirmed = self.chain.output(&balance_at(sender)).map(|entry| &**entry);
        let postings = own
            .iter()
            .filter_map(|tx| tx.postings.first())
            .chain(confirmed);
        balance_covers(&Bundle::sum(postings.map(|posting| &posting.value))?)
    }
}
