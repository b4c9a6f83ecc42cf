//! Keeps the operator's books as the events come, the same in the service and in a replay.

use std::sync::Arc;

use super::State;
use crate::asset::{Address, TxId};
use crate::books::{
    Appraiser, Batch, BatchId, BatchKind, BatchState, Books, BooksChange, Refilling, SavedBooks,
    UnixMs, Verdict,
};
use crate::builder::Allowance;
use crate::chain::{Block, OutputRef, Tx};
use crate::feed::{Event, Role, Turn};

/// The time of the latest event is up to a heartbeat behind the machine's.
const MOST_DRIFT_MS: u64 = 3000;

impl State {
    pub(crate) fn books(&self) -> &Books {
        &self.books
    }

    /// The time of the latest event, on the books' clock.
    pub(crate) fn now(&self) -> UnixMs {
        self.started_at.saturating_add(self.now_ms)
    }

    /// Sets the books' clock, which otherwise counts from the first event. It is left alone while
    /// it is about right, so that it runs backwards only when the machine's does.
    pub(in crate::engine) fn set_time(&mut self, now: UnixMs) {
        if self.now().abs_diff(now) > MOST_DRIFT_MS {
            if self.started_at == 0 {
                // Tokens that were dated on the events' own clock would seem decades old.
                self.refilling = Refilling::default();
            }
            self.started_at = now.saturating_sub(self.now_ms);
        }
    }

    pub(in crate::engine) fn started_at(&self) -> UnixMs {
        self.started_at
    }

    /// Markets refill in steps of the books' clock, so only on the recorded run's clock does a
    /// recording give that run's blocks. A live run must keep its own.
    pub(crate) fn follow_recorded_clock(&mut self, event: &Event) {
        if let Some(began_at) = event.began_at
            && !event.role().is_contributor()
        {
            self.started_at = began_at;
        }
    }

    /// What the limits leave to spend.
    pub(crate) fn allowance(&self) -> Allowance {
        self.allowance_at(self.now())
    }

    pub(super) fn allowance_at(&self, now: UnixMs) -> Allowance {
        let rolled_back = self.books.in_state(BatchState::RolledBack);
        let returning = rolled_back.filter(|batch| self.has_fee_tx_in_pool(batch));
        self.allowance_with(&Vec::from_iter(returning), now)
    }

    /// The `returning` batches are absent, and count as if they were pending.
    pub(in crate::engine) fn allowance_with(&self, returning: &[&Batch], now: UnixMs) -> Allowance {
        let funds = self.funds().and_then(Result::ok).unwrap_or(0);
        let limits = &self.settings.limits;
        self.books.allowance(returning, limits, funds, now)
    }

    /// Those of a block that was rolled back are there for the next issuer to take.
    fn has_fee_tx_in_pool(&self, batch: &Batch) -> bool {
        let Some(pool) = self.pool() else {
            return false;
        };
        let mut outputs = batch.trace.outputs.iter();
        outputs.any(|output| pool.contains(&output.tx))
    }

    /// What tells this chain from every other. `None` until it has begun.
    pub(in crate::engine) fn chain_name(&self) -> Option<&str> {
        self.chain_name.as_deref()
    }

    pub(in crate::engine) fn appraiser<'a>(
        &'a self,
        operator: &'a Address,
    ) -> Option<Appraiser<'a>> {
        Some(Appraiser {
            pool: self.pool()?,
            operator,
            prices: self.prices(),
            moved: self.market(),
            now: self.now(),
        })
    }

    pub(in crate::engine) fn restore_books(&mut self, saved: SavedBooks) {
        self.books = Books::restore(saved, self.books.height());
        self.revision += 1;
        self.reconcile();
        self.note_batches_in_pool();
    }

    pub(in crate::engine) fn take_books_changes(&mut self) -> Vec<BooksChange> {
        self.books.take_changes()
    }

    /// For a batch that is about to be sent.
    pub(in crate::engine) fn enter(&mut self, batch: Batch) {
        self.books.enter(batch);
        self.revision += 1;
    }

    /// A batch that was sent has come to nothing, unless the chain has shown otherwise since.
    pub(in crate::engine) fn give_up(&mut self, id: &BatchId, state: BatchState) {
        let is_in_pool = self.pool().is_some_and(|pool| pool.contains(id));
        if self.state_of(id) == Some(BatchState::Pending) && !is_in_pool {
            match state {
                BatchState::Refused => self.books.refuse(id, self.now()),
                _ => self.books.set_state(id, state, self.now()),
            }
            self.revision += 1;
        }
    }

    /// A pending batch that the pool does not hold has landed or is lost, and only the chain knows.
    pub(in crate::engine) fn doubt_if_gone(&mut self, id: &BatchId) {
        let is_in_pool = self.pool().is_some_and(|pool| pool.contains(id));
        if self.state_of(id) == Some(BatchState::Pending) && !is_in_pool {
            self.books.doubt(id);
        }
    }

    fn state_of(&self, id: &BatchId) -> Option<BatchState> {
        Some(self.books.batch(id)?.state)
    }

    /// The operator's turn is missed if another begins before they have made their block.
    pub(super) fn note_turn(&mut self, next: &Turn) {
        let Some(turn) = &self.turn else { return };
        if turn != next && Some(&turn.issuer) == self.operator().as_ref() {
            self.books.miss_turn(self.now());
        }
    }

    /// Call it before the block is applied. `None` if the block is nothing to the books.
    pub(super) fn appraise_block(&self, block: &Block) -> Option<Batch> {
        let operator = self.operator()?;
        let pool = self.pool()?;
        if !Appraiser::may_concern(&operator, block, pool) {
            return None;
        }
        let mut batch = self.appraiser(&operator)?.block(block, block.tick)?;

        // One that was written down keeps the prices at which it was bought.
        if let Some(written) = self.books.batch(&batch.id) {
            batch = Batch {
                trace: batch.trace,
                ..written.clone()
            };
        }
        batch.state = BatchState::Landed;
        batch.landed_at = Some(self.now());
        Some(batch)
    }

    /// A block was added. No block of the operator's that was pending can follow the new tip.
    pub(super) fn book_block(&mut self, own: Option<Batch>) {
        self.follow_height();
        if let Some(batch) = own {
            self.books.enter(batch);
        }
        let pending = self.books.in_state(BatchState::Pending);
        let overtaken = pending.filter(|batch| batch.kind == BatchKind::OwnBlock);
        for id in Vec::from_iter(overtaken.map(|batch| batch.id)) {
            self.books.set_state(&id, BatchState::Lost, self.now());
        }
    }

    /// Call it before `tx` is given to the pool. It enters a batch that the operator's funds pay
    /// for and that this process did not send, such as one in a recording.
    pub(super) fn book_if_own_batch(&mut self, tx: &Arc<Tx>) {
        if !tx.carries_sub_txs() || self.books.batch(&tx.id()).is_some() {
            return;
        }
        if let Some(operator) = self.operator()
            && let Some(appraiser) = self.appraiser(&operator)
            && let Some(batch) = appraiser.nested_batch(tx)
        {
            self.books.enter(batch);
        }
    }

    /// A batch that the node's pool holds is pending, whatever was thought of it.
    pub(super) fn note_batches_in_pool(&mut self) {
        let Some(pool) = &self.pool else { return };
        let held = self
            .books
            .followed()
            .filter(|batch| pool.contains(&batch.id));
        let not_landed = held.filter(|batch| !batch.state.is_on_chain());
        for id in Vec::from_iter(not_landed.map(|batch| batch.id)) {
            self.books.hold_pending(&id);
        }
    }

    /// Call it once the pool has followed the node.
    pub(super) fn book_settled(
        &mut self,
        departed: &[TxId],
        confirmed: &[TxId],
        spent: &[OutputRef],
    ) {
        // A source that does not count blocks, such as an older recording, says `settled` for each.
        if !self.counts_blocks {
            self.count_blocks(1);
        }
        for id in confirmed {
            self.books.take_verdict(id, Verdict::OnChain, self.now());
        }
        for id in departed {
            self.doubt_if_gone(id);
        }
        self.doubt_spenders_of(spent);
    }

    /// A batch may land before any snapshot of the mempool has shown it. Its funds are then gone
    /// and its outputs unknown, so the position lacks it until the chain has been asked.
    fn doubt_spenders_of(&mut self, spent: &[OutputRef]) {
        let pending = self.books.in_state(BatchState::Pending);
        let spenders =
            pending.filter(|batch| batch.trace.inputs.iter().any(|input| spent.contains(input)));
        for id in Vec::from_iter(spenders.map(|batch| batch.id)) {
            self.books.doubt(&id);
        }
    }

    pub(super) fn book_sighted(&mut self, on_chain: &[BatchId], absent: &[BatchId], blocks: u64) {
        self.counts_blocks = true;
        let now = self.now();

        // The absent go first: a batch that was rolled back must not become final.
        for id in absent {
            let is_in_pool = self.pool().is_some_and(|pool| pool.contains(id));
            let is_on_its_way = is_in_pool && self.state_of(id) == Some(BatchState::Pending);
            if !is_on_its_way && self.books.take_verdict(id, Verdict::Absent, now) {
                self.free_offers_of(id);
            }
        }
        self.count_blocks(blocks);
        for id in on_chain {
            if self.books.take_verdict(id, Verdict::OnChain, now) {
                self.confirm_offers_of(id);
            }
        }
    }

    fn count_blocks(&mut self, blocks: u64) {
        let height = self.books.height().saturating_add(blocks);
        self.books.reach(height, self.settings.finality, self.now());
    }

    fn nested_tx_of(&self, id: &BatchId) -> Option<Arc<Tx>> {
        let hex = self.books.batch(id)?.trace.tx.as_ref()?;
        self.pool()?.chain().decode_hex(hex).ok()
    }

    /// Its offers are candidates again, once their inputs have been looked up.
    fn free_offers_of(&mut self, id: &BatchId) {
        let Some(batch) = self.nested_tx_of(id) else {
            return;
        };
        let Some(pool) = &mut self.pool else { return };
        pool.unconfirm(&batch);

        let mut offers = Vec::new();
        for offer in &batch.sub_txs {
            if !pool.is_pending_or_waiting(&offer.id()) {
                self.provenance.note(Role::OFFERS, offer.id(), pool);
                offers.push(pool.chain().decode(offer.bytes()));
            }
        }
        pool.submit(offers);
    }

    fn confirm_offers_of(&mut self, id: &BatchId) {
        let Some(batch) = self.nested_tx_of(id) else {
            return;
        };
        let Some(pool) = &mut self.pool else { return };
        pool.follow_node(&[], &Vec::from_iter(batch.ids()), batch.inputs());
    }
}
