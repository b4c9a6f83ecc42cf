//! The framing of the node's socket. Each mini-protocol's CBOR messages travel in segments, behind
//! an eight-byte header: a time, the protocol's number and the payload's length.

use std::collections::HashMap;

use crate::feed::cardano::node::LARGEST_MESSAGE;

const HEADER_BYTES: usize = 8;
const LARGEST_PAYLOAD: usize = 12_288;
/// Set in the protocol's number on what the node sends.
const FROM_RESPONDER: u16 = 0x8000;

#[derive(Clone, Copy, Debug)]
pub(super) enum Protocol {
    Handshake = 0,
    StateQuery = 7,
    TxMonitor = 9,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum FramingError {
    #[error("what answers here does not speak a Cardano node's protocol")]
    UnknownProtocol,
    #[error("an answer is larger than {} MiB", LARGEST_MESSAGE >> 20)]
    TooLarge,
    #[error("the node's message is not CBOR: {0}")]
    NotCbor(minicbor::decode::Error),
}

/// Sorts the node's bytes, which come in any pieces, into each protocol's messages.
#[derive(Default)]
pub(super) struct Demultiplexer {
    /// The start of a segment.
    partial: Vec<u8>,
    /// What has come and is not yet taken, for each protocol that is open.
    received: HashMap<u16, Vec<u8>>,
}

/// `message` as it goes to the node. `time` is in microseconds, and may wrap.
pub(super) fn segments_of(message: &[u8], protocol: Protocol, time: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    for payload in message.chunks(LARGEST_PAYLOAD) {
        bytes.extend(time.to_be_bytes());
        bytes.extend((protocol as u16).to_be_bytes());
        bytes.extend((payload.len() as u16).to_be_bytes());
        bytes.extend(payload);
    }
    bytes
}

impl Demultiplexer {
    /// The node may answer only in protocols that were spoken to it.
    pub(super) fn open(&mut self, protocol: Protocol) {
        self.received.entry(protocol as u16).or_default();
    }

    pub(super) fn push(&mut self, bytes: &[u8]) -> Result<(), FramingError> {
        self.partial.extend(bytes);
        while let Some(header) = self.partial.first_chunk::<HEADER_BYTES>() {
            let protocol = u16::from_be_bytes([header[4], header[5]]) ^ FROM_RESPONDER;
            let length = u16::from_be_bytes([header[6], header[7]]);
            let Some(received) = self.received.get_mut(&protocol) else {
                return Err(FramingError::UnknownProtocol);
            };

            let end = HEADER_BYTES + usize::from(length);
            let Some(payload) = self.partial.get(HEADER_BYTES..end) else {
                break;
            };
            received.extend(payload);
            if received.len() > LARGEST_MESSAGE {
                return Err(FramingError::TooLarge);
            }
            self.partial.drain(..end);
        }
        Ok(())
    }

    /// The protocol's next message, if all of it has come.
    pub(super) fn next_message(
        &mut self,
        protocol: Protocol,
    ) -> Result<Option<Vec<u8>>, FramingError> {
        let received = self.received.entry(protocol as u16).or_default();
        let mut decoder = minicbor::Decoder::new(received);
        match decoder.skip() {
            Ok(()) => {
                let length = decoder.position();
                Ok(Some(received.drain(..length).collect()))
            }
            Err(error) if error.is_end_of_input() => Ok(None),
            Err(error) => Err(FramingError::NotCbor(error)),
        }
    }
}
