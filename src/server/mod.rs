//! The operator's service: the engine without a terminal.

mod log;
mod metrics;
mod policy;
mod routes;

use std::sync::Arc;

use anyhow::ensure;
use routes::Service;
use tokio::sync::watch;

use crate::engine::{Launch, Snapshot};
use crate::offers::Offers;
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
    let tuning = launch.settings.tuning.clone();
    let (publisher, snapshots) = watch::channel(Snapshot::default());
    let engine = offers.start(launch, move |snapshot| {
        log::changes(&publisher.borrow(), &snapshot);
        publisher.send_replace(snapshot);
    })?;
    let service = Service {
        snapshots,
        engine: engine.remote().clone(),
        tuning: tuning.into(),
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
