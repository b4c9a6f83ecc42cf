//! Small problems, and a judge of blocks that shares no code with the solver.

use std::collections::{BTreeMap, BTreeSet};

use babeltop::select::{Algorithm, Candidate, Options, Problem, ProblemBuilder, Solution, solve};
use num_bigint::BigInt;

/// How many random problems of each kind are tried.
pub fn cases() -> u64 {
    std::env::var("SELECT_CASES").map_or(250, |cases| cases.parse().expect("a number"))
}

pub fn options(algorithm: Algorithm, epsilon: &str) -> Options {
    let mut options = Options::default();
    (options.algorithm, options.epsilon) = (algorithm, epsilon.parse().expect("an epsilon"));
    options
}

/// Solves, and checks what holds for every answer.
pub fn checked(problem: &Problem, options: &Options) -> Solution {
    let solution = solve(problem, options).expect("a solution");
    assert_eq!(
        utility(problem, &solution.selected),
        Some(solution.utility),
        "{:?}",
        options.algorithm
    );
    let totals = problem
        .evaluate(&solution.selected)
        .expect("parents come first");
    assert_eq!(
        (totals.size, totals.reserve_used, &totals.uses),
        (solution.size, solution.reserve_used, &solution.uses)
    );
    assert!(solution.utility <= solution.upper_bound);
    assert_eq!(
        solution.certified,
        options
            .epsilon
            .certifies(solution.utility, solution.upper_bound)
    );
    solution
}

pub fn run(problem: &Problem, algorithm: Algorithm, epsilon: &str) -> Solution {
    checked(problem, &options(algorithm, epsilon))
}

/// Candidates with only a size and a value.
pub fn plain(block_size: u64, items: &[(u64, i64)]) -> Problem {
    let mut builder = ProblemBuilder::new();
    items
        .iter()
        .for_each(|&(size, value)| _ = builder.push(Candidate::new(size, value)));
    builder.finish(block_size, 0).expect("a valid problem")
}

pub fn offer(size: u64, liability: u64, tokens: &[(usize, u64)]) -> Candidate<'_> {
    let mut candidate = Candidate::new(size, 0);
    (candidate.liability, candidate.tokens) = (liability, tokens);
    candidate
}

pub fn related<'a>(
    size: u64,
    value: i64,
    parents: &'a [usize],
    spends: &'a [usize],
) -> Candidate<'a> {
    let mut candidate = Candidate::new(size, value);
    (candidate.parents, candidate.spends) = (parents, spends);
    candidate
}

/// What these candidates earn, if in some order they are a block.
pub fn utility(problem: &Problem, selected: &[usize]) -> Option<i128> {
    let limits = [problem.block_size(), problem.reserve()];
    let mut room: Vec<i128> = limits
        .iter()
        .chain(problem.budgets())
        .map(|&limit| limit.into())
        .collect();
    let (mut utility, mut worth) = (0, BTreeMap::<usize, i128>::new());
    let (mut spent, mut setups) = (BTreeSet::new(), BTreeSet::<usize>::new());
    for candidate in selected.iter().map(|&index| problem.candidate(index)) {
        if !candidate.parents.iter().all(|p| selected.contains(p))
            || !candidate.spends.iter().all(|s| spent.insert(s))
        {
            return None;
        }
        utility += i128::from(candidate.value);
        room[0] -= i128::from(candidate.size);
        room[1] -= i128::from(candidate.liability);
        candidate
            .uses
            .iter()
            .for_each(|&(budget, amount)| room[2 + budget] -= i128::from(amount));
        candidate
            .tokens
            .iter()
            .for_each(|&(token, amount)| *worth.entry(token).or_default() += i128::from(amount));
        setups.extend(candidate.setups);
    }
    for setup in setups.into_iter().map(|setup| problem.setups()[setup]) {
        utility -= i128::from(setup.cost);
        room[0] -= i128::from(setup.size);
        room[1] -= i128::from(setup.liability);
        setup
            .uses
            .into_iter()
            .for_each(|(budget, amount)| room[2 + budget] -= i128::from(amount));
    }
    if room.iter().any(|&room| room < 0) {
        return None;
    }
    for (token, worth) in worth.into_iter().filter(|&(_, worth)| worth > 0) {
        let fetched = |depth: u64| BigInt::from(worth) * depth / (worth + i128::from(depth));
        utility += problem
            .depth(token)
            .map_or(Some(worth), |depth| fetched(depth).try_into().ok())?;
    }
    Some(utility)
}

/// The best utility of any block that holds `pinned` and none of `banned`.
pub fn optimum(problem: &Problem, pinned: &[usize], banned: &[usize]) -> Option<i128> {
    let mask = |candidates: &[usize]| {
        candidates
            .iter()
            .fold(0u32, |mask, candidate| mask | 1 << candidate)
    };
    let sets = (0..1u32 << problem.len())
        .filter(|set| set & mask(pinned) == mask(pinned) && set & mask(banned) == 0);
    let members = |set: u32| {
        (0..problem.len())
            .filter(|index| set >> index & 1 == 1)
            .collect::<Vec<_>>()
    };
    sets.filter_map(|set| utility(problem, &members(set))).max()
}
