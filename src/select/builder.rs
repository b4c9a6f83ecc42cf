//! Collects and validates the candidates of a problem.

use std::sync::Arc;

use super::problem::{BUDGETS, Candidate, Pool, Problem, RESERVE, SIZE, Setup};

/// Candidates, spends and list entries are indexed by 32 bits inside the solver.
const MOST_ENTRIES: usize = 1 << 30;
/// About this many liabilities are sampled to tell slight ones from large ones.
const LIABILITY_SAMPLE: usize = 2048;
/// A slight liability is at least this many times smaller than a large one.
const SLIGHT_RATIO: u64 = 16;

/// Why the candidates make no problem.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// A candidate names something that was never added.
    #[error("candidate {candidate} names {kind} {index}, which does not exist")]
    Unknown {
        /// The candidate.
        candidate: usize,
        /// "token", "budget", "parent" or "setup".
        kind: &'static str,
        /// The index that it names.
        index: usize,
    },
    /// A candidate is its own ancestor.
    #[error("candidate {candidate} is its own ancestor")]
    Cycle {
        /// A candidate on the cycle.
        candidate: usize,
    },
    /// A setup names a budget that was never added.
    #[error("setup {setup} names a budget that does not exist")]
    UnknownBudget {
        /// The setup.
        setup: usize,
    },
    /// A count or a spend's number is beyond what the solver indexes.
    #[error("the problem is too large: counts and the numbers of spends must stay below 2^30")]
    TooLarge,
}

/// Makes a [`Problem`]. Candidates are pushed in the order of their arrival.
#[derive(Clone, Debug, Default)]
pub struct ProblemBuilder {
    pool: Pool,
    budgets: Vec<u64>,
    setups: Vec<Setup>,
    /// Empty between calls. It saves an allocation for each list that is sorted.
    scratch: Vec<usize>,
}

impl ProblemBuilder {
    /// A builder with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a token, which diminishes if it has a depth, and returns its index.
    pub fn add_token(&mut self, depth: Option<u64>) -> usize {
        self.pool.depths.push(depth);
        self.pool.depths.len() - 1
    }

    /// Adds a budget and returns its index.
    pub fn add_budget(&mut self, limit: u64) -> usize {
        self.budgets.push(limit);
        self.budgets.len() - 1
    }

    /// Adds a setup and returns its index.
    pub fn add_setup(&mut self, setup: Setup) -> usize {
        self.setups.push(setup);
        self.setups.len() - 1
    }

    /// Adds a candidate and returns its index. What it names may be added later.
    pub fn push(&mut self, candidate: Candidate<'_>) -> usize {
        let pool = &mut self.pool;
        let index = pool.size.len();
        pool.size.push(candidate.size);
        pool.value.push(candidate.value);
        pool.liability.push(candidate.liability);
        pool.largest_amount = pool.largest_amount.max(largest_amount(&candidate));
        pool.tokens.set(index, candidate.tokens.iter().copied());
        pool.uses.set(index, candidate.uses.iter().copied());

        // These three are sets, so each is sorted and loses its repeats.
        for (lists, items) in [
            (&mut pool.parents, candidate.parents),
            (&mut pool.spends, candidate.spends),
            (&mut pool.setups, candidate.setups),
        ] {
            self.scratch.extend_from_slice(items);
            self.scratch.sort_unstable();
            self.scratch.dedup();
            lists.set(index, self.scratch.drain(..));
        }
        index
    }

    /// Checks every index, and that no candidate is its own ancestor.
    pub fn finish(mut self, block_size: u64, reserve: u64) -> Result<Problem, ProblemError> {
        if let Some(highest) = self.pool.spends.items().iter().max() {
            self.pool.spend_count = highest.saturating_add(1);
        }
        self.check_totals()?;
        self.check_setups()?;

        let mut has_late_parent = false;
        for candidate in 0..self.pool.size.len() {
            self.check_indexes(candidate)?;
            if let Some(&last_parent) = self.pool.parents.get(candidate).last() {
                has_late_parent |= last_parent >= candidate;
            }
        }

        // If every parent arrived before its child, there is no cycle and nothing to reorder.
        if has_late_parent {
            self.pool.ranks = parents_first_ranks(&self.pool)?;
        }
        self.pool.slight_liability = slight_liability(&self.pool.liability);

        let mut limits = vec![0; BUDGETS];
        limits[SIZE] = block_size;
        limits[RESERVE] = reserve;
        limits.extend(self.budgets);
        Ok(Problem {
            pool: Arc::new(self.pool),
            limits,
            setups: self.setups,
            pinned: Vec::new(),
            banned: Vec::new(),
        })
    }

    /// Checks that the solver can index everything.
    fn check_totals(&self) -> Result<(), ProblemError> {
        let pool = &self.pool;
        let totals = [
            pool.size.len(),
            pool.spend_count,
            pool.tokens.items().len(),
            pool.uses.items().len(),
            pool.parents.items().len(),
            pool.spends.items().len(),
            pool.setups.items().len(),
        ];
        if totals.iter().any(|&total| total >= MOST_ENTRIES) {
            return Err(ProblemError::TooLarge);
        }
        Ok(())
    }

    /// Checks that each budget that a setup names exists.
    fn check_setups(&self) -> Result<(), ProblemError> {
        for (index, setup) in self.setups.iter().enumerate() {
            if let Some((budget, _)) = setup.uses
                && budget >= self.budgets.len()
            {
                return Err(ProblemError::UnknownBudget { setup: index });
            }
        }
        Ok(())
    }

    /// Checks that everything that a candidate names exists.
    fn check_indexes(&self, candidate: usize) -> Result<(), ProblemError> {
        let pool = &self.pool;
        let check = |kind, index, count| {
            if index < count {
                return Ok(());
            }
            Err(ProblemError::Unknown {
                candidate,
                kind,
                index,
            })
        };

        for &(token, _) in pool.tokens.get(candidate) {
            check("token", token, pool.depths.len())?;
        }
        for &(budget, _) in pool.uses.get(candidate) {
            check("budget", budget, self.budgets.len())?;
        }
        for &setup in pool.setups.get(candidate) {
            check("setup", setup, self.setups.len())?;
        }
        for &parent in pool.parents.get(candidate) {
            check("parent", parent, pool.size.len())?;
        }
        Ok(())
    }
}

/// The largest magnitude among a candidate's amounts.
fn largest_amount(candidate: &Candidate<'_>) -> u64 {
    let mut largest = candidate.value.unsigned_abs();
    largest = largest.max(candidate.size).max(candidate.liability);
    for &(_, amount) in candidate.tokens.iter().chain(candidate.uses) {
        largest = largest.max(amount);
    }
    largest
}

/// The line between slight and large liabilities, judging by the ninth decile of a sample. On
/// Cardano, an offer owes either its bytes' fee or a hundred times that.
fn slight_liability(liabilities: &[u64]) -> u64 {
    let mut sample: Vec<u64> = liabilities
        .iter()
        .copied()
        .step_by(liabilities.len() / LIABILITY_SAMPLE + 1)
        .filter(|&liability| liability > 0)
        .collect();
    sample.sort_unstable();

    match sample.get(sample.len() * 9 / 10) {
        Some(large) => large / SLIGHT_RATIO,
        None => 0,
    }
}

/// A topological order: that of arrival, with each late parent moved up to just before its first
/// child. The depth-first search keeps its own stack, since a chain can be as long as the pool.
fn parents_first_ranks(pool: &Pool) -> Result<Vec<u32>, ProblemError> {
    const UNSEEN: u32 = u32::MAX;
    const ON_PATH: u32 = u32::MAX - 1;

    let mut ranks = vec![UNSEEN; pool.size.len()];
    let mut next_rank = 0;
    // Each entry is a candidate, and how many of its parents have been visited.
    let mut path = Vec::new();
    for start in 0..ranks.len() {
        if ranks[start] == UNSEEN {
            path.push((start, 0));
        }
        while let Some((candidate, visited)) = path.pop() {
            let Some(&parent) = pool.parents.get(candidate).get(visited) else {
                ranks[candidate] = next_rank;
                next_rank += 1;
                continue;
            };

            ranks[candidate] = ON_PATH;
            path.push((candidate, visited + 1));
            match ranks[parent] {
                ON_PATH => return Err(ProblemError::Cycle { candidate: parent }),
                UNSEEN => path.push((parent, 0)),
                _ => {}
            }
        }
    }
    Ok(ranks)
}
