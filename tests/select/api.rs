//! Epsilons, the curve, validation, and errors.

use babeltop::select::{
    Algorithm, Epsilon, Infeasible, Limit, Options, ProblemBuilder, ProblemError, SolveError,
    diminished, solve,
};

use crate::support::{offer, plain, related};

#[test]
fn an_epsilon_is_read_in_three_spellings_and_shown_as_a_percentage() {
    for text in ["0.001", "0.1%", "1e-3", " .10 % ", "100E-5"] {
        assert_eq!(text.parse(), Ok(Epsilon::default()), "{text}");
    }

    let shown = |text: &str| text.parse::<Epsilon>().unwrap().to_string();
    assert_eq!(shown("0"), "0%");
    assert_eq!(shown("0.5"), "50%");
    assert_eq!(shown("0.1"), "10%");
    assert_eq!(shown("1e-7"), "0.00001%");

    assert!(Epsilon::ZERO < Epsilon::default());
    assert!(Epsilon::from_ratio(1, 1).is_none());
}

#[test]
fn a_bad_epsilon_says_why() {
    let cases = [
        ("1", "below 1"),
        ("100%", "below 1"),
        ("-0.1", "negative"),
        ("", "not a number"),
        ("nan", "not a number"),
        ("1e-30", "decimal places"),
        ("1e2147483647", "below 1"),
    ];
    for (text, why) in cases {
        let error = text.parse::<Epsilon>().unwrap_err();
        assert!(error.to_string().contains(why), "{text}");
    }
}

#[test]
fn a_certificate_is_exact_to_the_unit() {
    let epsilon = Epsilon::default();
    let unit = 1 << 110;
    assert!(epsilon.certifies(999 * unit, 1000 * unit));
    assert!(!epsilon.certifies(999 * unit - 1, 1000 * unit));

    assert!(Epsilon::ZERO.certifies(-5, -5));
    assert!(!Epsilon::ZERO.certifies(-6, -5));
}

#[test]
fn the_curve_does_not_overflow() {
    assert_eq!(diminished(1000, Some(1000)), 500);
    assert_eq!(
        diminished(u128::MAX, Some(u64::MAX)),
        u128::from(u64::MAX) - 1
    );
    assert_eq!(diminished(0, Some(0)), 0);
    assert_eq!(diminished(7, Some(0)), 0);
    assert_eq!(diminished(7, None), 7);
}

#[test]
fn algorithms_go_by_their_names() {
    for &algorithm in Algorithm::ALL {
        assert_eq!(algorithm.to_string().parse(), Ok(algorithm));
    }

    let error = "best".parse::<Algorithm>().unwrap_err();
    assert!(error.to_string().contains("paper-exact"));
}

#[test]
fn unknown_indexes_and_cycles_are_refused() {
    let mut builder = ProblemBuilder::new();
    builder.push(offer(1, 0, &[(3, 1)]));
    let unknown_token = ProblemError::Unknown {
        candidate: 0,
        kind: "token",
        index: 3,
    };
    assert_eq!(builder.finish(1, 1).unwrap_err(), unknown_token);

    let mut builder = ProblemBuilder::new();
    for parent in [1, 2, 1] {
        builder.push(related(1, 1, &[parent], &[]));
    }
    let cycle = ProblemError::Cycle { candidate: 1 };
    assert_eq!(builder.finish(1, 1).unwrap_err(), cycle);

    let mut builder = ProblemBuilder::new();
    builder.push(related(1, 1, &[], &[usize::MAX]));
    assert_eq!(builder.finish(1, 1).unwrap_err(), ProblemError::TooLarge);
}

#[test]
fn evaluate_names_the_fault() {
    let mut builder = ProblemBuilder::new();
    builder.push(related(10, 1, &[1, 1], &[]));
    builder.push(related(10, 1, &[], &[4, 4]));
    builder.push(related(1, 1, &[], &[4]));
    let problem = builder.finish(19, 0).unwrap();
    let fault = |selected: &[usize]| problem.evaluate(selected).unwrap_err();

    let before_its_parent = Infeasible::Parent {
        candidate: 0,
        parent: 1,
    };
    let beside_its_rival = Infeasible::Rival {
        candidate: 2,
        rival: 1,
    };
    assert_eq!(fault(&[0, 1]), before_its_parent);
    assert_eq!(fault(&[1, 0]), Infeasible::Over(Limit::Size));
    assert_eq!(fault(&[1, 2]), beside_its_rival);
    assert_eq!(fault(&[1, 1]), Infeasible::Repeated(1));
    assert_eq!(fault(&[3]), Infeasible::Unknown(3));
}

#[test]
fn a_pin_that_cannot_be_met_is_named() {
    let mut problem = plain(100, &[(60, 1), (60, 1)]);
    problem.set_pinned(vec![0, 1]);

    let error = solve(&problem, &Options::default()).unwrap_err();
    let why = Infeasible::Over(Limit::Size);
    assert_eq!(error, SolveError::Pins { candidate: 1, why });
}
