//! Sends and receives the messages of several mini-protocols over one socket, with time limits.

use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use humantime::format_duration;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio::time::timeout;

use super::segments::{Demultiplexer, Protocol, segments_of};
use crate::feed::cardano::node::ANSWER_WITHIN;

const READ_AT_ONCE: usize = 64 << 10;

pub(super) struct Mux {
    stream: UnixStream,
    opened: Instant,
    incoming: Demultiplexer,
    buffer: Vec<u8>,
}

impl Mux {
    pub(super) fn new(stream: UnixStream) -> Self {
        Self {
            stream,
            opened: Instant::now(),
            incoming: Demultiplexer::default(),
            buffer: vec![0; READ_AT_ONCE],
        }
    }

    pub(super) async fn call(
        &mut self,
        protocol: Protocol,
        message: &[u8],
        within: Duration,
    ) -> anyhow::Result<Vec<u8>> {
        self.send(protocol, message).await?;
        match self.receive(protocol, within).await? {
            Some(answer) => Ok(answer),
            None => bail!("no answer from the node within {}", format_duration(within)),
        }
    }

    pub(super) async fn send(&mut self, protocol: Protocol, message: &[u8]) -> anyhow::Result<()> {
        self.incoming.open(protocol);
        let time = self.opened.elapsed().as_micros() as u32;
        let segments = segments_of(message, protocol, time);
        let written = timeout(ANSWER_WITHIN, self.stream.write_all(&segments)).await;
        Ok(written.context("the node takes no request")??)
    }

    /// `None` if no whole message came within `wait`. What came of one is kept.
    pub(super) async fn receive(
        &mut self,
        protocol: Protocol,
        wait: Duration,
    ) -> anyhow::Result<Option<Vec<u8>>> {
        match timeout(wait, self.next_message(protocol)).await {
            Ok(message) => Ok(Some(message?)),
            Err(_) => Ok(None),
        }
    }

    async fn next_message(&mut self, protocol: Protocol) -> anyhow::Result<Vec<u8>> {
        loop {
            if let Some(message) = self.incoming.next_message(protocol)? {
                return Ok(message);
            }
            let count = self.stream.read(&mut self.buffer).await?;
            ensure!(count > 0, "the node closed the connection");
            self.incoming.push(&self.buffer[..count])?;
        }
    }
}
