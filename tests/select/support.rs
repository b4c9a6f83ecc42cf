//! Shorthands for making and solving problems.

use babeltop::select::{Algorithm, Candidate, Options, Problem, ProblemBuilder, Solution, solve};

use crate::oracle;

/// How many random problems of each kind are tried.
pub fn cases() -> u64 {
    match std::env::var("SELECT_CASES") {
        Ok(cases) => cases.parse().expect("a number"),
        Err(_) => 250,
    }
}

pub fn options(algorithm: Algorithm, epsilon: &str) -> Options {
    let mut options = Options::default();
    options.algorithm = algorithm;
    options.epsilon = epsilon.parse().expect("an epsilon");
    options
}

/// Solves, and checks what holds for every answer.
pub fn checked(problem: &Problem, options: &Options) -> Solution {
    let solution = solve(problem, options).expect("a solution");

    let utility = oracle::utility(problem, &solution.selected);
    assert_eq!(utility, Some(solution.utility), "{:?}", options.algorithm);

    let totals = problem
        .evaluate(&solution.selected)
        .expect("parents come first");
    assert_eq!(totals.size, solution.size);
    assert_eq!(totals.reserve_used, solution.reserve_used);
    assert_eq!(totals.uses, solution.uses);

    assert!(solution.utility <= solution.upper_bound);
    let is_within_epsilon = options
        .epsilon
        .certifies(solution.utility, solution.upper_bound);
    assert_eq!(solution.certified, is_within_epsilon);
    solution
}

/// As [`checked`], with no other options than these.
pub fn run(problem: &Problem, algorithm: Algorithm, epsilon: &str) -> Solution {
    checked(problem, &options(algorithm, epsilon))
}

/// A problem whose candidates have only a size and a value.
pub fn plain(block_size: u64, items: &[(u64, i64)]) -> Problem {
    let mut builder = ProblemBuilder::new();
    for &(size, value) in items {
        builder.push(Candidate::new(size, value));
    }
    builder.finish(block_size, 0).expect("a valid problem")
}

/// A candidate that pays only in tokens.
pub fn offer(size: u64, liability: u64, tokens: &[(usize, u64)]) -> Candidate<'_> {
    let mut candidate = Candidate::new(size, 0);
    candidate.liability = liability;
    candidate.tokens = tokens;
    candidate
}

/// A candidate with parents or spends.
pub fn related<'a>(
    size: u64,
    value: i64,
    parents: &'a [usize],
    spends: &'a [usize],
) -> Candidate<'a> {
    let mut candidate = Candidate::new(size, value);
    candidate.parents = parents;
    candidate.spends = spends;
    candidate
}
