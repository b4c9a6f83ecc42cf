//! The operator as a buyer on a live market: publishes their rates, and submits the block on their
//! turn.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use anyhow::bail;
use serde::de::IgnoredAny;

use super::turn_clock::TurnClock;
use super::{Sending, SubmitReport};
use crate::asset::{Address, AssetId, Decimal, Hash, SecretKey};
use crate::books::{BatchId, BatchState};
use crate::builder::{BuiltBlock, Detail};
use crate::chain::Tick;
use crate::engine::inbox::Message;
use crate::engine::treasury::SpendingRefusal;
use crate::engine::{Notice, OperatorStatus, Remote, State};
use crate::feed::protocol::{Adopted, PublishedRates};
use crate::feed::{Client, HttpError};
use crate::tasks::{self, Task};

/// Between tries at publishing, so that a refusing server is not pestered.
const PUBLISH_EVERY: Tick = 5;

pub(in crate::engine) struct BlockSubmitter {
    client: Client,
    key: SecretKey,
    engine: Remote,
    is_automatic: bool,
    asked: Option<AskedTurn>,
    /// The two are apart, so that a slow answer about rates cannot cost a turn.
    submitting: Option<OpenPost>,
    publishing: Option<OpenPost>,
    published_at: Option<Tick>,
    /// After a refusal, only a newer block is worth another try.
    last_tried: Option<BuiltAt>,
    /// The end of the turn in which a block was last sent, unless that was refused. News of an
    /// adopted block can come after the answer, and no other may be sent meanwhile.
    used_turn: Option<Tick>,
    clock: TurnClock,
    /// When the block may become due, while it is held back.
    wake_at: Option<Instant>,
}

/// A request whose answer has not been taken yet.
struct OpenPost {
    began: Instant,
    _task: Task,
}

/// The turn on which the operator has asked to submit. The block is always the latest, since
/// transactions expire while the operator answers.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AskedTurn {
    Next,
    /// `None` if it was not their turn when they asked.
    EndingAt(Option<Tick>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct BuiltAt {
    tip: Hash<32>,
    tick: Tick,
}

pub(in crate::engine) enum BlockReport {
    Published(anyhow::Result<()>),
    Adopted { height: u64, profit: String },
    NotAdopted { id: BatchId, error: anyhow::Error },
}

impl BlockSubmitter {
    pub(super) fn new(client: Client, key: SecretKey, is_automatic: bool, engine: Remote) -> Self {
        Self {
            client,
            key,
            engine,
            is_automatic,
            asked: None,
            submitting: None,
            publishing: None,
            published_at: None,
            last_tried: None,
            used_turn: None,
            clock: TurnClock::default(),
            wake_at: None,
        }
    }

    pub(super) fn ask_for_next_turn(&mut self) {
        self.asked = Some(AskedTurn::Next);
    }

    pub(in crate::engine) fn ask_for_this_turn(&mut self, state: &State) {
        self.asked = Some(AskedTurn::EndingAt(self.end_of_turn(state)));
    }

    pub(super) fn next_wake(&self) -> Option<Instant> {
        self.wake_at
    }

    /// Submits or publishes, if either is due.
    pub(super) fn act(&mut self, block: Option<&Arc<BuiltBlock>>, sending: &mut Sending) {
        self.wake_at = None;
        if let Some(pool) = sending.state.pool() {
            self.clock.see_tick(pool.tick(), Instant::now());
        }
        if self.submitting.is_some() {
            return;
        }
        if self.used_turn != self.end_of_turn(sending.state) {
            self.used_turn = None;
        }
        if self.has_asked_turn_passed(sending.state) {
            self.asked = None;
            let text = "your turn has passed, and no block was adopted";
            return sending.notices.push(Notice::failed(text.into()));
        }
        if let Some(block) = block
            && self.is_due(block, sending.state)
        {
            self.clock.note_build(block.solve_time);
            self.wake_at = self.held_until(block, sending.state);
            if self.wake_at.is_none() {
                return self.submit(block, sending);
            }
        }
        self.publish_if_due(sending.state);
    }

    /// `None` if the block is to go now. What the operator has asked for is not held back.
    fn held_until(&self, block: &BuiltBlock, state: &State) -> Option<Instant> {
        if self.asked.is_some() {
            return None;
        }
        let window = self.clock.window(self.end_of_turn(state)?)?;
        let is_fresh = BuiltAt::of(block)?.tick == state.pool()?.tick();
        window.held_until(is_fresh, Instant::now())
    }

    fn close_post(&mut self, report: &BlockReport) {
        if let BlockReport::Published(_) = report {
            if let Some(post) = self.publishing.take() {
                self.clock.note_light_trip(post.began.elapsed());
            }
        } else if let Some(post) = self.submitting.take() {
            self.clock.note_block_trip(post.began.elapsed());
        }
    }

    pub(super) fn take(&mut self, report: BlockReport, sending: &mut Sending) -> Option<Notice> {
        self.close_post(&report);
        match report {
            BlockReport::Published(Ok(())) => None,
            BlockReport::Published(Err(error)) => {
                let text = format!("the rates were not published: {error}");
                Some(Notice::failed(text))
            }
            BlockReport::NotAdopted { id, error } => {
                self.used_turn = None;
                sending.treasury.count_rejection();
                sending.state.give_up(&id, state_after(&error));
                let text = format!("the block was not adopted: {error:#}");
                Some(Notice::failed(text))
            }
            BlockReport::Adopted { height, profit } => {
                self.asked = None;
                sending.treasury.count_acceptance();
                let text = format!("block {height} was adopted: profit {profit}");
                Some(Notice::done(text))
            }
        }
    }

    pub(super) fn status(&self, state: &State) -> OperatorStatus {
        OperatorStatus {
            has_turn: self.end_of_turn(state).is_some(),
            will_submit: self.will_submit(),
            adopted: state.books().totals().landed,
        }
    }

    fn will_submit(&self) -> bool {
        self.is_automatic || self.asked.is_some()
    }

    fn has_asked_turn_passed(&self, state: &State) -> bool {
        let Some(AskedTurn::EndingAt(asked)) = self.asked else {
            return false;
        };
        asked.is_none() || asked != self.end_of_turn(state)
    }

    /// `None` if it is not the operator's turn.
    fn end_of_turn(&self, state: &State) -> Option<Tick> {
        state.end_of_turn(&self.address(state)?)
    }

    fn address(&self, state: &State) -> Option<Address> {
        let ledger = state.pool()?.chain().ledger();
        Some(ledger.address_of(&self.key.public()))
    }

    fn is_due(&self, block: &BuiltBlock, state: &State) -> bool {
        let (Some(built_at), Some(pool)) = (BuiltAt::of(block), state.pool()) else {
            return false;
        };
        let is_new = built_at.tip == pool.chain().tip() && Some(built_at) != self.last_tried;
        let turn = self.end_of_turn(state);
        is_new && self.will_submit() && turn.is_some() && turn != self.used_turn
    }

    fn submit(&mut self, block: &Arc<BuiltBlock>, sending: &mut Sending) {
        let began = Instant::now();
        let id = match self.commit(block, sending) {
            Ok(id) => id,
            Err(refusal) => {
                let text = format!("the block was not submitted: {refusal}");
                return sending.tell_once(Notice::failed(text));
            }
        };
        self.last_tried = BuiltAt::of(block);
        self.used_turn = self.end_of_turn(sending.state);
        let posted = post_block(self.client.clone(), self.key.clone(), Arc::clone(block));
        let reported = async move {
            let not_adopted = |error| BlockReport::NotAdopted { id, error };
            posted.await.unwrap_or_else(not_adopted)
        };
        self.submitting = Some(self.open_post(began, reported));
    }

    fn commit(
        &self,
        block: &BuiltBlock,
        sending: &mut Sending,
    ) -> Result<BatchId, SpendingRefusal> {
        if let Some(stoppage) = sending.treasury.stoppage(sending.state) {
            return Err(stoppage);
        }
        let last_tick = self.end_of_turn(sending.state).unwrap_or_default();
        let treasury = &mut *sending.treasury;
        treasury.commit_block(block, last_tick, sending.state, sending.notices)
    }

    fn publish_if_due(&mut self, state: &State) {
        let (Some(pool), Some(address)) = (state.pool(), self.address(state)) else {
            return;
        };
        let is_too_soon = self
            .published_at
            .is_some_and(|then| then.abs_diff(pool.tick()) < PUBLISH_EVERY);
        if is_too_soon || self.publishing.is_some() {
            return;
        }
        let per_ada = buying_rates(state);
        let published = state.buyers().get(&address);
        if published.is_some_and(|buyer| buyer.per_ada == per_ada) {
            return;
        }

        self.published_at = Some(pool.tick());
        let rates = PublishedRates { per_ada };
        let posted = post_rates(self.client.clone(), self.key.clone(), rates);
        let reported = async { BlockReport::Published(posted.await) };
        self.publishing = Some(self.open_post(Instant::now(), reported));
    }

    fn open_post(
        &self,
        began: Instant,
        request: impl Future<Output = BlockReport> + Send + 'static,
    ) -> OpenPost {
        let engine = self.engine.clone();
        let task = tasks::spawn(async move {
            let report = SubmitReport::Block(request.await);
            engine.post(Message::Submitted(report)).await;
        });
        OpenPost { began, _task: task }
    }
}

impl BuiltAt {
    fn of(block: &BuiltBlock) -> Option<Self> {
        let on_ledger = block.valued.ledger.as_ref()?;
        Some(Self {
            tip: on_ledger.chain.tip(),
            tick: on_ledger.tick,
        })
    }
}

/// Without the server's answer the block may have been adopted, and is looked for.
fn state_after(error: &anyhow::Error) -> BatchState {
    let Some(http) = error.downcast_ref::<HttpError>() else {
        return BatchState::Refused;
    };
    match http.status {
        Some(status) if status.is_client_error() => BatchState::Refused,
        _ => BatchState::Lost,
    }
}

/// Whole tokens for one ada, of each token that is bought.
fn buying_rates(state: &State) -> BTreeMap<AssetId, Decimal> {
    let mut rates = BTreeMap::new();
    for (asset, terms) in state.market().tokens() {
        if let Some(per_ada) = terms.next_rate().and_then(|rate| rate.per_ada()) {
            rates.insert(*asset, per_ada);
        }
    }
    rates
}

async fn post_rates(client: Client, key: SecretKey, rates: PublishedRates) -> anyhow::Result<()> {
    let body = serde_json::to_vec(&rates)?;
    let _: IgnoredAny = client.post("/v1/buyers", &body, Some(&key)).await?;
    Ok(())
}

async fn post_block(
    client: Client,
    key: SecretKey,
    block: Arc<BuiltBlock>,
) -> anyhow::Result<BlockReport> {
    let profit = block.valued.unit.show(block.profit());
    let export = tasks::compute(move || validated_export(&block)).await?;
    let Adopted { height, .. } = client.post("/v1/blocks", &export, Some(&key)).await?;
    Ok(BlockReport::Adopted { height, profit })
}

fn validated_export(block: &BuiltBlock) -> anyhow::Result<Vec<u8>> {
    if let Some(why) = block.plan() {
        bail!("it is a plan: {why}");
    }
    block.validate()?;
    let mut export = Vec::new();
    block.write_export(&mut export, Detail::Brief)?;
    Ok(export)
}
