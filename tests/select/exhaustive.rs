//! Seeded random problems, each held against every subset of its candidates.

use std::time::Duration;

use babeltop::select::{
    Algorithm, Candidate, Explainer, Problem, ProblemBuilder, Setup, SolveError, WarmStart, solve,
};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{cases, checked, optimum, options};

/// Draws one amount.
type Amounts = fn(&mut ChaCha8Rng) -> u64;

fn random_problem(rng: &mut ChaCha8Rng, money: Amounts, bytes: Amounts) -> Problem {
    let count = rng.random_range(0..=10);
    let mut builder = ProblemBuilder::new();
    let [tokens, budgets, setups, spends, parents] =
        [4, 3, 4, 4, 3].map(|most| rng.random_range(0..2 * most).max(most - 1) + 1 - most);
    let several = |rng: &mut ChaCha8Rng, amount: Amounts| {
        (0..rng.random_range(1..6)).fold(0u64, |sum, _| sum.saturating_add(amount(rng)))
    };
    for _ in 0..tokens {
        builder.add_token(rng.random_bool(0.8).then(|| several(rng, money)));
    }
    for _ in 0..budgets {
        builder.add_budget(several(rng, bytes));
    }
    for _ in 0..setups {
        let mut setup = Setup::new(bytes(rng) / 3, money(rng) / 3, money(rng) / 2);
        setup.uses =
            (budgets > 0 && rng.random()).then(|| (rng.random_range(0..budgets), bytes(rng)));
        builder.add_setup(setup);
    }
    let mut ranks: Vec<usize> = (0..count).collect();
    ranks.shuffle(rng);
    for index in 0..count {
        let mut some = |of: usize| -> Vec<usize> {
            let how_many = if of == 0 {
                0
            } else {
                [0, 0, 1, 1, 2][rng.random_range(0..5)]
            };
            (0..how_many).map(|_| rng.random_range(0..of)).collect()
        };
        let [offered, used, needed, spent, mut before] =
            [tokens, budgets, setups, 2 * spends, parents.min(1) * count].map(&mut some);
        before.retain(|&parent| ranks[parent] < ranks[index]);
        let offered: Vec<(usize, u64)> = offered
            .into_iter()
            .map(|token| (token, money(rng)))
            .collect();
        let used: Vec<(usize, u64)> = used
            .into_iter()
            .map(|budget| (budget, bytes(rng)))
            .collect();
        let value = money(rng) as i64 * [1, 1, 1, 0, -1][rng.random_range(0..5)];
        let mut candidate = Candidate::new(bytes(rng), value);
        candidate.liability = if offered.is_empty() { 0 } else { money(rng) };
        (candidate.tokens, candidate.uses, candidate.setups) = (&offered, &used, &needed);
        (candidate.parents, candidate.spends) = (&before, &spent);
        builder.push(candidate);
    }
    builder
        .finish(several(rng, bytes), several(rng, money))
        .expect("a valid problem")
}

fn hold_against_every_subset(money: Amounts, bytes: Amounts) {
    let mut warm: Option<WarmStart> = None;
    for seed in 0..cases() {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut problem = random_problem(&mut rng, money, bytes);
        let share = if seed % 3 == 0 { 0.12 } else { 0.0 };
        let [pinned, banned] = [(); 2].map(|()| {
            (0..problem.len())
                .filter(|_| rng.random_bool(share))
                .collect::<Vec<_>>()
        });
        problem.set_pinned(pinned.clone());
        problem.set_banned(banned.clone());
        let Some(best) = optimum(&problem, &pinned, &banned) else {
            let refusal = solve(&problem, &options(Algorithm::Certified, "0"));
            assert!(
                matches!(refusal, Err(SolveError::Pins { .. })),
                "seed {seed}"
            );
            continue;
        };
        let mut runs: Vec<_> = Algorithm::ALL
            .iter()
            .map(|&algorithm| options(algorithm, "0.1"))
            .collect();
        runs.extend(["0", "0.01", "0", "0"].map(|epsilon| options(Algorithm::Certified, epsilon)));
        runs[7].time_limit = Some(Duration::ZERO);
        // It comes from the problem before, which has nothing to do with this one.
        runs[8].warm = warm.take();
        for run in runs {
            let solution = checked(&problem, &run);
            assert!(
                solution.upper_bound >= best,
                "seed {seed}: {solution:?} against {best}"
            );
            assert!(
                pinned.iter().all(|pin| solution.selected.contains(pin)),
                "seed {seed}"
            );
            assert!(
                !banned.iter().any(|ban| solution.selected.contains(ban)),
                "seed {seed}"
            );
            if run.algorithm == Algorithm::Certified && run.time_limit.is_none() {
                assert!(
                    solution.certified,
                    "seed {seed}: {solution:?} against {best}"
                );
            }
            let explainer = Explainer::new(&problem, &solution);
            for candidate in 0..problem.len() {
                assert_eq!(
                    explainer.explain(&problem, candidate).is_none(),
                    solution.selected.contains(&candidate)
                );
            }
            warm = Some(solution.warm);
        }
    }
}

#[test]
fn tiny_amounts_with_many_ties() {
    hold_against_every_subset(|rng| rng.random_range(0..6), |rng| rng.random_range(0..4));
}

#[test]
fn everyday_amounts() {
    hold_against_every_subset(
        |rng| rng.random_range(100_000..900_000),
        |rng| rng.random_range(200..2_000),
    );
}

#[test]
fn slight_amounts_beside_large_ones() {
    let money =
        |rng: &mut ChaCha8Rng| rng.random_range(10_000..11_000) * [1, 100][rng.random_range(0..2)];
    hold_against_every_subset(money, |rng| rng.random_range(240..250));
}

#[test]
fn amounts_near_the_top_of_63_bits() {
    let amount = |rng: &mut ChaCha8Rng| rng.random_range(1 << 60..1 << 63);
    hold_against_every_subset(amount, amount);
}

#[test]
fn amounts_that_floats_cannot_tell_apart() {
    let money = |rng: &mut ChaCha8Rng| (1 << 63) - rng.random_range(1..40);
    hold_against_every_subset(money, |rng| (1 << 61) + rng.random_range(0..4));
}

#[test]
fn amounts_of_every_magnitude_together() {
    let amount = |rng: &mut ChaCha8Rng| rng.random::<u64>() >> rng.random_range(1..64);
    hold_against_every_subset(amount, amount);
}
