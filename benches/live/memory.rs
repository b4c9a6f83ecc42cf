//! The resident size of a devnet, and of a service that follows it, over many rounds.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::process::Server;
use crate::verdict;

const TOLERANCE: f64 = 1.1;
const ROWS: u64 = 10;
/// The bounded caches are full by this row.
const SETTLED_ROW: usize = 2;
const LONGEST_STALL: Duration = Duration::from_secs(120);

struct Run {
    devnet: Server,
    service: Server,
    round: Duration,
    height: u64,
    /// The service's own height, its pool, and what it has admitted since its last snapshot.
    followed: [u64; 3],
    /// A new snapshot empties the service, which would hide a leak.
    restarts: usize,
}

pub fn report(rounds: u64, round: Duration) -> Result<()> {
    let devnet = Server::start(
        &[
            "devnet",
            "--round",
            &humantime::format_duration(round).to_string(),
        ],
        "",
    )?;
    let service = Server::start(&["serve", &devnet.url], "")?;
    let mut run = Run {
        devnet,
        service,
        round,
        height: 0,
        followed: [0; 3],
        restarts: 0,
    };
    let (started, step) = (Instant::now(), rounds / ROWS);
    println!("\nResident size: the median over the {step} rounds up to each row.\n");
    println!("| Round | `devnet` MiB | `serve` MiB | `serve`'s height | `serve`'s pool | Wall s |");
    println!("|--:|--:|--:|--:|--:|--:|");
    let mut course = Vec::new();
    for until in (1..=ROWS).map(|row| row * rounds / ROWS) {
        let ([devnet, service], [height, pool, _]) = (run.sizes_until(until)?, run.followed);
        let wall = started.elapsed().as_secs_f64();
        println!("| {until} | {devnet:.1} | {service:.1} | {height} | {pool} | {wall:.0} |");
        course.push((until, [devnet, service]));
    }
    ensure!(
        run.followed[0] + step >= rounds,
        "the service fell behind; try a longer --round"
    );
    ensure!(
        run.restarts == 0,
        "the service took {} new snapshots; try a longer --round",
        run.restarts
    );
    let ((from, settled), (_, last)) = (course[SETTLED_ROW - 1], course[course.len() - 1]);
    println!("\nTarget: at round {rounds}, at most {TOLERANCE} times the size at round {from}.\n");
    for (at, name) in ["devnet", "serve"].into_iter().enumerate() {
        let growth = last[at] / settled[at];
        println!("- `{name}`: {growth:.2}, {}", verdict(growth <= TOLERANCE));
    }
    Ok(())
}

impl Run {
    /// The median sizes of the devnet and the service, from now until the devnet has this height.
    fn sizes_until(&mut self, until: u64) -> Result<[f64; 2]> {
        let (mut sizes, mut moved) = ([Vec::new(), Vec::new()], Instant::now());
        while sizes[0].is_empty() || self.height < until {
            std::thread::sleep(self.round);
            let parameters: serde_json::Value =
                serde_json::from_str(&self.devnet.get("/v1/parameters")?)?;
            let height = parameters["height"]
                .as_u64()
                .context("the devnet gives no height")?;
            if std::mem::replace(&mut self.height, height) != height {
                moved = Instant::now();
            }
            ensure!(
                moved.elapsed() < LONGEST_STALL + self.round,
                "the devnet stands at height {height}"
            );
            let names = [
                "chain_height",
                "pool_transactions",
                "transactions_total{outcome=\"admitted\"}",
            ];
            let followed = self.service.metrics(names)?;
            self.restarts += usize::from(followed[2] < self.followed[2]);
            self.followed = followed;
            sizes[0].push(self.devnet.process.resident_mib()?);
            sizes[1].push(self.service.process.resident_mib()?);
        }
        Ok(sizes.map(|mut sizes| {
            sizes.sort_by(f64::total_cmp);
            sizes[sizes.len() / 2]
        }))
    }
}
