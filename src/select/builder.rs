//! Collects and validates the candidates of a problem.

use std::sync::Arc;

use super::problem::{BUDGETS, Candidate, Pool, Problem, RESERVE, SIZE, Setup};

/// Candidates, spends and list entries are indexed by 32 bits inside the solver.
const MOST_ENTRIES: usize = 1 << 30;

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
        let listed = candidate
            .tokens
            .iter()
            .chain(candidate.uses)
            .map(|&(_, amount)| amount);
        let own = [
            candidate.size,
            candidate.value.unsigned_abs(),
            candidate.liability,
        ];
        pool.largest_amount = listed.chain(own).fold(pool.largest_amount, u64::max);
        pool.tokens.set(index, candidate.tokens.iter().copied());
        pool.uses.set(index, candidate.uses.iter().copied());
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
    pub fn finish(self, block_size: u64, reserve: u64) -> Result<Problem, ProblemError> {
        let Self {
            mut pool,
            budgets,
            setups,
            ..
        } = self;
        let count = pool.size.len();
        pool.spend_count = pool
            .spends
            .items()
            .iter()
            .max()
            .map_or(0, |most| most.saturating_add(1));
        let entries = [&pool.parents, &pool.spends, &pool.setups].map(|lists| lists.items().len());
        let others = [
            count,
            pool.spend_count,
            pool.tokens.items().len(),
            pool.uses.items().len(),
        ];
        if entries
            .iter()
            .chain(&others)
            .any(|&total| total >= MOST_ENTRIES)
        {
            return Err(ProblemError::TooLarge);
        }
        if let Some(setup) = setups
            .iter()
            .position(|setup| setup.uses.is_some_and(|(used, _)| used >= budgets.len()))
        {
            return Err(ProblemError::UnknownBudget { setup });
        }
        let mut points_forwards = false;
        for candidate in 0..count {
            let known = |kind, index, count| {
                if index < count {
                    Ok(())
                } else {
                    Err(ProblemError::Unknown {
                        candidate,
                        kind,
                        index,
                    })
                }
            };
            pool.tokens
                .get(candidate)
                .iter()
                .try_for_each(|&(token, _)| known("token", token, pool.depths.len()))?;
            pool.uses
                .get(candidate)
                .iter()
                .try_for_each(|&(budget, _)| known("budget", budget, budgets.len()))?;
            pool.setups
                .get(candidate)
                .iter()
                .try_for_each(|&setup| known("setup", setup, setups.len()))?;
            pool.parents
                .get(candidate)
                .iter()
                .try_for_each(|&parent| known("parent", parent, count))?;
            points_forwards |= pool
                .parents
                .get(candidate)
                .last()
                .is_some_and(|&parent| parent >= candidate);
        }
        if points_forwards {
            pool.ranks = parents_first_ranks(&pool)?;
        }
        pool.slight_liability = slight_liability(&pool.liability);
        let mut limits = vec![0; BUDGETS];
        (limits[SIZE], limits[RESERVE]) = (block_size, reserve);
        limits.extend(budgets);
        Ok(Problem {
            pool: Arc::new(pool),
            limits,
            setups,
            pinned: Vec::new(),
            banned: Vec::new(),
        })
    }
}

/// A sixteenth of the ninth decile of a sample. On Cardano, an offer owes either its bytes' fee or a hundred times that.
fn slight_liability(liabilities: &[u64]) -> u64 {
    let mut sample: Vec<u64> = liabilities
        .iter()
        .copied()
        .step_by(liabilities.len() / 2048 + 1)
        .filter(|&owed| owed > 0)
        .collect();
    sample.sort_unstable();
    sample
        .get(sample.len() * 9 / 10)
        .map_or(0, |large| large / 16)
}

/// The arrival order, with each late parent moved up to just before its first child.
fn parents_first_ranks(pool: &Pool) -> Result<Vec<u32>, ProblemError> {
    const UNSEEN: u32 = u32::MAX;
    const OPEN: u32 = u32::MAX - 1;
    let mut ranks = vec![UNSEEN; pool.size.len()];
    let mut placed = 0;
    let mut path = Vec::new();
    for start in 0..ranks.len() {
        if ranks[start] == UNSEEN {
            path.push((start, 0));
        }
        while let Some((candidate, next)) = path.pop() {
            ranks[candidate] = OPEN;
            let Some(&parent) = pool.parents.get(candidate).get(next) else {
                ranks[candidate] = placed;
                placed += 1;
                continue;
            };
            path.push((candidate, next + 1));
            match ranks[parent] {
                OPEN => return Err(ProblemError::Cycle { candidate: parent }),
                UNSEEN => path.push((parent, 0)),
                _ => {}
            }
        }
    }
    Ok(ranks)
}
