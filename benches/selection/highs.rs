//! Hands a problem to HiGHS, through `highs_peer.py`.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use babeltop::select::{Epsilon, Problem};
use serde_json::{Map, Value, json};
use tempfile::NamedTempFile;

const SCRIPT: &str = "benches/selection/highs_peer.py";
/// How long the script may take to start and to read the problem.
const GRACE: Duration = Duration::from_secs(30);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub struct Answer {
    pub utility: i128,
    pub upper_bound: i128,
    /// Inside HiGHS alone.
    pub time: Duration,
}

/// `None` if HiGHS proves nothing within `limit`. It can overrun its own limit, and is then ended.
pub fn solve(
    python: &Path,
    problem: &Problem,
    epsilon: Epsilon,
    limit: Duration,
) -> Result<Option<Answer>> {
    let input = NamedTempFile::new()?;
    let mut writer = BufWriter::new(input.as_file());
    serde_json::to_writer(&mut writer, &to_json(problem))?;
    writer.flush()?;

    let output = NamedTempFile::new()?;
    let child = Command::new(python)
        .arg("-B")
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(SCRIPT))
        .arg(input.path())
        .arg(epsilon.as_f64().to_string())
        .arg(limit.as_secs_f64().to_string())
        .stdout(Stdio::from(output.reopen()?))
        .spawn()
        .with_context(|| format!("cannot run {}", python.display()))?;
    let Some(status) = wait_or_kill(child, 2 * limit + GRACE)? else {
        return Ok(None);
    };
    ensure!(
        status.success(),
        "highs_peer.py failed; is highspy installed for {}?",
        python.display()
    );

    let answer = read_answer(output.path())?;
    Ok(answer.filter(|answer| answer.time < limit))
}

/// `None` if the child had to be killed.
fn wait_or_kill(mut child: Child, patience: Duration) -> Result<Option<ExitStatus>> {
    let started = Instant::now();
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        if started.elapsed() > patience {
            child.kill()?;
            child.wait()?;
            return Ok(None);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}

/// `None` if the script's output lacks a block or a bound.
fn read_answer(path: &Path) -> Result<Option<Answer>> {
    let output: Value = serde_json::from_slice(&std::fs::read(path)?)?;
    let milliseconds = output["solve_ms"].as_f64().context("no solve_ms")?;
    let Some(utility) = output["utility"].as_i64() else {
        return Ok(None);
    };
    let Some(upper_bound) = output["upper_bound"].as_i64() else {
        return Ok(None);
    };
    Ok(Some(Answer {
        utility: utility.into(),
        upper_bound: upper_bound.into(),
        time: Duration::from_secs_f64(milliseconds / 1e3),
    }))
}

/// The problem as `problem.py` reads it, with each index as a name. Every token must have a depth.
fn to_json(problem: &Problem) -> Value {
    let mut tokens = Map::new();
    while let Some(depth) = problem.depth(tokens.len()) {
        tokens.insert(tokens.len().to_string(), json!({ "depth": depth }));
    }
    let budgets: Vec<(usize, u64)> = problem.budgets().iter().copied().enumerate().collect();
    let candidates: Vec<Value> = (0..problem.len())
        .map(|index| candidate_to_json(problem, index))
        .collect();

    json!({
        "block_size": problem.block_size(),
        "reserve": problem.reserve(),
        "budgets": totals_by_name(&budgets),
        "tokens": tokens,
        "candidates": candidates,
    })
}

fn candidate_to_json(problem: &Problem, index: usize) -> Value {
    let candidate = problem.candidate(index);
    json!({
        "id": index.to_string(),
        "size": candidate.size,
        "value": candidate.value,
        "liability": candidate.liability,
        "tokens": totals_by_name(candidate.tokens),
        "uses": totals_by_name(candidate.uses),
        "parents": names(candidate.parents),
        "spends": names(candidate.spends),
    })
}

/// The amounts of a repeated index add up.
fn totals_by_name(amounts: &[(usize, u64)]) -> Map<String, Value> {
    let mut totals = Map::new();
    for &(index, amount) in amounts {
        let total = totals.entry(index.to_string()).or_insert(json!(0));
        *total = json!(total.as_u64().unwrap_or(0) + amount);
    }
    totals
}

fn names(indexes: &[usize]) -> Vec<String> {
    indexes.iter().map(usize::to_string).collect()
}
