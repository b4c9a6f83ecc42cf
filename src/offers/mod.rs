//! CIP-198's HTTP binding: takes offers from wallets and from other services, and says what became of them.

mod checks;
mod hints;
mod interest;
mod ladder;
mod lifecycle;
mod peers;
mod plutus;
mod reception;
mod refusal;
mod register;
mod routes;
mod stream;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::ensure;
use hints::Issuer;
use peers::{Peer, Statuses};
use reception::Reception;
use tokio::sync::watch;

use crate::asset::Decimal;
use crate::engine::{Engine, Launch, Snapshot, SourceState};
use crate::feed::{FeedError, Source, Url};
use crate::files::read_key;
use crate::tasks;
use crate::web::{Access, Socket, address};

#[derive(clap::Args, Clone, Debug)]
pub(crate) struct OfferOptions {
    /// Take Cardano offers from wallets at HOST:PORT, by CIP-198's HTTP binding
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    offers_listen: Option<SocketAddr>,
    /// What the price hints ask above the cost of an offer
    #[arg(long, value_name = "PERCENT", default_value = "5%", value_parser = percent, requires = "offers_listen")]
    hints_margin: Decimal,
    /// The key that signs the price hints [default: the operator's]
    #[arg(long, value_name = "FILE", requires = "offers_listen")]
    hints_key: Option<PathBuf>,
}

/// The ways in which offers will come, ready to be joined to an engine.
#[derive(Default)]
pub(crate) struct Offers {
    socket: Option<Socket>,
    issuer: Issuer,
    streams: Vec<Url>,
}

/// The sign is required, since a bare 0.05 could mean either of two things.
fn percent(text: &str) -> Result<Decimal, String> {
    let number = text
        .trim()
        .strip_suffix('%')
        .ok_or("write a percentage, such as 5%")?;
    number.parse().map_err(|error| format!("{error}"))
}

impl OfferOptions {
    /// Binds the listener, and takes the offer streams out of `sources`.
    pub(crate) fn prepare(
        &self,
        access: Access,
        sources: &mut Vec<Source>,
    ) -> anyhow::Result<Offers> {
        let stream = |source: &Source| match source {
            Source::Url(url) if url.is_offer_stream() => Some(url.clone()),
            _ => None,
        };
        let streams: Vec<Url> = sources.iter().filter_map(stream).collect();
        sources.retain(|source| stream(source).is_none());
        ensure!(
            (streams.is_empty() && self.offers_listen.is_none())
                || !sources.iter().all(Source::is_stored),
            "offers are checked against a live chain; name a live Cardano source, such as Ogmios's ws:// URL"
        );
        let issuer = Issuer {
            key: self.hints_key.as_deref().map(read_key).transpose()?,
            margin: self.hints_margin,
        };
        Ok(Offers {
            socket: self
                .offers_listen
                .map(|address| access.bind(address))
                .transpose()?,
            issuer,
            streams,
        })
    }
}

impl Offers {
    pub(crate) fn url(&self) -> Option<&str> {
        self.socket.as_ref().map(|socket| socket.url.as_str())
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

        let statuses = Statuses::default();
        if let Some(socket) = &self.socket {
            statuses.add(format!("{}/offers", socket.url), SourceState::Live);
        }
        let peers = self.streams.into_iter();
        let peers: Vec<Peer> = peers.map(|url| Peer::new(url, &statuses)).collect();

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
            socket.serve_in_background(routes::router(reception, self.issuer), routes::guard());
        }
        Ok(engine)
    }
}
