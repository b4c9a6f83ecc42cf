//! Submits the operator's batches to a Cardano node, through Ogmios.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use super::runner::Message;
use super::{Notice, OperatorStatus, State, View};
use crate::asset::TxId;
use crate::builder::BuiltBlock;
use crate::chain::{FeeTx, Tx};
use crate::feed::{Submission, Url, submit};
use crate::mempool::Mempool;

/// After a try that may have failed for want of a connection.
const PAUSE: Duration = Duration::from_secs(2);
const REJECTIONS_KEPT: usize = 1000;

pub(super) struct Submitter {
    url: Url,
    engine: Sender<Message>,
    is_automatic: bool,
    /// The operator has asked for the next batches to be submitted.
    is_armed: bool,
    /// The operator has asked for this block's.
    asked: Option<Arc<BuiltBlock>>,
    /// Until every answer is in, the pool does not show what those batches spend.
    unanswered: usize,
    paused_until: Instant,
    rejected: VecDeque<TxId>,
    /// The batches that the node may hold, each with what it takes of the reserve.
    pending: Vec<(TxId, u64)>,
    accepted: u64,
}

/// What came of one batch.
pub(super) struct Receipt {
    batch: Arc<Tx>,
    /// Its offers and its margin, in words.
    terms: String,
    outcome: Submission,
}

impl Submitter {
    pub(super) fn new(url: Url, is_automatic: bool, engine: Sender<Message>) -> Self {
        Self {
            url,
            engine,
            is_automatic,
            is_armed: false,
            asked: None,
            unanswered: 0,
            paused_until: Instant::now(),
            rejected: VecDeque::new(),
            pending: Vec::new(),
            accepted: 0,
        }
    }

    pub(super) fn arm(&mut self) {
        self.is_armed = true;
    }

    pub(super) fn ask(&mut self, block: Arc<BuiltBlock>) {
        self.asked = Some(block);
    }

    /// Submits what is due. The notice says why a block that the operator asked for was not.
    pub(super) fn act(&mut self, state: &State, view: Option<&View>) -> Option<Notice> {
        let pool = state.pool().filter(|_| self.unanswered == 0)?;
        self.pending.retain(|(id, _)| pool.contains(id));
        if let Some(block) = self.asked.take() {
            let refusal = self.send(&block, state).err()?;
            return Some(Notice::failed(format!("nothing was submitted: {refusal}")));
        }
        let is_due = (self.is_automatic || self.is_armed) && self.paused_until <= Instant::now();
        let block = view
            .filter(|view| is_due && view.tuning == state.settings.tuning)?
            .block
            .as_ref()
            .ok()?;
        self.is_armed &= self.send(block, state).is_err();
        None
    }

    /// Also gives the batch if the node may now hold it. It must enter the pool before anything more is sent.
    pub(super) fn take(
        &mut self,
        receipt: Receipt,
        state: &mut State,
    ) -> (Notice, Option<Arc<Tx>>) {
        let Receipt {
            batch,
            terms,
            outcome,
        } = receipt;
        self.unanswered -= 1;
        let name = format!("batch {}", batch.id());
        if matches!(outcome, Submission::Unanswered(_) | Submission::NotSent(_)) {
            self.paused_until = Instant::now() + PAUSE;
        }
        match outcome {
            Submission::Accepted => {
                self.accepted += 1;
                (
                    Notice::done(format!("{name} was accepted: {terms}")),
                    Some(batch),
                )
            }
            Submission::Unanswered(cause) => (
                Notice::failed(format!(
                    "{name} got no answer, and counts as pending: {cause}"
                )),
                Some(batch),
            ),
            Submission::Rejected(cause) => {
                self.rejected.truncate(REJECTIONS_KEPT - 1);
                self.rejected.push_front(batch.id());
                let culprit = state
                    .blame(&batch)
                    .map(|id| format!(" (offer {id} is set aside)"));
                (
                    Notice::failed(format!(
                        "{name} was rejected: {cause}{}",
                        culprit.unwrap_or_default()
                    )),
                    None,
                )
            }
            Submission::NotSent(cause) => (
                Notice::failed(format!("{name} was not sent: {cause}")),
                None,
            ),
        }
    }

    pub(super) fn status(&self) -> OperatorStatus {
        OperatorStatus {
            has_turn: true,
            will_submit: self.is_automatic || self.is_armed,
            adopted: self.accepted,
        }
    }

    /// Sends those of the block's batches that may be sent, or says why the last may not.
    fn send(&mut self, block: &Arc<BuiltBlock>, state: &State) -> Result<(), String> {
        let mut chosen = Vec::new();
        let mut refusal = String::from("the block has no batch");
        for batch in block.fee_txs() {
            if let Some(why) = self.objection(batch, block, state) {
                refusal = why;
                continue;
            }
            let (count, margin) = (
                batch.offers.len(),
                block.valued.unit.show(block.margin_of(batch)),
            );
            let plural = if count == 1 { "" } else { "s" };
            chosen.push((
                Arc::clone(&batch.tx),
                format!("{count} offer{plural}, margin {margin}"),
            ));
            self.pending.push((batch.tx.id(), batch.pays()));
        }
        if chosen.is_empty() {
            return Err(refusal);
        }
        self.unanswered = chosen.len();
        let (block, url, engine) = (Arc::clone(block), self.url.clone(), self.engine.clone());
        std::thread::spawn(move || {
            let fault = block
                .validate()
                .err()
                .map(|fault| Submission::Rejected(format!("before sending, {fault}")));
            for (batch, terms) in chosen {
                let outcome = fault.clone().unwrap_or_else(|| submit(&url, batch.bytes()));
                drop(engine.send(Message::Submitted(Receipt {
                    batch,
                    terms,
                    outcome,
                })));
            }
        });
        Ok(())
    }

    fn objection(&self, batch: &FeeTx, block: &BuiltBlock, state: &State) -> Option<String> {
        let Some(pool) = state.pool() else {
            return Some("no chain is known".into());
        };
        if let Some(why) = block.plan() {
            return Some(why.to_string());
        }
        let quarantined = |offer: &Arc<Tx>| state.quarantine.as_ref()?.why(offer, pool.tick());
        let committed = self
            .pending
            .iter()
            .fold(batch.pays(), |total, (_, pays)| total.saturating_add(*pays));
        let objections = [
            (!block.is_signed(), "the batches are not signed"),
            (block.margin_of(batch) <= 0, "a batch would earn nothing"),
            (
                self.rejected.contains(&batch.tx.id()),
                "the same batch was rejected before",
            ),
            (
                !is_free(&batch.tx, pool),
                "an offer or the funds have been taken since the block was built",
            ),
            (
                batch
                    .tx
                    .sub_txs
                    .iter()
                    .any(|offer| quarantined(offer).is_some()),
                "an offer expires soon, or was rejected",
            ),
            (
                self.is_unaware(block, pool),
                "the block was valued without a batch that is pending",
            ),
            (
                committed > block.policy.reserve,
                "with the batches that are pending, the reserve would be passed",
            ),
        ];
        objections
            .into_iter()
            .find_map(|(holds, why)| holds.then(|| why.into()))
    }

    /// Its margins would then count the start of each token's curve a second time. Its own batches share them rightly.
    fn is_unaware(&self, block: &BuiltBlock, pool: &Mempool) -> bool {
        let wallet = block
            .valued
            .ledger
            .iter()
            .flat_map(|on| &on.funding.wallet.outputs);
        let is_own = |id: &TxId| block.fee_txs().iter().any(|batch| batch.tx.id() == *id);
        let is_foreign =
            |id: &TxId| self.pending.iter().any(|(pending, _)| pending == id) && !is_own(id);
        wallet.flat_map(|(at, _)| pool.spenders(at)).any(is_foreign)
    }
}

/// A block is a moment behind the pool, or more while the view is paused.
fn is_free(batch: &Tx, pool: &Mempool) -> bool {
    let is_offer = |id: &TxId| pool.tx(id).is_some_and(|tx| tx.is_sub_tx());
    batch.sub_txs.iter().all(|offer| pool.contains(&offer.id()))
        && batch.inputs().iter().all(|input| {
            pool.chain().output(input).is_some() && pool.spenders(input).iter().all(is_offer)
        })
}
