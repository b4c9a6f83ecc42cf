//! What a whole `build` costs at the usual size, at ten times that, and at a hundred.

use std::fmt::Write;
use std::io::Read;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::process::{Process, babeltop};

const SOURCES: [(&str, usize); 4] = [
    ("paper", 1_200),
    ("account", 1_200),
    ("cardano", 1_200),
    ("table", 10_000),
];

pub fn report() -> Result<()> {
    let folder = tempfile::tempdir()?;
    println!("\nA whole `build`: seconds and peak MiB, each with its ratio to the size before.");
    for (source, usual) in SOURCES {
        let (mut line, mut before) = (format!("{source:<8}"), None::<(f64, f64)>);
        for size in [usual, 10 * usual, 100 * usual] {
            let path = folder.path().join(format!("{source}-{size}"));
            make(source, size, &path)?;
            let (seconds, mib) = build(&path)?;
            write!(line, " | {size:>7}: {seconds:.2} s, {mib:.0} MiB")?;
            if let Some(before) = before.replace((seconds, mib)) {
                write!(
                    line,
                    " ({:.1}x, {:.1}x)",
                    seconds / before.0,
                    mib / before.1
                )?;
            }
        }
        println!("{line}");
    }
    Ok(())
}

fn make(source: &str, size: usize, path: &Path) -> Result<()> {
    if source != "table" {
        let settings = [
            "generate",
            "--ledger",
            source,
            "--backlog",
            &size.to_string(),
            "--rounds",
            "0",
            "--out",
        ];
        ensure!(
            babeltop(&settings).arg(path).status()?.success(),
            "`generate` failed"
        );
        return Ok(());
    }
    let mut table = "id,fee,size,token,worth,depth,liability\n".to_owned();
    for row in 0..size {
        let (bytes, worth) = (250 + row * 7_919 % 900, 150_000 + row * 104_729 % 400_000);
        let fee = 155_381 + 44 * bytes;
        writeln!(
            table,
            "{row:064x},{fee},{bytes},T{},{worth},40000000,{fee}",
            row % 23
        )?;
    }
    Ok(std::fs::write(path, table)?)
}

/// Until the export begins. That is longer than a pipe holds, so the process is still there to be looked at.
fn build(path: &Path) -> Result<(f64, f64)> {
    let started = Instant::now();
    let mut child = babeltop(&["build"])
        .arg(path)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let mut export = child.stdout.take().context("no standard output")?;
    let process = Process(child);
    export.read_exact(&mut [0]).context("`build` failed")?;
    Ok((started.elapsed().as_secs_f64(), process.peak_mib()?))
}
