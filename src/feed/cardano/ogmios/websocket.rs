//! Text messages over `ws://` and `wss://`, with time and size limits.

use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use futures_util::{FutureExt, SinkExt, StreamExt};
use humantime::format_duration;
use rustls::ClientConfig;
use rustls::pki_types::ServerName;
use rustls_platform_verifier::BuilderVerifierExt;
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_tungstenite::tungstenite::client::ClientRequestBuilder;
use tokio_tungstenite::tungstenite::error::{CapacityError, ProtocolError};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, Message};
use tokio_tungstenite::{WebSocketStream, client_async_with_config};
use tokio_util::either::Either;

use crate::feed::Url;
use crate::feed::cardano::node::{ANSWER_WITHIN, LARGEST_MESSAGE};
use crate::feed::http::{CONNECT_WITHIN, install_cryptography};

const CLOSED: &str = "Ogmios closed the connection";

type PlainOrTls = Either<TcpStream, TlsStream<TcpStream>>;

pub(super) struct WebSocket(WebSocketStream<PlainOrTls>);

impl WebSocket {
    pub(super) async fn connect(url: &Url) -> anyhow::Result<Self> {
        let tcp = reach(url).await?;
        tcp.set_nodelay(true)?;
        match timeout(ANSWER_WITHIN, Self::shake_hands(url, tcp)).await {
            Ok(outcome) => outcome,
            Err(_) => bail!(
                "no WebSocket handshake within {}",
                format_duration(ANSWER_WITHIN)
            ),
        }
    }

    pub(super) async fn send(&mut self, text: String) -> anyhow::Result<()> {
        match timeout(ANSWER_WITHIN, self.0.send(Message::text(text))).await {
            Ok(outcome) => outcome.map_err(explain),
            Err(_) => bail!(
                "Ogmios took no request within {}",
                format_duration(ANSWER_WITHIN)
            ),
        }
    }

    /// Nothing is lost if it is cancelled.
    pub(super) async fn receive(&mut self) -> anyhow::Result<Vec<u8>> {
        loop {
            let message = self.0.next().await.context(CLOSED)?;
            match message.map_err(explain)? {
                data @ (Message::Text(_) | Message::Binary(_)) => {
                    return Ok(data.into_data().into());
                }
                Message::Close(Some(frame)) if !frame.reason.is_empty() => {
                    bail!("{CLOSED}: {}", frame.reason)
                }
                Message::Close(_) => bail!(CLOSED),
                // Pings may come without end, and the caller's time limit must get its turn.
                _ => tokio::task::yield_now().await,
            }
        }
    }

    async fn shake_hands(url: &Url, tcp: TcpStream) -> anyhow::Result<Self> {
        let stream = match url.0.scheme() {
            "wss" => Either::Right(secure(url, tcp).await?),
            _ => Either::Left(tcp),
        };
        let limits = WebSocketConfig::default()
            .max_message_size(Some(LARGEST_MESSAGE))
            .max_frame_size(Some(LARGEST_MESSAGE));
        let opened = client_async_with_config(request(url)?, stream, Some(limits)).await;
        let (socket, _) = opened.map_err(explain)?;
        Ok(Self(socket))
    }
}

impl Drop for WebSocket {
    /// Says goodbye, if that takes no waiting.
    fn drop(&mut self) {
        let _ = self.0.close(None).now_or_never();
    }
}

/// Tries each of the host's addresses in turn.
async fn reach(url: &Url) -> anyhow::Result<TcpStream> {
    let port = url
        .0
        .port_or_known_default()
        .context("the URL has no port")?;
    let mut failure = anyhow!("the host has no address");
    for address in lookup_host((url.host(), port)).await? {
        failure = match timeout(CONNECT_WITHIN, TcpStream::connect(address)).await {
            Ok(Ok(tcp)) => return Ok(tcp),
            Ok(Err(error)) => error.into(),
            Err(_) => anyhow!("connection timed out"),
        };
    }
    Err(failure)
}

async fn secure(url: &Url, tcp: TcpStream) -> anyhow::Result<TlsStream<TcpStream>> {
    install_cryptography();
    #[expect(deprecated, reason = "it takes the one provider that is built in")]
    let config = ClientConfig::builder()
        .with_platform_verifier()?
        .with_no_client_auth();
    let name = ServerName::try_from(url.host().to_owned())?;
    let connector = TlsConnector::from(Arc::new(config));
    Ok(connector.connect(name, tcp).await?)
}

/// A name and password in the URL become a header, as they do over HTTP.
fn request(url: &Url) -> anyhow::Result<ClientRequestBuilder> {
    let target = url.0.as_str().parse();
    let request = ClientRequestBuilder::new(target.context("the URL cannot be requested")?);
    Ok(match url.basic_credentials() {
        Some(credentials) => request.with_header("Authorization", format!("Basic {credentials}")),
        None => request,
    })
}

fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::ConnectionClosed | Error::Protocol(ProtocolError::ResetWithoutClosingHandshake) => {
            anyhow!(CLOSED)
        }
        Error::Capacity(CapacityError::MessageTooLong { .. }) => {
            anyhow!("an answer is larger than {} MiB", LARGEST_MESSAGE >> 20)
        }
        Error::Http(answer) => {
            let status = answer.status();
            anyhow!("the server answered {status} and opened no WebSocket")
        }
        Error::Io(error) => error.into(),
        other => anyhow!("{other}"),
    }
}
