//! How a transaction enters the pool.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::sync::Arc;

use super::pool::Pending;
use super::{Entry, Mempool, Outcome};
use crate::asset::TxId;
use crate::chain::{Chain, Output, OutputRef, Rule, Tx, TxRole, Violation};

/// The most pending transactions that are looked at to form one batch.
const MAX_ANCESTORS: usize = 2_000;
/// The most pending transactions that may spend one output.
pub(super) const MAX_RIVALS: usize = 32;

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

impl Mempool {
    /// Takes transactions that were published together, and says what became of each.
    ///
    /// Each is judged on its own, so an offer is pending even if the fee transaction beside it is refused. A
    /// transaction that spends a pending liability forms one candidate with the transaction that owes it.
    pub fn submit(&mut self, txs: Vec<Result<Arc<Tx>, Violation>>) -> Vec<Admission> {
        let ids: Vec<TxId> = txs.iter().flatten().map(|tx| tx.id()).collect();
        let admit = |decoded| match decoded {
            Ok(tx) => self.admit_with_orphans(tx),
            Err::<_, Violation>(violation) => {
                self.refuse(violation.tx, Some(violation.rule), violation.reason())
            }
        };
        let admissions = txs.into_iter().map(admit).collect();
        if ids.len() > 2 {
            self.join_published(&ids);
        }
        self.drop_overdue_orphans();
        admissions
    }

    fn admit_with_orphans(&mut self, tx: Arc<Tx>) -> Admission {
        let id = tx.id();
        let admission = self.admit(tx);
        if admission == Admission::Admitted {
            self.wake_orphans_of(id);
        }
        admission
    }

    pub(super) fn wake_orphans_of(&mut self, parent: TxId) {
        let mut woken = VecDeque::from(self.orphans.take_children(parent));
        while let Some(child) = woken.pop_front() {
            let id = child.id();
            if self.admit(child) == Admission::Admitted {
                woken.extend(self.orphans.take_children(id));
            }
        }
    }

    pub(super) fn admit(&mut self, tx: Arc<Tx>) -> Admission {
        if self.would_replace(&tx) {
            self.remove(tx.id());
        }
        // A node gives a confirmed transaction again only after a rollback.
        if self.contains(&tx.id())
            || (!tx.is_taken_on_trust() && self.confirmed.get(&tx.id()).is_some())
        {
            return Admission::Known;
        }
        if let Some(orphan) = self.orphans.get(&tx.id()) {
            return Admission::Waiting(orphan.missing);
        }
        match self.check(&tx) {
            Ok(None) => {}
            Ok(Some(missing)) => {
                self.orphans.add(tx, missing, self.tick);
                return Admission::Waiting(missing);
            }
            Err(violation) => {
                return self.refuse(Some(tx.id()), Some(violation.rule), violation.reason());
            }
        }
        let crowded = tx
            .inputs()
            .iter()
            .find(|input| self.spenders(input).len() >= MAX_RIVALS);
        if let Some(input) = crowded.filter(|_| !tx.is_taken_on_trust()) {
            return self.refuse(
                Some(tx.id()),
                None,
                format!(
                    "{MAX_RIVALS} pending rivals spend {} already",
                    input.short()
                ),
            );
        }
        match self.batch_around(std::slice::from_ref(&tx)) {
            Ok(members) => {
                self.insert(tx);
                self.add_entry(members);
                Admission::Admitted
            }
            Err(reason) => self.refuse(Some(tx.id()), None, reason),
        }
    }

    /// Anybody can pad an offer with signatures, which its id does not cover, so a smaller valid copy takes its place.
    pub(crate) fn would_replace(&self, tx: &Tx) -> bool {
        tx.is_sub_tx()
            && self
                .tx(&tx.id())
                .is_some_and(|held| held.is_sub_tx() && tx.size() < held.size())
            && self.carrier_of(&tx.id()).is_none()
            && matches!(self.check(tx), Ok(None))
    }

    /// Conditional validity, or the first input whose maker has not been seen.
    fn check(&self, tx: &Tx) -> Result<Option<OutputRef>, Violation> {
        Chain::check_not_expired(tx, self.tick)?;
        match tx.role {
            TxRole::Trusted => return Ok(None),
            // It may spend only confirmed outputs, so it never has a parent in the block or in its own batch.
            TxRole::SubTx => {
                let missing = tx
                    .inputs()
                    .iter()
                    .find(|input| self.chain.output(input).is_none());
                let validate = || {
                    self.chain
                        .ledger()
                        .validate(tx, &self.chain.spent_by(tx)?)
                        .map(|()| None)
                };
                return missing.map_or_else(validate, |input| Ok(Some(*input)));
            }
            TxRole::Checked => {}
        }
        let mut spent: Vec<&Output> = Vec::with_capacity(tx.inputs().len());
        let mut missing = None;
        for input in tx.inputs() {
            match self.output(input) {
                Some(output) => spent.push(output),
                None if self.spent.get(input).is_some() => {
                    return Err(Violation::new(
                        Rule::InputsUnspent,
                        format!("a block spent {}", input.short()),
                    ));
                }
                None if self.contains(&input.tx) || self.confirmed.get(&input.tx).is_some() => {
                    return Err(Violation::new(
                        Rule::InputsUnspent,
                        format!("there is no output {}", input.short()),
                    ));
                }
                None => missing = missing.or(Some(*input)),
            }
        }
        if missing.is_none() {
            self.chain.ledger().validate(tx, &spent)?;
            self.check_balance(tx)?;
        }
        Ok(missing)
    }

    /// `seeds`, the pending transactions whose liabilities they take on, and any that stand between; parents first.
    fn batch_around(&self, seeds: &[Arc<Tx>]) -> Result<Vec<Arc<Tx>>, String> {
        if let [lone] = seeds
            && self.debtors(lone).next().is_none()
        {
            return Ok(seeds.to_vec());
        }
        let family = self.with_ancestors(seeds)?;
        let mut members: HashSet<TxId> = seeds.iter().map(|tx| tx.id()).collect();
        loop {
            let before = members.len();
            for tx in family.iter().rev() {
                if members.contains(&tx.id()) {
                    members.extend(self.debtors(tx));
                }
            }
            for tx in &family {
                if tx.inputs().iter().any(|input| members.contains(&input.tx)) {
                    members.insert(tx.id());
                }
            }
            if members.len() == before {
                break;
            }
        }
        let batch: Vec<Arc<Tx>> = family
            .into_iter()
            .filter(|tx| members.contains(&tx.id()))
            .collect();
        let mut inputs = HashSet::new();
        if let Some(twice) = batch
            .iter()
            .flat_map(|tx| tx.inputs())
            .find(|input| !inputs.insert(*input))
        {
            return Err(format!("its batch spends {} twice", twice.short()));
        }
        Ok(batch)
    }

    /// The pending transactions whose liabilities `tx` spends.
    fn debtors(&self, tx: &Tx) -> impl Iterator<Item = TxId> {
        let owes = |input: &&OutputRef| {
            self.contains(&input.tx)
                && self
                    .output(input)
                    .is_some_and(|output| output.value.has_liability())
        };
        tx.inputs().iter().filter(owes).map(|input| input.tx)
    }

    fn with_ancestors(&self, seeds: &[Arc<Tx>]) -> Result<Vec<Arc<Tx>>, String> {
        let mut family = BTreeMap::new();
        let mut unvisited: Vec<&Arc<Tx>> = seeds.iter().collect();
        while let Some(tx) = unvisited.pop() {
            let serial = self
                .pending
                .get(&tx.id())
                .map_or(u64::MAX, |pending| pending.serial);
            if family.insert(serial, Arc::clone(tx)).is_none() {
                unvisited.extend(
                    tx.inputs()
                        .iter()
                        .filter_map(|input| Some(&self.pending.get(&input.tx)?.tx)),
                );
            }
            if family.len() > MAX_ANCESTORS {
                return Err(format!(
                    "its batch has more than {MAX_ANCESTORS} pending ancestors"
                ));
            }
        }
        Ok(family.into_values().collect())
    }

    /// Several transactions may each settle a part of what one owes. Only together are they a complete batch.
    fn join_published(&mut self, ids: &[TxId]) {
        let mut groups: Vec<(HashSet<TxId>, Vec<Arc<Tx>>)> = Vec::new();
        for tx in ids
            .iter()
            .filter_map(|id| self.tx(id))
            .filter(|tx| tx.is_checked_here())
        {
            let mut group = (
                self.debtors(tx).chain([tx.id()]).collect::<HashSet<_>>(),
                vec![Arc::clone(tx)],
            );
            for (tied, seeds) in groups
                .extract_if(.., |other| !other.0.is_disjoint(&group.0))
                .collect::<Vec<_>>()
            {
                group.0.extend(tied);
                group.1.extend(seeds);
            }
            groups.push(group);
        }
        for (_, seeds) in groups.into_iter().filter(|(_, seeds)| seeds.len() > 1) {
            if let Ok(members) = self.batch_around(&seeds) {
                self.add_entry(members);
            }
        }
    }

    fn insert(&mut self, tx: Arc<Tx>) {
        for input in tx.inputs() {
            self.spenders.entry(*input).or_default().push(tx.id());
        }
        self.expiries
            .extend(tx.validity.until.map(|until| (until, tx.id())));
        self.carriers
            .extend(tx.sub_txs.iter().map(|sub_tx| (sub_tx.id(), tx.id())));
        self.bytes += tx.size();
        self.sub_tx_count += usize::from(tx.is_sub_tx());
        self.serial += 1;
        self.journal.admitted += 1;
        self.pending.insert(
            tx.id(),
            Pending {
                tx,
                serial: self.serial,
                entries: Vec::new(),
            },
        );
    }

    fn add_entry(&mut self, txs: Vec<Arc<Tx>>) {
        let id = Entry::id_of(&txs);
        let newest = txs.last().and_then(|tx| self.pending.get(&tx.id()));
        if newest.is_some_and(|newest| {
            newest
                .entries
                .iter()
                .any(|serial| self.entries[serial].id == id)
        }) {
            return;
        }
        self.serial += 1;
        for tx in &txs {
            self.pending
                .entry(tx.id())
                .and_modify(|pending| pending.entries.push(self.serial));
        }
        let debt = self.chain.debt(&txs);
        self.entries.insert(
            self.serial,
            Arc::new(Entry {
                id,
                txs,
                debt,
                arrived: self.tick,
            }),
        );
    }

    fn refuse(&mut self, tx: Option<TxId>, rule: Option<Rule>, reason: String) -> Admission {
        self.note(tx, Outcome::Refused, rule, &reason);
        Admission::Refused(reason)
    }
}
