//! The operator's service: the engine without a terminal.

mod log;
mod metrics;
mod policy;
mod routes;

use std::sync::Arc;

use anyhow::ensure;
use routes::Service;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::watch;

use crate::engine::{Command, Launch, Remote, Snapshot};
use crate::offers::Offers;
use crate::tasks;
use crate::web::{Guard, ListenOptions, Token};

const TOKEN_VARIABLE: &str = "BABELTOP_SERVE_TOKEN";
const DEFAULT_PORT: u16 = 7879;
const LARGEST_BODY: usize = 64 << 10;

/// Calls `ready` with its URL once it takes requests, and again with the URL for offers if there is one.
pub(crate) fn run(
    launch: Launch,
    offers: Offers,
    mut options: ListenOptions,
    ready: impl Fn(&str),
) -> anyhow::Result<()> {
    let token = Token::from_env(TOKEN_VARIABLE);
    let offers_url = offers.url().map(str::to_owned);
    // Opening the offers to strangers must not open the operator's own routes with them.
    options.access.public &= offers_url.is_none() || !options.is_on_loopback();
    // The block holds signed fee transactions, and whoever has those can spend the reserve.
    ensure!(
        token.is_some() || !options.access.public,
        "--public needs a token in {TOKEN_VARIABLE}"
    );
    let listener = options.bind(DEFAULT_PORT)?;
    log::start();
    let hang_ups = tasks::wait(async { signal(SignalKind::hangup()) })?;
    let (publisher, snapshots) = watch::channel(Snapshot {
        tuning: launch.settings.tuning.clone(),
        ..Snapshot::default()
    });
    let mut engine = offers.start(launch, move |snapshot| {
        log::changes(&publisher.borrow(), &snapshot);
        publisher.send_replace(snapshot);
    })?;
    engine.keep(tasks::spawn(reload_on(hang_ups, engine.remote().clone())));
    let service = Service {
        snapshots,
        engine: engine.remote().clone(),
        is_writable: token.is_some(),
    };
    tracing::info!(
        url = listener.url,
        offers = offers_url,
        writable = service.is_writable,
        "listening"
    );
    ready(&listener.url);
    offers_url.iter().for_each(|url| ready(url));
    let guard = Guard::new(token, &["/health", "/metrics"], LARGEST_BODY);
    listener.serve(
        routes::router(Arc::new(service)),
        guard,
        std::future::pending(),
    )?;
    tracing::info!("stopping");
    Ok(engine.stop()?)
}

async fn reload_on(mut signals: Signal, engine: Remote) {
    while signals.recv().await.is_some() {
        engine.command(Command::ReloadConfig).await;
    }
}
