//! `babeltop liveness`: simulates how long offers wait when some buyers censor their token.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};

use anyhow::ensure;
use serde_json::{Value, json};

use super::output::{emit, emit_line};
use crate::asset::Decimal;
use crate::market::{LivenessModel, Share, Waits};
use crate::seller::Coverage;

const BAR_WIDTH: usize = 50;
const MOST_BARS: u32 = 20;
const HEADINGS: [&str; 7] = [
    "coverage",
    "attractive",
    "starved",
    "mean rounds",
    "median",
    "90% by",
    "99% by",
];

#[derive(clap::Args)]
pub(super) struct Args {
    /// The share of the buyers that censors the token and publishes falsely low rates: 0.3 or 30%
    #[arg(long, value_name = "SHARE", default_value = "0")]
    adversary: Share,
    /// The coverage to chart, and to add to the table
    #[arg(long, value_name = "PERCENT", default_value = "50")]
    coverage: Coverage,
    /// The buyers, who also issue the blocks
    #[arg(
        long,
        value_name = "N",
        default_value_t = 100,
        value_parser = clap::value_parser!(u16).range(1..=1000)
    )]
    buyers: u16,
    /// The share of honest blocks that stay in the chain: the paper's μ
    #[arg(long, value_name = "SHARE", default_value = "1", value_parser = quality)]
    quality: Share,
    /// Buyers settle offers only in their own blocks, and publish no batches
    #[arg(long)]
    no_relay: bool,
    /// The offers to simulate at each coverage
    #[arg(
        long,
        value_name = "N",
        default_value_t = 5000,
        value_parser = clap::value_parser!(u32).range(1..=100_000)
    )]
    offers: u32,
    /// The rounds after which an offer has starved
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1000,
        value_parser = clap::value_parser!(u32).range(1..=10_000)
    )]
    rounds: u32,
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Draw the distribution of the wait
    #[arg(long, conflicts_with = "json")]
    chart: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

fn quality(text: &str) -> anyhow::Result<Share> {
    let share: Share = text.parse()?;
    ensure!(!share.0.is_zero(), "it must be above 0");
    Ok(share)
}

/// How the offers of one coverage fared.
struct CoverageRun {
    coverage: Coverage,
    waits: Waits,
}

/// The offers that landed in some rounds, or that starved.
struct ChartBar {
    label: String,
    offers: usize,
}

impl Args {
    fn model(&self) -> LivenessModel {
        let buyers = usize::from(self.buyers);
        LivenessModel {
            buyers,
            adversaries: self.adversary.of(buyers),
            quality: self.quality.fraction(),
            relays: !self.no_relay,
        }
    }

    fn simulate(&self, coverage: Coverage) -> CoverageRun {
        let model = self.model();
        let waits = model.simulate(coverage.0, self.offers as usize, self.rounds, self.seed);
        CoverageRun { coverage, waits }
    }

    /// At 10%, 20% and so on to 100%, and at `--coverage`, ascending.
    fn simulate_each_coverage(&self) -> Vec<CoverageRun> {
        let mut percents: BTreeSet<Decimal> = (10..=100).step_by(10).map(Decimal::from).collect();
        percents.insert(self.coverage.0);
        percents
            .into_iter()
            .map(|percent| self.simulate(Coverage(percent)))
            .collect()
    }
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    if args.json {
        return emit_line(format_args!("{:#}", report_as_json(args)));
    }

    emit(None, |out| {
        write_heading(out, &args.model())?;
        if args.chart {
            write_chart(out, &args.simulate(args.coverage))
        } else {
            write_table(out, &args.simulate_each_coverage())
        }
    })
}

/// The figures of `--coverage` stand at the top, beside the model's.
fn report_as_json(args: &Args) -> Value {
    let model = args.model();
    let runs = args.simulate_each_coverage();

    let mut report = run_as_json(&args.simulate(args.coverage));
    report["format"] = json!("babeltop-liveness/1");
    report["buyers"] = json!(model.buyers);
    report["adversaries"] = json!(model.adversaries);
    report["quality"] = json!(model.quality);
    report["relay"] = json!(model.relays);
    report["seed"] = json!(args.seed);
    report["bound_rounds"] = json!(model.rounds_per_honest_block());
    report["by_coverage"] = runs.iter().map(run_as_json).collect();
    report
}

fn run_as_json(CoverageRun { coverage, waits }: &CoverageRun) -> Value {
    let distribution: Value = waits
        .distribution()
        .map(|(rounds, offers)| json!({"rounds": rounds, "offers": offers}))
        .collect();
    json!({
        "coverage": Share(coverage.0).fraction(),
        "offers": waits.offers(),
        "attractive": waits.attractive,
        "landed": waits.landed.len(),
        "starved": waits.starved,
        "mean_rounds": waits.mean(),
        "median_rounds": waits.percentile(50),
        "p90_rounds": waits.percentile(90),
        "p99_rounds": waits.percentile(99),
        "distribution": distribution,
    })
}

fn write_heading(out: &mut dyn Write, model: &LivenessModel) -> io::Result<()> {
    let how_often = match model.rounds_per_honest_block() {
        Some(rounds) => format!("every {rounds:.2} rounds"),
        None => "never".into(),
    };
    writeln!(
        out,
        "simulated: {} of {} buyers censor the token; \
         the analytic bound gives an honest block {how_often}\n",
        model.adversaries, model.buyers
    )
}

fn write_table(out: &mut dyn Write, runs: &[CoverageRun]) -> io::Result<()> {
    write_row(out, &HEADINGS)?;

    for CoverageRun { coverage, waits } in runs {
        let mean = match waits.mean() {
            Some(mean) => format!("{mean:.2}"),
            None => "-".into(),
        };
        let landed_by = |percent| match waits.percentile(percent) {
            Some(round) => round.to_string(),
            None => "-".into(),
        };
        let cells = [
            coverage.to_string(),
            percent_of_offers(waits.attractive, waits),
            percent_of_offers(waits.starved, waits),
            mean,
            landed_by(50),
            landed_by(90),
            landed_by(99),
        ];
        write_row(out, &cells)?;
    }
    Ok(())
}

fn write_row(out: &mut dyn Write, cells: &[impl Display]) -> io::Result<()> {
    for cell in cells {
        write!(out, "{cell:>12}")?;
    }
    writeln!(out)
}

fn write_chart(out: &mut dyn Write, run: &CoverageRun) -> io::Result<()> {
    let CoverageRun { coverage, waits } = run;
    let bars = bars_of(waits);
    let tallest = bars.iter().map(|bar| bar.offers).max().unwrap_or(1);

    writeln!(out, "rounds until an offer of {coverage} coverage lands")?;
    for ChartBar { label, offers } in bars {
        let percent = percent_of_offers(offers, waits);
        let bar = "#".repeat((BAR_WIDTH * offers).div_ceil(tallest));
        writeln!(out, "{label:>10} {percent:>6} {bar}")?;
    }
    Ok(())
}

fn bars_of(waits: &Waits) -> Vec<ChartBar> {
    let longest_wait = waits.landed.last().copied().unwrap_or(0);
    let rounds_per_bar = longest_wait.div_ceil(MOST_BARS).max(1);

    let mut bars = Vec::new();
    for first in (1..=longest_wait).step_by(rounds_per_bar as usize) {
        let last = first + rounds_per_bar - 1;
        let label = if first == last {
            first.to_string()
        } else {
            format!("{first}-{last}")
        };
        let is_in_bar = |round: &&u32| (first..=last).contains(round);
        let offers = waits.landed.iter().filter(is_in_bar).count();
        bars.push(ChartBar { label, offers });
    }

    bars.push(ChartBar {
        label: "starved".into(),
        offers: waits.starved,
    });
    bars
}

fn percent_of_offers(count: usize, waits: &Waits) -> String {
    format!("{:.1}%", 100.0 * count as f64 / waits.offers() as f64)
}
