//! How each event changes the state.

use std::sync::Arc;

use super::State;
use super::reconciling::LatestHashes;
use crate::asset::Address;
use crate::books::Books;
use crate::builder::face_per_byte;
use crate::chain::{Block, Chain, KnownState, Ledger, Tx, Violation};
use crate::engine::authority;
use crate::feed::{Change, Decoded, FeedError, Role, Start, TermsError};
use crate::mempool::{Admission, Mempool, TooDeep};
use crate::text::clean;

/// Why an event does not fit the state.
#[derive(Debug, thiserror::Error)]
enum Misfit {
    #[error("this event stands before the `start` event")]
    BeforeStart,
    #[error("there is no ledger `{0}`")]
    UnknownLedger(String),
    #[error("{}", .0.detail)]
    Output(Violation),
    #[error("the block is not valid: {0}")]
    Block(Violation),
    #[error("this ledger is told of whole blocks, so it takes no `settled` event")]
    Settled,
    #[error(transparent)]
    Terms(#[from] TermsError),
    #[error(transparent)]
    Rollback(#[from] TooDeep),
}

impl State {
    /// Gives what became of the transactions that arrived.
    ///
    /// An invalid transaction is refused, and an event that its role may not say is ignored. Both
    /// are counted. An invalid block or starting state is an error.
    pub(crate) fn apply(&mut self, decoded: &Decoded) -> Result<Vec<Admission>, FeedError> {
        if !authority::may_say(&decoded.event) {
            self.ignored.count_event(decoded);
            return Ok(Vec::new());
        }
        let heeded = self.heed(decoded);
        let admissions = heeded.map_err(|misfit| decoded.origin.error(misfit))?;
        self.events_seen += 1;
        Ok(admissions)
    }

    /// Whether transactions wait for the chain's starting state to be whole.
    pub(in crate::engine) fn has_carried_over(&self) -> bool {
        !self.carried_over.is_empty()
    }

    fn heed(&mut self, decoded: &Decoded) -> Result<Vec<Admission>, Misfit> {
        let event = &decoded.event;
        if let Change::Start(start) = &event.change {
            self.start_chain(start, decoded)?;
        }
        if !event.change.is_opening() {
            self.end_opening();
        }
        if authority::moves_the_clock(event.role()) {
            self.pass_time(decoded)?;
        }
        if event.change != Change::Tick {
            self.revision += 1;
        }

        match &event.change {
            Change::Arrival { .. } => return self.admit(decoded),
            Change::Start(_) | Change::Tick => {}
            Change::Outputs { outputs } => {
                let pool = self.pool_mut()?;
                for listed in outputs {
                    let seeded = pool.seed(listed.at, listed.output.clone());
                    seeded.map_err(Misfit::Output)?;
                }
                self.evict();
            }
            Change::Rates { tokens } => {
                let refill_ms = self.suggested_refill_ms();
                self.terms.list(tokens, self.now_ms, refill_ms)?;
            }
            Change::Polled { rates } => self.terms.take_poll(rates, self.now_ms)?,
            Change::Buyer(buyer) => Arc::make_mut(&mut self.buyers).publish(buyer.clone()),
            Change::Turn(turn) => {
                self.note_turn(turn);
                self.turn = Some(turn.clone());
                self.has_turns = true;
            }
            Change::Block { issuer, .. } => self.confirm(issuer, decoded)?,
            Change::Parameters { .. } => {
                if let Some(ledger) = &decoded.ledger {
                    self.pool_mut()?.set_ledger(Arc::clone(ledger));
                }
            }
            Change::Settled {
                departed,
                confirmed,
                spent,
            } => {
                let operator = self.operator();
                let pool = self.pool_mut()?;
                if pool.chain().ledger().known_state() == KnownState::Whole {
                    return Err(Misfit::Settled);
                }
                pool.follow_node(departed, confirmed, spent);
                pool.forget_unused_outputs(operator.as_ref());
                self.book_settled(departed, confirmed, spent);
            }
            Change::Sighted {
                on_chain,
                absent,
                blocks,
            } => self.book_sighted(on_chain, absent, *blocks),
            Change::Rollback { height } => {
                self.pool_mut()?.roll_back(*height)?;
                self.book_rollback();
            }
            Change::Withdraw => {
                let unclaimed = self.provenance.retract(event.role());
                self.pool_mut()?.withdraw(&unclaimed);
            }
        }
        self.follow_wallet(&event.change);
        Ok(Vec::new())
    }

    fn end_opening(&mut self) {
        self.readmit_carried_over();
        if self.is_opening {
            self.is_opening = false;
            self.reconcile();
        }
    }

    fn pool_mut(&mut self) -> Result<&mut Mempool, Misfit> {
        self.pool.as_mut().ok_or(Misfit::BeforeStart)
    }

    /// Time alone changes the problem only when a tick begins, a rate grows stale, a market refills
    /// by a step, or a batch leaves the window of a limit.
    fn pass_time(&mut self, decoded: &Decoded) -> Result<(), Misfit> {
        let pool = self.pool_mut()?;
        let is_new_tick = decoded.event.tick > pool.tick();
        pool.advance_to(decoded.event.tick);

        let then_ms = self.now_ms;
        self.now_ms = then_ms.max(decoded.event.ms);
        let is_only_time = decoded.event.change == Change::Tick;
        if is_only_time && (is_new_tick || self.have_terms_changed_since(then_ms)) {
            self.revision += 1;
        }
        Ok(())
    }

    fn have_terms_changed_since(&self, then_ms: u64) -> bool {
        let then = self.started_at.saturating_add(then_ms);
        self.has_a_rate_grown_stale_since(then_ms)
            || self.has_refilled_since(then)
            || self.allowance_at(then) != self.allowance()
    }

    fn has_a_rate_grown_stale_since(&self, then_ms: u64) -> bool {
        let stale_at = |ms| self.terms.count_stale(&self.settings, ms);
        stale_at(then_ms) != stale_at(self.now_ms)
    }

    /// Replaces all that the chain has said, and nothing that another has.
    fn start_chain(&mut self, start: &Start, decoded: &Decoded) -> Result<(), Misfit> {
        let Some(ledger) = &decoded.ledger else {
            return Err(Misfit::UnknownLedger(clean(&start.ledger, 40)));
        };
        self.provenance.retract(Role::Chain);
        if let Some(old) = self.pool.take() {
            self.carry_over_from(&old);
        }

        let chain = Chain::resume(Arc::clone(ledger), start.height, start.tip);
        self.pool = Some(Mempool::new(chain, decoded.event.tick));
        self.terms.forget_listed();
        self.buyers = Arc::default();
        self.turn = None;
        self.suggested_reserve = start.reserve.map(|reserve| reserve.0);
        self.synthetic = start.synthetic;

        let name = Some(name_of_chain(start));
        if name != self.chain_name {
            self.chain_name = name;
            self.books = Books::default();
        }
        self.is_opening = true;
        self.books.doubt_all();
        self.latest_hashes = LatestHashes::of(start);
        self.follow_height();
        Ok(())
    }

    fn carry_over_from(&mut self, old: &Mempool) {
        for (_, mut txs) in old.contents() {
            txs.retain(|tx| self.provenance.is_claimed(&tx.id()));
            if !txs.is_empty() {
                self.carried_over.push(txs);
            }
        }
    }

    /// They are judged afresh, from their bytes, since the chain and its rules may be others now.
    pub(super) fn readmit_carried_over(&mut self) {
        let Some(pool) = &mut self.pool else { return };
        if self.carried_over.is_empty() {
            return;
        }
        let ledger = Arc::clone(pool.chain().ledger());
        for txs in std::mem::take(&mut self.carried_over) {
            let decoded = txs.iter().map(|tx| decode_again(tx, &*ledger));
            pool.submit(decoded.flatten().collect());
        }
        self.revision += 1;
        self.evict();
    }

    fn admit(&mut self, arrival: &Decoded) -> Result<Vec<Admission>, Misfit> {
        let role = arrival.event.role();
        let txs = || arrival.txs.iter().flatten();
        for tx in txs().filter(|tx| authority::may_add(role, tx)) {
            self.book_if_own_batch(tx);
        }
        let pool = self.pool.as_mut().ok_or(Misfit::BeforeStart)?;

        let mut heeded = Vec::with_capacity(arrival.txs.len());
        for decoded in &arrival.txs {
            if let Ok(tx) = decoded {
                if !authority::may_add(role, tx) {
                    self.ignored.count_tx(arrival);
                    continue;
                }
                self.provenance.note(role, tx.id(), pool);
            }
            heeded.push(decoded.clone());
        }

        let admissions = pool.submit(heeded);
        self.provenance.forget_departed(pool);
        if txs().any(|tx| tx.carries_sub_txs()) {
            self.note_batches_in_pool();
        }
        self.evict();
        Ok(admissions)
    }

    fn confirm(&mut self, issuer: &Address, decoded: &Decoded) -> Result<(), Misfit> {
        let txs: Result<Vec<_>, _> = decoded.txs.iter().cloned().collect();
        let txs = txs.map_err(Misfit::Block)?;
        let block = Block::new(decoded.event.tick, issuer.clone(), txs);
        let own = self.appraise_block(&block);
        self.pool_mut()?.confirm(&block).map_err(Misfit::Block)?;
        self.book_block(own);

        if self.end_of_turn(issuer).is_some() {
            self.turn = None;
        }
        Ok(())
    }

    /// Brings the pool within its limit, by the operator's prices.
    pub(in crate::engine) fn evict(&mut self) {
        let limit = self.settings.pool_limit;
        let Some(pool) = &mut self.pool else { return };
        if !pool.is_over(limit) {
            return;
        }
        let (market, _) = self.terms.effective(&self.settings, self.now_ms);
        let params = pool.chain().params().clone();
        pool.trim_to(limit, |entry| face_per_byte(entry, &market, &params));
    }
}

/// Such as `cardano-2`. A devnet has a new name each time that it is started.
fn name_of_chain(start: &Start) -> String {
    let cardano = start.parameters.cardano.as_ref();
    let magic = cardano.and_then(|cardano| cardano.network_magic);
    let name = match (&start.chain, magic) {
        (Some(chain), _) => format!("{}-{chain}", start.ledger),
        (None, Some(magic)) => format!("{}-{magic}", start.ledger),
        (None, None) => start.ledger.clone(),
    };
    clean(&name, 80)
}

/// `None` if the new ledger would take on trust what was checked before, as nobody vouched for it.
fn decode_again(tx: &Tx, ledger: &dyn Ledger) -> Option<Result<Arc<Tx>, Violation>> {
    match ledger.decode(tx.bytes()) {
        Ok(again) if again.is_taken_on_trust() && !tx.is_taken_on_trust() => None,
        outcome => Some(outcome.map(Arc::new)),
    }
}
