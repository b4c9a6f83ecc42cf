//! Hands a problem to HiGHS, through `highs_peer.py`.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use babeltop::select::{Epsilon, Problem};
use serde_json::{Map, Value, json};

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
    let (input, output) = (
        tempfile::NamedTempFile::new()?,
        tempfile::NamedTempFile::new()?,
    );
    let mut writer = BufWriter::new(input.as_file());
    serde_json::to_writer(&mut writer, &to_json(problem))?;
    writer.flush()?;
    let mut child = Command::new(python)
        .arg("-B")
        .arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/selection/highs_peer.py"))
        .arg(input.path())
        .args([
            epsilon.as_f64().to_string(),
            limit.as_secs_f64().to_string(),
        ])
        .stdout(Stdio::from(output.reopen()?))
        .spawn()
        .with_context(|| format!("cannot run {}", python.display()))?;
    let started = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if started.elapsed() > 2 * limit + Duration::from_secs(30) {
            child.kill()?;
            child.wait()?;
            return Ok(None);
        }
        std::thread::sleep(Duration::from_millis(20));
    };
    ensure!(
        status.success(),
        "highs_peer.py failed; is highspy installed for {}?",
        python.display()
    );
    let block: Value = serde_json::from_slice(&std::fs::read(output.path())?)?;
    let time = Duration::from_secs_f64(block["solve_ms"].as_f64().context("no solve_ms")? / 1e3);
    let amounts = block["utility"]
        .as_i64()
        .zip(block["upper_bound"].as_i64())
        .filter(|_| time < limit);
    Ok(amounts.map(|(utility, bound)| Answer {
        utility: utility.into(),
        upper_bound: bound.into(),
        time,
    }))
}

fn to_json(problem: &Problem) -> Value {
    let named = |amounts: &[(usize, u64)]| {
        let mut by_name = Map::new();
        for &(index, amount) in amounts {
            let total = by_name.entry(index.to_string()).or_insert(json!(0));
            *total = json!(total.as_u64().unwrap_or(0) + amount);
        }
        by_name
    };
    let names = |indexes: &[usize]| indexes.iter().map(usize::to_string).collect::<Vec<_>>();
    let candidates = (0..problem.len()).map(|index| {
        let c = problem.candidate(index);
        json!({
            "id": index.to_string(), "size": c.size, "value": c.value, "liability": c.liability,
            "tokens": named(c.tokens), "uses": named(c.uses), "parents": names(c.parents), "spends": names(c.spends),
        })
    });
    let depths = (0..)
        .map_while(|token| Some((token.to_string(), json!({ "depth": problem.depth(token)? }))));
    json!({
        "block_size": problem.block_size(),
        "reserve": problem.reserve(),
        "budgets": named(&problem.budgets().iter().copied().enumerate().collect::<Vec<_>>()),
        "tokens": depths.collect::<Map<_, _>>(),
        "candidates": candidates.collect::<Vec<_>>(),
    })
}
