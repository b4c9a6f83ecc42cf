//! `babeltop record`

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::options::CardanoFlags;
use super::output::say;
use crate::config::{Config, Span};
use crate::engine::{Engine, Launch, Role, Settings, Snapshot, SourceState, copy};
use crate::feed::{Feed, Source};
use crate::files::shown;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A recording, a table, Cardano files, the URL of a devnet or of Ogmios, or `node`; - for standard input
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
    let (length, name) = (args.length.map(|span| span.0), shown(&args.out));
    let config = args
        .config
        .as_deref()
        .map(Config::read)
        .transpose()?
        .unwrap_or_default();
    let (address, cardano) = args.cardano.resolve(&config);
    if args.sources.iter().all(Source::is_stored) {
        let count = copy(Feed::open(&args.sources, &cardano)?, &args.out, length)?;
        say(format_args!("wrote {count} events to {name}"));
        return Ok(());
    }
    let launch = Launch {
        sources: args.sources,
        settings: Settings {
            rates: config.rates(),
            address,
            cardano,
            ..Settings::default()
        },
        config: args.config,
        record: Some(args.out),
        role: Role::Recorder,
        ..Launch::default()
    };
    let (sender, news) = mpsc::channel();
    let snapshots = sender.clone();
    let engine = Engine::start(launch, move |snapshot| drop(snapshots.send(Some(snapshot))))?;
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;
    std::thread::spawn(move || {
        signals
            .forever()
            .try_for_each(|_| sender.send(None).map_err(drop))
    });
    let last = follow(&news, length);
    engine.stop()?;
    if let Some(failed) = last
        .sources
        .iter()
        .find(|source| source.state == SourceState::Failed)
    {
        bail!("{}; the events before that are in {name}", failed.detail);
    }
    ensure!(
        last.sources.is_empty() || last.pool.is_some(),
        "nothing was recorded: {}",
        last.sources[0]
    );
    say(format_args!("wrote {name}"));
    Ok(())
}

/// Reports on the sources until the time is up, a signal comes, or there is nothing more to record.
fn follow(news: &mpsc::Receiver<Option<Snapshot>>, length: Option<Duration>) -> Snapshot {
    let (started, mut last) = (Instant::now(), Snapshot::default());
    let left = || {
        length.map_or(Some(Duration::MAX), |length| {
            length.checked_sub(started.elapsed())
        })
    };
    while let Some(Ok(Some(snapshot))) = left().map(|left| news.recv_timeout(left)) {
        snapshot.changed_sources(&last).for_each(say);
        snapshot
            .notices
            .since(&last.notices)
            .for_each(|notice| say(&notice.text));
        last = snapshot;
        if last.fault.is_some()
            || last
                .sources
                .iter()
                .all(|source| matches!(source.state, SourceState::Ended | SourceState::Failed))
        {
            break;
        }
    }
    last
}
