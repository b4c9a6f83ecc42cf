//! Submits the operator's batches to a node, through Ogmios.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hashlink::LruCache;

use super::SubmitReport;
use crate::asset::TxId;
use crate::builder::{BuiltBlock, PlanReason};
use crate::chain::{FeeTx, OutputRef, Tx};
use crate::engine::inbox::Message;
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
    /// The batches that the node may hold.
    pending: Vec<PendingBatch>,
    accepted: u64,
}

struct PendingBatch {
    id: TxId,
    reserve_used: u64,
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
enum Objection {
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
            pending: Vec::new(),
            accepted: 0,
        }
    }

    pub(super) fn ask_for_next(&mut self) {
        self.is_armed = true;
    }

    pub(in crate::engine) fn ask_for(&mut self, block: Arc<BuiltBlock>) {
        self.asked = Some(block);
    }

    pub(super) fn act(&mut self, state: &State, block: Option<&Arc<BuiltBlock>>) -> Option<Notice> {
        if self.unanswered > 0 {
            return None;
        }
        let pool = state.pool()?;
        self.pending.retain(|batch| pool.contains(&batch.id));

        if let Some(asked) = self.asked.take() {
            let objection = self.send(&asked, pool, state).err()?;
            let text = format!("nothing was submitted: {objection}");
            return Some(Notice::failed(text));
        }

        let is_due = self.will_submit() && self.paused_until <= Instant::now();
        if is_due && let Some(block) = block {
            let outcome = self.send(block, pool, state);
            if outcome.is_ok() {
                self.is_armed = false;
            }
        }
        None
    }

    pub(super) fn take(&mut self, report: BatchReport, state: &mut State) -> Notice {
        let OutgoingBatch { tx, summary } = report.batch;
        let id = tx.id();
        self.unanswered -= 1;
        match report.outcome {
            SubmitOutcome::Accepted => {
                self.accepted += 1;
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
                Notice::failed(format!("batch {id} was not sent: {cause}"))
            }
            SubmitOutcome::Rejected(cause) => {
                self.rejected.insert(id, ());
                let blamed = match state.blame(&tx) {
                    Some(offer) => format!(" (offer {offer} is set aside)"),
                    None => String::new(),
                };
                Notice::failed(format!("batch {id} was rejected: {cause}{blamed}"))
            }
        }
    }

    pub(super) fn status(&self) -> OperatorStatus {
        OperatorStatus {
            has_turn: true,
            will_submit: self.will_submit(),
            adopted: self.accepted,
        }
    }

    fn will_submit(&self) -> bool {
        self.is_automatic || self.is_armed
    }

    /// Sends those of the block's batches that may be sent. If none may, says why not the last.
    fn send(
        &mut self,
        block: &Arc<BuiltBlock>,
        pool: &Mempool,
        state: &State,
    ) -> Result<(), Objection> {
        let mut outgoing = Vec::new();
        let mut last_objection = Objection::NoBatch;
        for batch in block.fee_txs() {
            if let Err(objection) = self.check(batch, block, pool, state) {
                last_objection = objection;
                continue;
            }
            outgoing.push(OutgoingBatch::of(batch, block));
            self.pending.push(PendingBatch {
                id: batch.tx.id(),
                reserve_used: batch.pays(),
            });
        }
        if outgoing.is_empty() {
            return Err(last_objection);
        }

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

    fn check(
        &self,
        batch: &FeeTx,
        block: &BuiltBlock,
        pool: &Mempool,
        state: &State,
    ) -> Result<(), Objection> {
        if let Some(why) = block.plan() {
            return Err(Objection::Plan(why));
        }
        if !block.is_signed() {
            return Err(Objection::Unsigned);
        }
        if block.margin_of(batch) <= 0 {
            return Err(Objection::NoMargin);
        }
        if self.rejected.contains_key(&batch.tx.id()) {
            return Err(Objection::RejectedBefore);
        }
        if !is_free(&batch.tx, pool) {
            return Err(Objection::Taken);
        }
        if has_quarantined_offer(&batch.tx, pool, state) {
            return Err(Objection::Quarantined);
        }
        if self.is_valued_without_a_pending_batch(block, pool) {
            return Err(Objection::Outdated);
        }
        if self.reserve_in_use().saturating_add(batch.pays()) > block.policy.reserve {
            return Err(Objection::OverReserve);
        }
        Ok(())
    }

    fn reserve_in_use(&self) -> u64 {
        let each = self.pending.iter().map(|batch| batch.reserve_used);
        each.fold(0, u64::saturating_add)
    }

    /// Its margins would then count the start of each token's curve a second time. It shows in the
    /// block's wallet, which still has the outputs that the pending batch spends. The block's own
    /// batches share the curves rightly.
    fn is_valued_without_a_pending_batch(&self, block: &BuiltBlock, pool: &Mempool) -> bool {
        let Some(on_ledger) = &block.valued.ledger else {
            return false;
        };
        let is_pending = |id: &TxId| self.pending.iter().any(|batch| batch.id == *id);
        let is_own = |id: &TxId| block.fee_txs().iter().any(|batch| batch.tx.id() == *id);

        let funds = on_ledger.funding.wallet.outputs.iter();
        let mut spenders = funds.flat_map(|(output, _)| pool.spenders(output));
        spenders.any(|spender| is_pending(spender) && !is_own(spender))
    }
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
            SubmitOutcome::Rejected(_) | SubmitOutcome::NotSent(_) => None,
        }
    }
}

async fn send_each(batches: Vec<OutgoingBatch>, block: Arc<BuiltBlock>, url: Url, engine: Remote) {
    let validity = tasks::compute(move || block.validate()).await;
    for batch in batches {
        let outcome = match &validity {
            Ok(()) => submit(&url, batch.tx.bytes()).await,
            Err(fault) => SubmitOutcome::Rejected(format!("before sending, {fault}")),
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

fn has_quarantined_offer(batch: &Tx, pool: &Mempool, state: &State) -> bool {
    let Some(quarantine) = &state.quarantine else {
        return false;
    };
    let mut offers = batch.sub_txs.iter();
    offers.any(|offer| quarantine.why(offer, pool.tick()).is_some())
}
