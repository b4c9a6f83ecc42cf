//! What a whole `build` costs at the usual size, at ten times that, and at a hundred.

use std::fmt::Write;
use std::io::Read;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::cost::peak_mib;
use crate::process::{Process, babeltop};

const SOURCES: [Source; 4] = [
    Source::Recording { ledger: "paper" },
    Source::Recording { ledger: "account" },
    Source::Recording { ledger: "cardano" },
    Source::Table,
];

#[derive(Clone, Copy)]
enum Source {
    Recording { ledger: &'static str },
    Table,
}

#[derive(Clone, Copy)]
struct BuildCost {
    seconds: f64,
    peak_mib: f64,
}

pub fn report() -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!("\nA whole `build`: seconds and peak MiB, each with its ratio to the size before.");
    for source in SOURCES {
        println!("{}", measure_source(source, folder.path())?);
    }
    Ok(())
}

/// Builds from the source at each size, and returns its line of the report.
fn measure_source(source: Source, folder: &Path) -> Result<String> {
    let name = source.name();
    let mut line = format!("{name:<8}");
    let mut previous: Option<BuildCost> = None;
    for factor in [1, 10, 100] {
        let size = factor * source.usual_size();
        let path = folder.join(format!("{name}-{size}"));
        source.write(size, &path)?;

        let cost = measure_build(&path)?;
        let BuildCost { seconds, peak_mib } = cost;
        write!(line, " | {size:>7}: {seconds:.2} s, {peak_mib:.0} MiB")?;
        if let Some(previous) = previous {
            let time_ratio = seconds / previous.seconds;
            let memory_ratio = peak_mib / previous.peak_mib;
            write!(line, " ({time_ratio:.1}x, {memory_ratio:.1}x)")?;
        }
        previous = Some(cost);
    }
    Ok(line)
}

impl Source {
    fn name(self) -> &'static str {
        match self {
            Self::Recording { ledger } => ledger,
            Self::Table => "table",
        }
    }

    /// The usual number of transactions.
    fn usual_size(self) -> usize {
        match self {
            Self::Recording { .. } => 1_200,
            Self::Table => 10_000,
        }
    }

    fn write(self, size: usize, path: &Path) -> Result<()> {
        match self {
            Self::Recording { ledger } => write_recording(ledger, size, path),
            Self::Table => write_table(size, path),
        }
    }
}

fn write_recording(ledger: &str, backlog: usize, path: &Path) -> Result<()> {
    let status = babeltop(&["generate", "--ledger", ledger, "--rounds", "0"])
        .args(["--backlog", &backlog.to_string()])
        .arg("--out")
        .arg(path)
        .status()?;
    ensure!(status.success(), "`generate` failed");
    Ok(())
}

/// Writes offers in 23 tokens. Multiplying by a prime scatters their sizes and worths.
fn write_table(rows: usize, path: &Path) -> Result<()> {
    let mut table = "id,fee,size,token,worth,depth,liability\n".to_owned();
    for row in 0..rows {
        let size = 250 + row * 7_919 % 900;
        let worth = 150_000 + row * 104_729 % 400_000;
        let fee = 155_381 + 44 * size;
        let token = row % 23;
        writeln!(
            table,
            "{row:064x},{fee},{size},T{token},{worth},40000000,{fee}"
        )?;
    }
    Ok(std::fs::write(path, table)?)
}

/// The cost until the export begins. The export is longer than a pipe holds, so the process is then
/// still there to be looked at.
fn measure_build(path: &Path) -> Result<BuildCost> {
    let mut command = babeltop(&["build"]);
    command
        .arg(path)
        .stdout(Stdio::piped())
        .stderr(Stdio::null());

    let started = Instant::now();
    let mut process = Process::spawn(&mut command)?;
    let export = process.child.stdout.as_mut();
    let export = export.context("no standard output")?;
    export.read_exact(&mut [0]).context("`build` failed")?;

    Ok(BuildCost {
        seconds: started.elapsed().as_secs_f64(),
        peak_mib: peak_mib(process.id())?,
    })
}
