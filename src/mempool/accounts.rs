//! What an account can still afford.

use super::Mempool;
use crate::asset::{Address, Bundle};
use crate::chain::account::{balance_at, balance_covers};
use crate::chain::{Rule, Tx, Violation};

/// How many nonces ahead of the chain an account may be.
const MOST_PENDING: usize = 256;

impl Mempool {
    /// Counts the sender's own pending transactions before `tx`, and no pending credit from others.
    /// So any choice of transactions that has their parents and no rivals leaves every balance at
    /// or above zero.
    pub(super) fn check_balance(&self, tx: &Tx) -> Result<(), Violation> {
        // A transaction's first posting is its sender's. Without accounts there are none.
        let Some(posting) = tx.postings.first() else {
            return Ok(());
        };
        let sender = &posting.address;

        let previous = |tx: &&Tx| self.previous_of(sender, tx);
        let own_txs: Vec<&Tx> = std::iter::successors(Some(tx), previous).collect();
        if own_txs.len() > MOST_PENDING {
            let detail = format!("the account has {MOST_PENDING} pending transactions already");
            return Err(Violation::new(Rule::AccountBalance, detail));
        }

        let postings = own_txs.iter().filter_map(|tx| tx.postings.first());
        let changes = postings.map(|posting| &posting.value);
        let confirmed = self.chain.output(&balance_at(sender));
        let balance = Bundle::sum(changes.chain(confirmed.map(|entry| &entry.value)))?;
        balance_covers(&balance)
    }

    /// The sender's pending transaction with the nonce before that of `tx`. A nonce is an output at
    /// the sender's address, which one transaction makes and the next spends.
    fn previous_of(&self, sender: &Address, tx: &Tx) -> Option<&Tx> {
        let nonce = tx.inputs().iter().find(|input| {
            let output = self.output(input);
            output.is_some_and(|output| output.address == *sender)
        })?;
        self.tx(&nonce.tx).map(AsRef::as_ref)
    }
}
