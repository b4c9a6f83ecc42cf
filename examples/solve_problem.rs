//! Uses the solver alone: candidates and limits in, a block and a proven bound out.
//!
//!     cargo run --example solve_problem

use std::error::Error;
use std::io::{self, Write};

use babeltop::select::{
    Candidate, Epsilon, Explainer, Options, Problem, ProblemBuilder, ProblemError, Reason,
    Solution, solve,
};

const BLOCK_SIZE: u64 = 1_000;
/// Enough for the liability of one offer, and not for two.
const RESERVE: u64 = 300_000;

/// The solver knows a candidate only by its index. These are in the order of `problem`'s pushes.
const NAMES: [&str; 6] = [
    "payment",
    "double spend",
    "cheap parent",
    "rich child",
    "generous offer",
    "modest offer",
];

fn main() -> Result<(), Box<dyn Error>> {
    run(&mut io::stdout())?;
    Ok(())
}

fn run(out: &mut impl Write) -> Result<Solution, Box<dyn Error>> {
    let problem = problem()?;

    // An epsilon of zero asks for the best block, and the proof that it is.
    let mut options = Options::default();
    options.epsilon = Epsilon::ZERO;
    let solution = solve(&problem, &options)?;

    writeln!(out, "utility {}", solution.utility)?;
    writeln!(out, "no block earns more than {}", solution.upper_bound)?;
    let explainer = Explainer::new(&problem, &solution);
    for (candidate, name) in NAMES.iter().enumerate() {
        match explainer.explain(&problem, candidate) {
            None => writeln!(out, "in   {name}")?,
            Some(left_out) => writeln!(out, "out  {name}: {}", describe(left_out.reason))?,
        }
    }
    Ok(solution)
}

fn problem() -> Result<Problem, ProblemError> {
    let mut builder = ProblemBuilder::new();

    // Candidates that name the same spend are rivals, and at most one of them is chosen.
    let same_output = [0];
    for fee in [170_000, 160_000] {
        let mut payment = Candidate::new(300, fee);
        payment.spends = &same_output;
        builder.push(payment);
    }

    // A child can pay for a parent that would not be chosen alone.
    let parents = [builder.push(Candidate::new(250, 10_000))];
    let mut child = Candidate::new(250, 400_000);
    child.parents = &parents;
    builder.push(child);

    // An offer takes its liability from the reserve, and brings tokens. Its value is zero, since
    // the fee that it pays is what the liability costs. The more of a token a block takes, the less
    // each unit fetches: the depth says how fast that falls.
    let depth = Some(2_000_000);
    let token = builder.add_token(depth);
    for worth in [500_000, 450_000] {
        let tokens = [(token, worth)];
        let mut offer = Candidate::new(200, 0);
        offer.liability = 200_000;
        offer.tokens = &tokens;
        builder.push(offer);
    }

    builder.finish(BLOCK_SIZE, RESERVE)
}

fn describe(reason: Reason) -> String {
    match reason {
        Reason::Rival(rival) => format!("a rival of {}", NAMES[rival]),
        Reason::Reserve => "the reserve is better spent on others".to_owned(),
        Reason::Outbid => "others pay more for their bytes".to_owned(),
        other => format!("{other:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_block_is_found_and_proven() {
        let solution = run(&mut io::sink()).unwrap();

        let mut chosen: Vec<&str> = solution.selected.iter().map(|at| NAMES[*at]).collect();
        chosen.sort_unstable();
        assert_eq!(
            chosen,
            ["cheap parent", "generous offer", "payment", "rich child"]
        );
        // Tokens of a face worth of 500,000 fetch 400,000 at a depth of 2,000,000.
        assert_eq!(solution.utility, 170_000 + 10_000 + 400_000 + 400_000);
        assert_eq!(solution.upper_bound, solution.utility);
        assert_eq!(solution.size, BLOCK_SIZE);
        assert_eq!(solution.reserve_used, 200_000);
    }

    #[test]
    fn the_docs_show_what_it_prints() {
        let mut printed = Vec::new();
        run(&mut printed).unwrap();

        let printed = String::from_utf8(printed).unwrap();
        let docs = include_str!("../docs/library.md");
        assert!(
            docs.contains(&format!("solve_problem\n{printed}```")),
            "{printed}"
        );
    }
}
