//! A mock of cardano-node's socket: the multiplexer, the handshake, LocalTxMonitor and a little of LocalStateQuery.

use std::collections::BTreeMap;
use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use minicbor::data::Tag;
use minicbor::{Decoder, Encoder};

use crate::mock_chain::{Chain, Ledger, MAGIC, Monitor, Next, list, read_name};

const DIJKSTRA: u8 = 7;
/// Far below a node's, so that most messages are cut in several segments.
const SEGMENT: usize = 100;

type Out = Encoder<Vec<u8>>;
type Answer<T = Step> = Result<T, Box<dyn std::error::Error>>;

enum Step {
    Done,
    Waits,
}

#[derive(Default)]
struct Client {
    has_shaken_hands: bool,
    holds_ledger: bool,
    monitor: Monitor,
}

pub fn listen(path: &Path) -> Chain {
    let (listener, chain) = (UnixListener::bind(path).unwrap(), Chain::new());
    let served = chain.clone();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let chain = served.clone();
            std::thread::spawn(move || drop(converse(stream, &chain)));
        }
    });
    chain
}

/// As a node does, it hangs up on whatever is against the protocol.
fn converse(mut stream: UnixStream, chain: &Chain) -> Answer<()> {
    stream.set_read_timeout(Some(Duration::from_millis(20)))?;
    let (mut client, mut wire, mut inboxes) = (
        Client::default(),
        Vec::new(),
        BTreeMap::<u16, Vec<u8>>::new(),
    );
    loop {
        let mut buffer = [0; 4096];
        match stream.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Ok(count) => wire.extend(&buffer[..count]),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error.into()),
        }
        let word = |wire: &[u8], at: usize| u16::from_be_bytes([wire[at], wire[at + 1]]);
        while wire.len() >= 8 && wire.len() >= 8 + usize::from(word(&wire, 6)) {
            let (protocol, length) = (word(&wire, 4), usize::from(word(&wire, 6)));
            inboxes
                .entry(protocol)
                .or_default()
                .extend(wire.drain(..8 + length).skip(8));
        }
        for (protocol, inbox) in &mut inboxes {
            while let Some(length) = whole_message(inbox) {
                let mut out = Encoder::new(Vec::new());
                let step = client.answer(
                    *protocol,
                    &mut Decoder::new(inbox),
                    &mut chain.lock(),
                    &mut out,
                )?;
                let Step::Done = step else { break };
                inbox.drain(..length);
                for payload in out.writer().chunks(SEGMENT) {
                    let (number, length) = (
                        (protocol | 0x8000).to_be_bytes(),
                        (payload.len() as u16).to_be_bytes(),
                    );
                    stream.write_all(&[&[0; 4][..], &number, &length, payload].concat())?;
                }
            }
        }
    }
}

fn whole_message(inbox: &[u8]) -> Option<usize> {
    let mut cbor = Decoder::new(inbox);
    cbor.skip().ok().map(|()| cbor.position())
}

fn kind(message: &mut Decoder) -> Answer<u8> {
    Ok(message.array().and_then(|_| message.u8())?)
}

impl Client {
    fn answer(
        &mut self,
        protocol: u16,
        message: &mut Decoder,
        ledger: &mut Ledger,
        out: &mut Out,
    ) -> Answer {
        match (protocol, kind(message)?, self.has_shaken_hands) {
            (0, 0, false) => self.has_shaken_hands = shake_hands(message, out)?,
            (9, 1, true) => match self.monitor.acquire(ledger) {
                Some(slot) => out.array(2)?.u8(2)?.u64(slot)?.ok()?,
                None => return Ok(Step::Waits),
            },
            (9, 5, true) => match self.monitor.next(ledger) {
                Next::Tx(tx) => out
                    .array(2)?
                    .u8(6)?
                    .array(2)?
                    .u8(DIJKSTRA)?
                    .tag(Tag::new(24))?
                    .bytes(&tx.bytes)?
                    .ok()?,
                Next::End => out.array(1)?.u8(6)?.ok()?,
                Next::NotAcquired | Next::HangUp => return Err("hang up".into()),
            },
            (7, 8, true) if !self.holds_ledger => self.holds_ledger = out.array(1)?.u8(1).is_ok(),
            (7, 3, true) if self.holds_ledger => query(message, ledger, out.array(2)?.u8(4)?)?,
            (7, 5, true) if self.holds_ledger => self.holds_ledger = false,
            _ => return Err("against the protocol".into()),
        }
        Ok(Step::Done)
    }
}

fn shake_hands(proposal: &mut Decoder, out: &mut Out) -> Answer<bool> {
    let mut chosen = None;
    for _ in 0..proposal.map()?.ok_or("the map must have a length")? {
        match proposal.u16()? {
            version @ 32_784..=32_789 => {
                chosen = Some((version, proposal.decode::<(u32, bool)>()?.0))
            }
            _ => proposal.skip()?,
        }
    }
    let (version, magic) = chosen.ok_or("no version in common")?;
    match magic {
        MAGIC => out.encode((1, version, (MAGIC, false)))?,
        _ => out.encode((
            2,
            (
                2,
                version,
                format!("version data mismatch: {MAGIC} /= {magic}"),
            ),
        ))?,
    };
    Ok(magic == MAGIC)
}

fn query(question: &mut Decoder, ledger: &Ledger, out: &mut Out) -> Answer<()> {
    if kind(question)? == 3 {
        return Ok(out
            .array(2)?
            .u64(ledger.tip)?
            .bytes(&ledger.tip_id())?
            .ok()?);
    }
    let found: Vec<_> = match (kind(question)?, kind(question)?) {
        (2, 1) => return Ok(out.u8(DIJKSTRA)?.ok()?),
        (0, DIJKSTRA) => match kind(question)? {
            3 => return parameters(ledger, out.array(1)?),
            6 => {
                let addresses = list(question, |cbor| cbor.bytes().unwrap());
                ledger
                    .unspent
                    .iter()
                    .filter(|(_, output)| addresses.contains(&&output.address[..]))
                    .collect()
            }
            15 => list(question, read_name)
                .iter()
                .filter_map(|name| ledger.unspent.get_key_value(name))
                .collect(),
            _ => return Err("an unknown query".into()),
        },
        _ => return Err("an unknown query".into()),
    };
    out.array(1)?.map(found.len() as u64)?;
    for ((id, index), output) in found {
        output.write(out.array(2)?.bytes(id)?.u64(*index)?);
    }
    Ok(())
}

/// The 31 fields that Conway has, with which Dijkstra's begin.
fn parameters(ledger: &Ledger, out: &mut Out) -> Answer<()> {
    let ratios = |out: &mut Out, count| {
        (0..count).try_for_each(|_| out.tag(Tag::new(30))?.encode((1, 5))?.ok())
    };
    let numbers = |out: &mut Out, numbers: &[u64]| {
        numbers.iter().try_for_each(|number| out.u64(*number)?.ok())
    };
    numbers(
        out.array(31)?,
        &[
            44,
            ledger.fee_per_tx,
            65_536,
            16_384,
            1100,
            2_000_000,
            500_000_000,
            18,
            500,
        ],
    )?;
    ratios(out, 3)?;
    numbers(out.encode((12, 0))?, &[170_000_000, 4310])?;
    ratios(out.map(0)?.array(2)?, 2)?;
    numbers(
        out.encode((14_000_000, 10_000_000_000_u64))?
            .encode((50_000_000, 40_000_000_000_u64))?,
        &[5000, 150, 3],
    )?;
    ratios(out.array(5)?, 5)?;
    ratios(out.array(10)?, 10)?;
    numbers(out, &[7, 146, 6, 100_000_000_000, 500_000_000, 20])?;
    Ok(ratios(out, 1)?)
}
