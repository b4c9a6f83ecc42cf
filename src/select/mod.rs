//! Transaction selection: the best block under a size, a reserve and budgets, with a proof of how
//! good it is.
//!
//! ```
//! use babeltop::select::{Candidate, Options, ProblemBuilder, solve};
//!
//! let mut builder = ProblemBuilder::new();
//! for (size, value) in [(60, 61), (50, 50), (40, 50)] {
//!     builder.push(Candidate::new(size, value));
//! }
//! let solution = solve(&builder.finish(100, 0)?, &Options::default())?;
//! assert_eq!(solution.utility, 111);
//! assert!(solution.upper_bound >= 111);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # The problem
//!
//! It is a multidimensional 0-1 knapsack problem with a concave objective. A block earns its
//! *utility*: the values of its candidates, plus what their tokens fetch ([`diminished`]), less the
//! cost of their setups. It must stay within each [`Limit`], hold the parents of its candidates,
//! and hold no two *rivals*, which are candidates that name the same spend.
//!
//! Blocks and their utility are exact integers. The upper bound is summed in floats, raised by more
//! than rounding can have lost, and then made an integer.
//!
//! # A map of the code
//!
//! | Modules | What they hold |
//! |---|---|
//! | `problem`, `builder`, `curve` | the input, and its validation |
//! | `options`, `epsilon`, `clock` | how closely and for how long to search |
//! | `solve`, `solution` | the entry point and its answer; start reading here |
//! | `block` | the one judge of whether candidates are a block, and of what it earns |
//! | `lp` | the linear relaxation, and the proof that its bound holds |
//! | `certified` | the default algorithm: column generation, then branch and bound |
//! | `greedy`, `paper` | the algorithms to compare it with |
//! | `fill` | the last step of `certified`, which uses up spare room |
//! | `explain` | why a candidate is left out |
//! | `lists` | the compact storage that the others share |

mod block;
mod builder;
mod certified;
mod clock;
mod curve;
mod epsilon;
mod explain;
mod fill;
mod greedy;
mod lists;
mod lp;
mod options;
mod paper;
mod problem;
mod solution;
mod solve;

pub use block::{Infeasible, Totals};
pub use builder::{ProblemBuilder, ProblemError};
pub use curve::diminished;
pub use epsilon::{Epsilon, ParseEpsilonError};
pub use explain::{Explainer, LeftOut, Reason};
pub use options::{Algorithm, Options, ParseAlgorithmError};
pub use problem::{Candidate, Limit, Problem, Setup};
pub use solution::{Prices, Solution, SolveError, WarmStart};
pub use solve::solve;
