//! The three tables, in Markdown, with a row for each family.

use anyhow::Result;
use babeltop::select::Algorithm::{self, Certified};

use crate::families::Family;
use crate::measure::{Outcome, Solvers, time_certified, time_sort};

/// Each cell is the share of the certified algorithm's bound that the block falls short by, and the
/// time.
pub fn algorithms(solvers: &Solvers) -> Result<()> {
    let mut titles: Vec<String> = Algorithm::ALL.iter().map(Algorithm::to_string).collect();
    titles.push("HiGHS".to_owned());
    print_head(&titles);

    for family in Family::ALL {
        let problem = family.generate(2_000, 1);
        let ours = time_certified(&problem, &solvers.options(Certified))?.result;
        let highs = solvers.run_highs(&problem, &ours)?;

        let mut cells = Vec::new();
        for &algorithm in Algorithm::ALL {
            let outcome = solvers.run(&problem, algorithm);
            cells.push(loss_and_time(&outcome, ours.upper_bound));
        }
        cells.push(match highs {
            Some(outcome) => loss_and_time(&outcome, ours.upper_bound),
            None => "-".to_owned(),
        });
        print_row(&name(family), &cells);
    }
    Ok(())
}

fn loss_and_time(outcome: &Outcome, upper_bound: i128) -> String {
    let time = show_time(outcome.time);
    let Some(utility) = outcome.utility else {
        return format!("no answer, {time}");
    };
    let loss = 100.0 * (1.0 - utility as f64 / upper_bound as f64);
    format!("{loss:.2}%, {time}")
}

/// Each cell is our time, and how many times longer HiGHS took.
pub fn speed(solvers: &Solvers, sizes: &[usize], seeds: u64) -> Result<()> {
    let titles: Vec<String> = sizes.iter().map(usize::to_string).collect();
    print_head(&titles);

    let mut ratios_by_size = vec![Vec::new(); sizes.len()];
    for family in Family::ALL {
        let mut cells = Vec::new();
        for (&size, ratios) in sizes.iter().zip(&mut ratios_by_size) {
            let comparison = Comparison::measure(solvers, family, size, seeds)?;
            cells.push(comparison.cell());
            ratios.extend(comparison.ratios);
        }
        print_row(&name(family), &cells);
    }

    if solvers.python.is_some() {
        let mut means = Vec::new();
        let mut minimums = Vec::new();
        for ratios in &ratios_by_size {
            let least = ratios.iter().copied().fold(f64::INFINITY, f64::min);
            means.push(format!("{:.0}×", geometric_mean(ratios)));
            minimums.push(format!("{least:.0}×"));
        }
        print_row("geometric mean", &means);
        print_row("least of any pool", &minimums);
    }
    Ok(())
}

/// The certified algorithm and HiGHS, on the pools of one family and size.
#[derive(Default)]
struct Comparison {
    /// Ours, by seed.
    times: Vec<f64>,
    /// HiGHS's time over ours, by seed. Empty where HiGHS is left out.
    ratios: Vec<f64>,
    has_highs_timed_out: bool,
}

impl Comparison {
    fn measure(solvers: &Solvers, family: Family, size: usize, seeds: u64) -> Result<Self> {
        let mut comparison = Self::default();
        for seed in 1..=seeds {
            let problem = family.generate(size, seed);
            let ours = time_certified(&problem, &solvers.options(Certified))?;
            comparison.times.push(ours.time);

            if let Some(highs) = solvers.run_highs(&problem, &ours.result)? {
                comparison.ratios.push(highs.time / ours.time);
                comparison.has_highs_timed_out |= highs.utility.is_none();
            }
        }
        Ok(comparison)
    }

    fn cell(&self) -> String {
        let time = show_time(geometric_mean(&self.times));
        if self.ratios.is_empty() {
            return time;
        }
        let ratio = geometric_mean(&self.ratios);
        if self.has_highs_timed_out {
            format!("{time}, over {ratio:.0}×")
        } else {
            format!("{time}, {ratio:.0}×")
        }
    }
}

/// Each cell is the mean time, its ratio, and in brackets the highest ratio of any seed.
pub fn scale(solvers: &Solvers, seeds: u64) -> Result<()> {
    let titles = [
        "sort 100,000",
        "cold, in sorts",
        "warm, in sorts",
        "1,000,000, in colds",
    ];
    print_head(&titles.map(String::from));

    for family in Family::ALL {
        let times = ScaleTimes::measure(solvers, family, seeds)?;
        let cells = [
            show_time(geometric_mean(&times.sort)),
            time_and_ratios(&times.cold, &times.sort),
            time_and_ratios(&times.warm, &times.sort),
            time_and_ratios(&times.million, &times.cold),
        ];
        print_row(&name(family), &cells);
    }

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("\nPeak memory of this process: {}", peak.trim());
    }
    Ok(())
}

/// The times of one family, by seed. All but `million` are on 100,000 candidates.
#[derive(Default)]
struct ScaleTimes {
    sort: Vec<f64>,
    cold: Vec<f64>,
    /// With a warm start, after a cut of the reserve by a tenth.
    warm: Vec<f64>,
    million: Vec<f64>,
}

impl ScaleTimes {
    fn measure(solvers: &Solvers, family: Family, seeds: u64) -> Result<Self> {
        let mut times = Self::default();
        for seed in 1..=seeds {
            let mut problem = family.generate(100_000, seed);
            let mut options = solvers.options(Certified);

            let million = time_certified(&family.generate(1_000_000, seed), &options)?.time;
            times.million.push(million);
            times.sort.push(time_sort(&problem));
            let cold = time_certified(&problem, &options)?;
            times.cold.push(cold.time);

            options.warm = Some(cold.result.warm);
            problem.set_reserve(problem.reserve() / 10 * 9);
            let warm = time_certified(&problem, &options)?;
            times.warm.push(warm.time);
        }
        Ok(times)
    }
}

/// Both lists are by seed.
fn time_and_ratios(times: &[f64], units: &[f64]) -> String {
    let mean = geometric_mean(times);
    let mean_ratio = mean / geometric_mean(units);
    let ratios = times.iter().zip(units).map(|(time, unit)| time / unit);
    let worst_ratio = ratios.fold(0.0, f64::max);
    format!("{}, {mean_ratio:.1}× ({worst_ratio:.1}×)", show_time(mean))
}

fn geometric_mean(values: &[f64]) -> f64 {
    let sum_of_logarithms: f64 = values.iter().map(|value| value.ln()).sum();
    (sum_of_logarithms / values.len() as f64).exp()
}

/// Two significant digits, but every whole millisecond, and no more than three decimals.
fn show_time(milliseconds: f64) -> String {
    let decimals = (1.0 - milliseconds.log10().floor()).clamp(0.0, 3.0) as usize;
    format!("{milliseconds:.decimals$} ms")
}

fn name(family: Family) -> String {
    format!("{family:?}").to_lowercase()
}

fn print_head(titles: &[String]) {
    println!();
    print_row("Family", titles);
    println!("{}|", "|---".repeat(titles.len() + 1));
}

fn print_row(label: &str, cells: &[String]) {
    println!("| {label} | {} |", cells.join(" | "));
}
