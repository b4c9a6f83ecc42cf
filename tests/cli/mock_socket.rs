//! A mock of cardano-node's socket: the multiplexer, the handshake, LocalTxMonitor and a little of
//! LocalStateQuery.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::ops::RangeInclusive;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use minicbor::data::Tag;
use minicbor::{Decoder, Encoder};

use crate::mock_chain::{Chain, Ledger, MAGIC, Monitor, Next};
use crate::mock_ogmios::is_timeout;
use crate::mock_tx::{
    DIJKSTRA, EMBEDDED_CBOR, Output, OutputRef, Writer, Written, read_list, read_output_ref,
};

/// Reads time out this often, so that a message that is waiting can be tried again.
const READ_TIMEOUT: Duration = Duration::from_millis(20);
/// A segment's header has four bytes of time, two of protocol and two of length.
const HEADER_LENGTH: usize = 8;
/// This is far below a node's limit, so that most messages are cut into several segments.
const MAX_PAYLOAD: usize = 100;
/// This bit of the protocol's number is set in what the node sends.
const FROM_RESPONDER: u16 = 0x8000;
const RATIONAL: Tag = Tag::new(30);

// Each mini-protocol has a number, and a message is an array that begins with its kind.

mod handshake {
    pub const PROTOCOL: u16 = 0;
    pub const PROPOSE: u8 = 0;
    pub const ACCEPT: u8 = 1;
    pub const REFUSE: u8 = 2;
    /// The kind of refusal that gives a version and a sentence.
    pub const REFUSED_VERSION: u8 = 2;
}

mod tx_monitor {
    pub const PROTOCOL: u16 = 9;
    pub const ACQUIRE: u8 = 1;
    pub const ACQUIRED: u8 = 2;
    pub const NEXT_TX: u8 = 5;
    pub const REPLY_NEXT_TX: u8 = 6;
}

mod state_query {
    pub const PROTOCOL: u16 = 7;
    pub const ACQUIRED: u8 = 1;
    pub const QUERY: u8 = 3;
    pub const RESULT: u8 = 4;
    pub const RELEASE: u8 = 5;
    pub const ACQUIRE_TIP: u8 = 8;
}

/// Queries nest, and each level begins with its kind.
mod query {
    // The outermost level.
    pub const CHAIN_POINT: u8 = 3;
    // Inside a query of the block.
    pub const IF_CURRENT_ERA: u8 = 0;
    pub const HARD_FORK: u8 = 2;
    // Inside a query of the hard fork.
    pub const CURRENT_ERA: u8 = 1;
    // Inside a query of the era.
    pub const PARAMETERS: u8 = 3;
    pub const UTXO_BY_ADDRESS: u8 = 6;
    pub const UTXO_BY_REFERENCE: u8 = 15;
}

/// Versions 16 to 21, with the bit that marks a node-to-client version.
const VERSIONS: RangeInclusive<u16> = 32_784..=32_789;

#[derive(PartialEq)]
enum Progress {
    Handled,
    /// The message cannot be answered yet, and stays in its inbox.
    Waiting,
}

/// The node's side of one connection.
#[derive(Default)]
struct Connection {
    has_shaken_hands: bool,
    has_acquired_ledger: bool,
    monitor: Monitor,
}

/// Sorts the bytes that arrive into an inbox for each protocol.
#[derive(Default)]
struct Demultiplexer {
    /// The start of a segment that is not whole yet.
    partial: Vec<u8>,
    inboxes: BTreeMap<u16, Vec<u8>>,
}

/// Serves a new mock chain on a socket at `path`.
pub fn listen(path: &Path) -> Chain {
    let listener = UnixListener::bind(path).unwrap();
    let chain = Chain::new();

    let served = chain.clone();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let chain = served.clone();
            std::thread::spawn(move || serve(stream, &chain));
        }
    });
    chain
}

/// As a node does, it hangs up on whatever is against the protocol.
fn serve(mut stream: UnixStream, chain: &Chain) -> Result<()> {
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    let mut connection = Connection::default();
    let mut demultiplexer = Demultiplexer::default();
    let mut buffer = [0; 4096];
    loop {
        match stream.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => demultiplexer.receive(&buffer[..count]),
            Err(error) if is_timeout(&error) => {}
            Err(error) => return Err(error.into()),
        }

        for (&protocol, inbox) in &mut demultiplexer.inboxes {
            while let Some(length) = whole_message_length(inbox) {
                let message = &mut Decoder::new(inbox);
                let mut reply = Encoder::new(Vec::new());
                let progress =
                    connection.handle(protocol, message, &mut chain.lock(), &mut reply)?;
                if progress == Progress::Waiting {
                    break;
                }
                inbox.drain(..length);
                send(&mut stream, protocol, reply.writer())?;
            }
        }
    }
}

impl Demultiplexer {
    fn receive(&mut self, bytes: &[u8]) {
        self.partial.extend(bytes);
        while let Some(header) = self.partial.first_chunk::<HEADER_LENGTH>() {
            let protocol = u16::from_be_bytes([header[4], header[5]]);
            let length = u16::from_be_bytes([header[6], header[7]]);
            let end = HEADER_LENGTH + usize::from(length);
            let Some(payload) = self.partial.get(HEADER_LENGTH..end) else {
                return;
            };
            self.inboxes.entry(protocol).or_default().extend(payload);
            self.partial.drain(..end);
        }
    }
}

fn send(stream: &mut UnixStream, protocol: u16, message: &[u8]) -> std::io::Result<()> {
    for payload in message.chunks(MAX_PAYLOAD) {
        let time = 0_u32;
        let mut segment = time.to_be_bytes().to_vec();
        segment.extend((protocol | FROM_RESPONDER).to_be_bytes());
        segment.extend((payload.len() as u16).to_be_bytes());
        segment.extend(payload);
        stream.write_all(&segment)?;
    }
    Ok(())
}

/// The length of the inbox's first message, once all of it has arrived.
fn whole_message_length(inbox: &[u8]) -> Option<usize> {
    let mut cbor = Decoder::new(inbox);
    cbor.skip().ok()?;
    Some(cbor.position())
}

fn read_kind(message: &mut Decoder) -> Result<u8> {
    message.array()?;
    Ok(message.u8()?)
}

impl Connection {
    fn handle(
        &mut self,
        protocol: u16,
        message: &mut Decoder,
        ledger: &mut Ledger,
        out: &mut Writer,
    ) -> Result<Progress> {
        let kind = read_kind(message)?;
        match protocol {
            handshake::PROTOCOL if !self.has_shaken_hands && kind == handshake::PROPOSE => {
                self.shake_hands(message, out)?;
                Ok(Progress::Handled)
            }
            tx_monitor::PROTOCOL if self.has_shaken_hands => self.monitor_txs(kind, ledger, out),
            state_query::PROTOCOL if self.has_shaken_hands => {
                self.query_state(kind, message, ledger, out)?;
                Ok(Progress::Handled)
            }
            _ => bail!("against the protocol"),
        }
    }

    /// Takes the last version that both sides know, if the client names the right network.
    fn shake_hands(&mut self, proposal: &mut Decoder, out: &mut Writer) -> Result<()> {
        let mut chosen = None;
        let version_count = proposal.map()?.context("the map must have a length")?;
        for _ in 0..version_count {
            let version = proposal.u16()?;
            if VERSIONS.contains(&version) {
                let (magic, _is_query): (u32, bool) = proposal.decode()?;
                chosen = Some((version, magic));
            } else {
                proposal.skip()?;
            }
        }

        let (version, magic) = chosen.context("no version in common")?;
        if magic == MAGIC {
            out.encode((handshake::ACCEPT, version, (MAGIC, false)))?;
            self.has_shaken_hands = true;
        } else {
            let sentence = format!("version data mismatch: {MAGIC} /= {magic}");
            let reason = (handshake::REFUSED_VERSION, version, sentence);
            out.encode((handshake::REFUSE, reason))?;
        }
        Ok(())
    }

    fn monitor_txs(&mut self, kind: u8, ledger: &mut Ledger, out: &mut Writer) -> Result<Progress> {
        match kind {
            tx_monitor::ACQUIRE => {
                let Some(slot) = self.monitor.acquire(ledger) else {
                    return Ok(Progress::Waiting);
                };
                out.array(2)?.u8(tx_monitor::ACQUIRED)?.u64(slot)?;
            }
            tx_monitor::NEXT_TX => match self.monitor.next(ledger) {
                Next::Tx(tx) => {
                    out.array(2)?.u8(tx_monitor::REPLY_NEXT_TX)?;
                    out.array(2)?.u8(DIJKSTRA)?;
                    out.tag(EMBEDDED_CBOR)?.bytes(&tx.bytes)?;
                }
                Next::End => {
                    out.array(1)?.u8(tx_monitor::REPLY_NEXT_TX)?;
                }
                Next::NotAcquired | Next::HangUp => bail!("hang up"),
            },
            _ => bail!("against the protocol"),
        }
        Ok(Progress::Handled)
    }

    fn query_state(
        &mut self,
        kind: u8,
        message: &mut Decoder,
        ledger: &Ledger,
        out: &mut Writer,
    ) -> Result<()> {
        match kind {
            state_query::ACQUIRE_TIP if !self.has_acquired_ledger => {
                self.has_acquired_ledger = true;
                out.array(1)?.u8(state_query::ACQUIRED)?;
            }
            state_query::QUERY if self.has_acquired_ledger => {
                out.array(2)?.u8(state_query::RESULT)?;
                answer_query(message, ledger, out)?;
            }
            state_query::RELEASE if self.has_acquired_ledger => self.has_acquired_ledger = false,
            _ => bail!("against the protocol"),
        }
        Ok(())
    }
}

fn answer_query(question: &mut Decoder, ledger: &Ledger, out: &mut Writer) -> Result<()> {
    if read_kind(question)? == query::CHAIN_POINT {
        out.array(2)?.u64(ledger.tip)?.bytes(&ledger.tip_id())?;
        return Ok(());
    }

    let outer_kind = read_kind(question)?;
    let inner_kind = read_kind(question)?;
    match (outer_kind, inner_kind) {
        (query::HARD_FORK, query::CURRENT_ERA) => {
            out.u8(DIJKSTRA)?;
        }
        (query::IF_CURRENT_ERA, DIJKSTRA) => {
            // An array of one item says that the era was the current one.
            out.array(1)?;
            answer_era_query(question, ledger, out)?;
        }
        _ => bail!("an unknown query"),
    }
    Ok(())
}

fn answer_era_query(question: &mut Decoder, ledger: &Ledger, out: &mut Writer) -> Result<()> {
    match read_kind(question)? {
        query::PARAMETERS => write_parameters(ledger, out)?,
        query::UTXO_BY_ADDRESS => {
            let addresses = read_list(question, |cbor| cbor.bytes().unwrap().to_vec());
            let found = ledger
                .unspent
                .iter()
                .filter(|(_, output)| addresses.contains(&output.address));
            write_utxo(found.collect(), out)?;
        }
        query::UTXO_BY_REFERENCE => {
            let references = read_list(question, read_output_ref);
            let found = references
                .iter()
                .filter_map(|reference| ledger.unspent.get_key_value(reference));
            write_utxo(found.collect(), out)?;
        }
        _ => bail!("an unknown query"),
    }
    Ok(())
}

fn write_utxo(found: Vec<(&OutputRef, &Output)>, out: &mut Writer) -> Written {
    out.map(found.len() as u64)?;
    for ((id, index), output) in found {
        out.array(2)?.bytes(id)?.u64(*index)?;
        output.write(out)?;
    }
    Ok(())
}

/// Writes the 31 fields that Conway has, with which Dijkstra's begin.
fn write_parameters(ledger: &Ledger, out: &mut Writer) -> Written {
    out.array(31)?;
    out.u64(44)?; // The fee for each byte.
    out.u64(ledger.fee_per_tx)?;
    out.u64(65_536)?; // The largest block body.
    out.u64(16_384)?; // The largest transaction.
    out.u64(1100)?; // The largest block header.
    out.u64(2_000_000)?; // The deposit for a stake key.
    out.u64(500_000_000)?; // The deposit for a pool.
    out.u64(18)?; // How many epochs ahead a pool may retire.
    out.u64(500)?; // The desired number of pools.
    write_ratios(out, 3)?; // The pledge's influence, and the monetary and treasury expansions.
    out.encode((12, 0))?; // The protocol's version.
    out.u64(170_000_000)?; // The least cost of a pool.
    out.u64(4310)?; // The deposit for each byte of an output.
    out.map(0)?; // The cost models.
    write_ratios(out.array(2)?, 2)?; // The prices of memory and of steps.
    out.encode((14_000_000, 10_000_000_000_u64))?; // A transaction's memory and steps.
    out.encode((50_000_000, 40_000_000_000_u64))?; // A block's memory and steps.
    out.u64(5000)?; // The largest value.
    out.u64(150)?; // The collateral's percentage.
    out.u64(3)?; // The most collateral inputs.
    write_ratios(out.array(5)?, 5)?; // The pools' voting thresholds.
    write_ratios(out.array(10)?, 10)?; // The representatives' voting thresholds.
    out.u64(7)?; // The smallest committee.
    out.u64(146)?; // The committee's longest term.
    out.u64(6)?; // The lifetime of a governance action.
    out.u64(100_000_000_000)?; // The deposit for a governance action.
    out.u64(500_000_000)?; // The deposit for a representative.
    out.u64(20)?; // How long a representative stays active.
    write_ratios(out, 1) // The fee for each byte of a reference script.
}

/// No test depends on a ratio's value, so each is a fifth.
fn write_ratios(out: &mut Writer, count: usize) -> Written {
    for _ in 0..count {
        out.tag(RATIONAL)?.encode((1, 5))?;
    }
    Ok(())
}
