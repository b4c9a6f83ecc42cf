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
        let mut solutions: Vec<_> = Algorithm::ALL
            .iter()
            .map(|&algorithm| run(&problem, algorithm, "0.01"))
            .collect();
        let exact = run(&problem, Certified, "0");
        assert!(exact.certified && solutions[0].certified, "{family:?}");
        solutions
            .retain(|other| other.utility > exact.utility || other.upper_bound < exact.utility);
        assert!(solutions.is_empty(), "{family:?}: {solutions:?}");
    }
}

#[test]
fn a_backlog_gives_a_full_certified_block_and_the_same_one_each_time() {
    for family in Family::ALL {
        let problem = family.generate(2_000, 2);
        let solutions = ["0.5", "0.001", "0.001"].map(|epsilon| run(&problem, Certified, epsilon));
        for solution in &solutions {
            assert!(
                solution.certified && solution.size * 100 >= problem.block_size() * 98,
                "{family:?}"
            );
            assert!(solution.upper_bound >= solutions[1].utility);
        }
        assert_eq!(solutions[1].selected, solutions[2].selected);
    }
}

#[test]
fn a_warm_start_follows_the_reserve_and_the_price_foretells_the_change() {
    let mut problem = Family::Reserve.generate(2_000, 3);
    let before = run(&problem, Certified, "0.0005");
    assert_eq!(before.prices.binding, [Limit::Size, Limit::Reserve]);
    problem.set_reserve(problem.reserve() + 1_000_000);
    let mut warm = options(Certified, "0.0005");
    warm.warm = Some(before.warm);
    let (after, cold) = (checked(&problem, &warm), run(&problem, Certified, "0.0005"));
    assert!(
        after.certified && after.upper_bound >= cold.utility && cold.upper_bound >= after.utility
    );
    let foretold = before.prices.per_reserve * 1e6 / (after.utility - before.utility) as f64;
    assert!((0.8..1.3).contains(&foretold), "{foretold}");
}

#[test]
fn a_reserve_that_covers_little_more_than_the_fee_transaction_is_certified() {
    let mut problem = Family::Fees.generate(1_000, 7);
    for reserve in [0, 200_000, 400_000, 1_000_000] {
        problem.set_reserve(reserve);
        let solution = run(&problem, Certified, "0.001");
        assert!(
            solution.certified && (reserve > 200_000 || solution.reserve_used == 0),
            "{reserve}"
        );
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
        assert!(
            !solution.certified && solution.upper_bound >= known,
            "{algorithm}"
        );
    }
}

#[test]
fn the_best_prefix_of_one_long_chain_is_found() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let mut builder = ProblemBuilder::new();
    let (mut sum, mut best) = (0, 0);
    for index in 0..400usize {
        let value = rng.random_range(-900..1_000);
        builder.push(related(100, value, index.checked_sub(1).as_slice(), &[]));
        sum += value;
        best = if index < 300 { best.max(sum) } else { best };
    }
    let solution = run(&builder.finish(30_050, 0).unwrap(), Certified, "0");
    assert_eq!((solution.utility, solution.certified), (best.into(), true));
}

#[test]
fn a_tangle_of_hundreds_is_certified() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    let mut builder = ProblemBuilder::new();
    for index in 0..300 {
        let parents: Vec<usize> = (0..index.min(2))
            .map(|_| rng.random_range(0..index))
            .collect();
        let spend = (index > 50).then(|| rng.random_range(0..400));
        builder.push(related(
            rng.random_range(200..900),
            rng.random_range(0..400_000),
            &parents,
            spend.as_slice(),
        ));
    }
    assert!(run(&builder.finish(50_000, 0).unwrap(), Certified, "0.01").certified);
}

#[test]
fn what_adds_nothing_still_gets_spare_room() {
    assert_eq!(
        run(&plain(100, &[(50, 7), (30, 0), (10, -1)]), Certified, "0").selected,
        [0, 1]
    );
}
