//! Listens, on loopback unless told otherwise, until a signal comes.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};

use anyhow::{Context, ensure};
use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::guard::{Gate, pass};
use super::{Guard, Refusal, connections};

#[derive(clap::Args, Clone, Debug)]
pub(crate) struct ListenOptions {
    /// Where to listen, as HOST:PORT; port 0 takes any free one
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    listen: Option<SocketAddr>,
    #[command(flatten)]
    pub access: Access,
}

/// Who may call, and how often.
#[derive(clap::Args, Clone, Copy, Debug)]
pub(crate) struct Access {
    /// Allow an address beyond loopback
    #[arg(long)]
    pub public: bool,
    /// The most requests a second from one client address
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..))]
    rate_limit: u32,
}

/// A bound address, with the runtime that will serve it.
pub(crate) struct Socket {
    socket: tokio::net::TcpListener,
    access: Access,
    runtime: Runtime,
    pub url: String,
}

/// The socket of a command that ends when its server does.
pub(crate) struct Listener {
    socket: Socket,
    /// Caught from the moment of binding, so that a signal just after the URL is printed still ends it cleanly.
    signals: [Signal; 2],
    pub url: String,
}

pub(crate) fn address(text: &str) -> Result<SocketAddr, String> {
    let with_host = if text.parse::<u16>().is_ok() {
        format!("127.0.0.1:{text}")
    } else {
        text.to_owned()
    };
    let found = with_host
        .to_socket_addrs()
        .ok()
        .and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| "write HOST:PORT, such as 127.0.0.1:7878".into())
}

impl ListenOptions {
    pub(crate) fn is_on_loopback(&self) -> bool {
        self.listen.is_none_or(|address| address.ip().is_loopback())
    }

    pub(crate) fn bind(&self, default_port: u16) -> anyhow::Result<Listener> {
        let socket = self.access.bind(
            self.listen
                .unwrap_or_else(|| ([127, 0, 0, 1], default_port).into()),
        )?;
        let signals = socket.runtime.block_on(async {
            std::io::Result::Ok([
                signal(SignalKind::terminate())?,
                signal(SignalKind::interrupt())?,
            ])
        })?;
        Ok(Listener {
            url: socket.url.clone(),
            socket,
            signals,
        })
    }
}

impl Access {
    pub(crate) fn bind(self, address: SocketAddr) -> anyhow::Result<Socket> {
        ensure!(
            self.public || address.ip().is_loopback(),
            "{address} is beyond loopback; add --public to mean that"
        );
        let socket =
            TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
        socket.set_nonblocking(true)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .max_blocking_threads(4)
            .enable_all()
            .build()?;
        let socket = runtime.block_on(async { tokio::net::TcpListener::from_std(socket) })?;
        Ok(Socket {
            url: format!("http://{}", socket.local_addr()?),
            socket,
            access: self,
            runtime,
        })
    }
}

impl Socket {
    /// Serves on a thread of its own until the process ends.
    pub(crate) fn serve_in_background(self, routes: Router, guard: Guard) {
        std::thread::spawn(move || self.serve(routes, guard, std::future::pending()));
    }

    fn serve(
        self,
        routes: Router,
        guard: Guard,
        end: impl Future<Output = anyhow::Result<()>>,
    ) -> anyhow::Result<()> {
        let Self {
            socket,
            access,
            runtime,
            ..
        } = self;
        let routes = routes
            .fallback(async || Refusal(StatusCode::NOT_FOUND, "there is no such route".into()))
            .method_not_allowed_fallback(async || {
                Refusal(
                    StatusCode::METHOD_NOT_ALLOWED,
                    "this route takes another method".into(),
                )
            })
            .layer(DefaultBodyLimit::disable())
            .layer(axum::middleware::from_fn_with_state(
                Gate::new(guard, access.public, access.rate_limit),
                pass,
            ));
        runtime.spawn(connections::accept(socket, routes));
        let outcome = runtime.block_on(end);
        runtime.shutdown_background();
        outcome
    }
}

impl Listener {
    /// Returns on SIGTERM or SIGINT, or with the error that `failure` gives.
    pub(crate) fn serve(
        self,
        routes: Router,
        guard: Guard,
        failure: impl Future<Output = anyhow::Error>,
    ) -> anyhow::Result<()> {
        let [mut terminate, mut interrupt] = self.signals;
        self.socket.serve(routes, guard, async {
            tokio::select! {
                error = failure => Err(error),
                _ = terminate.recv() => Ok(()),
                _ = interrupt.recv() => Ok(()),
            }
        })
    }
}
