//! The reasons for leaving a candidate out, and the estimates of what it lacks.

use babeltop::select::Algorithm::Certified;
use babeltop::select::{Candidate, Explainer, Problem, ProblemBuilder, Reason};

use crate::support::{offer, related, run};

/// Room for ten of thirty plain candidates that pay about 1,000 for 100 bytes, and then `subject`, as candidate 32.
fn crowd_with(subject: Candidate) -> Problem {
    let mut builder = ProblemBuilder::new();
    builder.add_token(Some(100_000));
    builder.add_budget(10);
    (0..30).for_each(|index| _ = builder.push(Candidate::new(100, 1_000 - index)));
    builder.push(related(100, 5_000, &[], &[0]));
    builder.push(Candidate::new(500, 10));
    builder.push(subject);
    builder.finish(1_050, 100).expect("a valid problem")
}

fn explained(problem: &Problem) -> (Reason, Option<u128>) {
    let left_out = Explainer::new(problem, &run(problem, Certified, "0"))
        .explain(problem, 32)
        .expect("it is left out");
    (left_out.reason, left_out.shortfall)
}

#[test]
fn what_no_offer_can_cure_has_no_shortfall() {
    let mut hungry = Candidate::new(100, 9_000);
    hungry.uses = &[(0, 11)];
    assert_eq!(explained(&crowd_with(hungry)), (Reason::Budget(0), None));
    assert_eq!(
        explained(&crowd_with(Candidate::new(1_051, 1 << 40))),
        (Reason::TooLarge, None)
    );
    assert_eq!(
        explained(&crowd_with(offer(100, 101, &[(0, 9_000)]))),
        (Reason::Reserve, None)
    );
    let mut problem = crowd_with(related(100, 9_000, &[0], &[]));
    problem.set_banned(vec![0]);
    assert_eq!(explained(&problem), (Reason::Parent(0), None));
    problem.set_banned(vec![32]);
    assert_eq!(explained(&problem), (Reason::Banned, None));
}

#[test]
fn a_tenth_more_than_the_shortfall_gets_in_and_a_tenth_less_does_not() {
    let cases = [
        (Candidate::new(100, 400), Reason::Outbid),
        (Candidate::new(100, -400), Reason::Loss),
        (related(100, 2_000, &[], &[0]), Reason::Rival(30)),
        (related(100, 2_000, &[31], &[]), Reason::Parent(31)),
        (offer(100, 10, &[(0, 300)]), Reason::Outbid),
    ];
    for (subject, expected) in cases {
        let (reason, shortfall) = explained(&crowd_with(subject));
        assert_eq!(reason, expected);
        for (tenths, gets_in) in [(9, false), (11, true)] {
            let more = shortfall.unwrap() as u64 * tenths / 10;
            let tokens: Vec<_> = subject
                .tokens
                .iter()
                .map(|&(token, worth)| (token, worth + more))
                .collect();
            let mut raised = subject;
            raised.tokens = &tokens;
            raised.value += if tokens.is_empty() { more as i64 } else { 0 };
            assert_eq!(
                run(&crowd_with(raised), Certified, "0")
                    .selected
                    .contains(&32),
                gets_in,
                "{expected:?}"
            );
        }
    }
}

#[test]
fn an_offer_that_pays_for_its_bytes_is_kept_out_by_the_reserve() {
    let mut builder = ProblemBuilder::new();
    builder.add_token(None);
    (0..33).for_each(|index| _ = builder.push(offer(100, 10, &[(0, 2_000 - index)])));
    assert_eq!(
        explained(&builder.finish(10_000, 55).unwrap()).0,
        Reason::Reserve
    );
}
