//! Turns a node's snapshots into events. It outlives its connections, and a step that fails reports
//! nothing, so the next step finds the same differences.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{bail, ensure};

use super::funds::FundsSearch;
use super::limits::Limits;
use super::node::{ANSWER_WITHIN, Node, Tip};
use super::reported::{ChangedMempool, Observation, Reported};
use super::resolve::{Findings, Lookup};
use super::{Endpoint, files, reason};
use crate::asset::TxId;
use crate::chain::cardano::Network;
use crate::chain::{OutputRef, Params, Tick};
use crate::feed::{CardanoOptions, Change, Event, FeedError, Interest, Located, Origin};

/// How long a submitted batch may be missing from the snapshots before a new one is forced.
const SHOWS_WITHIN: Duration = Duration::from_secs(2);
/// A fork sets the tip back by a few blocks at most. Past that, the node is replaying the chain,
/// and lacks outputs that exist.
const LONGEST_SETBACK: Tick = 300;
/// Queries are repeated when a block comes between them, this many times at most.
const TRIES: usize = 5;

pub(crate) struct Mirror {
    endpoint: Endpoint,
    origin: Origin,
    /// The operator's word, and after the first connection the node's.
    network: Option<Network>,
    /// From the operator's file, which beats the node.
    fixed_limits: Option<Limits>,
    node: Option<Node>,
    reported: Reported,
    /// Pending batches that no snapshot has shown, each with the time when that was noticed.
    unseen_batches: HashMap<TxId, Instant>,
    funds_search: FundsSearch,
    /// What that search found, until the engine has been told.
    found_funds: Vec<OutputRef>,
}

/// Which of the engine's offers and funds a step asks the node about.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    All,
    New,
}

impl Mirror {
    pub(crate) fn new(
        endpoint: &Endpoint,
        name: Arc<str>,
        options: &CardanoOptions,
    ) -> Result<Self, FeedError> {
        Ok(Self {
            endpoint: endpoint.clone(),
            origin: Origin::of(name),
            network: options.network,
            fixed_limits: files::given_limits(options)?,
            node: None,
            reported: Reported::default(),
            unseen_batches: HashMap::new(),
            funds_search: FundsSearch::default(),
            found_funds: Vec::new(),
        })
    }

    /// The start and the mempool as it is now.
    pub(crate) async fn snapshot(&mut self) -> Result<Vec<Located>, FeedError> {
        let events = self.step(&Interest::default(), Duration::ZERO).await;
        events.map_err(|error| self.error(&error))
    }

    /// All that the chain says of `interest`, however long the search for funds takes.
    pub(crate) async fn resolve(&mut self, interest: &Interest) -> Result<Vec<Located>, FeedError> {
        self.begin_funds_search(interest);
        self.finish_funds_search().await?;
        let events = self.step(interest, Duration::ZERO).await;
        events.map_err(|error| self.error(&error))
    }

    /// Begins a search if one is due, and takes the result of one that has ended.
    pub(super) async fn keep_searching_for_funds(
        &mut self,
        interest: &Interest,
    ) -> Result<(), FeedError> {
        self.begin_funds_search(interest);
        if self.funds_search.has_ended() {
            self.finish_funds_search().await?;
        }
        Ok(())
    }

    /// What has changed, after waiting up to `wait` for the mempool to change. The events belong
    /// together.
    pub(super) async fn step(
        &mut self,
        interest: &Interest,
        wait: Duration,
    ) -> anyhow::Result<Vec<Located>> {
        self.note_unseen_batches(interest);
        if self.is_a_batch_overdue() {
            // An open acquire cannot be withdrawn, and its snapshot may be older than a
            // submission. That of a new connection is not.
            self.node = None;
        }

        // The connection is put back only if the step succeeds.
        let is_new = self.node.is_none();
        let node = match self.node.take() {
            Some(node) => node,
            None => self.connect().await?,
        };
        self.step_on(node, interest, wait, is_new).await
    }

    async fn step_on(
        &mut self,
        mut node: Node,
        interest: &Interest,
        wait: Duration,
        is_new: bool,
    ) -> anyhow::Result<Vec<Located>> {
        let seen = self.observe(&mut node, interest, wait, is_new).await?;
        self.node = Some(node);

        self.found_funds.clear();
        let changes = self.reported.update(seen, interest);
        Ok(self.locate(changes))
    }

    pub(super) fn locate(&self, changes: Vec<Change>) -> Vec<Located> {
        let located = changes.into_iter().map(|change| Located {
            origin: self.origin.clone(),
            event: Event::new(self.reported.slot, 0, change),
        });
        located.collect()
    }

    fn begin_funds_search(&mut self, interest: &Interest) {
        if let Some(funds) = &interest.funds
            && let Some(network) = self.network
            && self.node.is_some()
        {
            let tip = self.reported.tip;
            self.funds_search
                .begin_if_due(&self.endpoint, network.magic, &funds.address, tip);
        }
    }

    async fn finish_funds_search(&mut self) -> Result<(), FeedError> {
        let found = self.funds_search.finish().await;
        let found = found.map_err(|error| self.error(&error))?;
        self.found_funds.extend(found);
        Ok(())
    }

    fn note_unseen_batches(&mut self, interest: &Interest) {
        let earlier = std::mem::take(&mut self.unseen_batches);
        for batch in &interest.batches {
            if !self.reported.mempool.contains(batch) {
                let since = earlier.get(batch).copied().unwrap_or_else(Instant::now);
                self.unseen_batches.insert(*batch, since);
            }
        }
    }

    fn is_a_batch_overdue(&self) -> bool {
        let mut noticed = self.unseen_batches.values();
        noticed.any(|since| since.elapsed() > SHOWS_WITHIN)
    }

    async fn connect(&mut self) -> anyhow::Result<Node> {
        let magic = self.network.unwrap_or_default().magic;
        let mut node = self.endpoint.connect(magic).await?;
        let theirs = Network {
            magic: node.magic().await?,
        };
        let ours = *self.network.get_or_insert(theirs);
        ensure!(ours == theirs, "the node's network is {theirs}, not {ours}");
        Ok(node)
    }

    /// `is_new` says that nothing has been asked on this connection yet.
    async fn observe(
        &self,
        node: &mut Node,
        interest: &Interest,
        wait: Duration,
        is_new: bool,
    ) -> anyhow::Result<Observation> {
        let wait = if is_new { ANSWER_WITHIN } else { wait };
        let mempool = node.mempool(wait).await?.map(ChangedMempool::from);
        ensure!(
            mempool.is_some() || !is_new,
            "the node gave no snapshot of its mempool"
        );

        let (departed, pending) = match &mempool {
            Some(now) => (self.departed_from(now, is_new), &now.ids_with_sub_txs),
            None => (BTreeSet::new(), &self.reported.mempool_with_sub_txs),
        };
        let extent = if is_new || !departed.is_empty() {
            Extent::All
        } else {
            Extent::New
        };
        let (tip, findings) = self.look_up(node, interest, pending, extent).await?;

        let params = if is_new || tip != self.reported.tip {
            Some(self.params(node).await?)
        } else {
            None
        };
        Ok(Observation {
            tip,
            params,
            mempool,
            departed,
            findings,
        })
    }

    /// A new connection's snapshot is younger than every submission, so a batch that it lacks has
    /// departed too.
    fn departed_from(&self, now: &ChangedMempool, is_new: bool) -> BTreeSet<TxId> {
        let mut departed: BTreeSet<TxId> = self
            .reported
            .mempool
            .difference(&now.ids)
            .copied()
            .collect();
        if is_new {
            let submitted = self.unseen_batches.keys();
            departed.extend(submitted.filter(|batch| !now.ids.contains(batch)));
        }
        departed
    }

    /// The findings all hold at the tip that is returned.
    async fn look_up(
        &self,
        node: &mut Node,
        interest: &Interest,
        pending: &HashSet<TxId>,
        mut extent: Extent,
    ) -> anyhow::Result<(Tip, Findings)> {
        let mut tip = node.tip().await?;
        for _ in 0..TRIES {
            self.check_setback(tip)?;
            if tip != self.reported.tip {
                extent = Extent::All;
            }
            let lookup = self.lookup(interest, pending, extent);
            if lookup.is_empty() {
                return Ok((tip, Findings::default()));
            }

            let findings = lookup.ask(node).await?;
            let tip_afterwards = node.tip().await?;
            if tip_afterwards == tip {
                return Ok((tip, findings));
            }
            tip = tip_afterwards;
        }
        bail!("the chain grows faster than it can be asked about; the node is still catching up")
    }

    fn check_setback(&self, tip: Tip) -> anyhow::Result<()> {
        let before = self.reported.tip.slot;
        ensure!(
            before.saturating_sub(tip.slot) <= LONGEST_SETBACK,
            "the node is at slot {}, and was at {before}; waiting for it to catch up",
            tip.slot
        );
        Ok(())
    }

    fn lookup<'a>(
        &'a self,
        interest: &'a Interest,
        pending: &'a HashSet<TxId>,
        extent: Extent,
    ) -> Lookup<'a> {
        let mut offers = Vec::from_iter(&interest.offers);
        let mut funds = self.found_funds.clone();
        match extent {
            Extent::All => funds.extend(interest.known_funds()),
            Extent::New => offers.retain(|offer| !self.reported.offers.contains(&offer.id)),
        }
        let has_doubt = interest.booked.iter().any(|batch| batch.believed.is_none());
        // A batch may have landed since the search began.
        let has_found_funds = !self.found_funds.is_empty();
        let asks_about_books = extent == Extent::All || has_doubt || has_found_funds;
        Lookup {
            interest,
            booked: if asks_about_books {
                &interest.booked
            } else {
                &[]
            },
            offers,
            funds,
            is_wallet_listed: self.funds_search.has_succeeded(),
            pending,
            reported_inputs: &self.reported.inputs,
        }
    }

    async fn params(&self, node: &mut Node) -> anyhow::Result<Params> {
        let limits = match self.fixed_limits {
            Some(limits) => limits,
            None => node.limits().await?,
        };
        Ok(limits.params(self.network.unwrap_or_default()))
    }

    fn error(&self, cause: &anyhow::Error) -> FeedError {
        self.origin.error(self.reason(cause))
    }

    /// Safe to print, though the server may have quoted the URL's key.
    pub(super) fn reason(&self, cause: &anyhow::Error) -> String {
        match &self.endpoint {
            Endpoint::Ogmios(url) => url.secrets().hide_in(&reason(cause)),
            Endpoint::Socket(_) => reason(cause),
        }
    }
}

#[cfg(test)]
impl Mirror {
    /// It has no endpoint, and sees only what `look_at` shows it.
    pub(crate) fn simulated(network: Network) -> Self {
        let options = CardanoOptions {
            network: Some(network),
            ..CardanoOptions::default()
        };
        let nowhere = Endpoint::Socket(Default::default());
        Self::new(&nowhere, "the simulated node".into(), &options).unwrap()
    }

    /// A step at once. A batch is overdue if the step before did not see it either.
    pub(crate) fn look_at(
        &mut self,
        view: super::NodeView,
        interest: &Interest,
        ends_search: bool,
    ) -> Vec<Located> {
        use futures_util::FutureExt;

        if ends_search && let Some(funds) = &interest.funds {
            self.found_funds.extend(view.names_at(&funds.address));
            self.funds_search.pretend_success();
        }
        let earlier = self.unseen_batches.clone();
        self.note_unseen_batches(interest);
        let mut unseen = self.unseen_batches.keys();
        let is_new = self.node.is_none() || unseen.any(|batch| earlier.contains_key(batch));

        let node = Node::Simulated(Box::new(super::simulated::SimulatedNode {
            has_new_mempool: is_new || view.mempool_ids() != self.reported.mempool,
            view,
        }));
        let step = self.step_on(node, interest, Duration::ZERO, is_new);
        step.now_or_never().unwrap().unwrap()
    }
}
