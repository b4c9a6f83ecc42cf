//! Pools of many small clusters that share only the limits, held against a table over every size and reserve.

use babeltop::select::{Algorithm, Candidate, Problem, ProblemBuilder, Setup};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{cases, offer, run};

/// The candidates of one cluster.
const WIDTH: usize = 4;

/// Each cluster has a token of its own, a few times `depth` offers deep, and if `related` parents, rivals and a setup.
fn pool(seed: u64, clusters: usize, room: u64, depth: u64, related: bool) -> Problem {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut builder = ProblemBuilder::new();
    for cluster in 0..clusters {
        builder.add_token(Some(depth * rng.random_range(2_000..30_000)));
        builder.add_setup(Setup::new(1, 0, 50));
        // A few clusters are large and pay well, so that the whole pool is split on them.
        let scale = if cluster % 40 == 0 { 5 } else { 1 };
        for place in 0..WIDTH {
            let size = scale * rng.random_range(4..12);
            let tokens = [(cluster, size * rng.random_range(300..900))];
            let mut candidate = offer(size, u64::from(rng.random_range(0..4) == 0), &tokens);
            candidate.value = (size * rng.random_range(0..60 + 60 * scale)) as i64;
            let parents: Vec<_> = (0..place)
                .filter(|_| rng.random_bool(0.4))
                .map(|p| WIDTH * cluster + p)
                .collect();
            let (own, is_rival) = ([cluster], rng.random_bool(0.3));
            if related {
                (candidate.parents, candidate.setups) = (&parents, &own);
                candidate.spends = if is_rival { &own } else { &[] };
            }
            builder.push(candidate);
        }
    }
    builder.finish(room, 3).expect("a valid problem")
}

fn best_by_table(problem: &Problem) -> i128 {
    let mut best = vec![vec![0; problem.block_size() as usize + 1]; problem.reserve() as usize + 1];
    for first in (0..problem.len()).step_by(WIDTH) {
        let before = best.clone();
        for set in 1..1 << WIDTH {
            let members: Vec<usize> = (0..WIDTH)
                .filter(|place| set >> place & 1 == 1)
                .map(|p| first + p)
                .collect();
            let Ok(totals) = problem.evaluate(&members) else {
                continue;
            };
            for (with, without) in best[totals.reserve_used as usize..].iter_mut().zip(&before) {
                for (with, without) in with[totals.size as usize..].iter_mut().zip(without) {
                    *with = (without + totals.utility).max(*with);
                }
            }
        }
    }
    best[problem.reserve() as usize][problem.block_size() as usize]
}

fn assert_certified_and_true(problem: &Problem, epsilons: &[&str], seed: u64) {
    let best = best_by_table(problem);
    for epsilon in epsilons {
        let solution = run(problem, Algorithm::Certified, epsilon);
        assert!(
            solution.certified && solution.upper_bound >= best,
            "seed {seed}, epsilon {epsilon}"
        );
    }
}

#[test]
fn a_small_block_from_hundreds_of_shallow_markets() {
    for seed in 0..cases() / 80 {
        assert_certified_and_true(&pool(seed, 400, 150, 10, false), &["0", "0.002"], seed);
        assert_certified_and_true(&pool(seed, 400, 150, 100, true), &["0", "0.005"], seed);
        assert_certified_and_true(&pool(seed, 400, 150, 1, seed % 2 == 1), &["0.15"], seed);
    }
}

#[test]
fn a_block_in_which_hundreds_of_relations_bind() {
    for seed in 0..cases() / 200 {
        assert_certified_and_true(&pool(seed, 300, 2_000, 50, true), &["0.005"], seed);
    }
}

#[test]
fn a_flood_of_worthless_tokens_changes_nothing() {
    let solve_among = |flood: usize| {
        let mut builder = ProblemBuilder::new();
        (0..600).for_each(|index| {
            _ = builder.push(Candidate::new(200 + index % 97, 170_000 + index as i64))
        });
        for index in 0..flood {
            let token = builder.add_token(Some(index as u64));
            builder.push(offer(200, 1, &[(token, 1 << 50)]));
        }
        let solution = run(
            &builder.finish(20_000, 1_000).unwrap(),
            Algorithm::Certified,
            "0",
        );
        (solution.utility, solution.certified)
    };
    assert_eq!(solve_among(5_000), (solve_among(0).0, true));
}
