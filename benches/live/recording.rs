//! A generated backlog, taken apart so that it can be fed a piece at a time.

use std::process::Stdio;

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::process::babeltop;

pub struct Recording {
    /// The header, the starting outputs and the rates.
    pub opening: String,
    /// They are all at tick 0, so nothing expires.
    arrivals: Vec<Arrival>,
}

/// One event of arriving transactions.
pub struct Arrival {
    line: String,
    txs: Vec<Vec<u8>>,
}

/// As much of a recording's line as is needed to sort it.
#[derive(Deserialize)]
struct Line<'a> {
    #[serde(rename = "type")]
    kind: Option<&'a str>,
    #[serde(default)]
    txs: Vec<&'a str>,
}

impl Recording {
    pub fn generate(backlog: u32) -> Result<Self> {
        let output = babeltop(&["generate", "--rounds", "0", "--load", "0"])
            .args(["--backlog", &backlog.to_string()])
            .stderr(Stdio::inherit())
            .output()?;
        ensure!(output.status.success(), "`generate` failed");
        Self::parse(std::str::from_utf8(&output.stdout)?)
    }

    fn parse(text: &str) -> Result<Self> {
        let mut opening = String::new();
        let mut arrivals = Vec::new();
        for line in text.split_inclusive('\n') {
            let Line { kind, txs } = serde_json::from_str(line)?;
            match kind {
                Some("arrival") => arrivals.push(Arrival {
                    line: line.into(),
                    txs: txs.iter().map(hex::decode).collect::<Result<_, _>>()?,
                }),
                Some("tick") => {}
                _ => opening.push_str(line),
            }
        }
        Ok(Self { opening, arrivals })
    }

    /// The arrivals that bring the transactions from number `from` to number `to`.
    pub fn between(&self, from: usize, to: usize) -> &[Arrival] {
        &self.arrivals[self.arrivals_within(from)..self.arrivals_within(to)]
    }

    /// How many arrivals from the start bring at most `tx_count` transactions in all.
    fn arrivals_within(&self, tx_count: usize) -> usize {
        let mut total = 0;
        for (index, arrival) in self.arrivals.iter().enumerate() {
            total += arrival.txs.len();
            if total > tx_count {
                return index;
            }
        }
        self.arrivals.len()
    }
}

/// The arrivals as lines of a recording.
pub fn text_of(arrivals: &[Arrival]) -> String {
    arrivals
        .iter()
        .map(|arrival| arrival.line.as_str())
        .collect()
}

pub fn transactions_of(arrivals: &[Arrival]) -> impl Iterator<Item = &[u8]> {
    arrivals
        .iter()
        .flat_map(|arrival| &arrival.txs)
        .map(Vec::as_slice)
}

/// An event in which only time passes.
pub fn tick_event(tick: u64) -> String {
    format!("{{\"tick\":{tick},\"type\":\"tick\"}}\n")
}
