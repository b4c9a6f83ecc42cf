//! A judge of blocks, and an exhaustive search, that share no code with the solver.

use std::collections::{BTreeMap, BTreeSet};

use babeltop::select::Problem;
use num_bigint::BigInt;

/// What these candidates earn, if in some order they are a block.
pub fn utility(problem: &Problem, selected: &[usize]) -> Option<i128> {
    if !keeps_relations(problem, selected) {
        return None;
    }

    let mut utility = 0;
    let mut room = Room::of(problem);
    let mut worth_by_token = BTreeMap::<usize, i128>::new();
    let mut setups = BTreeSet::<usize>::new();
    for &index in selected {
        let candidate = problem.candidate(index);
        utility += i128::from(candidate.value);
        room.take(candidate.size, candidate.liability, candidate.uses);
        for &(token, worth) in candidate.tokens {
            *worth_by_token.entry(token).or_default() += i128::from(worth);
        }
        setups.extend(candidate.setups);
    }

    for index in setups {
        let setup = problem.setups()[index];
        utility -= i128::from(setup.cost);
        room.take(setup.size, setup.liability, setup.uses.as_slice());
    }
    if room.is_overdrawn() {
        return None;
    }

    for (token, worth) in worth_by_token {
        utility += income(worth, problem.depth(token));
    }
    Some(utility)
}

/// The best utility of any block that holds `pinned` and none of `banned`.
pub fn optimum(problem: &Problem, pinned: &[usize], banned: &[usize]) -> Option<i128> {
    let mut best = None;
    for subset in 0..1u32 << problem.len() {
        let holds = |candidate: &usize| subset >> candidate & 1 == 1;
        if pinned.iter().all(holds) && !banned.iter().any(holds) {
            let members: Vec<usize> = (0..problem.len()).filter(holds).collect();
            best = best.max(utility(problem, &members));
        }
    }
    best
}

/// Whether every parent is among these candidates, and no two of them name the same spend.
fn keeps_relations(problem: &Problem, selected: &[usize]) -> bool {
    let mut spent = BTreeSet::new();
    for &index in selected {
        let candidate = problem.candidate(index);
        for parent in candidate.parents {
            if !selected.contains(parent) {
                return false;
            }
        }
        for spend in candidate.spends {
            let is_first_spender = spent.insert(spend);
            if !is_first_spender {
                return false;
            }
        }
    }
    true
}

/// `floor(W·D / (D + W))`, in integers that cannot overflow.
fn income(worth: i128, depth: Option<u64>) -> i128 {
    match depth {
        Some(depth) if worth > 0 => {
            let income = BigInt::from(worth) * depth / (worth + i128::from(depth));
            income.try_into().expect("no more than the worth")
        }
        _ => worth,
    }
}

/// What is left of each limit. It is negative where the limit is passed.
struct Room {
    size: i128,
    reserve: i128,
    budgets: Vec<i128>,
}

impl Room {
    fn of(problem: &Problem) -> Self {
        Self {
            size: problem.block_size().into(),
            reserve: problem.reserve().into(),
            budgets: problem.budgets().iter().copied().map(i128::from).collect(),
        }
    }

    fn take(&mut self, size: u64, liability: u64, uses: &[(usize, u64)]) {
        self.size -= i128::from(size);
        self.reserve -= i128::from(liability);
        for &(budget, amount) in uses {
            self.budgets[budget] -= i128::from(amount);
        }
    }

    fn is_overdrawn(&self) -> bool {
        self.size < 0 || self.reserve < 0 || self.budgets.iter().any(|&left| left < 0)
    }
}
