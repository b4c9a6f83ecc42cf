//! A block under construction, in exact integers.
//!
//! Every algorithm hands its answer over as a [`PartialBlock`], which refuses whatever breaks a
//! rule. So no heuristic, and no rounding error in one, can produce an invalid block.

use super::curve::{diminished, marginal_income};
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

/// A block that is valid at all times. Candidates come and go last in, first out.
///
/// Making one costs time in the size of the pool. Adding or removing a candidate costs time only in
/// its own lists and the number of limits. Each method must get the problem given to [`Self::new`].
#[derive(Clone, Debug)]
pub(super) struct PartialBlock {
    /// Parents first.
    pub selected: Vec<usize>,
    pub utility: i128,
    /// By limit: how much of it is used.
    pub used: Vec<u128>,
    /// By token: the face worth of its offers.
    pub worth: Vec<u128>,
    /// By setup: how many chosen candidates name it.
    pub members: Vec<u32>,
    /// By candidate.
    chosen: Vec<bool>,
    /// By spend: one more than the index of the candidate that holds it, or 0.
    spender: Vec<u32>,
}

/// Which way a candidate moves. The discriminant is the sign of its amounts.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Posting {
    Add = 1,
    Remove = -1,
}

impl PartialBlock {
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

    /// What is left of a limit.
    pub fn room(&self, problem: &Problem, limit: usize) -> u64 {
        problem.limits[limit] - self.used[limit] as u64
    }

    /// A chosen candidate that shares a spend with this one.
    pub fn rival(&self, problem: &Problem, candidate: usize) -> Option<usize> {
        let spends = problem.pool.spends.get(candidate);
        spends
            .iter()
            .find_map(|&spend| (self.spender[spend] as usize).checked_sub(1))
    }

    /// Appends a candidate, or leaves the block as it was. Bans are not looked at.
    pub fn push(&mut self, problem: &Problem, candidate: usize) -> Result<(), Infeasible> {
        match self.chosen.get(candidate) {
            None => return Err(Infeasible::Unknown(candidate)),
            Some(true) => return Err(Infeasible::Repeated(candidate)),
            Some(false) => {}
        }
        for &parent in problem.pool.parents.get(candidate) {
            if !self.chosen[parent] {
                return Err(Infeasible::Parent { candidate, parent });
            }
        }
        if let Some(rival) = self.rival(problem, candidate) {
            return Err(Infeasible::Rival { candidate, rival });
        }

        self.selected.push(candidate);
        self.post(problem, candidate, Posting::Add);
        if let Some(limit) = self.exceeded_limit(problem) {
            self.truncate(problem, self.selected.len() - 1);
            return Err(Infeasible::Over(Limit::from_index(limit)));
        }
        Ok(())
    }

    /// Removes all but the first `len` candidates.
    pub fn truncate(&mut self, problem: &Problem, len: usize) {
        while self.selected.len() > len
            && let Some(candidate) = self.selected.pop()
        {
            self.post(problem, candidate, Posting::Remove);
        }
    }

    /// Enters a candidate in every total, or takes it out again. No rule is checked.
    fn post(&mut self, problem: &Problem, index: usize, posting: Posting) {
        let candidate = problem.candidate(index);
        let is_adding = posting == Posting::Add;
        let sign = posting as i128;
        // Nothing wraps: the amounts have 64 bits, and only what was added is removed.
        let shift = |total: &mut u128, amount: u64| {
            *total = total.wrapping_add_signed(sign * i128::from(amount));
        };

        self.chosen[index] = is_adding;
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
            self.spender[spend] = if is_adding { index as u32 + 1 } else { 0 };
        }

        // A setup comes with its first member, and goes with its last.
        let members_at_change = u32::from(is_adding);
        for &setup in candidate.setups {
            self.members[setup] = self.members[setup].wrapping_add_signed(posting as i32);
            if self.members[setup] == members_at_change {
                let setup = problem.setups[setup];
                self.utility -= sign * i128::from(setup.cost);
                for (limit, amount) in setup.takes() {
                    shift(&mut self.used[limit], amount);
                }
            }
        }
    }

    /// Appends a candidate's *package*: its missing ancestors, then itself. If one of them is
    /// banned or breaks a rule, the block is left as it was.
    pub fn push_package(&mut self, problem: &Problem, candidate: usize) -> Result<(), Infeasible> {
        match self.chosen.get(candidate) {
            None => return Err(Infeasible::Unknown(candidate)),
            Some(true) => return Ok(()),
            Some(false) => {}
        }

        // A depth-first search. Each entry is a member, and how many of its parents are dealt with.
        let len_before = self.selected.len();
        let mut path = Vec::new();
        let mut current = Some((candidate, 0));
        while let Some((member, visited)) = current {
            let parents = problem.pool.parents.get(member);
            let missing = (visited..parents.len()).find(|&index| !self.chosen[parents[index]]);
            if let Some(missing) = missing {
                path.push((member, missing + 1));
                current = Some((parents[missing], 0));
                continue;
            }

            if let Err(why) = self.push_unless_banned(problem, member) {
                self.truncate(problem, len_before);
                return Err(why);
            }
            current = path.pop();
        }
        Ok(())
    }

    fn push_unless_banned(
        &mut self,
        problem: &Problem,
        candidate: usize,
    ) -> Result<(), Infeasible> {
        if problem.is_banned(candidate) {
            return Err(Infeasible::Banned(candidate));
        }
        self.push(problem, candidate)
    }

    /// Writes the candidate over `package`, then its missing ancestors, the nearest first. Returns
    /// false, with the list cut short, if there are over `most_ancestors`. The cost is quadratic in
    /// that number.
    pub fn list_package(
        &self,
        problem: &Problem,
        candidate: usize,
        most_ancestors: usize,
        package: &mut Vec<usize>,
    ) -> bool {
        package.clear();
        package.push(candidate);

        let mut next = 0;
        while let Some(&member) = package.get(next) {
            for &parent in problem.pool.parents.get(member) {
                if self.chosen[parent] || package.contains(&parent) {
                    continue;
                }
                if package.len() > most_ancestors {
                    return false;
                }
                package.push(parent);
            }
            next += 1;
        }
        true
    }

    /// About what a candidate would add, without its ancestors and setups.
    pub fn gain(&self, problem: &Problem, candidate: usize) -> f64 {
        let pool = &*problem.pool;
        let income = |&(token, worth): &(usize, u64)| {
            marginal_income(self.worth[token], worth.into(), pool.depths[token]) as f64
        };
        let incomes: f64 = pool.tokens.get(candidate).iter().map(income).sum();
        pool.value[candidate] as f64 + incomes
    }

    /// Whether a candidate and its setups, without its ancestors, are within the limits. The block
    /// must be empty, and is left so.
    pub fn fits_alone(&mut self, problem: &Problem, candidate: usize) -> bool {
        self.post(problem, candidate, Posting::Add);
        let fits = self.exceeded_limit(problem).is_none();
        self.post(problem, candidate, Posting::Remove);
        fits
    }

    fn exceeded_limit(&self, problem: &Problem) -> Option<usize> {
        self.used
            .iter()
            .zip(&problem.limits)
            .position(|(&used, &limit)| used > limit.into())
    }

    pub fn totals(&self) -> Totals {
        // A valid block is within its 64-bit limits, so these casts lose nothing.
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
