//! `babeltop record`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::bail;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

use super::options::CardanoFlags;
use super::output::{say, say_notes};
use crate::config::{Config, Span};
use crate::engine::{ConfigFile, Duty, Engine, Launch, Settings, Snapshot, SourceState, copy};
use crate::feed::{Feed, Source};
use crate::files::shown;
use crate::tasks;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A recording, a table, Cardano files, the URL of a devnet or of Ogmios, or `node`; - for
    /// standard input
    #[arg(value_name = "SOURCE", required = true)]
    sources: Vec<Source>,
    /// The new recording; a name that ends in .zst is compressed, and - is standard output
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Stop after this long [default: at Ctrl-C, or when the source ends]
    #[arg(long = "for", value_name = "DURATION")]
    length: Option<Span>,
    /// A config, whose polled rates are recorded too
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    cardano: CardanoFlags,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let config = match &args.config {
        Some(path) => Config::read(path)?,
        None => Config::default(),
    };
    let mut settings = Settings::of_config(&config);
    args.cardano.apply_to(&mut settings);

    if args.sources.iter().all(Source::is_stored) {
        record_stored(&args, &settings)
    } else {
        record_live(&args, settings, config)
    }
}

impl Args {
    fn length(&self) -> Option<Duration> {
        self.length.map(|Span(length)| length)
    }
}

fn record_stored(args: &Args, settings: &Settings) -> anyhow::Result<()> {
    let feed = Feed::open(&args.sources, &settings.cardano)?;
    let copied = copy(feed, &args.out, args.length())?;
    say_notes(copied.ignored.notes().collect::<Vec<_>>());
    say(format_args!(
        "wrote {} events to {}",
        copied.events,
        shown(&args.out)
    ));
    Ok(())
}

fn record_live(args: &Args, settings: Settings, config: Config) -> anyhow::Result<()> {
    let config_file = args.config.clone().map(|path| ConfigFile {
        path,
        at_start: config,
        flagged: args.cardano.flagged_keys(),
    });
    let launch = Launch {
        sources: args.sources.clone(),
        settings,
        config: config_file,
        record: Some(args.out.clone()),
        duty: Duty::Record,
        ..Launch::default()
    };
    let (latest, mut snapshots) = watch::channel(Snapshot::default());
    let engine = Engine::start(launch, move |snapshot| {
        report_changes(&latest.borrow(), &snapshot);
        latest.send_replace(snapshot);
    })?;
    tasks::wait(until_done(&mut snapshots, args.length()))?;
    engine.stop()?;

    let last = snapshots.borrow().clone();
    let out = shown(&args.out);
    for source in &last.sources {
        if source.state == SourceState::Failed {
            bail!("{}; the events before that are in {out}", source.detail);
        }
    }
    if let Some(chain) = last.sources.first()
        && last.pool.is_none()
    {
        bail!("nothing was recorded: {chain}");
    }
    say_notes(last.ignored.notes().collect::<Vec<_>>());
    say(format_args!("wrote {out}"));
    Ok(())
}

fn report_changes(old: &Snapshot, new: &Snapshot) {
    for source in new.changed_sources(old) {
        say(source);
    }
    for notice in new.notices.since(&old.notices) {
        say(&notice.text);
    }
}

/// Returns when the time is up, a signal comes, or there is nothing more to record.
async fn until_done(
    snapshots: &mut watch::Receiver<Snapshot>,
    length: Option<Duration>,
) -> std::io::Result<()> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    tokio::select! {
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
        _ = hang_up.recv() => {}
        () = tokio::time::sleep(length.unwrap_or(Duration::MAX)) => {}
        () = until_sources_end(snapshots) => {}
    }
    Ok(())
}

async fn until_sources_end(snapshots: &mut watch::Receiver<Snapshot>) {
    while snapshots.changed().await.is_ok() {
        let snapshot = snapshots.borrow_and_update();
        let is_all_over = snapshot.sources.iter().all(|source| source.state.is_over());
        if is_all_over || snapshot.fault.is_some() {
            return;
        }
    }
}
