//! The settings of a solve: which algorithm, how closely, and for how long.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::{Epsilon, WarmStart};

/// A way to choose the block. Each reports against a true bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Searches until the block is proven within epsilon of the best.
    #[default]
    Certified,
    /// Algorithm 1 of the babel fees paper.
    PaperExact,
    /// Algorithm 2 of the babel fees paper.
    PaperApprox,
    /// The best value per byte first, parents included, re-valued as tokens are taken.
    Greedy,
    /// The longest oldest-first prefix that fits.
    Fifo,
}

/// Text that names no [`Algorithm`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is no algorithm: choose certified, paper-exact, paper-approx, greedy or fifo")]
pub struct ParseAlgorithmError(String);

impl Algorithm {
    /// Every algorithm, the default first.
    pub const ALL: &'static [Self] = &[
        Self::Certified,
        Self::PaperExact,
        Self::PaperApprox,
        Self::Greedy,
        Self::Fifo,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Certified => "certified",
            Self::PaperExact => "paper-exact",
            Self::PaperApprox => "paper-approx",
            Self::Greedy => "greedy",
            Self::Fifo => "fifo",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = ParseAlgorithmError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        for &algorithm in Self::ALL {
            if algorithm.name().eq_ignore_ascii_case(text.trim()) {
                return Ok(algorithm);
            }
        }
        Err(ParseAlgorithmError(text.to_owned()))
    }
}

/// The settings of one solve. Start from `Options::default()` and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// The share of the bound that the block may fall short by.
    pub epsilon: Epsilon,
    /// When this has passed, the best block so far is returned with its true bound.
    pub time_limit: Option<Duration>,
    /// Setting this flag ends the solve as the time limit does.
    pub cancel: Option<Arc<AtomicBool>>,
    /// What an earlier solve learnt.
    pub warm: Option<WarmStart>,
}
