//! The entry point: places the pins, bounds the problem, and runs the chosen algorithm.

use std::sync::Arc;

use super::block::PartialBlock;
use super::certified::{self, ColumnGenerator};
use super::clock::Clock;
use super::{
    Algorithm, Epsilon, Options, Prices, Problem, Solution, SolveError, WarmStart, fill, greedy,
    paper,
};

/// Chooses a block. The answer is the same on every run, unless the time limit or a cancellation
/// cuts it short.
///
/// Without a time limit, a small epsilon on a hard problem can take exponential time.
pub fn solve(problem: &Problem, options: &Options) -> Result<Solution, SolveError> {
    let clock = Clock::start(options);

    let mut block = PartialBlock::new(problem);
    for &candidate in &problem.pinned {
        block
            .push_package(problem, candidate)
            .map_err(|why| SolveError::Pins { candidate, why })?;
    }

    // Every algorithm reports the prices of the root relaxation, and all but one its bound too.
    let mut generator = ColumnGenerator::new(problem, options, clock, &block);
    let root = generator.relax_root();
    let duals = generator.duals.clone();
    let mut upper_bound = root.upper_bound;

    match options.algorithm {
        Algorithm::Certified => {
            let found = certified::search(problem, options, clock, block, generator, root);
            block = found.block;
            upper_bound = found.upper_bound;
            fill::fill(problem, &mut block, clock);
        }
        Algorithm::PaperExact => paper::select(problem, &mut block, Epsilon::ZERO, clock)?,
        Algorithm::PaperApprox => paper::select(problem, &mut block, options.epsilon, clock)?,
        Algorithm::Greedy => greedy::greedy(problem, &mut block, clock),
        Algorithm::Fifo => greedy::fifo(problem, &mut block),
    }

    let totals = block.totals();
    Ok(Solution {
        certified: options.epsilon.certifies(totals.utility, upper_bound),
        utility: totals.utility,
        upper_bound,
        size: totals.size,
        reserve_used: totals.reserve_used,
        uses: totals.uses,
        prices: Prices::new(problem, &duals.limits),
        warm: WarmStart {
            duals: Arc::new(duals),
            selected: block.selected.as_slice().into(),
        },
        selected: block.selected,
    })
}
