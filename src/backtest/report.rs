//! A backtest's results as a table, as JSON and as CSV.

use std::io::{self, Write};

use serde::Serialize;

use super::Round;
use super::tally::{Tally, tallies};
use crate::asset::serde_text::Text;
use crate::builder::Policy;
use crate::chain::Tick;

const FORMAT: &str = "babeltop-backtest/1";
const LOVELACE_PER_ADA: f64 = 1e6;
const HEADINGS: [&str; 9] = [
    "algorithm",
    "reserve",
    "epsilon",
    "profit",
    "vs landed",
    "fill",
    "reserve used",
    "tokens",
    "certified",
];

pub(crate) struct BacktestReport {
    pub(super) policies: Vec<Policy>,
    pub(super) rounds: Vec<Round>,
    /// The rounds of the recording, whoever had the turn.
    pub recorded_rounds: usize,
    /// For each policy, where rounds depend on each other.
    pub(super) out_of_reach: Vec<usize>,
    pub(super) assumptions: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
struct ReportJson {
    format: &'static str,
    assumptions: Vec<String>,
    totals: Vec<Tally>,
    rounds: Vec<RoundJson>,
}

#[derive(Serialize)]
struct RoundJson {
    tick: Tick,
    height: u64,
    results: Vec<Tally>,
}

/// The names of the fields are the header.
#[derive(Serialize)]
struct RoundCsv {
    tick: Tick,
    height: u64,
    algorithm: String,
    reserve: Option<Text<u64>>,
    epsilon: Option<String>,
    profit: Text<i128>,
    over_landed: Text<i128>,
    fill: f64,
    reserve_used: Text<i128>,
    tokens_worth: Text<i128>,
    certified: Option<usize>,
}

impl BacktestReport {
    pub(crate) fn is_empty(&self) -> bool {
        self.rounds.is_empty()
    }

    pub(crate) fn write_table(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "{} rounds; amounts in ada, at the operator's rates, summed over the rounds",
            self.rounds.len()
        )?;
        writeln!(out, "{}", aligned(HEADINGS.map(String::from)))?;
        for tally in self.totals() {
            let row = aligned(cells(&tally));
            match &tally.refusal {
                Some(why) => writeln!(out, "{row}  (only {} rounds: {why})", tally.rounds)?,
                None => writeln!(out, "{}", row.trim_end())?,
            }
        }
        writeln!(out)?;
        for assumption in &self.assumptions {
            writeln!(out, "{assumption}")?;
        }
        Ok(())
    }

    pub(crate) fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let rounds = self.rounds.iter().map(|round| RoundJson {
            tick: round.tick,
            height: round.height,
            results: self.results_of(round),
        });
        let json = ReportJson {
            format: FORMAT,
            assumptions: self.assumptions.clone(),
            totals: self.totals(),
            rounds: rounds.collect(),
        };
        serde_json::to_writer_pretty(&mut *out, &json)?;
        writeln!(out)
    }

    /// A policy has no row for a round in which it gave no block.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        for round in &self.rounds {
            for tally in self.results_of(round) {
                if tally.rounds > 0 {
                    csv.serialize(RoundCsv::new(round, tally))?;
                }
            }
        }
        csv.flush()
    }

    fn totals(&self) -> Vec<Tally> {
        let mut totals = tallies(&self.policies, &self.rounds);
        for (tally, count) in totals[1..].iter_mut().zip(&self.out_of_reach) {
            tally.out_of_reach = Some(*count);
        }
        totals
    }

    fn results_of(&self, round: &Round) -> Vec<Tally> {
        tallies(&self.policies, std::slice::from_ref(round))
    }
}

impl RoundCsv {
    fn new(round: &Round, tally: Tally) -> Self {
        Self {
            tick: round.tick,
            height: round.height,
            algorithm: tally.algorithm,
            reserve: tally.reserve,
            epsilon: tally.epsilon,
            profit: tally.profit,
            over_landed: tally.over_landed,
            fill: tally.fill,
            reserve_used: tally.reserve_used,
            tokens_worth: tally.tokens_worth,
            certified: tally.certified,
        }
    }
}

/// In the order of [`HEADINGS`].
fn cells(tally: &Tally) -> [String; 9] {
    let reserve = tally.reserve.map(|reserve| in_ada(reserve.0.into()));
    let change = percent_over_landed(tally).map(|percent| format!("{percent:+.2}%"));
    let rounds = tally.rounds;
    let certified = tally.certified.map(|count| format!("{count}/{rounds}"));
    [
        tally.algorithm.clone(),
        reserve.unwrap_or_default(),
        tally.epsilon.clone().unwrap_or_default(),
        in_ada(tally.profit.0),
        change.unwrap_or_default(),
        format!("{:.1}%", tally.fill * 100.0),
        in_ada(tally.reserve_used.0),
        in_ada(tally.tokens_worth.0),
        certified.unwrap_or_default(),
    ]
}

fn aligned(cells: [String; 9]) -> String {
    let [
        algorithm,
        reserve,
        epsilon,
        profit,
        change,
        fill,
        used,
        tokens,
        certified,
    ] = cells;
    format!(
        "{algorithm:<12} {reserve:>8} {epsilon:>7} {profit:>10} {change:>9} {fill:>6} \
         {used:>12} {tokens:>9} {certified:>9}"
    )
}

/// `None` for the blocks that landed themselves, and where those earned nothing.
fn percent_over_landed(tally: &Tally) -> Option<f64> {
    let is_policy = tally.reserve.is_some();
    let landed_profit = tally.profit.0 - tally.over_landed.0;
    if !is_policy || landed_profit <= 0 {
        return None;
    }
    Some(tally.over_landed.0 as f64 / landed_profit as f64 * 100.0)
}

fn in_ada(lovelace: i128) -> String {
    format!("{:.3}", lovelace as f64 / LOVELACE_PER_ADA)
}
