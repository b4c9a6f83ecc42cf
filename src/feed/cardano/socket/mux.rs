//! The multiplexer: each mini-protocol's CBOR messages travel in segments behind an eight-byte header.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};

use crate::feed::cardano::node::{ANSWER_WITHIN, LARGEST_MESSAGE};
use crate::feed::cardano::timed::{Timed, is_late};

const HEADER: usize = 8;
const LARGEST_SEGMENT: usize = 12_288;
/// Set in the protocol's number on what the node sends.
const FROM_RESPONDER: u16 = 0x8000;

#[derive(Clone, Copy, Debug)]
pub(super) enum Protocol {
    Handshake = 0,
    StateQuery = 7,
    TxMonitor = 9,
}

pub(super) struct Mux {
    stream: Timed<UnixStream>,
    opened: Instant,
    /// The start of a segment.
    partial: Vec<u8>,
    /// What has come and is not yet taken, for each protocol that was spoken.
    received: HashMap<u16, Vec<u8>>,
}

impl Mux {
    pub(super) fn new(stream: UnixStream) -> anyhow::Result<Self> {
        let stream = Timed::unix(stream, ANSWER_WITHIN)?;
        Ok(Self {
            stream,
            opened: Instant::now(),
            partial: Vec::new(),
            received: HashMap::new(),
        })
    }

    pub(super) fn call(
        &mut self,
        protocol: Protocol,
        message: &[u8],
        limit: Duration,
    ) -> anyhow::Result<Vec<u8>> {
        self.send(protocol, message)?;
        match self.receive(protocol, limit)? {
            Some(answer) => Ok(answer),
            None => bail!(
                "no answer from the node within {}",
                humantime::format_duration(limit)
            ),
        }
    }

    pub(super) fn send(&mut self, protocol: Protocol, message: &[u8]) -> anyhow::Result<()> {
        self.received.entry(protocol as u16).or_default();
        for payload in message.chunks(LARGEST_SEGMENT) {
            let time = (self.opened.elapsed().as_micros() as u32).to_be_bytes();
            let (number, length) = (
                (protocol as u16).to_be_bytes(),
                (payload.len() as u16).to_be_bytes(),
            );
            self.stream
                .write_all(&[&time[..], &number, &length, payload].concat())?;
        }
        Ok(())
    }

    /// `None` if no whole message came within `wait`.
    pub(super) fn receive(
        &mut self,
        protocol: Protocol,
        wait: Duration,
    ) -> anyhow::Result<Option<Vec<u8>>> {
        self.stream.deadline = Instant::now() + wait;
        let mut buffer = vec![0; 1 << 16];
        loop {
            let received = self.received.entry(protocol as u16).or_default();
            let mut decoder = minicbor::Decoder::new(received);
            match decoder.skip().map(|()| decoder.position()) {
                Ok(length) => return Ok(Some(received.drain(..length).collect())),
                Err(error) if error.is_end_of_input() => {}
                Err(error) => bail!("the node's message is not CBOR: {error}"),
            }
            match self.stream.read(&mut buffer) {
                Ok(0) => bail!("the node closed the connection"),
                Ok(count) => self.sort(&buffer[..count])?,
                Err(error) if is_late(&error) => return Ok(None),
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn sort(&mut self, bytes: &[u8]) -> anyhow::Result<()> {
        self.partial.extend(bytes);
        while let Some(&[_, _, _, _, high, low, length @ ..]) = self.partial.first_chunk::<HEADER>()
        {
            let Some(received) = self
                .received
                .get_mut(&(u16::from_be_bytes([high, low]) ^ FROM_RESPONDER))
            else {
                bail!("what answers here does not speak a Cardano node's protocol");
            };
            let end = HEADER + usize::from(u16::from_be_bytes(length));
            let Some(payload) = self.partial.get(HEADER..end) else {
                break;
            };
            received.extend(payload);
            ensure!(
                received.len() <= LARGEST_MESSAGE,
                "an answer is larger than {} MiB",
                LARGEST_MESSAGE >> 20
            );
            self.partial.drain(..end);
        }
        Ok(())
    }
}
