//! The paper's theorems where they hold, its counterexamples, and the two baselines.

use babeltop::select::Algorithm::{Certified, Fifo, Greedy, PaperApprox, PaperExact};
use babeltop::select::{Candidate, Problem, ProblemBuilder, SolveError, solve};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::oracle::optimum;
use crate::support::{checked, offer, options, plain, related, run};

/// A reserve that covers everything, and tokens that do not diminish.
fn slack_and_flat(seed: u64) -> Problem {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut builder = ProblemBuilder::new();
    let token = builder.add_token(None);
    for _ in 0..10 {
        let size = rng.random_range(1..100);
        let worth = rng.random_range(1..1_000_000);
        if rng.random() {
            builder.push(offer(size, 10, &[(token, worth)]));
        } else {
            builder.push(Candidate::new(size, worth as i64));
        }
    }

    let block_size = rng.random_range(50..300);
    builder.finish(block_size, 100).expect("a valid problem")
}

#[test]
fn theorems_1_and_2_hold_with_a_slack_reserve_and_flat_tokens() {
    let mut has_rounding_lost = false;
    for problem in (0..100).map(slack_and_flat) {
        let best = optimum(&problem, &[], &[]).unwrap();
        assert_eq!(run(&problem, PaperExact, "0.5").utility, best);

        for epsilon in ["0", "0.0000000000000000001", "0.01", "0.3", "0.9"] {
            let options = options(PaperApprox, epsilon);
            let utility = checked(&problem, &options).utility;
            assert!(options.epsilon.certifies(utility, best));
            has_rounding_lost |= utility < best;
        }
    }
    assert!(has_rounding_lost, "Algorithm 2 does round");
}

#[test]
fn algorithm_1_forgets_the_reserve_when_it_drops_a_tuple() {
    let mut builder = ProblemBuilder::new();
    let token = builder.add_token(None);
    for (liability, worth) in [(10, 101), (5, 100), (5, 99)] {
        builder.push(offer(100, liability, &[(token, worth)]));
    }
    let problem = builder.finish(200, 10).unwrap();

    assert_eq!(run(&problem, PaperExact, "0").utility, 101);
    assert_eq!(run(&problem, Greedy, "0").utility, 101);
    assert_eq!(run(&problem, Certified, "0").utility, 199);
}

#[test]
fn algorithm_1_forgets_the_tokens_when_it_drops_a_tuple() {
    let mut builder = ProblemBuilder::new();
    let token = builder.add_token(Some(1000));
    builder.push(offer(100, 1, &[(token, 1000)]));
    builder.push(Candidate::new(100, 490));
    builder.push(offer(200, 1, &[(token, 9000)]));
    let problem = builder.finish(300, 100).unwrap();

    assert_eq!(run(&problem, PaperExact, "0").utility, 990);
    assert_eq!(run(&problem, Certified, "0").utility, 1390);
}

#[test]
fn algorithm_2_takes_its_scale_from_a_candidate_that_fits() {
    let problem = plain(100, &[(101, 1_000_000_000), (60, 61), (50, 50), (50, 50)]);
    assert_eq!(run(&problem, PaperApprox, "0.1").utility, 100);
}

#[test]
fn a_table_that_doubles_with_each_candidate_is_refused() {
    let mut builder = ProblemBuilder::new();
    // Every tuple keeps the worth of each token, so few tuples reach the limit.
    for _ in 0..50_000 {
        builder.add_token(None);
    }
    for bit in 0..40 {
        builder.push(Candidate::new(1 << bit, 1 << bit));
    }
    let problem = builder.finish(u64::MAX, 0).unwrap();

    let refusal = solve(&problem, &options(PaperExact, "0")).unwrap_err();
    assert!(matches!(refusal, SolveError::Memory { .. }));
}

#[test]
fn greedy_values_an_offer_again_after_its_token_is_taken() {
    let mut builder = ProblemBuilder::new();
    let token = builder.add_token(Some(1000));
    builder.push(offer(100, 0, &[(token, 1000)]));
    builder.push(offer(100, 0, &[(token, 990)]));
    builder.push(Candidate::new(100, 300));
    let problem = builder.finish(200, 0).unwrap();

    assert_eq!(run(&problem, Greedy, "0").selected, [0, 2]);
}

#[test]
fn greedy_lets_a_child_pay_for_its_parent_and_then_takes_the_sibling() {
    let mut builder = ProblemBuilder::new();
    builder.push(Candidate::new(200, -50));
    builder.push(related(100, 950, &[0], &[]));
    builder.push(related(100, 290, &[0], &[]));
    builder.push(Candidate::new(100, 200));
    let problem = builder.finish(400, 0).unwrap();

    assert_eq!(run(&problem, Greedy, "0").selected, [0, 1, 2]);
}

#[test]
fn fifo_stops_at_the_first_candidate_that_does_not_fit() {
    let problem = plain(100, &[(40, 1), (101, 9), (40, 1), (40, 99), (10, 99)]);
    assert_eq!(run(&problem, Fifo, "0").selected, [0, 2]);
}
