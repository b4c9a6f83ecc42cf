//! Listens, on loopback unless told otherwise, until a signal comes.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::guard::{ActiveGuard, guard_request};
use super::{Access, Guard, ListenOptions, Refusal, connections};
use crate::tasks::{self, Task};

/// A bound address. Clients wait on it until it is served.
pub(crate) struct Socket {
    tcp: TcpListener,
    access: Access,
    url: String,
}

/// The socket of a command that ends when its server does.
pub(crate) struct Listener {
    socket: Socket,
    // Caught from the moment of binding, so that a signal just after the URL is printed still
    // ends the command cleanly.
    terminate: Signal,
    interrupt: Signal,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ListenError {
    #[error("{0} is beyond loopback; add --public to mean that")]
    BeyondLoopback(SocketAddr),
    #[error("cannot listen on {0}")]
    Bind(SocketAddr, #[source] io::Error),
    #[error("cannot catch signals")]
    Signals(#[source] io::Error),
}

impl Socket {
    pub(crate) fn bind(address: SocketAddr, access: Access) -> Result<Self, ListenError> {
        if !access.public && !address.ip().is_loopback() {
            return Err(ListenError::BeyondLoopback(address));
        }

        let cannot_bind = |error| ListenError::Bind(address, error);
        let tcp = tasks::wait(TcpListener::bind(address)).map_err(cannot_bind)?;
        // It differs from `address` when that asks for any free port.
        let bound = tcp.local_addr().map_err(cannot_bind)?;
        let url = format!("http://{bound}");
        Ok(Self { tcp, access, url })
    }

    pub(crate) fn url(&self) -> &str {
        &self.url
    }

    /// Serves until the task is dropped, which closes the socket and every connection.
    pub(crate) fn serve(self, routes: Router, guard: Guard) -> Task {
        let guard = Arc::new(ActiveGuard::new(guard, self.access));
        let routes = routes
            .fallback(no_such_route)
            .method_not_allowed_fallback(wrong_method)
            // The guard has its own limit.
            .layer(DefaultBodyLimit::disable())
            .layer(from_fn_with_state(guard, guard_request));
        tasks::spawn(connections::accept(self.tcp, routes))
    }
}

async fn no_such_route() -> Refusal {
    Refusal::not_found("there is no such route")
}

async fn wrong_method() -> Refusal {
    let cause = "this route takes another method";
    Refusal::new(StatusCode::METHOD_NOT_ALLOWED, cause)
}

impl Listener {
    pub(crate) fn bind(options: &ListenOptions, default_port: u16) -> Result<Self, ListenError> {
        Ok(Self {
            socket: Socket::bind(options.address_or(default_port), options.access)?,
            terminate: catch(SignalKind::terminate())?,
            interrupt: catch(SignalKind::interrupt())?,
        })
    }

    pub(crate) fn url(&self) -> &str {
        self.socket.url()
    }

    /// Serves until SIGTERM or SIGINT comes, or until `failure` gives an error.
    pub(crate) fn serve(
        mut self,
        routes: Router,
        guard: Guard,
        failure: impl Future<Output = anyhow::Error>,
    ) -> anyhow::Result<()> {
        let _serving = self.socket.serve(routes, guard);
        tasks::wait(async {
            tokio::select! {
                error = failure => Err(error),
                _ = self.terminate.recv() => Ok(()),
                _ = self.interrupt.recv() => Ok(()),
            }
        })
    }
}

/// From now on the signal no longer ends the process.
pub(crate) fn catch(kind: SignalKind) -> Result<Signal, ListenError> {
    tasks::wait(async { signal(kind) }).map_err(ListenError::Signals)
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::net::TcpStream;
    use std::time::Duration;

    use super::*;

    #[test]
    fn dropping_the_task_closes_a_connection_that_is_kept_alive() {
        let access = Access {
            public: false,
            rate_limit: 10,
        };
        let socket = Socket::bind(SocketAddr::from(([127, 0, 0, 1], 0)), access).unwrap();
        let address = socket.tcp.local_addr().unwrap();
        let serving = socket.serve(Router::new(), Guard::new(None, &[], 0));

        let mut client = TcpStream::connect(address).unwrap();
        // Less than the time after which an idle connection is closed anyway.
        let patience = Duration::from_secs(15);
        client.set_read_timeout(Some(patience)).unwrap();
        client.write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
        let mut status = [0; 12];
        client.read_exact(&mut status).unwrap();
        assert_eq!(&status, b"HTTP/1.1 404");

        drop(serving);
        assert!(client.read_to_end(&mut Vec::new()).is_ok());
    }
}
