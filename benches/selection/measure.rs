//! Runs the solvers against the clock. All times are in milliseconds.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use babeltop::select::{Algorithm, Epsilon, Options, Problem, Solution, solve};

use crate::highs;

const MOST_RUNS: usize = 15;
/// No further run starts once the runs have taken this long together.
const TIME_FOR_RUNS: f64 = 333.0;
/// HiGHS works in floats, so its bound may be this far too low without a remark.
const HIGHS_TOLERANCE: i128 = 100;

/// The result of the last run, and the median time of all.
pub struct Timed<T> {
    pub result: T,
    pub time: f64,
}

/// How a solver did on one problem.
pub struct Outcome {
    /// `None` if it gave no answer.
    pub utility: Option<i128>,
    pub time: f64,
}

/// The settings that every solve shares.
pub struct Solvers {
    pub epsilon: Epsilon,
    pub time_limit: Duration,
    /// The one that runs HiGHS.
    pub python: Option<PathBuf>,
}

impl Solvers {
    pub fn options(&self, algorithm: Algorithm) -> Options {
        let mut options = Options::default();
        options.algorithm = algorithm;
        options.epsilon = self.epsilon;
        options.time_limit = Some(self.time_limit);
        options
    }

    pub fn run(&self, problem: &Problem, algorithm: Algorithm) -> Outcome {
        let Timed { result, time } = timed(|| solve(problem, &self.options(algorithm)));
        let utility = result.ok().map(|solution| solution.utility);
        Outcome { utility, time }
    }

    /// Runs HiGHS, and holds its answer against ours. `None` where it is left out: without a
    /// Python, or with setups, which its script lacks.
    pub fn run_highs(&self, problem: &Problem, ours: &Solution) -> Result<Option<Outcome>> {
        let Some(python) = &self.python else {
            return Ok(None);
        };
        if !problem.setups().is_empty() {
            return Ok(None);
        }

        let Some(theirs) = highs::solve(python, problem, self.epsilon, self.time_limit)? else {
            return Ok(Some(Outcome {
                utility: None,
                time: milliseconds(self.time_limit),
            }));
        };
        ensure!(
            theirs.utility <= ours.upper_bound,
            "HiGHS found a block above our bound"
        );
        if ours.utility > theirs.upper_bound + HIGHS_TOLERANCE {
            eprintln!(
                "our block of {} is above HiGHS's bound of {}",
                ours.utility, theirs.upper_bound
            );
        }
        Ok(Some(Outcome {
            utility: Some(theirs.utility),
            time: milliseconds(theirs.time),
        }))
    }
}

/// Times a solve, which must end with a certificate.
pub fn time_certified(problem: &Problem, options: &Options) -> Result<Timed<Solution>> {
    let Timed { result, time } = timed(|| solve(problem, options));
    let result = result?;
    ensure!(
        result.certified,
        "a pool of {} was not certified in time",
        problem.len()
    );
    Ok(Timed { result, time })
}

/// The yardstick for a large pool: how long it takes to sort it once by value per byte.
pub fn time_sort(problem: &Problem) -> f64 {
    timed(|| sorted_by_value_per_byte(problem)).time
}

fn sorted_by_value_per_byte(problem: &Problem) -> Vec<(f64, usize)> {
    let density = |index: usize| {
        let candidate = problem.candidate(index);
        let worth: u64 = candidate.tokens.iter().map(|&(_, worth)| worth).sum();
        (candidate.value as f64 + worth as f64) / candidate.size as f64
    };
    let mut order: Vec<(f64, usize)> = (0..problem.len())
        .map(|index| (density(index), index))
        .collect();
    order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    order
}

fn timed<T>(mut work: impl FnMut() -> T) -> Timed<T> {
    let mut times = Vec::new();
    loop {
        let started = Instant::now();
        let result = black_box(work());
        times.push(milliseconds(started.elapsed()));

        if times.len() == MOST_RUNS || times.iter().sum::<f64>() > TIME_FOR_RUNS {
            times.sort_by(f64::total_cmp);
            let time = times[times.len() / 2];
            return Timed { result, time };
        }
    }
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}
