//! What files hold, as events: alone, added to a recording, or beside a source of the chain.

use std::collections::BTreeMap;
use std::iter::once;

use super::{FileEntries, FileEntry, given_limits};
use crate::chain::cardano::{CardanoLedger, Network};
use crate::chain::{Output, OutputRef, Params, Tick};
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::start;
use crate::feed::{
    CardanoOptions, Change, Event, Events, FeedError, Item, ListedOutput, Located, Origin, Role,
};

/// Addresses tell only whether their network is mainnet, and nothing in a file depends on more.
const ANY_TEST_NETWORK: Network = Network { magic: 2 };

/// A Shelley address begins with its kind, below this, and then its network's id, in one byte.
const SHELLEY_ADDRESS_KINDS: u8 = 8;
const TEST_NETWORK_ID: u8 = 0;

/// Several files, sorted so that their order does not matter.
#[derive(Default)]
struct GatheredFiles {
    limits: Option<Limits>,
    outputs: BTreeMap<OutputRef, Output>,
    txs: Vec<(Origin, Vec<u8>)>,
}

/// Files that are all that there is. `origin` names them together.
pub(crate) fn gathered(
    files: Vec<FileEntries>,
    origin: Origin,
    options: &CardanoOptions,
) -> Result<Events, FeedError> {
    let all = GatheredFiles::read(files)?;
    let slot = options.slot.unwrap_or(0);
    let network = options.network.unwrap_or_else(|| all.network());
    let limits = given_limits(options)?.or(all.limits);

    let first = event(origin.clone(), slot, start(params(limits, network)));
    Ok(Box::new(
        once(first).chain(all.events(origin, slot)).map(Ok),
    ))
}

/// A pipe that is all that there is. Its lines are taken as they come.
pub(crate) fn streamed(
    pipe: FileEntries,
    origin: Origin,
    options: &CardanoOptions,
) -> Result<Events, FeedError> {
    let slot = options.slot.unwrap_or(0);
    let network = options.network.unwrap_or_default();
    let given = given_limits(options)?;

    let first = event(origin, slot, start(params(given, network)));
    let rest = pipe.map(move |read| {
        let (origin, entry) = read?;
        let change = match entry {
            FileEntry::Transaction(bytes) => arrival(&bytes),
            FileEntry::Outputs(outputs) => Change::Outputs { outputs },
            FileEntry::Limits(limits) => Change::Parameters {
                parameters: given.unwrap_or(limits).params(network),
            },
        };
        Ok(event(origin, slot, change))
    });
    Ok(Box::new(once(Ok(first)).chain(rest)))
}

/// The files' outputs and transactions stand at the recording's start. The outputs add to the
/// chain's starting state, but no node has vouched for the transactions.
pub(crate) fn added_to(
    mut recording: Events,
    files: Vec<FileEntries>,
    origin: Origin,
) -> Result<Events, FeedError> {
    let all = GatheredFiles::read(files)?;
    let first = recording.next().transpose()?;
    let Some(tick) = first.as_ref().and_then(tick_of_cardano_start) else {
        return Err(origin.error("Cardano's files cannot be added to a source of another ledger"));
    };

    let mut opening = Vec::from_iter(first);
    if all.limits.is_some() {
        opening.push(note(
            &origin,
            "the recording's parameters are used, not these",
        ));
    }
    let of_files = all.events(origin, tick).map(as_contributed_if_arrival);
    let added = opening.into_iter().chain(of_files);
    Ok(Box::new(added.map(Ok).chain(recording)))
}

fn as_contributed_if_arrival(mut item: Item) -> Item {
    if let Item::Event(located) = &mut item
        && let Change::Arrival { .. } = located.event.change
    {
        located.event.said_by = Some(Role::OFFERS);
    }
    item
}

fn tick_of_cardano_start(item: &Item) -> Option<Tick> {
    let Item::Event(located) = item else {
        return None;
    };
    match &located.event.change {
        Change::Start(start) if start.ledger == CardanoLedger::NAME => Some(located.event.tick),
        _ => None,
    }
}

/// Only the transactions, since another source gives the chain.
pub(crate) fn beside(file: FileEntries) -> Events {
    Box::new(file.map(|read| read.map(|(origin, entry)| contribution(origin, entry))))
}

fn contribution(origin: Origin, entry: FileEntry) -> Item {
    match entry {
        FileEntry::Transaction(bytes) => event(origin, 0, arrival(&bytes)),
        FileEntry::Outputs(_) => note(
            &origin,
            "these outputs are not used, since another source gives the chain",
        ),
        FileEntry::Limits(_) => note(
            &origin,
            "these parameters are not used; to overrule the chain's, give them to \
             --protocol-parameters",
        ),
    }
}

fn params(limits: Option<Limits>, network: Network) -> Params {
    match limits {
        Some(limits) => limits.params(network),
        None => Params::cardano(network),
    }
}

fn arrival(tx: &[u8]) -> Change {
    Change::arrival([tx])
}

fn event(origin: Origin, tick: Tick, change: Change) -> Item {
    let event = Event::new(tick, 0, change);
    Item::Event(Box::new(Located { origin, event }))
}

fn note(origin: &Origin, text: &str) -> Item {
    Item::Note(origin.error(text).0)
}

impl GatheredFiles {
    fn read(files: Vec<FileEntries>) -> Result<Self, FeedError> {
        let mut all = Self::default();
        for read in files.into_iter().flatten() {
            let (origin, entry) = read?;
            match entry {
                FileEntry::Transaction(bytes) => all.txs.push((origin, bytes)),
                FileEntry::Limits(limits) => all.add_limits(limits, &origin)?,
                FileEntry::Outputs(outputs) => all.add_outputs(outputs, &origin)?,
            }
        }
        Ok(all)
    }

    fn add_limits(&mut self, limits: Limits, origin: &Origin) -> Result<(), FeedError> {
        let known = self.limits.get_or_insert(limits);
        if *known != limits {
            return Err(origin.error("these parameters differ from those that were given before"));
        }
        Ok(())
    }

    fn add_outputs(
        &mut self,
        outputs: Vec<ListedOutput>,
        origin: &Origin,
    ) -> Result<(), FeedError> {
        for ListedOutput { at, output } in outputs {
            let known = self.outputs.entry(at).or_insert_with(|| output.clone());
            if *known != output {
                let cause = format!("output {at} was given before, and differently");
                return Err(origin.error(cause));
            }
        }
        Ok(())
    }

    /// The first Shelley address among the outputs tells it.
    fn network(&self) -> Network {
        let shelley_header = self
            .outputs
            .values()
            .filter_map(|output| output.address.as_bytes().first())
            .find(|&header| header >> 4 < SHELLEY_ADDRESS_KINDS);
        match shelley_header {
            Some(header) if header & 0x0f == TEST_NETWORK_ID => ANY_TEST_NETWORK,
            _ => Network::default(),
        }
    }

    /// The outputs come first, since the transactions spend them.
    fn events(self, origin: Origin, tick: Tick) -> impl Iterator<Item = Item> {
        let listed = self
            .outputs
            .into_iter()
            .map(|(at, output)| ListedOutput { at, output });
        let outputs = Change::outputs(listed)
            .into_iter()
            .map(move |change| event(origin.clone(), tick, change));
        let arrivals = self
            .txs
            .into_iter()
            .map(move |(origin, bytes)| event(origin, tick, arrival(&bytes)));
        outputs.chain(arrivals)
    }
}
