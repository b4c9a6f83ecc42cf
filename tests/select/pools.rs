//! Generated pools: certificates, warm starts, limits on time, and large clusters.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use babeltop::select::Algorithm::{self, Certified};
use babeltop::select::{Limit, ProblemBuilder};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::families::Family;
use crate::support::{checked, options, plain, related, run};

#[test]
fn no_block_of_any_algorithm_beats_the_bound_of_another() {
    for family in Family::ALL {
        let problem = family.generate(60, 1);
        let exact = run(&problem, Certified, "0");
        assert!(exact.certified, "{family:?}");

        for &algorithm in Algorithm::ALL {
            let other = run(&problem, algorithm, "0.01");
            assert!(other.utility <= exact.utility, "{family:?}: {other:?}");
            assert!(other.upper_bound >= exact.utility, "{family:?}: {other:?}");
            if algorithm == Certified {
                assert!(other.certified, "{family:?}");
            }
        }
    }
}

#[test]
fn a_backlog_gives_a_full_certified_block_and_the_same_one_each_time() {
    for family in Family::ALL {
        let problem = family.generate(2_000, 2);
        let rough = run(&problem, Certified, "0.5");
        let close = run(&problem, Certified, "0.001");
        let again = run(&problem, Certified, "0.001");

        for solution in [&rough, &close, &again] {
            let is_full = solution.size * 100 >= problem.block_size() * 98;
            assert!(solution.certified, "{family:?}");
            assert!(is_full, "{family:?}");
            assert!(solution.upper_bound >= close.utility);
        }
        assert_eq!(close.selected, again.selected);
    }
}

#[test]
fn a_warm_start_follows_the_reserve_and_the_price_foretells_the_change() {
    let mut problem = Family::Reserve.generate(2_000, 3);
    let before = run(&problem, Certified, "0.0005");
    assert_eq!(before.prices.binding, [Limit::Size, Limit::Reserve]);

    problem.set_reserve(problem.reserve() + 1_000_000);
    let mut warm_options = options(Certified, "0.0005");
    warm_options.warm = Some(before.warm);
    let warm = checked(&problem, &warm_options);
    let cold = run(&problem, Certified, "0.0005");
    assert!(warm.certified);
    assert!(warm.upper_bound >= cold.utility);
    assert!(cold.upper_bound >= warm.utility);

    let foretold_gain = before.prices.per_reserve * 1e6;
    let gain = (warm.utility - before.utility) as f64;
    let ratio = foretold_gain / gain;
    assert!((0.8..1.3).contains(&ratio), "{ratio}");
}

#[test]
fn a_reserve_that_covers_little_more_than_the_fee_transaction_is_certified() {
    let mut problem = Family::Fees.generate(1_000, 7);
    for reserve in [0, 200_000, 400_000, 1_000_000] {
        problem.set_reserve(reserve);
        let solution = run(&problem, Certified, "0.001");

        assert!(solution.certified, "{reserve}");
        if reserve <= 200_000 {
            assert_eq!(solution.reserve_used, 0, "{reserve}");
        }
    }
}

#[test]
fn a_cancelled_solve_still_holds_a_valid_block_and_a_true_bound() {
    let problem = Family::Fees.generate(2_000, 4);
    let known = run(&problem, Certified, "0.001").utility;
    for &algorithm in Algorithm::ALL {
        let mut cancelled = options(algorithm, "0");
        cancelled.cancel = Some(Arc::new(AtomicBool::new(true)));
        let solution = checked(&problem, &cancelled);

        assert!(!solution.certified, "{algorithm}");
        assert!(solution.upper_bound >= known, "{algorithm}");
    }
}

#[test]
fn the_best_prefix_of_one_long_chain_is_found() {
    const MOST_THAT_FIT: usize = 300;

    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let mut builder = ProblemBuilder::new();
    let mut prefix_value = 0;
    let mut best = 0;
    for index in 0..400usize {
        let value = rng.random_range(-900..1_000);
        let parent = index.checked_sub(1);
        builder.push(related(100, value, parent.as_slice(), &[]));

        prefix_value += value;
        if index < MOST_THAT_FIT {
            best = best.max(prefix_value);
        }
    }
    let problem = builder.finish(30_050, 0).unwrap();

    let solution = run(&problem, Certified, "0");
    assert_eq!(solution.utility, i128::from(best));
    assert!(solution.certified);
}

#[test]
fn a_tangle_of_hundreds_is_certified() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    let mut builder = ProblemBuilder::new();
    for index in 0..300 {
        let mut parents = Vec::new();
        for _ in 0..index.min(2) {
            parents.push(rng.random_range(0..index));
        }
        let mut spends = Vec::new();
        if index > 50 {
            spends.push(rng.random_range(0..400));
        }
        let size = rng.random_range(200..900);
        let value = rng.random_range(0..400_000);
        builder.push(related(size, value, &parents, &spends));
    }
    let problem = builder.finish(50_000, 0).unwrap();

    assert!(run(&problem, Certified, "0.01").certified);
}

#[test]
fn what_adds_nothing_still_gets_spare_room() {
    let problem = plain(100, &[(50, 7), (30, 0), (10, -1)]);
    assert_eq!(run(&problem, Certified, "0").selected, [0, 1]);
}
