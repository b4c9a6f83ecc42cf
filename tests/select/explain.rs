//! The reasons for leaving a candidate out, and the estimates of what it lacks.

use babeltop::select::Algorithm::Certified;
use babeltop::select::{Candidate, Explainer, LeftOut, Problem, ProblemBuilder, Reason};

use crate::support::{offer, related, run};

/// A candidate of the crowd that pays well, and names spend 0.
const RICH_SPENDER: usize = 30;
/// A candidate of the crowd that is large, and pays next to nothing.
const POOR_PARENT: usize = 31;
/// The candidate that each test explains.
const SUBJECT: usize = 32;

/// Room for ten of thirty plain candidates that pay about 1,000 for 100 bytes. After those come
/// [`RICH_SPENDER`], [`POOR_PARENT`] and the subject.
fn crowd_with(subject: Candidate) -> Problem {
    let mut builder = ProblemBuilder::new();
    builder.add_token(Some(100_000));
    builder.add_budget(10);
    for index in 0..30 {
        builder.push(Candidate::new(100, 1_000 - index));
    }
    builder.push(related(100, 5_000, &[], &[0]));
    builder.push(Candidate::new(500, 10));
    builder.push(subject);
    builder.finish(1_050, 100).expect("a valid problem")
}

fn explain_subject(problem: &Problem) -> LeftOut {
    let solution = run(problem, Certified, "0");
    Explainer::new(problem, &solution)
        .explain(problem, SUBJECT)
        .expect("it is left out")
}

#[track_caller]
fn assert_no_offer_would_do(problem: &Problem, reason: Reason) {
    let left_out = explain_subject(problem);
    assert_eq!(left_out.reason, reason);
    assert_eq!(left_out.shortfall, None);
}

/// Whether the subject is chosen once it offers `more`: in face worth, or in value if it has no
/// tokens.
fn gets_in_with(subject: Candidate, more: u64) -> bool {
    let mut tokens = subject.tokens.to_vec();
    for (_, worth) in &mut tokens {
        *worth += more;
    }
    let mut raised = subject;
    raised.tokens = &tokens;
    if tokens.is_empty() {
        raised.value += more as i64;
    }

    let solution = run(&crowd_with(raised), Certified, "0");
    solution.selected.contains(&SUBJECT)
}

#[test]
fn what_no_offer_can_cure_has_no_shortfall() {
    let mut over_budget = Candidate::new(100, 9_000);
    over_budget.uses = &[(0, 11)];
    assert_no_offer_would_do(&crowd_with(over_budget), Reason::Budget(0));

    let over_size = Candidate::new(1_051, 1 << 40);
    assert_no_offer_would_do(&crowd_with(over_size), Reason::TooLarge);

    let over_reserve = offer(100, 101, &[(0, 9_000)]);
    assert_no_offer_would_do(&crowd_with(over_reserve), Reason::Reserve);

    let mut problem = crowd_with(related(100, 9_000, &[0], &[]));
    problem.set_banned(vec![0]);
    assert_no_offer_would_do(&problem, Reason::Parent(0));
    problem.set_banned(vec![SUBJECT]);
    assert_no_offer_would_do(&problem, Reason::Banned);
}

#[test]
fn a_tenth_more_than_the_shortfall_gets_in_and_a_tenth_less_does_not() {
    let rival = related(100, 2_000, &[], &[0]);
    let child = related(100, 2_000, &[POOR_PARENT], &[]);
    let cases = [
        (Candidate::new(100, 400), Reason::Outbid),
        (Candidate::new(100, -400), Reason::Loss),
        (rival, Reason::Rival(RICH_SPENDER)),
        (child, Reason::Parent(POOR_PARENT)),
        (offer(100, 10, &[(0, 300)]), Reason::Outbid),
    ];
    for (subject, reason) in cases {
        let left_out = explain_subject(&crowd_with(subject));
        assert_eq!(left_out.reason, reason);

        let shortfall = left_out.shortfall.unwrap() as u64;
        assert!(!gets_in_with(subject, shortfall * 9 / 10), "{reason:?}");
        assert!(gets_in_with(subject, shortfall * 11 / 10), "{reason:?}");
    }
}

#[test]
fn an_offer_that_pays_for_its_bytes_is_kept_out_by_the_reserve() {
    let mut builder = ProblemBuilder::new();
    builder.add_token(None);
    for index in 0..33 {
        builder.push(offer(100, 10, &[(0, 2_000 - index)]));
    }
    let problem = builder.finish(10_000, 55).unwrap();

    assert_eq!(explain_subject(&problem).reason, Reason::Reserve);
}
