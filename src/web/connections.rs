//! Takes connections, so many at once, and closes those that send no request.

use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

/// Two listeners stay within the usual limit of 1,024 open files, so callers cannot starve the
/// sources of sockets.
const MOST_CONNECTIONS: usize = 400;
const HEAD_WITHIN: Duration = Duration::from_secs(20);
const LARGEST_HEAD: usize = 64 << 10;
const AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

/// Never returns. Dropping it closes the socket and every connection.
pub(super) async fn accept(socket: TcpListener, routes: Router) {
    // A panic in one of these tasks costs only its connection.
    let mut connections = JoinSet::new();
    loop {
        // The set also counts connections that have ended. With one of those, this does not wait.
        if connections.len() >= MOST_CONNECTIONS {
            connections.join_next().await;
        }
        match socket.accept().await {
            Ok((stream, client)) => {
                connections.spawn(serve_connection(stream, client, routes.clone()));
            }
            Err(_) => tokio::time::sleep(AFTER_FAILED_ACCEPT).await,
        }
    }
}

async fn serve_connection(stream: TcpStream, client: SocketAddr, routes: Router) {
    let routes = TowerToHyperService::new(routes);
    let service = service_fn(move |mut request: Request<Incoming>| {
        request.extensions_mut().insert(ConnectInfo(client));
        routes.call(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEAD_WITHIN)
        .max_buf_size(LARGEST_HEAD)
        .serve_connection(TokioIo::new(stream), service);

    // A connection that breaks concerns only its client.
    let _ = connection.await;
}
