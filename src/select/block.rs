//! A block under construction, in exact integers.

use super::diminished;
use super::problem::{BUDGETS, Limit, Problem, RESERVE, SIZE};

/// What a block earns and takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Values and diminished tokens, less the cost of setups.
    pub utility: i128,
    /// Bytes, setups included.
    pub size: u64,
    /// Liabilities, setups included.
    pub reserve_used: u64,
    /// What it takes from each budget.
    pub uses: Vec<u64>,
}

/// Why some candidates are no block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Infeasible {
    /// There is no candidate of this index.
    #[error("there is no candidate {0}")]
    Unknown(usize),
    /// This candidate is chosen twice.
    #[error("candidate {0} is chosen twice")]
    Repeated(usize),
    /// This candidate is needed, and banned.
    #[error("candidate {0} is banned")]
    Banned(usize),
    /// This limit is passed.
    #[error("{0} is exceeded")]
    Over(Limit),
    /// A candidate stands without, or before, its parent.
    #[error("candidate {candidate} stands without, or before, its parent {parent}")]
    Parent {
        /// The child.
        candidate: usize,
        /// Its parent.
        parent: usize,
    },
    /// Two candidates name the same spend.
    #[error("candidates {rival} and {candidate} spend the same output")]
    Rival {
        /// The later one.
        candidate: usize,
        /// The earlier one.
        rival: usize,
    },
}

/// A valid block. Candidates come and go last in, first out.
#[derive(Clone, Debug)]
pub(super) struct Block {
    /// Parents first.
    pub selected: Vec<usize>,
    pub utility: i128,
    /// By limit.
    pub used: Vec<u128>,
    /// By token.
    pub worth: Vec<u128>,
    /// How many chosen candidates name each setup.
    pub members: Vec<u32>,
    chosen: Vec<bool>,
    /// One more than the index of the candidate that holds each spend, or 0.
    spender: Vec<u32>,
}

impl Block {
    pub fn new(problem: &Problem) -> Self {
        Self {
            selected: Vec::new(),
            utility: 0,
            used: vec![0; problem.limits.len()],
            worth: vec![0; problem.pool.depths.len()],
            members: vec![0; problem.setups.len()],
            chosen: vec![false; problem.len()],
            spender: vec![0; problem.pool.spend_count],
        }
    }

    pub fn contains(&self, candidate: usize) -> bool {
        self.chosen[candidate]
    }

    /// A chosen candidate that shares a spend with this one.
    pub fn rival(&self, problem: &Problem, candidate: usize) -> Option<usize> {
        problem
            .pool
            .spends
            .get(candidate)
            .iter()
            .find_map(|&spend| (self.spender[spend] as usize).checked_sub(1))
    }

    /// Appends a candidate, or leaves the block as it was.
    pub fn push(&mut self, problem: &Problem, candidate: usize) -> Result<(), Infeasible> {
        if *self
            .chosen
            .get(candidate)
            .ok_or(Infeasible::Unknown(candidate))?
        {
            return Err(Infeasible::Repeated(candidate));
        }
        if let Some(&parent) = problem
            .pool
            .parents
            .get(candidate)
            .iter()
            .find(|&&parent| !self.chosen[parent])
        {
            return Err(Infeasible::Parent { candidate, parent });
        }
        if let Some(rival) = self.rival(problem, candidate) {
            return Err(Infeasible::Rival { candidate, rival });
        }
        self.selected.push(candidate);
        self.account(problem, candidate, 1);
        if let Some(row) = self.passed_limit(problem) {
            self.truncate(problem, self.selected.len() - 1);
            return Err(Infeasible::Over(Limit::numbered(row)));
        }
        Ok(())
    }

    /// Removes all but the first `len` candidates.
    pub fn truncate(&mut self, problem: &Problem, len: usize) {
        while self.selected.len() > len
            && let Some(candidate) = self.selected.pop()
        {
            self.account(problem, candidate, -1);
        }
    }

    fn account(&mut self, problem: &Problem, index: usize, sign: i128) {
        let shift = |total: &mut u128, amount: u64| {
            *total = total.wrapping_add_signed(sign * i128::from(amount))
        };
        let candidate = problem.candidate(index);
        let adding = sign > 0;
        self.chosen[index] = adding;
        self.utility += sign * i128::from(candidate.value);
        shift(&mut self.used[SIZE], candidate.size);
        shift(&mut self.used[RESERVE], candidate.liability);
        for &(budget, amount) in candidate.uses {
            shift(&mut self.used[BUDGETS + budget], amount);
        }
        for &(token, worth) in candidate.tokens {
            let depth = problem.pool.depths[token];
            self.utility -= diminished(self.worth[token], depth) as i128;
            shift(&mut self.worth[token], worth);
            self.utility += diminished(self.worth[token], depth) as i128;
        }
        for &spend in candidate.spends {
            self.spender[spend] = if adding { index as u32 + 1 } else { 0 };
        }
        for &setup in candidate.setups {
            self.members[setup] = self.members[setup].wrapping_add_signed(sign as i32);
            if self.members[setup] == u32::from(adding) {
                let setup = problem.setups[setup];
                self.utility -= sign * i128::from(setup.cost);
                setup
                    .takes()
                    .for_each(|(limit, amount)| shift(&mut self.used[limit], amount));
            }
        }
    }

    /// Appends a candidate after its missing ancestors, none of them banned, or leaves the block as it was.
    pub fn push_package(&mut self, problem: &Problem, candidate: usize) -> Result<(), Infeasible> {
        if *self
            .chosen
            .get(candidate)
            .ok_or(Infeasible::Unknown(candidate))?
        {
            return Ok(());
        }
        let start = self.selected.len();
        let mut path = Vec::new();
        let mut at = Some((candidate, 0));
        while let Some((member, next)) = at {
            let parents = problem.pool.parents.get(member);
            if let Some(missing) = (next..parents.len()).find(|&place| !self.chosen[parents[place]])
            {
                path.push((member, missing + 1));
                at = Some((parents[missing], 0));
                continue;
            }
            let pushed = if problem.is_banned(member) {
                Err(Infeasible::Banned(member))
            } else {
                self.push(problem, member)
            };
            pushed.inspect_err(|_| self.truncate(problem, start))?;
            at = path.pop();
        }
        Ok(())
    }

    /// Lists the candidate, then its ancestors outside the block, the nearest first. False if they are over `most`.
    pub fn missing_ancestry(
        &self,
        problem: &Problem,
        candidate: usize,
        most: usize,
        list: &mut Vec<usize>,
    ) -> bool {
        list.clear();
        list.push(candidate);
        let mut next = 0;
        while let Some(&member) = list.get(next) {
            for &parent in problem.pool.parents.get(member) {
                if !self.chosen[parent] && !list.contains(&parent) {
                    if list.len() > most {
                        return false;
                    }
                    list.push(parent);
                }
            }
            next += 1;
        }
        true
    }

    /// About what a candidate would add, without its ancestors and setups.
    pub fn gain(&self, problem: &Problem, candidate: usize) -> f64 {
        let step = |&(token, worth): &(usize, u64)| {
            let (held, depth) = (self.worth[token], problem.pool.depths[token]);
            (diminished(held + u128::from(worth), depth) - diminished(held, depth)) as f64
        };
        problem.pool.value[candidate] as f64
            + problem
                .pool
                .tokens
                .get(candidate)
                .iter()
                .map(step)
                .sum::<f64>()
    }

    /// Whether a candidate and its setups, without its ancestors, are within the limits. The block must be empty.
    pub fn holds_alone(&mut self, problem: &Problem, candidate: usize) -> bool {
        self.account(problem, candidate, 1);
        let holds = self.passed_limit(problem).is_none();
        self.account(problem, candidate, -1);
        holds
    }

    fn passed_limit(&self, problem: &Problem) -> Option<usize> {
        self.used
            .iter()
            .zip(&problem.limits)
            .position(|(&used, &limit)| used > limit.into())
    }

    pub fn totals(&self) -> Totals {
        // A valid block is within its 64-bit limits.
        Totals {
            utility: self.utility,
            size: self.used[SIZE] as u64,
            reserve_used: self.used[RESERVE] as u64,
            uses: self.used[BUDGETS..]
                .iter()
                .map(|&used| used as u64)
                .collect(),
        }
    }
}

pub(super) fn evaluate(problem: &Problem, selected: &[usize]) -> Result<Totals, Infeasible> {
    let mut block = Block::new(problem);
    selected
        .iter()
        .try_for_each(|&candidate| block.push(problem, candidate))?;
    Ok(block.totals())
}
