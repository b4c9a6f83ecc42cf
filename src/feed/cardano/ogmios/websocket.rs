//! Text messages over `ws://` and `wss://`, with time and size limits.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, StreamOwned};
use rustls_platform_verifier::BuilderVerifierExt;
use tokio_tungstenite::tungstenite::client::{ClientRequestBuilder, client_with_config};
use tokio_tungstenite::tungstenite::error::{CapacityError, ProtocolError};
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, HandshakeError, Message};

use crate::feed::Url;
use crate::feed::cardano::node::{ANSWER_WITHIN, LARGEST_MESSAGE};
use crate::feed::cardano::timed::{Timed, is_late};
use crate::feed::http::{CONNECT_WITHIN, install_cryptography};

const CLOSED: &str = "Ogmios closed the connection";

pub(super) struct WebSocket(tokio_tungstenite::tungstenite::WebSocket<Stream>);

enum Stream {
    Plain(Timed<TcpStream>),
    Tls(Box<StreamOwned<ClientConnection, Timed<TcpStream>>>),
}

impl WebSocket {
    pub(super) fn connect(Url(url): &Url) -> anyhow::Result<Self> {
        let tcp = Timed::tcp(reach(url)?, ANSWER_WITHIN)?;
        let stream = if url.scheme() == "wss" {
            secure(url, tcp)?
        } else {
            Stream::Plain(tcp)
        };
        let limits = WebSocketConfig::default()
            .max_message_size(Some(LARGEST_MESSAGE))
            .max_frame_size(Some(LARGEST_MESSAGE));
        match client_with_config(request(url)?, stream, Some(limits)) {
            Ok((socket, _)) => Ok(Self(socket)),
            Err(HandshakeError::Interrupted(_)) => {
                bail!("no WebSocket handshake within {}", spoken(ANSWER_WITHIN))
            }
            Err(HandshakeError::Failure(Error::Http(answer))) => {
                bail!(
                    "the server answered {} and opened no WebSocket",
                    answer.status()
                )
            }
            Err(HandshakeError::Failure(error)) => Err(explain(error)),
        }
    }

    pub(super) fn send(&mut self, text: String) -> anyhow::Result<()> {
        self.0.send(Message::text(text)).map_err(explain)
    }

    /// `None` if no whole message came by `deadline`.
    pub(super) fn receive(&mut self, deadline: Instant) -> anyhow::Result<Option<Vec<u8>>> {
        match self.0.get_mut() {
            Stream::Plain(tcp) => tcp.deadline = deadline,
            Stream::Tls(tls) => tls.sock.deadline = deadline,
        }
        loop {
            match self.0.read() {
                Ok(message @ (Message::Text(_) | Message::Binary(_))) => {
                    return Ok(Some(message.into_data().into()));
                }
                Ok(Message::Close(Some(frame))) if !frame.reason.is_empty() => {
                    bail!("{CLOSED}: {}", frame.reason)
                }
                Ok(Message::Close(_)) => bail!(CLOSED),
                Ok(_) => {}
                Err(Error::Io(error)) if is_late(&error) => return Ok(None),
                Err(error) => return Err(explain(error)),
            }
        }
    }
}

impl Drop for WebSocket {
    fn drop(&mut self) {
        drop(self.0.close(None));
    }
}

pub(super) fn spoken(limit: Duration) -> impl std::fmt::Display {
    humantime::format_duration(limit)
}

fn reach(url: &reqwest::Url) -> io::Result<TcpStream> {
    let none = Err(io::Error::other("the host has no address"));
    let addresses = url.socket_addrs(|| None)?;
    addresses.iter().fold(none, |so_far, address| {
        so_far.or_else(|_| TcpStream::connect_timeout(address, CONNECT_WITHIN))
    })
}

fn secure(url: &reqwest::Url, tcp: Timed<TcpStream>) -> anyhow::Result<Stream> {
    install_cryptography();
    #[expect(deprecated, reason = "it takes the one provider that is built in")]
    let config = ClientConfig::builder()
        .with_platform_verifier()?
        .with_no_client_auth();
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let connection =
        ClientConnection::new(Arc::new(config), ServerName::try_from(host.to_owned())?)?;
    Ok(Stream::Tls(Box::new(StreamOwned::new(connection, tcp))))
}

/// A name and password in the URL become a header, as they do over HTTP.
fn request(url: &reqwest::Url) -> anyhow::Result<ClientRequestBuilder> {
    let request = ClientRequestBuilder::new(
        url.as_str()
            .parse()
            .context("the URL cannot be requested")?,
    );
    if url.username().is_empty() && url.password().is_none() {
        return Ok(request);
    }
    let pair: Vec<u8> = percent_decode_str(&format!(
        "{}:{}",
        url.username(),
        url.password().unwrap_or("")
    ))
    .collect();
    Ok(request.with_header(
        "Authorization",
        format!("Basic {}", BASE64_STANDARD.encode(pair)),
    ))
}

fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::ConnectionClosed | Error::Protocol(ProtocolError::ResetWithoutClosingHandshake) => {
            anyhow!(CLOSED)
        }
        Error::Capacity(CapacityError::MessageTooLong { .. }) => {
            anyhow!("an answer is larger than {} MiB", LARGEST_MESSAGE >> 20)
        }
        Error::Io(error) => error.into(),
        other => anyhow!("{other}"),
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(tcp) => tcp.read(buffer),
            Self::Tls(tls) => tls.read(buffer),
        }
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(tcp) => tcp.write(bytes),
            Self::Tls(tls) => tls.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Plain(tcp) => tcp.flush(),
            Self::Tls(tls) => tls.flush(),
        }
    }
}
