//! Measures the console from outside, through a pseudo-terminal, and prints the table of
//! docs/console.md.

mod pools;
mod session;

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use session::{Session, Size, View};

const VIEWS: [View; 5] = [
    View::new("1", "Mempool"),
    View::new("2", "Block"),
    View::new("3", "Tuning"),
    View::new("4", "Tokens"),
    View::new("5", "Activity"),
];
const SMALL: Size = Size {
    columns: 80,
    rows: 24,
};
const LARGE: Size = Size {
    columns: 250,
    rows: 70,
};
const KEY_PRESSES: usize = 200;
const BETWEEN_KEYS: Duration = Duration::from_millis(5);
/// Processor time is counted in steps of 10 ms, so frames are drawn until they have taken this.
const FRAME_SAMPLE: Duration = Duration::from_millis(400);
/// How long each view of the paused demo is watched.
const PAUSED_SAMPLE: Duration = Duration::from_secs(5);
/// One frame of a 60 Hz display.
const UNNOTICED_MS: f64 = 16.0;
/// An answer within this feels immediate.
const IMMEDIATE_MS: f64 = 100.0;

/// The median and the 95th percentile of some times, in milliseconds.
struct Percentiles {
    median: f64,
    p95: f64,
}

/// Two consoles of one size, on pools of 100 and of 100,000 candidates.
struct ConsolePair {
    few_rows: Session,
    many_rows: Session,
}

fn main() -> Result<()> {
    // `cargo test --all-targets` also runs this, and does not pass the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }

    let folder = tempfile::tempdir()?;
    println!("| Measure | Result | Target | Met |\n|---|---|---|---|");
    measure_while_solving(folder.path())?;
    measure_frames(folder.path())?;
    measure_paused(folder.path())?;
    measure_reserve_changes(folder.path())
}

fn print_row(measure: &str, result: &str, target: &str, is_met: bool) {
    let verdict = if is_met { "yes" } else { "NO" };
    println!("| {measure} | {result} | {target} | {verdict} |");
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}

impl Percentiles {
    fn of(mut times: Vec<Duration>) -> Self {
        times.sort_unstable();
        let percentile = |percent: usize| {
            let rank = (times.len() * percent).div_ceil(100);
            milliseconds(times[rank - 1])
        };
        Self {
            median: percentile(50),
            p95: percentile(95),
        }
    }
}

/// The times from a key to its frame.
fn key_latency(console: &mut Session) -> Result<Percentiles> {
    let mut times = Vec::new();
    for _ in 0..KEY_PRESSES {
        std::thread::sleep(BETWEEN_KEYS);
        times.push(console.draw_frame()?);
    }
    Ok(Percentiles::of(times))
}

fn measure_while_solving(folder: &Path) -> Result<()> {
    const SOLVING: &str = "epsilon 0%  solving";
    std::fs::write(folder.join("endless.json"), pools::endless())?;
    let arguments = "watch endless.json --epsilon 0 --time-limit 1h";
    let mut console = Session::open(folder, arguments, SMALL)?;
    console.wait_for(SOLVING)?;

    let busy = key_latency(&mut console)?;
    ensure!(console.shows(SOLVING), "the endless solve has ended");
    let load_before = console.load_percent(Duration::from_secs(1))?;

    let cancel_ms = milliseconds(console.time_keys("e1%\r", "epsilon 1%  certified")?);
    let load_after = console.load_percent(Duration::from_secs(2))?;
    let idle = key_latency(&mut console)?;

    print_row(
        "Key to screen during an endless solve: median, 95th percentile",
        &format!(
            "{:.1}, {:.1} ms; idle {:.1}, {:.1} ms",
            busy.median, busy.p95, idle.median, idle.p95
        ),
        &format!("within {UNNOTICED_MS} ms of idle"),
        busy.p95 <= idle.p95 + UNNOTICED_MS,
    );
    print_row(
        "A new epsilon during that solve, to its block",
        &format!("{cancel_ms:.0} ms; from {load_before:.0}% of a core to {load_after:.0}%"),
        &format!("{IMMEDIATE_MS} ms, then under 1%"),
        cancel_ms <= IMMEDIATE_MS && load_after < 1.0,
    );
    Ok(())
}

impl ConsolePair {
    fn open(folder: &Path, size: Size) -> Result<Self> {
        Ok(Self {
            few_rows: open_on_market(folder, 100, size)?,
            many_rows: open_on_market(folder, 100_000, size)?,
        })
    }
}

fn open_on_market(folder: &Path, candidates: usize, size: Size) -> Result<Session> {
    let file = format!("{candidates}.json");
    std::fs::write(folder.join(&file), pools::market(candidates))?;
    let mut console = Session::open(folder, &format!("watch {file} --time-limit 2s"), size)?;
    console.wait_for(&format!("of {candidates} chosen"))?;
    Ok(console)
}

fn measure_frames(folder: &Path) -> Result<()> {
    let mut pairs = [
        ConsolePair::open(folder, SMALL)?,
        ConsolePair::open(folder, LARGE)?,
    ];
    for view in VIEWS {
        let mut results = Vec::new();
        let mut is_met = true;
        for pair in &mut pairs {
            let few = frame_cost(&mut pair.few_rows, view)?;
            let many = frame_cost(&mut pair.many_rows, view)?;
            results.push(format!("{many:.2} / {few:.2} ms = {:.2}", many / few));
            is_met &= many <= 2.0 * few;
        }

        let name = view.name;
        let measure = format!("A frame of {name}, 100,000 rows / 100: 80×24; 250×70");
        print_row(&measure, &results.join("; "), "at most 2", is_met);
    }
    Ok(())
}

/// The processor time of one frame of `view`, in milliseconds.
fn frame_cost(console: &mut Session, view: View) -> Result<f64> {
    console.settle_in(view)?;
    let before = console.cpu_time()?;
    let mut frames = 0;
    while console.cpu_time()? - before < FRAME_SAMPLE {
        console.draw_frame()?;
        frames += 1;
    }
    let spent = console.cpu_time()? - before;
    Ok(milliseconds(spent) / f64::from(frames))
}

fn measure_paused(folder: &Path) -> Result<()> {
    let mut console = Session::open(folder, "--time-limit 2s", LARGE)?;
    console.wait_for("certified")?;
    console.time_keys(" ", "paused")?;

    let mut highest_load = 0.0_f64;
    for view in VIEWS {
        console.settle_in(view)?;
        highest_load = highest_load.max(console.load_percent(PAUSED_SAMPLE)?);
    }
    print_row(
        "The paused demo, in its busiest view",
        &format!("{highest_load:.1}% of a core"),
        "under 1%",
        highest_load < 1.0,
    );
    Ok(())
}

fn measure_reserve_changes(folder: &Path) -> Result<()> {
    let mut console = Session::open(folder, "--paused", SMALL)?;
    console.wait_for("certified")?;

    let mut times = Vec::new();
    for step in 0..40 {
        // This visits each reserve from 5 to 44 ada once, in jumps both ways.
        let ada = 5 + step * 17 % 40;
        console.time_keys(&format!("r{ada}ada"), &format!("reserve: {ada}ada"))?;
        let until_shown = console.time_keys("\r", &format!("/{ada}.000 ada"))?;
        let until_certified = console.wait_for("%  certified")?;
        times.push(until_shown + until_certified);
    }

    let Percentiles { median, p95 } = Percentiles::of(times);
    print_row(
        "A new reserve in the demo, to its certified block: median, 95th percentile",
        &format!("{median:.0}, {p95:.0} ms"),
        &format!("{IMMEDIATE_MS} ms"),
        p95 <= IMMEDIATE_MS,
    );
    Ok(())
}
