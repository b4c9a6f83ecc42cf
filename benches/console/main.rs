//! Measures the console from outside, through a pseudo-terminal, and prints the table of docs/console.md.

mod pools;
mod session;

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use session::Session;

const VIEWS: [&str; 5] = ["1 Mempool", "2 Block", "3 Tuning", "4 Tokens", "5 Activity"];
const SMALL: (u16, u16) = (80, 24);
const LARGE: (u16, u16) = (250, 70);
const KEY_PRESSES: usize = 200;
/// Processor time is counted in steps of 10 ms, so frames are drawn until they have taken this much.
const FRAME_SAMPLE: Duration = Duration::from_millis(400);
const PAUSE: Duration = Duration::from_secs(5);
/// One frame of a 60 Hz display.
const UNNOTICED_MS: f64 = 16.0;
/// An answer within this feels immediate.
const IMMEDIATE_MS: f64 = 100.0;

fn main() -> Result<()> {
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    println!("| Measure | Result | Target | Met |\n|---|---|---|---|");
    while_solving(folder.path())?;
    frames(folder.path())?;
    paused(folder.path())?;
    reserve_changes(folder.path())
}

fn report(measure: &str, result: &str, target: &str, is_met: bool) {
    println!(
        "| {measure} | {result} | {target} | {} |",
        if is_met { "yes" } else { "NO" }
    );
}

/// The median and the 95th percentile, in milliseconds.
fn spread(times: impl Iterator<Item = Result<Duration>>) -> Result<[f64; 2]> {
    let mut times: Vec<Duration> = times.collect::<Result<_>>()?;
    times.sort_unstable();
    Ok([50, 95]
        .map(|percent| times[(times.len() * percent).div_ceil(100) - 1].as_secs_f64() * 1000.0))
}

fn key_times(console: &mut Session) -> Result<[f64; 2]> {
    spread((0..KEY_PRESSES).map(|_| {
        std::thread::sleep(Duration::from_millis(5));
        console.frame()
    }))
}

fn while_solving(folder: &Path) -> Result<()> {
    std::fs::write(folder.join("endless.json"), pools::endless())?;
    let mut console = Session::open(
        folder,
        "watch endless.json --epsilon 0 --time-limit 1h",
        SMALL,
    )?;
    console.answer("", "epsilon 0%  solving")?;
    let busy = key_times(&mut console)?;
    ensure!(
        console.shows("epsilon 0%  solving"),
        "the endless solve has ended"
    );
    let before = console.load(Duration::from_secs(1))? * 100.0;
    let cancelled = console
        .answer("e1%\r", "epsilon 1%  certified")?
        .as_secs_f64()
        * 1000.0;
    let after = console.load(Duration::from_secs(2))? * 100.0;
    let idle = key_times(&mut console)?;
    report(
        "Key to screen during an endless solve: median, 95th percentile",
        &format!(
            "{:.1}, {:.1} ms; idle {:.1}, {:.1} ms",
            busy[0], busy[1], idle[0], idle[1]
        ),
        &format!("within {UNNOTICED_MS} ms of idle"),
        busy[1] <= idle[1] + UNNOTICED_MS,
    );
    report(
        "A new epsilon during that solve, to its block",
        &format!("{cancelled:.0} ms; from {before:.0}% of a core to {after:.0}%"),
        &format!("{IMMEDIATE_MS} ms, then under 1%"),
        cancelled <= IMMEDIATE_MS && after < 1.0,
    );
    Ok(())
}

fn frames(folder: &Path) -> Result<()> {
    let open = |rows: usize, size| {
        std::fs::write(folder.join(format!("{rows}.json")), pools::market(rows))?;
        let mut console =
            Session::open(folder, &format!("watch {rows}.json --time-limit 2s"), size)?;
        console
            .answer("", &format!("of {rows} chosen"))
            .map(|_| console)
    };
    let mut pairs = [
        [open(100, SMALL)?, open(100_000, SMALL)?],
        [open(100, LARGE)?, open(100_000, LARGE)?],
    ];
    for view in VIEWS {
        let (mut results, mut is_met) = (Vec::new(), true);
        for [few, many] in &mut pairs {
            let (few, many) = (frame_cost(few, view)?, frame_cost(many, view)?);
            results.push(format!("{many:.2} / {few:.2} ms = {:.2}", many / few));
            is_met &= many <= 2.0 * few;
        }
        let measure = format!(
            "A frame of {}, 100,000 rows / 100: 80×24; 250×70",
            &view[2..]
        );
        report(&measure, &results.join("; "), "at most 2", is_met);
    }
    Ok(())
}

/// Processor time, in milliseconds.
fn frame_cost(console: &mut Session, view: &str) -> Result<f64> {
    console.settle_in(view)?;
    let (before, mut frames) = (console.cpu_time()?, 0);
    while console.cpu_time()? - before < FRAME_SAMPLE {
        console.frame()?;
        frames += 1;
    }
    Ok((console.cpu_time()? - before).as_secs_f64() * 1000.0 / f64::from(frames))
}

fn paused(folder: &Path) -> Result<()> {
    let mut console = Session::open(folder, "--time-limit 2s", LARGE)?;
    console.answer("", "certified")?;
    console.answer(" ", "paused")?;
    let mut most = 0.0_f64;
    for view in VIEWS {
        console.settle_in(view)?;
        most = most.max(console.load(PAUSE)? * 100.0);
    }
    report(
        "The paused demo, in its busiest view",
        &format!("{most:.1}% of a core"),
        "under 1%",
        most < 1.0,
    );
    Ok(())
}

fn reserve_changes(folder: &Path) -> Result<()> {
    let mut console = Session::open(folder, "--paused", SMALL)?;
    console.answer("", "certified")?;
    // From 5 to 44 ada, in jumps both ways.
    let [median, slow] = spread((0..40).map(|at| 5 + at * 17 % 40).map(|ada| {
        console.answer(&format!("r{ada}ada"), &format!("reserve: {ada}ada"))?;
        Ok(console.answer("\r", &format!("/{ada}.000 ada"))?
            + console.answer("", "%  certified")?)
    }))?;
    report(
        "A new reserve in the demo, to its certified block: median, 95th percentile",
        &format!("{median:.0}, {slow:.0} ms"),
        &format!("{IMMEDIATE_MS} ms"),
        slow <= IMMEDIATE_MS,
    );
    Ok(())
}
