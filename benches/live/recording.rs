//! A generated backlog, taken apart so that it can be fed a piece at a time.

use std::process::Stdio;

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::process::babeltop;

pub struct Recording {
    /// The header, the starting outputs and the rates.
    pub opening: String,
    /// All at tick 0, so nothing expires.
    pub arrivals: Vec<Arrival>,
}

pub struct Arrival {
    line: String,
    pub txs: Vec<Vec<u8>>,
}

#[derive(Deserialize)]
struct Line<'a> {
    #[serde(rename = "type")]
    kind: Option<&'a str>,
    #[serde(default)]
    txs: Vec<&'a str>,
}

impl Recording {
    pub fn generate(backlog: u32) -> Result<Self> {
        let arguments = [
            "generate",
            "--rounds",
            "0",
            "--load",
            "0",
            "--backlog",
            &backlog.to_string(),
        ];
        let output = babeltop(&arguments).stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "`generate` failed");
        let mut recording = Self {
            opening: String::new(),
            arrivals: Vec::new(),
        };
        for line in std::str::from_utf8(&output.stdout)?.split_inclusive('\n') {
            let Line { kind, txs } = serde_json::from_str(line)?;
            match kind {
                Some("arrival") => {
                    let txs = txs.iter().map(hex::decode).collect::<Result<_, _>>()?;
                    recording.arrivals.push(Arrival {
                        line: line.into(),
                        txs,
                    });
                }
                Some("tick") => {}
                _ => recording.opening.push_str(line),
            }
        }
        Ok(recording)
    }

    /// The arrivals that bring the transactions from number `from` to number `to`.
    pub fn between(&self, from: usize, to: usize) -> &[Arrival] {
        let totals = || {
            self.arrivals.iter().scan(0, |total, arrival| {
                *total += arrival.txs.len();
                Some(*total)
            })
        };
        let place = |count: usize| totals().take_while(|total| *total <= count).count();
        &self.arrivals[place(from)..place(to)]
    }
}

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
pub fn tick(tick: u64) -> String {
    format!("{{\"tick\":{tick},\"type\":\"tick\"}}\n")
}
