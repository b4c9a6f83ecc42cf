//! What files hold, as events: alone, added to a recording, or beside a source that gives the chain.

use std::collections::BTreeMap;

use super::{Content, Contents, given_limits};
use crate::chain::cardano::{CardanoLedger, Network};
use crate::chain::{Output, OutputRef, Params, Tick};
use crate::feed::cardano::limits::Limits;
use crate::feed::cardano::start;
use crate::feed::{
    CardanoOptions, Change, Event, Events, FeedError, Item, ListedOutput, Located, Origin,
};

/// Addresses tell only whether their network is mainnet, and nothing in a file depends on more.
const ANY_TEST_NETWORK: Network = Network { magic: 2 };

/// Several files, sorted so that their order does not matter.
#[derive(Default)]
struct Gathered {
    limits: Option<Limits>,
    outputs: BTreeMap<OutputRef, Output>,
    txs: Vec<(Origin, Vec<u8>)>,
}

/// Files that are all that there is. `origin` names them together.
pub(crate) fn gathered(
    files: Vec<Contents>,
    origin: Origin,
    options: &CardanoOptions,
) -> Result<Events, FeedError> {
    let (all, slot) = (Gathered::of(files)?, options.slot.unwrap_or(0));
    let network = options.network.unwrap_or_else(|| all.network());
    let start = event(
        origin.clone(),
        slot,
        start(params(given_limits(options)?.or(all.limits), network)),
    );
    Ok(Box::new(
        [start].into_iter().chain(all.events(origin, slot)),
    ))
}

/// A pipe that is all that there is. Its lines are taken as they come.
pub(crate) fn streamed(
    pipe: Contents,
    origin: Origin,
    options: &CardanoOptions,
) -> Result<Events, FeedError> {
    let (network, slot, given) = (
        options.network.unwrap_or_default(),
        options.slot.unwrap_or(0),
        given_limits(options)?,
    );
    let events = pipe.map(move |content| {
        let (origin, content) = content?;
        let change = match content {
            Content::Transaction(bytes) => Change::arrival([&bytes[..]]),
            Content::Outputs(outputs) => Change::Outputs { outputs },
            Content::Limits(limits) => Change::Parameters {
                parameters: given.unwrap_or(limits).params(network),
            },
        };
        event(origin, slot, change)
    });
    Ok(Box::new(
        [event(origin, slot, start(params(given, network)))]
            .into_iter()
            .chain(events),
    ))
}

/// The files' outputs and transactions stand at the recording's start.
pub(crate) fn added_to(
    mut recording: Events,
    files: Vec<Contents>,
    origin: Origin,
) -> Result<Events, FeedError> {
    let (all, first) = (Gathered::of(files)?, recording.next().transpose()?);
    let tick = match &first {
        Some(Item::Event(at)) if matches!(&at.event.change, Change::Start(start) if start.ledger == CardanoLedger::NAME) => {
            at.event.tick
        }
        _ => {
            return Err(
                origin.error("Cardano's files cannot be added to a source of another ledger")
            );
        }
    };
    let note = all.limits.map(|_| {
        Ok(Item::Note(
            origin
                .error("the recording's parameters are used, not these")
                .0,
        ))
    });
    Ok(Box::new(
        first
            .map(Ok)
            .into_iter()
            .chain(note)
            .chain(all.events(origin, tick))
            .chain(recording),
    ))
}

/// Only the transactions, since another source gives the chain.
pub(crate) fn beside(file: Contents) -> Events {
    Box::new(file.map(|content| {
        let (origin, content) = content?;
        let unused = match content {
            Content::Transaction(bytes) => return event(origin, 0, Change::arrival([&bytes[..]])),
            Content::Outputs(_) => "these outputs are not used, since another source gives the chain",
            Content::Limits(_) => {
                "these parameters are not used; to overrule the chain's, give them to --protocol-parameters"
            }
        };
        Ok(Item::Note(origin.error(unused).0))
    }))
}

fn params(limits: Option<Limits>, network: Network) -> Params {
    limits.map_or_else(|| Params::cardano(network), |limits| limits.params(network))
}

fn event(origin: Origin, tick: Tick, change: Change) -> Result<Item, FeedError> {
    Ok(Item::Event(Box::new(Located {
        origin,
        event: Event::new(tick, 0, change),
    })))
}

impl Gathered {
    fn of(files: Vec<Contents>) -> Result<Self, FeedError> {
        let mut all = Self::default();
        for content in files.into_iter().flatten() {
            match content? {
                (origin, Content::Transaction(bytes)) => all.txs.push((origin, bytes)),
                (origin, Content::Limits(limits)) => {
                    if *all.limits.get_or_insert(limits) != limits {
                        return Err(origin
                            .error("these parameters differ from those that were given before"));
                    }
                }
                (origin, Content::Outputs(outputs)) => {
                    for ListedOutput { at, output } in outputs {
                        if *all.outputs.entry(at).or_insert_with(|| output.clone()) != output {
                            return Err(origin.error(format_args!(
                                "output {at} was given before, and differently"
                            )));
                        }
                    }
                }
            }
        }
        Ok(all)
    }

    /// A Shelley address begins with its kind, below 8, and its network's id.
    fn network(&self) -> Network {
        let mut headers = self
            .outputs
            .values()
            .filter_map(|output| output.address.as_bytes().first());
        let is_test = headers
            .find(|header| *header >> 4 < 8)
            .is_some_and(|header| header & 0x0f == 0);
        if is_test {
            ANY_TEST_NETWORK
        } else {
            Network::default()
        }
    }

    fn events(self, origin: Origin, tick: Tick) -> impl Iterator<Item = Result<Item, FeedError>> {
        let outputs = Change::outputs(
            self.outputs
                .into_iter()
                .map(|(at, output)| ListedOutput { at, output }),
        );
        let arrivals = self
            .txs
            .into_iter()
            .map(move |(origin, bytes)| event(origin, tick, Change::arrival([&bytes[..]])));
        outputs
            .into_iter()
            .map(move |change| event(origin.clone(), tick, change))
            .chain(arrivals)
    }
}
