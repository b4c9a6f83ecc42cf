//! Measures selection on synthetic pools, and prints the tables of docs/selection.md.

mod families;
mod highs;

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use babeltop::select::{Algorithm, Epsilon, Options, Problem, Solution, solve};
use clap::{Parser, ValueEnum};
use families::Family;

#[derive(Parser)]
struct Arguments {
    /// The tables to print.
    #[arg(value_enum, default_values = ["algorithms", "speed", "scale"])]
    tables: Vec<Table>,
    /// The pool sizes of the speed table.
    #[arg(long, value_delimiter = ',', default_value = "200,2000,20000,100000")]
    sizes: Vec<usize>,
    /// How many pools of each family and size the speed and scale tables average.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    #[arg(long, default_value = "0.1%")]
    epsilon: Epsilon,
    /// A Python that has highspy. Without it HiGHS is left out.
    #[arg(long, value_name = "PYTHON")]
    highs: Option<PathBuf>,
    /// The time limit of every solve. A HiGHS run that reaches it counts as taking this long.
    #[arg(long, default_value = "60s", value_parser = humantime::parse_duration)]
    time_limit: Duration,
    /// Passed by `cargo bench`, and not by `cargo test`.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Table {
    /// Value and time of each algorithm at 2,000 candidates.
    Algorithms,
    /// The certified algorithm against HiGHS.
    Speed,
    /// Large pools against one sort, cold and warm.
    Scale,
}

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let arguments = Arguments::parse();
    arguments.tables.iter().try_for_each(|table| match table {
        Table::Algorithms => arguments.algorithms(),
        Table::Speed => arguments.speed(),
        Table::Scale => arguments.scale(),
    })
}

/// The last result, and the median in milliseconds of as many runs, up to 15, as fit in a third of a second.
fn timed<T>(mut work: impl FnMut() -> T) -> (T, f64) {
    let mut times = Vec::new();
    loop {
        let started = Instant::now();
        let result = black_box(work());
        times.push(started.elapsed().as_secs_f64() * 1e3);
        if times.len() == 15 || times.iter().sum::<f64>() > 333.0 {
            times.sort_by(f64::total_cmp);
            return (result, times[times.len() / 2]);
        }
    }
}

fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

fn milliseconds(time: f64) -> String {
    format!(
        "{time:.*} ms",
        (1.0 - time.log10().floor()).clamp(0.0, 3.0) as usize
    )
}

fn print_row(first: &str, cells: impl IntoIterator<Item = String>) {
    println!(
        "| {first} | {} |",
        cells.into_iter().collect::<Vec<_>>().join(" | ")
    );
}

fn print_head(cells: Vec<String>) {
    let rule = "|---".repeat(cells.len() + 1);
    println!();
    print_row("Family", cells);
    println!("{rule}|");
}

fn name(family: Family) -> String {
    format!("{family:?}").to_lowercase()
}

impl Arguments {
    fn options(&self, algorithm: Algorithm) -> Options {
        let mut options = Options::default();
        (options.algorithm, options.epsilon, options.time_limit) =
            (algorithm, self.epsilon, Some(self.time_limit));
        options
    }

    fn certified(problem: &Problem, options: &Options) -> Result<(Solution, f64)> {
        let (solution, time) = timed(|| solve(problem, options));
        let solution = solution?;
        ensure!(
            solution.certified,
            "a pool of {} was not certified in time",
            problem.len()
        );
        Ok((solution, time))
    }

    /// HiGHS's utility, if it finished, and its time. `None` where it is left out; its script has no setups.
    fn peer(&self, problem: &Problem, ours: &Solution) -> Result<Option<(Option<i128>, f64)>> {
        let Some(python) = self
            .highs
            .as_deref()
            .filter(|_| problem.setups().is_empty())
        else {
            return Ok(None);
        };
        let Some(answer) = highs::solve(python, problem, self.epsilon, self.time_limit)? else {
            return Ok(Some((None, self.time_limit.as_secs_f64() * 1e3)));
        };
        ensure!(
            answer.utility <= ours.upper_bound,
            "HiGHS found a block above our bound"
        );
        if ours.utility > answer.upper_bound + 100 {
            eprintln!(
                "our block of {} is above HiGHS's bound of {}",
                ours.utility, answer.upper_bound
            );
        }
        Ok(Some((
            Some(answer.utility),
            answer.time.as_secs_f64() * 1e3,
        )))
    }

    /// Each cell is the share of the certified algorithm's bound that the block falls short by, and the time.
    fn algorithms(&self) -> Result<()> {
        print_head(
            Algorithm::ALL
                .iter()
                .map(Algorithm::to_string)
                .chain(["HiGHS".to_owned()])
                .collect(),
        );
        for family in Family::ALL {
            let problem = family.generate(2_000, 1);
            let (ours, _) = Self::certified(&problem, &self.options(Algorithm::Certified))?;
            let cell = |(utility, time): (Option<i128>, f64)| {
                let loss =
                    utility.map(|utility| 100.0 * (1.0 - utility as f64 / ours.upper_bound as f64));
                format!(
                    "{}, {}",
                    loss.map_or("no answer".to_owned(), |loss| format!("{loss:.2}%")),
                    milliseconds(time)
                )
            };
            let cells = Algorithm::ALL.iter().map(|&algorithm| {
                let (solution, time) = timed(|| solve(&problem, &self.options(algorithm)));
                cell((solution.ok().map(|solution| solution.utility), time))
            });
            print_row(
                &name(family),
                cells.chain([self.peer(&problem, &ours)?.map_or("-".to_owned(), cell)]),
            );
        }
        Ok(())
    }

    /// Each cell is our time, and how many times longer HiGHS took.
    fn speed(&self) -> Result<()> {
        print_head(self.sizes.iter().map(usize::to_string).collect());
        let mut by_size = vec![Vec::new(); self.sizes.len()];
        for family in Family::ALL {
            let mut cells = Vec::new();
            for (&size, all_ratios) in self.sizes.iter().zip(&mut by_size) {
                let (mut times, mut ratios, mut cut_short) = (Vec::new(), Vec::new(), false);
                for seed in 1..=self.seeds {
                    let problem = family.generate(size, seed);
                    let (ours, time) =
                        Self::certified(&problem, &self.options(Algorithm::Certified))?;
                    times.push(time);
                    if let Some((utility, theirs)) = self.peer(&problem, &ours)? {
                        ratios.push(theirs / time);
                        cut_short |= utility.is_none();
                    }
                }
                let ratio = format!(
                    ", {}{:.0}×",
                    if cut_short { "over " } else { "" },
                    geometric_mean(&ratios)
                );
                cells.push(
                    milliseconds(geometric_mean(&times))
                        + if ratios.is_empty() { "" } else { &ratio },
                );
                all_ratios.append(&mut ratios);
            }
            print_row(&name(family), cells);
        }
        if self.highs.is_some() {
            print_row(
                "geometric mean",
                by_size
                    .iter()
                    .map(|ratios| format!("{:.0}×", geometric_mean(ratios))),
            );
            let least = |ratios: &Vec<f64>| ratios.iter().copied().fold(f64::INFINITY, f64::min);
            print_row(
                "least of any pool",
                by_size
                    .iter()
                    .map(|ratios| format!("{:.0}×", least(ratios))),
            );
        }
        Ok(())
    }

    /// Each cell is the mean time, its ratio, and in brackets the highest ratio of any seed.
    fn scale(&self) -> Result<()> {
        print_head(
            [
                "sort 100,000",
                "cold, in sorts",
                "warm, in sorts",
                "1,000,000, in colds",
            ]
            .map(String::from)
            .into(),
        );
        for family in Family::ALL {
            let mut times: [Vec<f64>; 4] = Default::default();
            for seed in 1..=self.seeds {
                let mut problem = family.generate(100_000, seed);
                let mut options = self.options(Algorithm::Certified);
                times[3].push(Self::certified(&family.generate(1_000_000, seed), &options)?.1);
                times[0].push(timed(|| sorted_by_value_per_byte(&problem)).1);
                let (solution, cold) = Self::certified(&problem, &options)?;
                times[1].push(cold);
                options.warm = Some(solution.warm);
                problem.set_reserve(problem.reserve() / 10 * 9);
                times[2].push(Self::certified(&problem, &options)?.1);
            }
            let [sort, cold, warm, million] = &times;
            let against = |times: &[f64], units: &[f64]| {
                let worst = times
                    .iter()
                    .zip(units)
                    .map(|(time, unit)| time / unit)
                    .fold(0.0, f64::max);
                let mean = geometric_mean(times);
                format!(
                    "{}, {:.1}× ({worst:.1}×)",
                    milliseconds(mean),
                    mean / geometric_mean(units)
                )
            };
            print_row(
                &name(family),
                [
                    milliseconds(geometric_mean(sort)),
                    against(cold, sort),
                    against(warm, sort),
                    against(million, cold),
                ],
            );
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
            println!("\nPeak memory of this process: {}", peak.trim());
        }
        Ok(())
    }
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
