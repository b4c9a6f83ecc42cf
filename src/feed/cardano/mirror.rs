//! Turns a node's snapshots into events. It outlives its connections, and a step that fails changes nothing in it.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};

use super::funds::Search;
use super::limits::Limits;
use super::node::{ANSWER_WITHIN, Node, Pending, Tip};
use super::resolve::{Findings, Question};
use super::{Endpoint, files, reason, start};
use crate::asset::TxId;
use crate::chain::cardano::{Network, read};
use crate::chain::{OutputRef, Params, Tick};
use crate::feed::{CardanoOptions, Change, Event, FeedError, Interest, Located, Origin};

/// How long a submitted batch may be missing from the snapshots before a new one is forced.
const SHOWS_WITHIN: Duration = Duration::from_secs(2);
/// A fork sets the tip back by a few blocks at most. Past that, the node is replaying, and lacks outputs that exist.
const LONGEST_SETBACK: Tick = 300;
/// Queries are repeated when a block comes between them, this many times at most.
const TRIES: usize = 5;

pub(crate) struct Mirror {
    endpoint: Endpoint,
    name: Arc<str>,
    /// The operator's word, and after the first connection the node's.
    network: Option<Network>,
    /// From the operator's file, which beats the node.
    fixed_limits: Option<Limits>,
    node: Option<Box<dyn Node>>,
    told: Told,
    /// Pending batches that no snapshot has shown, each with the time when that was noticed.
    unseen: HashMap<TxId, Instant>,
    search: Search,
    /// What the search found, until the engine has been told.
    candidates: Vec<OutputRef>,
}

/// What the events so far have said.
#[derive(Default)]
struct Told {
    params: Option<Params>,
    tip: Tip,
    slot: Tick,
    mempool: HashSet<TxId>,
    /// The same, with their sub-transactions.
    makers: HashSet<TxId>,
    offers: HashSet<TxId>,
    inputs: HashSet<OutputRef>,
}

impl Mirror {
    pub(crate) fn new(
        endpoint: &Endpoint,
        name: Arc<str>,
        options: &CardanoOptions,
    ) -> Result<Self, FeedError> {
        Ok(Self {
            endpoint: endpoint.clone(),
            name,
            network: options.network,
            fixed_limits: files::given_limits(options)?,
            node: None,
            told: Told::default(),
            unseen: HashMap::new(),
            search: Search::default(),
            candidates: Vec::new(),
        })
    }

    /// The start and the mempool as it is now.
    pub(crate) fn snapshot(&mut self) -> Result<Vec<Located>, FeedError> {
        self.step(&Interest::default(), Duration::ZERO)
            .map_err(|error| self.error(&error))
    }

    /// All that the chain says of `interest`, however long the search for the operator's funds takes.
    pub(crate) fn resolve(&mut self, interest: &Interest) -> Result<Vec<Located>, FeedError> {
        self.look_for_funds(interest, true)?;
        self.step(interest, Duration::ZERO)
            .map_err(|error| self.error(&error))
    }

    pub(super) fn look_for_funds(
        &mut self,
        interest: &Interest,
        wait: bool,
    ) -> Result<(), FeedError> {
        if let (Some((address, _)), Some(network), Some(_)) =
            (&interest.operator, self.network, &self.node)
        {
            self.search
                .begin_if_due(&self.endpoint, network.magic, address, self.told.tip);
        }
        let found = self.search.take(wait).map_err(|error| self.error(&error))?;
        self.candidates.extend(found);
        Ok(())
    }

    /// What has changed, after waiting up to `wait` for the mempool to change. The events belong together.
    pub(super) fn step(
        &mut self,
        interest: &Interest,
        wait: Duration,
    ) -> anyhow::Result<Vec<Located>> {
        // An open acquire cannot be withdrawn, and its snapshot may be older than a submission. A new one's is not.
        let is_overdue = self.note_unseen(interest);
        let kept = self.node.take().filter(|_| !is_overdue);
        let is_new = kept.is_none();
        let mut node = kept.map_or_else(|| self.connect(), Ok)?;
        let snapshot = node.mempool(if is_new { ANSWER_WITHIN } else { wait })?;
        ensure!(
            snapshot.is_some() || !is_new,
            "the node gave no snapshot of its mempool"
        );
        let changes = self.compare(&mut *node, interest, snapshot, is_new)?;
        self.node = Some(node);
        Ok(self.located(changes))
    }

    pub(super) fn located(&self, changes: Vec<Change>) -> Vec<Located> {
        let origin = Origin {
            source: Arc::clone(&self.name),
            line: None,
        };
        let locate = |change| Located {
            origin: origin.clone(),
            event: Event::new(self.told.slot, 0, change),
        };
        changes.into_iter().map(locate).collect()
    }

    fn note_unseen(&mut self, interest: &Interest) -> bool {
        let unseen = interest
            .batches
            .iter()
            .filter(|id| !self.told.mempool.contains(id));
        self.unseen = unseen
            .map(|id| {
                (
                    *id,
                    self.unseen.get(id).copied().unwrap_or_else(Instant::now),
                )
            })
            .collect();
        self.unseen
            .values()
            .any(|since| since.elapsed() > SHOWS_WITHIN)
    }

    fn connect(&mut self) -> anyhow::Result<Box<dyn Node>> {
        let mut node = self
            .endpoint
            .connect(self.network.unwrap_or_default().magic)?;
        let theirs = Network {
            magic: node.magic()?,
        };
        let ours = *self.network.get_or_insert(theirs);
        ensure!(ours == theirs, "the node's network is {theirs}, not {ours}");
        Ok(node)
    }

    fn compare(
        &mut self,
        node: &mut dyn Node,
        interest: &Interest,
        snapshot: Option<Pending>,
        is_new: bool,
    ) -> anyhow::Result<Vec<Change>> {
        let ids: Option<HashSet<TxId>> = snapshot
            .as_ref()
            .map(|now| now.txs.iter().map(|(id, _)| *id).collect());
        let expected = self
            .told
            .mempool
            .iter()
            .chain(self.unseen.keys().filter(|_| is_new));
        let departed: BTreeSet<TxId> = expected
            .filter(|id| ids.as_ref().is_some_and(|ids| !ids.contains(id)))
            .copied()
            .collect();
        let makers = snapshot.as_ref().map(makers_in);
        let pending = makers.as_ref().unwrap_or(&self.told.makers);
        let (tip, findings) = self.ask(node, interest, pending, is_new || !departed.is_empty())?;
        let params = (is_new || tip != self.told.tip)
            .then(|| self.params(node))
            .transpose()?;

        // Nothing fails from here on.
        let (
            told,
            Findings {
                outputs,
                confirmed,
                spent,
            },
        ) = (&mut self.told, findings);
        let mut changes = Vec::new();
        if let Some(parameters) = params.filter(|params| told.params.as_ref() != Some(params)) {
            let is_first = told.params.replace(parameters.clone()).is_none();
            changes.push(if is_first {
                start(parameters)
            } else {
                Change::Parameters { parameters }
            });
        }
        let inputs: HashSet<&OutputRef> = interest
            .offers
            .iter()
            .flat_map(|offer| &offer.inputs)
            .collect();
        told.inputs.extend(outputs.iter().map(|listed| listed.at));
        told.inputs.retain(|at| inputs.contains(at));
        changes.extend(Change::outputs(outputs.into_iter()));
        if !(departed.is_empty() && confirmed.is_empty() && spent.is_empty()) {
            let departed = departed.difference(&confirmed).copied().collect();
            let (confirmed, spent) = (Vec::from_iter(confirmed), Vec::from_iter(spent));
            changes.push(Change::Settled {
                departed,
                confirmed,
                spent,
            });
        }
        if let Some(((now, ids), makers)) = snapshot.zip(ids).zip(makers) {
            let arrived = now.txs.iter().filter(|(id, _)| !told.mempool.contains(id));
            changes.extend(arrived.map(|(_, bytes)| Change::arrival([&bytes[..]])));
            (told.mempool, told.makers, told.slot) = (ids, makers, told.slot.max(now.slot));
        }
        (told.tip, told.slot) = (tip, told.slot.max(tip.slot));
        told.offers = interest.offers.iter().map(|offer| offer.id).collect();
        self.candidates.clear();
        Ok(changes)
    }

    /// The findings all hold at the tip that is returned. While that stands still, only what is new is asked about.
    fn ask(
        &self,
        node: &mut dyn Node,
        interest: &Interest,
        pending: &HashSet<TxId>,
        asks_all: bool,
    ) -> anyhow::Result<(Tip, Findings)> {
        let mut tip = node.tip()?;
        for _ in 0..TRIES {
            let (is_at, was_at) = (tip.slot, self.told.tip.slot);
            ensure!(
                was_at.saturating_sub(is_at) <= LONGEST_SETBACK,
                "the node is at slot {is_at}, and was at {was_at}; waiting for it to catch up"
            );
            let asks_all = asks_all || tip != self.told.tip;
            let offers = interest
                .offers
                .iter()
                .filter(|offer| asks_all || !self.told.offers.contains(&offer.id));
            let known = interest
                .operator
                .iter()
                .flat_map(|(_, known)| known)
                .filter(|_| asks_all);
            let funds = known.chain(&self.candidates).copied().collect();
            let question = Question {
                interest,
                offers: offers.collect(),
                funds,
                pending,
                given: &self.told.inputs,
            };
            if question.is_empty() {
                return Ok((tip, Findings::default()));
            }
            let findings = question.ask(node)?;
            if std::mem::replace(&mut tip, node.tip()?) == tip {
                return Ok((tip, findings));
            }
        }
        bail!("the chain grows faster than it can be asked about; the node is still catching up")
    }

    fn params(&self, node: &mut dyn Node) -> anyhow::Result<Params> {
        Ok(self
            .fixed_limits
            .map_or_else(|| node.limits(), Ok)?
            .params(self.network.unwrap_or_default()))
    }

    fn error(&self, cause: &anyhow::Error) -> FeedError {
        FeedError(format!("{}: {}", self.name, reason(cause)))
    }
}

fn makers_in(snapshot: &Pending) -> HashSet<TxId> {
    let subs = snapshot
        .txs
        .iter()
        .flat_map(|(_, bytes)| read(bytes))
        .flat_map(|tx| tx.subs);
    subs.map(|sub| sub.id)
        .chain(snapshot.txs.iter().map(|(id, _)| *id))
        .collect()
}
