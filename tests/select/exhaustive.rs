//! Seeded random problems, each held against every subset of its candidates.

use std::time::Duration;

use babeltop::select::Algorithm::{self, Certified};
use babeltop::select::{
    Candidate, Explainer, Options, Problem, ProblemBuilder, Setup, Solution, SolveError, WarmStart,
    solve,
};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::oracle::optimum;
use crate::support::{cases, checked, options};

/// Draws one amount.
type Draw = fn(&mut ChaCha8Rng) -> u64;

/// Makes one random problem.
struct Generator {
    rng: ChaCha8Rng,
    money: Draw,
    bytes: Draw,
}

/// How many of each thing a problem has for its candidates to name.
struct Shape {
    tokens: usize,
    budgets: usize,
    setups: usize,
    spends: usize,
    has_parents: bool,
}

impl Generator {
    fn problem(&mut self) -> Problem {
        let count = self.rng.random_range(0..=10);
        let shape = Shape {
            tokens: self.none_or_up_to(4),
            budgets: self.none_or_up_to(3),
            setups: self.none_or_up_to(4),
            spends: 2 * self.none_or_up_to(4),
            has_parents: self.none_or_up_to(3) > 0,
        };

        let mut builder = ProblemBuilder::new();
        for _ in 0..shape.tokens {
            if self.rng.random_bool(0.8) {
                builder.add_token(Some(self.sum_of_several(self.money)));
            } else {
                builder.add_token(None);
            }
        }
        for _ in 0..shape.budgets {
            builder.add_budget(self.sum_of_several(self.bytes));
        }
        for _ in 0..shape.setups {
            builder.add_setup(self.setup(&shape));
        }

        // A parent has a lower rank than its child. So it may arrive later, but there is no cycle.
        let mut ranks: Vec<usize> = (0..count).collect();
        ranks.shuffle(&mut self.rng);
        for index in 0..count {
            self.push_candidate(&mut builder, &shape, &ranks, index);
        }

        let block_size = self.sum_of_several(self.bytes);
        let reserve = self.sum_of_several(self.money);
        builder
            .finish(block_size, reserve)
            .expect("a valid problem")
    }

    fn setup(&mut self, shape: &Shape) -> Setup {
        let size = self.draw(self.bytes) / 3;
        let liability = self.draw(self.money) / 3;
        let cost = self.draw(self.money) / 2;
        let mut setup = Setup::new(size, liability, cost);
        if shape.budgets > 0 && self.rng.random() {
            let budget = self.rng.random_range(0..shape.budgets);
            setup.uses = Some((budget, self.draw(self.bytes)));
        }
        setup
    }

    fn push_candidate(
        &mut self,
        builder: &mut ProblemBuilder,
        shape: &Shape,
        ranks: &[usize],
        index: usize,
    ) {
        let tokens = self.few_indexes(shape.tokens);
        let budgets = self.few_indexes(shape.budgets);
        let setups = self.few_indexes(shape.setups);
        let spends = self.few_indexes(shape.spends);
        let mut parents = self.few_indexes(if shape.has_parents { ranks.len() } else { 0 });
        parents.retain(|&parent| ranks[parent] < ranks[index]);

        let offers = self.with_amounts(&tokens, self.money);
        let uses = self.with_amounts(&budgets, self.bytes);
        let magnitude = self.draw(self.money) as i64;
        let sign = [1, 1, 1, 0, -1][self.rng.random_range(0..5)];

        let mut candidate = Candidate::new(self.draw(self.bytes), sign * magnitude);
        if !offers.is_empty() {
            candidate.liability = self.draw(self.money);
        }
        candidate.tokens = &offers;
        candidate.uses = &uses;
        candidate.setups = &setups;
        candidate.parents = &parents;
        candidate.spends = &spends;
        builder.push(candidate);
    }

    fn draw(&mut self, amount: Draw) -> u64 {
        amount(&mut self.rng)
    }

    /// 0 half of the time, and otherwise from 1 to `most`.
    fn none_or_up_to(&mut self, most: usize) -> usize {
        self.rng.random_range(0..2 * most).saturating_sub(most - 1)
    }

    /// The sum of one to five amounts.
    fn sum_of_several(&mut self, amount: Draw) -> u64 {
        let mut sum: u64 = 0;
        for _ in 0..self.rng.random_range(1..6) {
            sum = sum.saturating_add(self.draw(amount));
        }
        sum
    }

    /// Up to two indexes below `end`, which may be the same.
    fn few_indexes(&mut self, end: usize) -> Vec<usize> {
        if end == 0 {
            return Vec::new();
        }
        let count = [0, 0, 1, 1, 2][self.rng.random_range(0..5)];
        (0..count).map(|_| self.rng.random_range(0..end)).collect()
    }

    fn with_amounts(&mut self, indexes: &[usize], amount: Draw) -> Vec<(usize, u64)> {
        let with_amount = |&index: &usize| (index, self.draw(amount));
        indexes.iter().map(with_amount).collect()
    }

    /// About this share of a problem's candidates.
    fn some_candidates(&mut self, problem: &Problem, share: f64) -> Vec<usize> {
        (0..problem.len())
            .filter(|_| self.rng.random_bool(share))
            .collect()
    }
}

/// Every algorithm, then the certified one more closely, with no time, and with a warm start.
fn every_way_to_solve(warm: Option<WarmStart>) -> Vec<Options> {
    let mut no_time = options(Certified, "0");
    no_time.time_limit = Some(Duration::ZERO);
    let mut warmed = options(Certified, "0");
    warmed.warm = warm;

    let mut ways = Vec::new();
    for &algorithm in Algorithm::ALL {
        ways.push(options(algorithm, "0.1"));
    }
    ways.push(options(Certified, "0"));
    ways.push(options(Certified, "0.01"));
    ways.push(no_time);
    ways.push(warmed);
    ways
}

fn assert_only_those_left_out_are_explained(problem: &Problem, solution: &Solution) {
    let explainer = Explainer::new(problem, solution);
    for candidate in 0..problem.len() {
        let explanation = explainer.explain(problem, candidate);
        let is_selected = solution.selected.contains(&candidate);
        assert_eq!(explanation.is_none(), is_selected);
    }
}

fn hold_against_every_subset(money: Draw, bytes: Draw) {
    // It comes from the problem before, which has nothing to do with the one at hand.
    let mut warm = None;
    for seed in 0..cases() {
        let rng = ChaCha8Rng::seed_from_u64(seed);
        let mut generator = Generator { rng, money, bytes };
        let mut problem = generator.problem();

        let share = if seed % 3 == 0 { 0.12 } else { 0.0 };
        let pinned = generator.some_candidates(&problem, share);
        let banned = generator.some_candidates(&problem, share);
        problem.set_pinned(pinned.clone());
        problem.set_banned(banned.clone());

        let Some(best) = optimum(&problem, &pinned, &banned) else {
            let result = solve(&problem, &options(Certified, "0"));
            let is_refused = matches!(result, Err(SolveError::Pins { .. }));
            assert!(is_refused, "seed {seed}");
            continue;
        };

        for options in every_way_to_solve(warm.take()) {
            let solution = checked(&problem, &options);
            let context = || format!("seed {seed}: {solution:?} against {best}");
            let is_selected = |candidate| solution.selected.contains(candidate);

            assert!(solution.upper_bound >= best, "{}", context());
            assert!(pinned.iter().all(is_selected), "seed {seed}");
            assert!(!banned.iter().any(is_selected), "seed {seed}");
            if options.algorithm == Certified && options.time_limit.is_none() {
                assert!(solution.certified, "{}", context());
            }
            assert_only_those_left_out_are_explained(&problem, &solution);
            warm = Some(solution.warm);
        }
    }
}

#[test]
fn tiny_amounts_with_many_ties() {
    let money: Draw = |rng| rng.random_range(0..6);
    let bytes: Draw = |rng| rng.random_range(0..4);
    hold_against_every_subset(money, bytes);
}

#[test]
fn everyday_amounts() {
    let money: Draw = |rng| rng.random_range(100_000..900_000);
    let bytes: Draw = |rng| rng.random_range(200..2_000);
    hold_against_every_subset(money, bytes);
}

#[test]
fn slight_amounts_beside_large_ones() {
    let money: Draw = |rng| rng.random_range(10_000..11_000) * [1, 100][rng.random_range(0..2)];
    let bytes: Draw = |rng| rng.random_range(240..250);
    hold_against_every_subset(money, bytes);
}

#[test]
fn amounts_near_the_top_of_63_bits() {
    let amount: Draw = |rng| rng.random_range(1 << 60..1 << 63);
    hold_against_every_subset(amount, amount);
}

#[test]
fn amounts_that_floats_cannot_tell_apart() {
    let money: Draw = |rng| (1 << 63) - rng.random_range(1..40);
    let bytes: Draw = |rng| (1 << 61) + rng.random_range(0..4);
    hold_against_every_subset(money, bytes);
}

#[test]
fn amounts_of_every_magnitude_together() {
    let amount: Draw = |rng| rng.random::<u64>() >> rng.random_range(1..64);
    hold_against_every_subset(amount, amount);
}
