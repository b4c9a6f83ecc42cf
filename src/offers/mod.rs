//! CIP-198's HTTP binding: takes offers from wallets and from other services, and says what
//! became of them.

mod checks;
mod hints;
mod interest;
mod ladder;
mod lifecycle;
mod options;
mod own_batches;
mod peers;
mod plutus;
mod readiness;
mod reception;
mod refusal;
mod register;
mod routes;
mod stream;

use std::sync::Arc;

use hints::HintIssuer;
pub(crate) use options::OfferOptions;
use peers::{Peer, SourceStatuses};
use reception::Reception;
use tokio::sync::watch;

use crate::engine::{Engine, Launch, Snapshot, SourceState};
use crate::feed::{FeedError, Url};
use crate::tasks;
use crate::web::Socket;

/// The ways in which offers will come, ready to be joined to an engine.
#[derive(Default)]
pub(crate) struct Offers {
    socket: Option<Socket>,
    issuer: HintIssuer,
    streams: Vec<Url>,
}

impl Offers {
    pub(crate) fn url(&self) -> Option<&str> {
        self.socket.as_ref().map(Socket::url)
    }

    /// Starts the engine. In its snapshots, the listener and the streams follow the other sources.
    pub(crate) fn start(
        self,
        mut launch: Launch,
        publish: impl Fn(Snapshot) + Send + 'static,
    ) -> Result<Engine, FeedError> {
        if self.socket.is_none() && self.streams.is_empty() {
            return Engine::start(launch, publish);
        }
        launch.takes_offers = true;

        let statuses = SourceStatuses::default();
        if let Some(socket) = &self.socket {
            statuses.add(format!("{}/offers", socket.url()), SourceState::Live);
        }
        let mut peers = Vec::new();
        for url in self.streams {
            peers.push(Peer::new(url, &statuses));
        }

        let (latest, snapshots) = watch::channel(Snapshot::default());
        let mut engine = Engine::start(launch, move |mut snapshot| {
            snapshot.sources.extend(statuses.all());
            latest.send_replace(snapshot.clone());
            publish(snapshot);
        })?;

        let reception = Arc::new(Reception::new(engine.remote().clone(), snapshots));
        engine.keep(tasks::spawn(Arc::clone(&reception).keep_sweeping()));
        for peer in peers {
            engine.keep(tasks::spawn(peer.follow(Arc::clone(&reception))));
        }
        if let Some(socket) = self.socket {
            let router = routes::router(reception, self.issuer);
            engine.keep(socket.serve(router, routes::guard()));
        }
        Ok(engine)
    }
}
