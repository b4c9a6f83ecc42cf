//! Pools of many small clusters that share only the limits, held against a table over every size
//! and reserve.

use babeltop::select::Algorithm::Certified;
use babeltop::select::{Candidate, Problem, ProblemBuilder, Setup, Solution};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{cases, offer, run};

const CLUSTER_LEN: usize = 4;

/// A pool in which each cluster offers a token of its own.
#[derive(Clone, Copy)]
struct ClusteredPool {
    clusters: usize,
    block_size: u64,
    /// Each market is a few times this many offers deep.
    depth: u64,
    /// Whether each cluster has parents, rivals and a setup.
    has_relations: bool,
}

impl ClusteredPool {
    fn generate(self, seed: u64) -> Problem {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut builder = ProblemBuilder::new();
        for cluster in 0..self.clusters {
            builder.add_token(Some(self.depth * rng.random_range(2_000..30_000)));
            builder.add_setup(Setup::new(1, 0, 50));
            self.push_cluster(&mut builder, &mut rng, cluster);
        }
        builder.finish(self.block_size, 3).expect("a valid problem")
    }

    /// The cluster's number is also that of its token, its setup and its spend.
    fn push_cluster(self, builder: &mut ProblemBuilder, rng: &mut ChaCha8Rng, cluster: usize) {
        // A few clusters are large and pay well, so that the whole pool is split on them.
        let scale = if cluster.is_multiple_of(40) { 5 } else { 1 };
        let own = [cluster];
        let first = CLUSTER_LEN * cluster;

        for index in first..first + CLUSTER_LEN {
            let size = scale * rng.random_range(4..12);
            let tokens = [(cluster, size * rng.random_range(300..900))];
            let liability = u64::from(rng.random_range(0..4) == 0);
            let mut candidate = offer(size, liability, &tokens);
            candidate.value = (size * rng.random_range(0..60 + 60 * scale)) as i64;

            let parents: Vec<usize> = (first..index).filter(|_| rng.random_bool(0.4)).collect();
            let is_rival = rng.random_bool(0.3);
            if self.has_relations {
                candidate.parents = &parents;
                candidate.setups = &own;
                candidate.spends = if is_rival { &own } else { &[] };
            }
            builder.push(candidate);
        }
    }

    fn assert_certified_and_true(self, seed: u64, epsilons: &[&str]) {
        let problem = self.generate(seed);
        let best = best_by_table(&problem);
        for epsilon in epsilons {
            let solution = run(&problem, Certified, epsilon);
            let context = format!("seed {seed}, epsilon {epsilon}");
            assert!(solution.certified, "{context}");
            assert!(solution.upper_bound >= best, "{context}");
        }
    }
}

/// The optimum, by dynamic programming over the valid subsets of one cluster after another.
fn best_by_table(problem: &Problem) -> i128 {
    let reserve = problem.reserve() as usize;
    let block_size = problem.block_size() as usize;

    // By reserve, then by size: the most that the clusters so far earn within those.
    let mut best = vec![vec![0; block_size + 1]; reserve + 1];
    for first in (0..problem.len()).step_by(CLUSTER_LEN) {
        let before = best.clone();
        for subset in 1..1 << CLUSTER_LEN {
            let members: Vec<usize> = (first..first + CLUSTER_LEN)
                .filter(|index| subset >> (index - first) & 1 == 1)
                .collect();
            let Ok(totals) = problem.evaluate(&members) else {
                continue;
            };

            let rows = best[totals.reserve_used as usize..].iter_mut();
            for (row, row_before) in rows.zip(&before) {
                for (with, without) in row[totals.size as usize..].iter_mut().zip(row_before) {
                    *with = (without + totals.utility).max(*with);
                }
            }
        }
    }
    best[reserve][block_size]
}

#[test]
fn a_small_block_from_hundreds_of_shallow_markets() {
    let unrelated = ClusteredPool {
        clusters: 400,
        block_size: 150,
        depth: 10,
        has_relations: false,
    };
    let related = ClusteredPool {
        depth: 100,
        has_relations: true,
        ..unrelated
    };
    for seed in 0..cases() / 80 {
        let shallowest = ClusteredPool {
            depth: 1,
            has_relations: seed % 2 == 1,
            ..unrelated
        };
        unrelated.assert_certified_and_true(seed, &["0", "0.002"]);
        related.assert_certified_and_true(seed, &["0", "0.005"]);
        shallowest.assert_certified_and_true(seed, &["0.15"]);
    }
}

#[test]
fn a_block_in_which_hundreds_of_relations_bind() {
    let pool = ClusteredPool {
        clusters: 300,
        block_size: 2_000,
        depth: 50,
        has_relations: true,
    };
    for seed in 0..cases() / 200 {
        pool.assert_certified_and_true(seed, &["0.005"]);
    }
}

/// Solves 600 plain candidates beside `flood` offers, each of a huge face worth in a tiny market.
fn solve_among(flood: u64) -> Solution {
    let mut builder = ProblemBuilder::new();
    for index in 0..600 {
        builder.push(Candidate::new(200 + index % 97, 170_000 + index as i64));
    }
    for depth in 0..flood {
        let token = builder.add_token(Some(depth));
        builder.push(offer(200, 1, &[(token, 1 << 50)]));
    }
    let problem = builder.finish(20_000, 1_000).expect("a valid problem");
    run(&problem, Certified, "0")
}

#[test]
fn a_flood_of_worthless_tokens_changes_nothing() {
    let flooded = solve_among(5_000);
    assert_eq!(flooded.utility, solve_among(0).utility);
    assert!(flooded.certified);
}
