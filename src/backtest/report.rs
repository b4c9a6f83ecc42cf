//! A backtest's results as a table, as JSON and as CSV.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::{Figures, Round, uses_epsilon};
use crate::asset::AssetId;
use crate::asset::serde_text::Text;
use crate::builder::Policy;
use crate::chain::Tick;

const FORMAT: &str = "babeltop-backtest/1";

pub(crate) struct Report {
    pub(super) policies: Vec<Policy>,
    pub(super) rounds: Vec<Round>,
    pub notes: Vec<String>,
}

/// One policy over one round or over all.
#[derive(Serialize)]
struct Line {
    algorithm: String,
    reserve: Option<Text<u64>>,
    epsilon: Option<String>,
    /// The rounds in which it gave a block. The other figures cover only those.
    rounds: usize,
    profit: Text<i128>,
    over_landed: Text<i128>,
    fill: f64,
    reserve_used: Text<i128>,
    tokens_worth: Text<i128>,
    tokens: BTreeMap<AssetId, Text<i128>>,
    certified: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refusal: Option<String>,
}

#[derive(Serialize)]
struct RoundLines {
    tick: Tick,
    height: u64,
    results: Vec<Line>,
}

impl Report {
    pub(crate) fn is_empty(&self) -> bool {
        self.rounds.is_empty()
    }

    pub(crate) fn write_table(&self, out: &mut dyn Write) -> io::Result<()> {
        let ada = |amount: i128| format!("{:.3}", amount as f64 / 1e6);
        writeln!(
            out,
            "{} rounds; amounts in ada, at the operator's rates, summed over the rounds",
            self.rounds.len()
        )?;
        writeln!(
            out,
            "algorithm     reserve epsilon     profit vs landed   fill reserve used    tokens certified"
        )?;
        for line in self.lines(&self.rounds) {
            let landed = line.profit.0 - line.over_landed.0;
            let change = if line.reserve.is_none() || landed <= 0 {
                String::new()
            } else {
                format!("{:+.2}%", line.over_landed.0 as f64 / landed as f64 * 100.0)
            };
            let refused = line.refusal.map_or_else(String::new, |why| {
                format!("  (only {} rounds: {why})", line.rounds)
            });
            let row = format!(
                "{:<12} {:>8} {:>7} {:>10} {change:>9} {:>5.1}% {:>12} {:>9} {:>9}{refused}",
                line.algorithm,
                line.reserve
                    .map_or_else(String::new, |reserve| ada(reserve.0.into())),
                line.epsilon.unwrap_or_default(),
                ada(line.profit.0),
                line.fill * 100.0,
                ada(line.reserve_used.0),
                ada(line.tokens_worth.0),
                line.certified
                    .map_or_else(String::new, |count| format!("{count}/{}", line.rounds)),
            );
            writeln!(out, "{}", row.trim_end())?;
        }
        Ok(())
    }

    pub(crate) fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Document {
            format: &'static str,
            totals: Vec<Line>,
            rounds: Vec<RoundLines>,
        }
        serde_json::to_writer_pretty(
            &mut *out,
            &Document {
                format: FORMAT,
                totals: self.lines(&self.rounds),
                rounds: self.by_round(),
            },
        )?;
        writeln!(out)
    }

    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(
            "tick height algorithm reserve epsilon profit over_landed fill reserve_used tokens_worth certified"
                .split(' '),
        )?;
        for RoundLines {
            tick,
            height,
            results,
        } in self.by_round()
        {
            for line in results.into_iter().filter(|line| line.rounds > 0) {
                let Line {
                    algorithm,
                    reserve,
                    epsilon,
                    profit,
                    over_landed,
                    fill,
                    reserve_used,
                    tokens_worth,
                    certified,
                    ..
                } = line;
                csv.serialize((
                    tick,
                    height,
                    algorithm,
                    reserve,
                    epsilon,
                    profit,
                    over_landed,
                    fill,
                    reserve_used,
                    tokens_worth,
                    certified,
                ))?;
            }
        }
        csv.flush()
    }

    fn by_round(&self) -> Vec<RoundLines> {
        let lines = |round: &Round| RoundLines {
            tick: round.tick,
            height: round.height,
            results: self.lines(std::slice::from_ref(round)),
        };
        self.rounds.iter().map(lines).collect()
    }

    /// The blocks that landed, and then each policy.
    fn lines(&self, rounds: &[Round]) -> Vec<Line> {
        let landed = total(
            rounds
                .iter()
                .map(|round| (&round.landed, &round.landed))
                .collect(),
        );
        let built = self.policies.iter().enumerate().map(|(at, policy)| Line {
            algorithm: policy.algorithm.to_string(),
            reserve: Some(Text(policy.reserve)),
            epsilon: uses_epsilon(policy.algorithm).then(|| policy.epsilon.to_string()),
            refusal: rounds
                .iter()
                .find_map(|round| round.built[at].as_ref().err().cloned()),
            ..total(
                rounds
                    .iter()
                    .filter_map(|round| Some((round.built[at].as_ref().ok()?, &round.landed)))
                    .collect(),
            )
        });
        [landed].into_iter().chain(built).collect()
    }
}

/// Each block comes with the one that landed in its round.
fn total(blocks: Vec<(&Figures, &Figures)>) -> Line {
    let sum =
        |figure: fn(&Figures) -> i128| blocks.iter().map(|(block, _)| figure(block)).sum::<i128>();
    let mut tokens: BTreeMap<AssetId, Text<i128>> = BTreeMap::new();
    for (asset, quantity) in blocks.iter().flat_map(|(block, _)| &block.tokens) {
        tokens.entry(*asset).or_default().0 += quantity;
    }
    Line {
        algorithm: "landed".into(),
        reserve: None,
        epsilon: None,
        rounds: blocks.len(),
        profit: Text(sum(|block| block.profit)),
        over_landed: Text(
            blocks
                .iter()
                .map(|(block, landed)| block.profit - landed.profit)
                .sum(),
        ),
        fill: sum(|block| block.size.into()) as f64
            / sum(|block| block.block_size.into()).max(1) as f64,
        reserve_used: Text(sum(|block| block.reserve_used)),
        tokens_worth: Text(sum(|block| block.tokens_worth)),
        tokens,
        certified: blocks
            .iter()
            .map(|(block, _)| block.certified.map(usize::from))
            .sum(),
        refusal: None,
    }
}
