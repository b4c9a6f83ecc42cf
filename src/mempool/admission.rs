//! How a transaction enters the pool.

use std::collections::VecDeque;
use std::sync::Arc;

use super::batching::BatchingError;
use super::{Mempool, Outcome};
use crate::asset::TxId;
use crate::chain::{Chain, Output, OutputRef, Rule, Tx, TxRole, Violation};

/// The most pending transactions that may spend one output.
pub(super) const MOST_RIVALS: usize = 32;

/// What the pool did with a transaction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// It is now pending.
    Admitted,
    /// It was pending or confirmed already.
    Known,
    /// It waits for the transaction that makes this output.
    Waiting(OutputRef),
    /// It was refused, for this reason.
    Refused(String),
}

#[derive(Debug, thiserror::Error)]
enum AdmissionError {
    #[error("{}", .0.reason())]
    Invalid(#[from] Violation),
    #[error("{MOST_RIVALS} pending rivals spend {} already", .0.short())]
    TooManyRivals(OutputRef),
    #[error(transparent)]
    Batching(#[from] BatchingError),
}

/// What is known of a transaction that breaks no rule so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Readiness {
    /// It is conditionally valid, given its pending ancestors.
    Ready,
    /// It cannot be judged yet. This is its first input whose maker has not been seen.
    Lacks(OutputRef),
}

impl Mempool {
    /// Takes transactions that were published together, and says what became of each.
    ///
    /// Each is judged on its own, so an offer is pending even if the fee transaction beside it is
    /// refused. A transaction that spends a pending liability forms one candidate with the
    /// transaction that owes it.
    pub fn submit(&mut self, txs: Vec<Result<Arc<Tx>, Violation>>) -> Vec<Admission> {
        let ids: Vec<TxId> = txs.iter().flatten().map(|tx| tx.id()).collect();
        let mut admissions = Vec::with_capacity(txs.len());
        for decoded in txs {
            let admission = match decoded {
                Ok(tx) => self.admit_with_orphans(tx),
                Err(violation) => self.refuse(violation.tx, &violation.into()),
            };
            admissions.push(admission);
        }

        // A batch of two has been formed already, when the second was admitted.
        if ids.len() > 2 {
            self.join_published(&ids);
        }
        self.refuse_overdue_orphans();
        admissions
    }

    /// Anybody can pad an offer with signatures, which its id does not cover. So a smaller valid
    /// copy takes its place.
    pub(crate) fn would_replace(&self, tx: &Tx) -> bool {
        let is_padded_copy = |held: &Arc<Tx>| held.is_sub_tx() && held.size() > tx.size();
        tx.is_sub_tx()
            && self.tx(&tx.id()).is_some_and(is_padded_copy)
            && self.carrier_of(&tx.id()).is_none()
            && self.check(tx) == Ok(Readiness::Ready)
    }

    /// Tries again those that wait for `parent`, and then those that wait for them.
    pub(super) fn wake_orphans_of(&mut self, parent: TxId) {
        let mut woken = VecDeque::from(self.orphans.take_children(parent));
        while let Some(child) = woken.pop_front() {
            let id = child.id();
            let admission = self.admit(child);
            if admission == Admission::Admitted {
                woken.extend(self.orphans.take_children(id));
            }
        }
    }

    /// Leaves asleep the orphans that wait for `tx`.
    pub(super) fn admit(&mut self, tx: Arc<Tx>) -> Admission {
        let id = tx.id();
        if self.would_replace(&tx) {
            self.remove(id);
        }
        if self.is_known(&tx) {
            return Admission::Known;
        }
        if let Some(orphan) = self.orphans.get(&id) {
            return Admission::Waiting(orphan.missing);
        }
        match self.admit_new(tx) {
            Ok(admission) => admission,
            Err(error) => self.refuse(Some(id), &error),
        }
    }

    fn admit_with_orphans(&mut self, tx: Arc<Tx>) -> Admission {
        let id = tx.id();
        let admission = self.admit(tx);
        if admission == Admission::Admitted {
            self.wake_orphans_of(id);
        }
        admission
    }

    fn admit_new(&mut self, tx: Arc<Tx>) -> Result<Admission, AdmissionError> {
        if let Readiness::Lacks(missing) = self.check(&tx)? {
            self.orphans.add(tx, missing, self.tick);
            return Ok(Admission::Waiting(missing));
        }
        self.check_rivals(&tx)?;
        let members = self.batch_around(std::slice::from_ref(&tx))?;

        self.insert(tx);
        self.add_entry(members);
        self.journal.admitted += 1;
        Ok(Admission::Admitted)
    }

    fn is_known(&self, tx: &Tx) -> bool {
        if self.contains(&tx.id()) {
            return true;
        }
        // A node gives a confirmed transaction again only after a rollback.
        !tx.is_taken_on_trust() && self.confirmed.contains(&tx.id())
    }

    fn check(&self, tx: &Tx) -> Result<Readiness, Violation> {
        Chain::check_not_expired(tx, self.tick)?;
        match tx.role {
            TxRole::Trusted => Ok(Readiness::Ready),
            TxRole::SubTx => self.check_against_chain(tx),
            TxRole::Checked => self.check_against_pool(tx),
        }
    }

    /// A sub-transaction may spend only confirmed outputs, so it never has a parent in the block or
    /// in its own batch.
    fn check_against_chain(&self, tx: &Tx) -> Result<Readiness, Violation> {
        for input in tx.inputs() {
            if self.chain.output(input).is_none() {
                return Ok(Readiness::Lacks(*input));
            }
        }
        let spent = self.chain.spent_by(tx)?;
        self.chain.ledger().validate(tx, &spent)?;
        Ok(Readiness::Ready)
    }

    fn check_against_pool(&self, tx: &Tx) -> Result<Readiness, Violation> {
        let mut spent: Vec<&Output> = Vec::with_capacity(tx.inputs().len());
        let mut first_missing = None;
        for input in tx.inputs() {
            if let Some(output) = self.output(input) {
                spent.push(output);
            } else {
                self.check_may_yet_come(input)?;
                first_missing = first_missing.or(Some(*input));
            }
        }
        if let Some(missing) = first_missing {
            return Ok(Readiness::Lacks(missing));
        }

        self.chain.ledger().validate(tx, &spent)?;
        self.check_balance(tx)?;
        Ok(Readiness::Ready)
    }

    /// An output that is not there is worth waiting for only if nothing is known of it.
    fn check_may_yet_come(&self, output: &OutputRef) -> Result<(), Violation> {
        let detail = if self.spent.contains(output) {
            format!("a block spent {}", output.short())
        } else if self.contains(&output.tx) || self.confirmed.contains(&output.tx) {
            format!("there is no output {}", output.short())
        } else {
            return Ok(());
        };
        Err(Violation::new(Rule::InputsUnspent, detail))
    }

    /// What the node has taken is never refused for its rivals.
    fn check_rivals(&self, tx: &Tx) -> Result<(), AdmissionError> {
        if tx.is_taken_on_trust() {
            return Ok(());
        }
        for input in tx.inputs() {
            if self.spenders(input).len() >= MOST_RIVALS {
                return Err(AdmissionError::TooManyRivals(*input));
            }
        }
        Ok(())
    }

    fn refuse(&mut self, tx: Option<TxId>, error: &AdmissionError) -> Admission {
        let rule = match error {
            AdmissionError::Invalid(violation) => Some(violation.rule),
            AdmissionError::TooManyRivals(_) | AdmissionError::Batching(_) => None,
        };
        let reason = error.to_string();
        self.note(tx, Outcome::Refused, rule, &reason);
        Admission::Refused(reason)
    }
}
