//! `babeltop liveness`

use std::io::{self, Write};

use serde_json::{Value, json};

use super::output::emit;
use crate::market::{LivenessModel, Share, Waits};
use crate::seller::Coverage;

const BAR_WIDTH: usize = 50;
const MOST_BARS: u32 = 20;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The share of the buyers that censors the token and publishes falsely low rates: 0.3 or 30%
    #[arg(long, value_name = "SHARE", default_value = "0")]
    adversary: Share,
    /// The coverage to chart, and to add to the table
    #[arg(long, value_name = "PERCENT", default_value = "50")]
    coverage: Coverage,
    /// The buyers, who also issue the blocks
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..=1000))]
    buyers: u16,
    /// The share of honest blocks that stay in the chain: the paper's μ
    #[arg(long, value_name = "SHARE", default_value = "1", value_parser = quality)]
    quality: Share,
    /// Buyers settle offers only in their own blocks, and publish no batches
    #[arg(long)]
    no_relay: bool,
    /// The offers to simulate at each coverage
    #[arg(long, value_name = "N", default_value_t = 5000, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    offers: u32,
    /// The rounds after which an offer has starved
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=10_000))]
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
    Some(text.parse::<Share>()?)
        .filter(|share| !share.0.is_zero())
        .ok_or_else(|| anyhow::anyhow!("it must be above 0"))
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let buyers = usize::from(args.buyers);
    let contest = LivenessModel {
        buyers,
        adversaries: args.adversary.of(buyers),
        quality: args.quality.fraction(),
        relays: !args.no_relay,
    };
    let simulate = |coverage: Coverage| {
        contest.simulate(coverage.0, args.offers as usize, args.rounds, args.seed)
    };
    let by_coverage = || -> Vec<(Coverage, Waits)> {
        let tens = (1..=10).map(|tens| (10 * tens).into());
        let coverages: std::collections::BTreeSet<_> = tens.chain([args.coverage.0]).collect();
        coverages
            .into_iter()
            .map(Coverage)
            .map(|coverage| (coverage, simulate(coverage)))
            .collect()
    };
    emit(None, |out| {
        if args.json {
            return writeln!(
                out,
                "{:#}",
                as_json(args, &contest, &simulate(args.coverage), &by_coverage())
            );
        }
        let bound = contest
            .rounds_per_honest_block()
            .map_or("never".into(), |rounds| format!("every {rounds:.2} rounds"));
        writeln!(
            out,
            "simulated: {} of {buyers} buyers censor the token; the analytic bound gives an honest block {bound}\n",
            contest.adversaries
        )?;
        if args.chart {
            chart(out, args.coverage, &simulate(args.coverage))
        } else {
            table(out, &by_coverage())
        }
    })
}

fn as_json(
    args: &Args,
    contest: &LivenessModel,
    asked: &Waits,
    all: &[(Coverage, Waits)],
) -> Value {
    let row = |coverage: Coverage, waits: &Waits| {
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
            "distribution": waits.distribution().map(|(rounds, offers)| json!({"rounds": rounds, "offers": offers})).collect::<Value>(),
        })
    };
    let mut answer = row(args.coverage, asked);
    for (key, value) in [
        ("format", json!("babeltop-liveness/1")),
        ("buyers", json!(contest.buyers)),
        ("adversaries", json!(contest.adversaries)),
        ("quality", json!(contest.quality)),
        ("relay", json!(contest.relays)),
        ("seed", json!(args.seed)),
        ("bound_rounds", json!(contest.rounds_per_honest_block())),
        (
            "by_coverage",
            all.iter()
                .map(|(coverage, waits)| row(*coverage, waits))
                .collect(),
        ),
    ] {
        answer[key] = value;
    }
    answer
}

fn percent(count: usize, waits: &Waits) -> String {
    format!("{:.1}%", 100.0 * count as f64 / waits.offers() as f64)
}

fn table(out: &mut dyn Write, all: &[(Coverage, Waits)]) -> io::Result<()> {
    let mut line =
        |cells: [String; 7]| writeln!(out, "{}", cells.map(|cell| format!("{cell:>12}")).concat());
    line(
        [
            "coverage",
            "attractive",
            "starved",
            "mean rounds",
            "median",
            "90% by",
            "99% by",
        ]
        .map(String::from),
    )?;
    all.iter().try_for_each(|(coverage, waits)| {
        let [median, most, nearly_all] = [50, 90, 99].map(|share| {
            waits
                .percentile(share)
                .map_or("-".into(), |round| round.to_string())
        });
        let mean = waits.mean().map_or("-".into(), |mean| format!("{mean:.2}"));
        line([
            coverage.to_string(),
            percent(waits.attractive, waits),
            percent(waits.starved, waits),
            mean,
            median,
            most,
            nearly_all,
        ])
    })
}

fn chart(out: &mut dyn Write, coverage: Coverage, waits: &Waits) -> io::Result<()> {
    let longest = waits.landed.last().copied().unwrap_or(0);
    let step = longest.div_ceil(MOST_BARS).max(1);
    let bar = |first: u32| {
        let landed = waits
            .landed
            .iter()
            .filter(|round| (first..first + step).contains(round))
            .count();
        (
            if step == 1 {
                first.to_string()
            } else {
                format!("{first}-{}", first + step - 1)
            },
            landed,
        )
    };
    let bars: Vec<_> = (1..=longest)
        .step_by(step as usize)
        .map(bar)
        .chain([("starved".into(), waits.starved)])
        .collect();
    let tallest = bars.iter().map(|(_, count)| *count).max().unwrap_or(1);
    writeln!(out, "rounds until an offer of {coverage} coverage lands")?;
    bars.iter().try_for_each(|(label, count)| {
        writeln!(
            out,
            "{label:>10} {:>6} {}",
            percent(*count, waits),
            "#".repeat((BAR_WIDTH * count).div_ceil(tallest))
        )
    })
}
