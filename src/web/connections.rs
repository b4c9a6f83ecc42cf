//! Takes connections, so many at once, and closes those that send no request.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

/// Two listeners stay within the usual limit of 1,024 open files, so callers cannot starve the sources of sockets.
const MOST_CONNECTIONS: usize = 400;
const HEAD_WITHIN: Duration = Duration::from_secs(20);
const LARGEST_HEAD: usize = 64 << 10;
const AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

pub(super) async fn accept(socket: TcpListener, routes: Router) {
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(HEAD_WITHIN)
        .max_buf_size(LARGEST_HEAD);
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        let Ok((stream, peer)) = socket.accept().await else {
            tokio::time::sleep(AFTER_FAILED_ACCEPT).await;
            continue;
        };
        let routes = TowerToHyperService::new(routes.clone());
        let with_peer = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
            request.extensions_mut().insert(ConnectInfo(peer));
            routes.call(request)
        });
        let connection = http.serve_connection(TokioIo::new(stream), with_peer);
        tokio::spawn(async move { drop((connection.await, place)) });
    }
}
