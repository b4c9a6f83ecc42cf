//! Submits the operator's batches to a node, through Ogmios.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hashlink::LruCache;

use super::gathering::{Gathering, WantedOffer};
use super::{Sending, SubmitReport};
use crate::asset::TxId;
use crate::books::{Batch, BatchState};
use crate::builder::{BuiltBlock, PlanReason, Quarantine};
use crate::chain::{FeeTx, OutputRef, Tx};
use crate::engine::inbox::Message;
use crate::engine::treasury::SpendingRefusal;
use crate::engine::{Notice, OperatorStatus, Remote, State};
use crate::feed::{SubmitOutcome, Url, submit};
use crate::mempool::Mempool;
use crate::tasks::{self, Task};

/// After a try that may have failed for want of a connection.
const PAUSE: Duration = Duration::from_secs(2);
const REJECTIONS_KEPT: usize = 1000;

pub(in crate::engine) struct BatchSubmitter {
    url: Url,
    engine: Remote,
    is_automatic: bool,
    /// The operator has asked for the next batches to be submitted.
    is_armed: bool,
    /// The operator has asked for this block's.
    asked: Option<Arc<BuiltBlock>>,
    /// Dropping it cancels what is not sent yet.
    _sending: Option<Task>,
    /// Until every answer is in, the pool does not show what those batches spend.
    unanswered: usize,
    paused_until: Instant,
    rejected: LruCache<TxId, ()>,
    gathering: Gathering,
    /// When the gathering may end, while it goes on.
    wake_at: Option<Instant>,
}

struct OutgoingBatch {
    tx: Arc<Tx>,
    /// Its offers and its margin, in words.
    summary: String,
}

/// What came of one batch.
pub(in crate::engine) struct BatchReport {
    batch: OutgoingBatch,
    outcome: SubmitOutcome,
}

/// Why a batch may not be sent.
#[derive(Debug, thiserror::Error)]
pub(in crate::engine) enum Objection {
    #[error("the block has no batch")]
    NoBatch,
    #[error("{0}")]
    Plan(PlanReason),
    #[error("the batches are not signed")]
    Unsigned,
    #[error("a batch would earn nothing")]
    NoMargin,
    #[error("the same batch was rejected before")]
    RejectedBefore,
    #[error("an offer or the funds have been taken since the block was built")]
    Taken,
    #[error("an offer expires soon, or was rejected")]
    Quarantined,
    #[error("the block was valued without a batch that is pending")]
    Outdated,
    #[error("with the batches that are pending, the reserve would be passed")]
    OverReserve,
    #[error(transparent)]
    Refused(#[from] SpendingRefusal),
}

impl BatchSubmitter {
    pub(super) fn new(url: Url, is_automatic: bool, engine: Remote) -> Self {
        Self {
            url,
            engine,
            is_automatic,
            is_armed: false,
            asked: None,
            _sending: None,
            unanswered: 0,
            paused_until: Instant::now(),
            rejected: LruCache::new(REJECTIONS_KEPT),
            gathering: Gathering::default(),
            wake_at: None,
        }
    }

    pub(super) fn ask_for_next(&mut self) {
        self.is_armed = true;
    }

    pub(in crate::engine) fn ask_for(&mut self, block: Arc<BuiltBlock>) {
        self.asked = Some(block);
    }

    pub(super) fn next_wake(&self) -> Option<Instant> {
        self.wake_at
    }

    /// `is_current` says that no newer block is on its way.
    pub(super) fn act(
        &mut self,
        block: Option<&Arc<BuiltBlock>>,
        is_current: bool,
        sending: &mut Sending,
    ) {
        self.wake_at = self.gather(block, is_current, sending.state);
        if self.unanswered > 0 {
            return;
        }
        for id in Vec::from_iter(pending_in(sending.state).map(|batch| batch.id)) {
            sending.state.doubt_if_gone(&id);
        }

        if let Some(asked) = self.asked.take() {
            if let Err(objection) = self.send(&asked, sending) {
                let text = format!("nothing was submitted: {objection}");
                sending.notices.push(Notice::failed(text));
            }
            return;
        }

        let has_gathered = self.is_automatic && self.wake_at.is_none();
        let is_due = (self.is_armed || has_gathered) && self.paused_until <= Instant::now();
        if is_due && let Some(block) = block {
            let outcome = self.send(block, sending);
            if outcome.is_ok() {
                self.is_armed = false;
            }
        }
    }

    pub(super) fn take(&mut self, report: BatchReport, sending: &mut Sending) -> Notice {
        let OutgoingBatch { tx, summary } = report.batch;
        let id = tx.id();
        let state = &mut *sending.state;
        self.unanswered -= 1;
        match report.outcome {
            SubmitOutcome::Accepted => {
                sending.treasury.count_acceptance();
                Notice::done(format!("batch {id} was accepted: {summary}"))
            }
            SubmitOutcome::Unanswered(cause) => {
                self.paused_until = Instant::now() + PAUSE;
                Notice::failed(format!(
                    "batch {id} got no answer, and counts as pending: {cause}"
                ))
            }
            SubmitOutcome::NotSent(cause) => {
                self.paused_until = Instant::now() + PAUSE;
                state.give_up(&id, BatchState::Refused);
                Notice::failed(format!("batch {id} was not sent: {cause}"))
            }
            SubmitOutcome::Rejected {
                cause,
                unknown_inputs,
            } => {
                sending.treasury.count_rejection();
                state.give_up(&id, BatchState::Refused);
                let blamed = self.blame(&tx, &unknown_inputs, state);
                Notice::failed(format!("batch {id} was rejected: {cause}{blamed}"))
            }
        }
    }

    /// Sets aside what may be at fault for a rejection. Names it, if it is known.
    fn blame(&mut self, batch: &Tx, unknown_inputs: &[OutputRef], state: &mut State) -> String {
        let own = batch.funding_inputs().copied();
        let spent: Vec<OutputRef> = own.filter(|each| unknown_inputs.contains(each)).collect();
        // The same batch is sound again if what spends these never lands.
        if let Some(first) = spent.first() {
            state.doubt_funds(&spent);
            return format!(" (the operator's output {first} is spent elsewhere)");
        }

        self.rejected.insert(batch.id(), ());
        match state.blame(batch) {
            Some(offer) => format!(" (offer {offer} is set aside)"),
            None => String::new(),
        }
    }

    pub(super) fn status(&self, state: &State) -> OperatorStatus {
        OperatorStatus {
            has_turn: true,
            will_submit: self.will_submit(),
            adopted: state.books().totals().landed,
        }
    }

    fn will_submit(&self) -> bool {
        self.is_automatic || self.is_armed
    }

    /// Notes the offers that `block` would buy. If they are to wait for more, says until when.
    fn gather(
        &mut self,
        block: Option<&Arc<BuiltBlock>>,
        is_current: bool,
        state: &State,
    ) -> Option<Instant> {
        let now = Instant::now();
        let pool = state.pool()?;
        self.gathering.see_slot(pool.tick(), now);
        self.gathering.retain(|id| pool.contains(id));

        let wanted = wanted_offers(block?, pool);
        let gather = state.settings.gather;
        let deadline = self.gathering.deadline(&wanted, gather, now)?;
        let is_complete = is_current && pool.waiting() == 0;
        let end = if is_complete {
            deadline.if_complete
        } else {
            deadline.at_the_latest
        };
        (now < end).then_some(end)
    }

    /// Sends those of the block's batches that may be sent. If none may, says why not the last.
    fn send(&mut self, block: &Arc<BuiltBlock>, sending: &mut Sending) -> Result<(), Objection> {
        let own_objection = |batch: &FeeTx| {
            if !block.is_signed() {
                return Some(Objection::Unsigned);
            }
            let was_rejected = self.rejected.contains_key(&batch.tx.id());
            was_rejected.then_some(Objection::RejectedBefore)
        };
        let committed = commit_sound_batches(block, own_objection, sending)?;
        let outgoing: Vec<OutgoingBatch> = committed
            .into_iter()
            .map(|batch| OutgoingBatch::of(batch, block))
            .collect();

        self.unanswered = outgoing.len();
        let sending = send_each(
            outgoing,
            Arc::clone(block),
            self.url.clone(),
            self.engine.clone(),
        );
        self._sending = Some(tasks::spawn(sending));
        Ok(())
    }
}

/// Enters in the books those of the block's batches that may be sent. If none may, says why not the
/// last. `own_objection` is what the sender has against a batch.
pub(in crate::engine) fn commit_sound_batches<'a>(
    block: &'a BuiltBlock,
    own_objection: impl Fn(&FeeTx) -> Option<Objection>,
    sending: &mut Sending,
) -> Result<Vec<&'a FeeTx>, Objection> {
    if let Some(stoppage) = sending.treasury.stoppage(sending.state) {
        return Err(stoppage.into());
    }

    let mut last_objection = Objection::NoBatch;
    let mut sound: Vec<&FeeTx> = Vec::new();
    for batch in block.fee_txs() {
        let taken_before = sound.iter().map(|earlier| earlier.pays()).sum();
        let checked = check(batch, block, taken_before, sending.state);
        match checked.err().or_else(|| own_objection(batch)) {
            None => sound.push(batch),
            Some(objection) => last_objection = objection,
        }
    }

    let treasury = &mut *sending.treasury;
    let outcomes = treasury.commit_batches(&sound, sending.state, sending.notices);
    let mut committed = Vec::new();
    for (batch, outcome) in sound.into_iter().zip(outcomes) {
        match outcome {
            Ok(_) => committed.push(batch),
            Err(refusal) => last_objection = refusal.into(),
        }
    }
    if committed.is_empty() {
        return Err(last_objection);
    }
    Ok(committed)
}

/// `taken_before` is what the batches that go with it take from the reserve.
fn check(
    batch: &FeeTx,
    block: &BuiltBlock,
    taken_before: u64,
    state: &State,
) -> Result<(), Objection> {
    let pool = state.pool().ok_or(Objection::NoBatch)?;
    if let Some(why) = block.plan() {
        return Err(Objection::Plan(why));
    }
    if block.margin_of(batch) <= 0 {
        return Err(Objection::NoMargin);
    }
    if !is_free(&batch.tx, pool) || spends_doubted_funds(&batch.tx, pool, state) {
        return Err(Objection::Taken);
    }
    if has_quarantined_offer(&batch.tx, pool, state) {
        return Err(Objection::Quarantined);
    }
    if is_valued_without_a_pending_batch(block, pool, state) {
        return Err(Objection::Outdated);
    }
    let pending = pending_in(state).map(|batch| batch.trace.reserve_used);
    let in_use = pending.fold(taken_before, u64::saturating_add);
    if in_use.saturating_add(batch.pays()) > block.policy.reserve {
        return Err(Objection::OverReserve);
    }
    Ok(())
}

/// The offers of the block's batches, but for those that have been sent or have gone since.
fn wanted_offers(block: &BuiltBlock, pool: &Mempool) -> Vec<WantedOffer> {
    let mut wanted = Vec::new();
    for batch in block.real_fee_txs() {
        for offer in &batch.tx.sub_txs {
            let id = offer.id();
            if pool.contains(&id) && pool.carrier_of(&id).is_none() {
                let slots_left = Quarantine::slots_left(offer, pool.tick());
                wanted.push(WantedOffer { id, slots_left });
            }
        }
    }
    wanted
}

fn pending_in(state: &State) -> impl Iterator<Item = &Batch> {
    state.books().in_state(BatchState::Pending)
}

/// Its margins would then count the start of each token's curve a second time. It shows in the
/// block's wallet, which still has the outputs that the pending batch spends. The block's own
/// batches share the curves rightly.
fn is_valued_without_a_pending_batch(block: &BuiltBlock, pool: &Mempool, state: &State) -> bool {
    let Some(on_ledger) = &block.valued.ledger else {
        return false;
    };
    let is_pending = |id: &TxId| pending_in(state).any(|batch| batch.id == *id);
    let is_own = |id: &TxId| block.fee_txs().iter().any(|batch| batch.tx.id() == *id);

    let funds = on_ledger.funding.wallet.outputs.iter();
    let mut spenders = funds.flat_map(|(output, _)| pool.spenders(output));
    spenders.any(|spender| is_pending(spender) && !is_own(spender))
}

impl OutgoingBatch {
    fn of(batch: &FeeTx, block: &BuiltBlock) -> Self {
        let margin = block.valued.unit.show(block.margin_of(batch));
        let summary = match batch.offers.len() {
            1 => format!("1 offer, margin {margin}"),
            count => format!("{count} offers, margin {margin}"),
        };
        Self {
            tx: Arc::clone(&batch.tx),
            summary,
        }
    }
}

impl BatchReport {
    /// The batch, if the node may now hold it.
    pub(super) fn batch_if_pending(&self) -> Option<Arc<Tx>> {
        match self.outcome {
            SubmitOutcome::Accepted | SubmitOutcome::Unanswered(_) => {
                Some(Arc::clone(&self.batch.tx))
            }
            SubmitOutcome::Rejected { .. } | SubmitOutcome::NotSent(_) => None,
        }
    }
}

async fn send_each(batches: Vec<OutgoingBatch>, block: Arc<BuiltBlock>, url: Url, engine: Remote) {
    let validity = tasks::compute(move || block.validate()).await;
    for batch in batches {
        let outcome = match &validity {
            Ok(()) => submit(&url, batch.tx.bytes()).await,
            Err(fault) => SubmitOutcome::Rejected {
                cause: format!("before sending, {fault}"),
                unknown_inputs: Vec::new(),
            },
        };
        let report = SubmitReport::Batch(BatchReport { batch, outcome });
        engine.post(Message::Submitted(report)).await;
    }
}

/// A block is a moment behind the pool, or more while the view is paused.
fn is_free(batch: &Tx, pool: &Mempool) -> bool {
    let mut offers = batch.sub_txs.iter();
    let are_offers_pending = offers.all(|offer| pool.contains(&offer.id()));
    are_offers_pending && batch.inputs().iter().all(|input| is_unspent(input, pool))
}

/// An offer's claim on an output does not count, since no offer lands by itself.
fn is_unspent(output: &OutputRef, pool: &Mempool) -> bool {
    let is_offer = |id: &TxId| pool.tx(id).is_some_and(|tx| tx.is_sub_tx());
    pool.chain().output(output).is_some() && pool.spenders(output).iter().all(is_offer)
}

fn spends_doubted_funds(batch: &Tx, pool: &Mempool, state: &State) -> bool {
    let Some(quarantine) = &state.quarantine else {
        return false;
    };
    let mut inputs = batch.inputs().iter();
    inputs.any(|input| quarantine.doubts(input, pool.tick()))
}

fn has_quarantined_offer(batch: &Tx, pool: &Mempool, state: &State) -> bool {
    let Some(quarantine) = &state.quarantine else {
        return false;
    };
    let mut offers = batch.sub_txs.iter();
    offers.any(|offer| quarantine.why(offer, pool.tick()).is_some())
}
