//! A policy where a node makes the blocks, and the operator sends it batches.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{PolicyRun, listed};
use crate::asset::TxId;
use crate::backtest::cue::SettleCue;
use crate::backtest::{BacktestError, Figures, MissedTurn};
use crate::books::BatchState;
use crate::builder::{BuiltBlock, PlanReason};
use crate::chain::Tx;
use crate::feed::{Change, Decoded, Event, ListedOutput, Origin, Role};

#[derive(Default)]
pub(super) struct Batching {
    pending: Vec<SentBatch>,
    /// Those that are not final, oldest first.
    landed: VecDeque<LandedBatch>,
    /// The change of a batch that has landed, until the recording lists that of the batch named.
    unlisted: Vec<(TxId, ListedOutput)>,
    /// When the offers that have come will have been gathered for long enough.
    due_ms: Option<u64>,
    /// The first reason in this turn why nothing could be sent.
    failure: Option<MissedTurn>,
}

struct SentBatch {
    tx: Arc<Tx>,
    reserve_used: u64,
    is_certified: bool,
    /// The recorded batch whose fate it shares. Without one, it lands in the next block.
    in_place_of: Option<TxId>,
}

struct LandedBatch {
    tx: Arc<Tx>,
    height: u64,
    /// What a rollback makes unspent again.
    inputs: Vec<ListedOutput>,
}

impl PolicyRun {
    /// Starts to gather, if the event may have made an offer worth taking.
    pub(super) fn gather_after(&mut self, recorded: &Decoded) {
        let is_news = match recorded.event.change {
            Change::Arrival { .. } => recorded.txs.iter().flatten().any(|tx| tx.is_sub_tx()),
            Change::Tick => false,
            _ => true,
        };
        if is_news && self.batching.due_ms.is_none() {
            let state = self.state();
            let gather_ms = u64::try_from(state.settings.gather.as_millis()).unwrap_or(u64::MAX);
            self.batching.due_ms = Some(state.now_ms().saturating_add(gather_ms));
        }
    }

    pub(super) fn send_if_gathered(&mut self, next: &Decoded) -> Result<(), BacktestError> {
        let is_due = self.batching.due_ms.is_some_and(|ms| ms <= next.event.ms);
        if !is_due {
            return Ok(());
        }
        self.batching.due_ms = None;
        let built = self.build();
        self.send_batches(built, None, &next.origin)
    }

    pub(super) fn send_batches(
        &mut self,
        built: Result<BuiltBlock, MissedTurn>,
        in_place_of: Option<TxId>,
        origin: &Origin,
    ) -> Result<(), BacktestError> {
        let block = match built {
            Ok(block) => block,
            // The funds are only tied up.
            Err(MissedTurn::Plan(PlanReason::NoFunds)) if !self.batching.pending.is_empty() => {
                return Ok(());
            }
            Err(why) => {
                self.batching.failure.get_or_insert(why);
                return Ok(());
            }
        };

        for tx in self.service.commit_batches(&block) {
            let state = self.state();
            let booked = state.books().batch(&tx.id());
            let sent = SentBatch {
                reserve_used: booked.map_or(0, |batch| batch.trace.reserve_used),
                is_certified: block.is_certified(),
                in_place_of,
                tx,
            };
            let tick = state.pool().map_or(0, |pool| pool.tick());
            let arrival = Change::arrival([sent.tx.bytes()]);
            let event = Event::new(tick, state.now_ms(), arrival).said_by(Role::Operator);
            self.apply_event(origin, event, vec![Arc::clone(&sent.tx)])?;
            self.batching.pending.push(sent);
        }
        Ok(())
    }

    /// Says what the node would have said, had it held the policy's batches.
    pub(super) fn settle(&mut self, cue: &SettleCue, at: &Decoded) -> Result<(), BacktestError> {
        let mut landing = Vec::new();
        let mut lost = Vec::new();
        for sent in std::mem::take(&mut self.batching.pending) {
            match sent.in_place_of {
                None if cue.ends_operators_turn => landing.push(sent),
                Some(id) if cue.confirmed.contains(&id) => landing.push(sent),
                Some(id) if cue.lost.contains(&id) => lost.push(sent.tx.id()),
                _ => self.batching.pending.push(sent),
            }
        }

        let before = self.state().books().totals().clone();
        for sent in &landing {
            self.note_landing(&sent.tx, cue.height.unwrap_or(0));
            let change = self.change_from(&sent.tx);
            match sent.in_place_of.filter(|id| cue.unlisted.contains(id)) {
                Some(id) => {
                    let waiting = change.into_iter().map(|output| (id, output));
                    self.batching.unlisted.extend(waiting);
                }
                None => self.give(at, change)?,
            }
        }
        let settled = with_own_fates(&at.event.change, &landing, &lost);
        self.apply(at, settled, Vec::new())?;
        self.sight(at, Vec::new(), lost, cue.height.is_some().into())?;
        self.forget_final();

        if cue.ends_operators_turn {
            let money = Figures::of_books(&before, self.state().books().totals());
            let result = self.result_of(&landing, money);
            self.results.push(result);
        }
        Ok(())
    }

    /// A policy finds its change when the recorded run found that of these batches.
    pub(super) fn list(&mut self, batches: &[TxId], at: &Decoded) -> Result<(), BacktestError> {
        self.follow(at)?;
        let unlisted = &mut self.batching.unlisted;
        let found = unlisted.extract_if(.., |(id, _)| batches.contains(id));
        let change = found.map(|(_, output)| output).collect();
        self.give(at, change)
    }

    /// Takes back the batches that landed above `height`, the newest first.
    pub(super) fn unsettle(&mut self, height: u64, at: &Decoded) -> Result<(), BacktestError> {
        let is_undone = |batch: &mut LandedBatch| batch.height > height;
        while let Some(batch) = self.batching.landed.pop_back_if(is_undone) {
            for id in batch.tx.ids() {
                self.landed_txs.remove(&id);
            }
            for input in batch.tx.inputs() {
                self.spent.remove(input);
            }
            let unlisted = &mut self.batching.unlisted;
            unlisted.retain(|(_, output)| output.at.tx != batch.tx.id());
            self.sight(at, Vec::new(), vec![batch.tx.id()], 0)?;
            self.give(at, batch.inputs)?;
        }
        Ok(())
    }

    /// A new start puts the books in doubt, and the node would answer as it did before.
    pub(super) fn dispel_doubts(&mut self, at: &Decoded) -> Result<(), BacktestError> {
        let mut on_chain = Vec::new();
        let mut absent = Vec::new();
        for batch in self.state().books().followed() {
            if batch.state.is_on_chain() {
                on_chain.push(batch.id);
            } else if batch.state != BatchState::Pending {
                absent.push(batch.id);
            }
        }
        self.sight(at, on_chain, absent, 0)
    }

    fn sight(
        &mut self,
        at: &Decoded,
        on_chain: Vec<TxId>,
        absent: Vec<TxId>,
        blocks: u64,
    ) -> Result<(), BacktestError> {
        let sighted = Change::Sighted {
            on_chain,
            absent,
            blocks,
        };
        self.apply(at, sighted, Vec::new())
    }

    /// Call it while the batch's inputs are still on the chain.
    fn note_landing(&mut self, tx: &Arc<Tx>, height: u64) {
        let mut inputs = Vec::new();
        if let Some(pool) = self.state().pool() {
            for input in tx.inputs() {
                let output = pool.chain().output(input);
                inputs.extend(output.map(|output| listed((*input, output))));
            }
        }
        self.landed_txs.extend(tx.ids());
        self.spent.extend(tx.inputs());
        self.batching.landed.push_back(LandedBatch {
            tx: Arc::clone(tx),
            height,
            inputs,
        });
    }

    fn forget_final(&mut self) {
        let books = self.service.state.books();
        let is_followed = |batch: &LandedBatch| books.batch(&batch.tx.id()).is_some();
        self.batching.landed.retain(is_followed);
    }

    /// The outputs that the batch gives the operator.
    fn change_from(&self, batch: &Tx) -> Vec<ListedOutput> {
        let operator = self.state().operator();
        let made = batch.outputs();
        let owned = made.filter(|(_, output)| Some(&output.address) == operator.as_ref());
        owned.map(listed).collect()
    }

    fn result_of(&mut self, landing: &[SentBatch], money: Figures) -> Result<Figures, MissedTurn> {
        let stoppage = self.service.stoppage().map(MissedTurn::from);
        let failure = self.batching.failure.take().or(stoppage);
        if landing.is_empty()
            && let Some(why) = failure
        {
            return Err(why);
        }

        let pool = self.state().pool();
        let reserves_used = landing.iter().map(|sent| i128::from(sent.reserve_used));
        Ok(Figures {
            size: landing.iter().map(|sent| sent.tx.footprint).sum(),
            block_size: pool.map_or(0, |pool| pool.chain().params().block_size),
            reserve_used: reserves_used.sum(),
            certified: Some(landing.iter().all(|sent| sent.is_certified)),
            ..money
        })
    }
}

fn with_own_fates(settled: &Change, landing: &[SentBatch], lost: &[TxId]) -> Change {
    let mut settled = settled.clone();
    if let Change::Settled {
        departed,
        confirmed,
        spent,
    } = &mut settled
    {
        departed.extend(lost);
        for sent in landing {
            confirmed.extend(sent.tx.ids());
            spent.extend(sent.tx.inputs());
        }
    }
    settled
}
