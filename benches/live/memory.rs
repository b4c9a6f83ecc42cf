//! The resident size of a devnet, and of a service that follows it, over many rounds.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::cost::resident_mib;
use crate::process::Server;
use crate::verdict;

const TOLERANCE: f64 = 1.1;
const ROWS: u64 = 10;
/// The bounded caches are full by the second row.
const SETTLED_ROW: usize = 1;
const LONGEST_STALL: Duration = Duration::from_secs(120);

/// The two processes, and what was last seen of them.
struct Run {
    devnet: Server,
    service: Server,
    round_length: Duration,
    devnet_height: u64,
    service_height: u64,
    service_pool: u64,
    /// What the service has admitted since its last snapshot.
    service_admitted: u64,
    /// A new snapshot empties the service, which would hide a leak.
    new_snapshots: usize,
}

/// The median resident sizes over the rounds up to `round`.
struct Row {
    round: u64,
    devnet_mib: f64,
    service_mib: f64,
}

pub fn report(rounds: u64, round_length: Duration) -> Result<()> {
    let mut run = Run::start(round_length)?;
    let started = Instant::now();
    let rounds_per_row = rounds / ROWS;
    println!("\nResident size: the median over the {rounds_per_row} rounds up to each row.\n");
    println!("| Round | `devnet` MiB | `serve` MiB | `serve`'s height | `serve`'s pool | Wall s |");
    println!("|--:|--:|--:|--:|--:|--:|");

    let mut rows = Vec::new();
    for number in 1..=ROWS {
        let row = run.measure_until(number * rounds / ROWS)?;
        let wall = started.elapsed().as_secs_f64();
        println!(
            "| {} | {:.1} | {:.1} | {} | {} | {wall:.0} |",
            row.round, row.devnet_mib, row.service_mib, run.service_height, run.service_pool
        );
        rows.push(row);
    }

    ensure!(
        run.service_height + rounds_per_row >= rounds,
        "the service fell behind; try a longer --round"
    );
    ensure!(
        run.new_snapshots == 0,
        "the service took {} new snapshots; try a longer --round",
        run.new_snapshots
    );
    print_growth(&rows[SETTLED_ROW], &rows[rows.len() - 1]);
    Ok(())
}

fn print_growth(settled: &Row, last: &Row) {
    println!(
        "\nTarget: at round {}, at most {TOLERANCE} times the size at round {}.\n",
        last.round, settled.round
    );
    for (name, growth) in [
        ("devnet", last.devnet_mib / settled.devnet_mib),
        ("serve", last.service_mib / settled.service_mib),
    ] {
        println!("- `{name}`: {growth:.2}, {}", verdict(growth <= TOLERANCE));
    }
}

impl Run {
    fn start(round_length: Duration) -> Result<Self> {
        let round = humantime::format_duration(round_length).to_string();
        let devnet = Server::start(&["devnet", "--round", &round], "")?;
        let service = Server::start(&["serve", &devnet.url], "")?;
        Ok(Self {
            devnet,
            service,
            round_length,
            devnet_height: 0,
            service_height: 0,
            service_pool: 0,
            service_admitted: 0,
            new_snapshots: 0,
        })
    }

    /// Samples both sizes once a round, and at least once, until the devnet has made `round`
    /// blocks.
    fn measure_until(&mut self, round: u64) -> Result<Row> {
        let mut devnet_sizes = Vec::new();
        let mut service_sizes = Vec::new();
        let mut last_progress = Instant::now();
        while devnet_sizes.is_empty() || self.devnet_height < round {
            std::thread::sleep(self.round_length);

            let height = self.ask_devnet_for_height()?;
            if height != self.devnet_height {
                self.devnet_height = height;
                last_progress = Instant::now();
            }
            ensure!(
                last_progress.elapsed() < LONGEST_STALL + self.round_length,
                "the devnet stands at height {height}"
            );

            self.read_service_metrics()?;
            devnet_sizes.push(resident_mib(self.devnet.process.id())?);
            service_sizes.push(resident_mib(self.service.process.id())?);
        }

        Ok(Row {
            round,
            devnet_mib: median(devnet_sizes),
            service_mib: median(service_sizes),
        })
    }

    fn ask_devnet_for_height(&self) -> Result<u64> {
        let parameters: Value = serde_json::from_str(&self.devnet.get("/v1/parameters")?)?;
        parameters["height"]
            .as_u64()
            .context("the devnet gives no height")
    }

    fn read_service_metrics(&mut self) -> Result<()> {
        let metrics = self.service.metrics()?;
        self.service_height = metrics.get("chain_height");
        self.service_pool = metrics.get("pool_transactions");

        // The count starts again with each snapshot.
        let admitted = metrics.get("transactions_total{outcome=\"admitted\"}");
        if admitted < self.service_admitted {
            self.new_snapshots += 1;
        }
        self.service_admitted = admitted;
        Ok(())
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
