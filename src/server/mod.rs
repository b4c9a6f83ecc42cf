//! The operator's service: the engine without a terminal.

mod books;
mod halting;
mod log;
mod metrics;
mod policy;
mod routes;

use anyhow::{anyhow, ensure};
use routes::OperatorService;
use tokio::signal::unix::{Signal, SignalKind};
use tokio::sync::watch;

use crate::engine::{Command, Engine, Launch, Remote, Snapshot};
use crate::feed::{FeedError, next_recording};
use crate::files::shown;
use crate::offers::Offers;
use crate::tasks;
use crate::web::{Guard, ListenOptions, Listener, Token, Workers, catch};

const TOKEN_VARIABLE: &str = "BABELTOP_SERVE_TOKEN";
const DEFAULT_PORT: u16 = 7879;
const LARGEST_BODY: usize = 64 << 10;
/// These need no token.
const OPEN_ROUTES: &[&str] = &["/health", "/metrics"];

/// Calls `ready` with its URL once it takes requests, and again with the URL for offers if there
/// is one.
pub(crate) fn run(
    mut launch: Launch,
    offers: Offers,
    mut options: ListenOptions,
    ready: impl Fn(&str),
) -> anyhow::Result<()> {
    let token = Token::from_env(TOKEN_VARIABLE);
    let offers_url = offers.url().map(str::to_owned);
    // Opening the offers to strangers must not open the operator's own routes with them.
    if offers_url.is_some() && options.is_on_loopback() {
        options.access.public = false;
    }
    // The block holds signed fee transactions, and whoever has those can spend the reserve.
    ensure!(
        token.is_some() || !options.access.public,
        "--public needs a token in {TOKEN_VARIABLE}"
    );
    let listener = Listener::bind(&options, DEFAULT_PORT)?;
    let hang_ups = catch(SignalKind::hangup())?;

    log::start();
    keep_earlier_recordings(&mut launch);
    let submits = launch.duty.submits();
    let (mut engine, snapshots) = start_engine(launch, offers)?;
    engine.keep(tasks::spawn(reload_on(hang_ups, engine.remote().clone())));
    let service = OperatorService {
        snapshots,
        engine: engine.remote().clone(),
        is_writable: token.is_some(),
        submits,
        workers: Workers::new(),
    };

    tracing::info!(
        url = listener.url(),
        offers = offers_url,
        writable = service.is_writable,
        "listening"
    );
    ready(listener.url());
    if let Some(url) = &offers_url {
        ready(url);
    }

    let guard = Guard::new(token, OPEN_ROUTES, LARGEST_BODY);
    let remote = engine.remote().clone();
    let engines_end = async {
        remote.stopped().await;
        anyhow!("the engine has stopped")
    };
    let served = listener.serve(routes::router(service), guard, engines_end);
    tracing::info!("stopping");
    engine.stop()?;
    served
}

/// A supervisor starts the service again with the same `--record`.
fn keep_earlier_recordings(launch: &mut Launch) {
    if let Some(path) = &mut launch.record
        && let Some(next) = next_recording(path)
    {
        let file = shown(&next);
        tracing::info!(
            file,
            "{} exists, so this run is recorded in {file}",
            shown(path)
        );
        *path = next;
    }
}

/// What changes from one snapshot to the next is logged, and the receiver holds the latest.
fn start_engine(
    launch: Launch,
    offers: Offers,
) -> Result<(Engine, watch::Receiver<Snapshot>), FeedError> {
    let (latest, snapshots) = watch::channel(Snapshot {
        tuning: launch.settings.tuning.clone(),
        ..Snapshot::default()
    });
    let engine = offers.start(launch, move |snapshot| {
        log::changes(&latest.borrow(), &snapshot);
        latest.send_replace(snapshot);
    })?;
    Ok((engine, snapshots))
}

async fn reload_on(mut signals: Signal, engine: Remote) {
    while signals.recv().await.is_some() {
        engine.command(Command::ReloadConfig).await;
    }
}
