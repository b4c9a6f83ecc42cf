//! All that the events so far add up to. Replay, live and headless runs share it.

use std::sync::Arc;

use super::terms::Terms;
use super::{PoolStatus, Settings, Tuning};
use crate::asset::{Address, SecretKey, TxId};
use crate::builder::{
    BuildError, BuiltBlock, DEFAULT_RESERVE, NamedProblem, Policy, Quarantine, Scope, SolveControl,
    ValuedPool, build_from, face_per_byte,
};
use crate::chain::{Block, Chain, KnownState, Params, Tick, Tx};
use crate::config::RateSettings;
use crate::feed::table::Table;
use crate::feed::{Change, Decoded, FeedError, Header, Turn};
use crate::market::{Buyers, Market};
use crate::mempool::{Admission, Mempool};

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub settings: Settings,
    table: Option<Arc<Table>>,
    pool: Option<Mempool>,
    terms: Terms,
    buyers: Arc<Buyers>,
    turn: Option<Turn>,
    has_turns: bool,
    now_ms: u64,
    suggested_reserve: Option<u64>,
    synthetic: bool,
    /// Only where batches are submitted to a node.
    pub quarantine: Option<Quarantine>,
    /// Whether the block is for submitting later in the operator's turn, and so must be valid until that ends.
    pub outlasts_turn: bool,
    /// What the operator should know about the sources.
    pub notes: Vec<String>,
}

impl State {
    pub(crate) fn of_table(mut table: Table, settings: Settings) -> Self {
        table
            .problem
            .set_block_size(table.block_size.unwrap_or(Params::default().block_size));
        let (notes, suggested_reserve) = (std::mem::take(&mut table.notes), table.reserve);
        Self {
            settings,
            table: Some(Arc::new(table)),
            notes,
            suggested_reserve,
            ..Self::default()
        }
    }

    pub(crate) fn of_recording(header: &Header, mut settings: Settings) -> Self {
        settings.key = settings
            .key
            .or_else(|| (header.demo_key && settings.address.is_none()).then(SecretKey::demo));
        Self {
            settings,
            ..Self::default()
        }
    }

    pub(crate) fn pool(&self) -> Option<&Mempool> {
        self.pool.as_ref()
    }

    /// The operator's terms now.
    pub(crate) fn market(&self) -> Market {
        self.market_and_notes().0
    }

    /// A pending batch shares its block with the next one, so they share each token's curve.
    fn market_and_notes(&self) -> (Market, Vec<String>) {
        let (mut market, mut notes) = self.terms.effective(&self.settings, self.now_ms);
        let incoming = self
            .pool()
            .zip(self.operator())
            .map(|(pool, operator)| pool.pending_gain(&operator));
        let mut moved = Vec::new();
        for (asset, quantity) in incoming.unwrap_or_default().assets().tokens() {
            if market.absorb(&asset, quantity.try_into().unwrap_or(u64::MAX)) {
                moved.extend(market.terms(&asset).map(|terms| terms.label(&asset)));
            }
        }
        if !moved.is_empty() {
            notes.push(format!(
                "rate and depth lowered by what pending batches buy: {}",
                moved.join(", ")
            ));
        }
        (market, notes)
    }

    pub(crate) fn buyers(&self) -> &Arc<Buyers> {
        &self.buyers
    }

    /// Who may make the next block, where the source says.
    pub(crate) fn turn(&self) -> Option<&Turn> {
        self.turn.as_ref()
    }

    /// `None` if it is not `issuer`'s turn.
    pub(super) fn end_of_turn(&self, issuer: &Address) -> Option<Tick> {
        self.turn()
            .filter(|turn| turn.issuer == *issuer)
            .map(|turn| turn.until)
    }

    pub(crate) fn is_out_of_turn(&self, issuer: &Address) -> bool {
        self.has_turns && self.end_of_turn(issuer).is_none()
    }

    /// An invalid transaction is refused and counted. An invalid block or starting state is an error.
    pub(crate) fn apply(&mut self, decoded: &Decoded) -> Result<Vec<Admission>, FeedError> {
        self.change(decoded)
            .map_err(|cause| decoded.origin.error(cause))
    }

    fn change(
        &mut self,
        Decoded {
            event, ledger, txs, ..
        }: &Decoded,
    ) -> Result<Vec<Admission>, String> {
        self.now_ms = self.now_ms.max(event.ms);
        if let Change::Start(start) = &event.change {
            let unknown = || {
                format!(
                    "there is no ledger `{}`",
                    crate::text::clean(&start.ledger, 40)
                )
            };
            let chain = Chain::resume(ledger.clone().ok_or_else(unknown)?, start.height, start.tip);
            self.pool = Some(Mempool::new(chain, event.tick));
            (self.terms.listed, self.buyers, self.turn) = Default::default();
            (self.suggested_reserve, self.synthetic) =
                (start.reserve.map(|reserve| reserve.0), start.synthetic);
        }
        let pool = self
            .pool
            .as_mut()
            .ok_or("this event stands before the `start` event")?;
        pool.advance_to(event.tick);
        match &event.change {
            Change::Start(_) | Change::Tick => {}
            Change::Outputs { outputs } => {
                for listed in outputs {
                    pool.seed(listed.at, listed.output.clone())
                        .map_err(|violation| violation.detail)?;
                }
                self.evict();
            }
            Change::Rates { tokens } => self.terms.list(tokens, self.now_ms)?,
            Change::Polled { rates } => self.terms.take_polled(rates, Some(self.now_ms))?,
            Change::Buyer(buyer) => Arc::make_mut(&mut self.buyers).publish(buyer.clone()),
            Change::Turn(turn) => (self.turn, self.has_turns) = (Some(turn.clone()), true),
            Change::Arrival { .. } => {
                let admissions = pool.submit(txs.clone());
                self.evict();
                return Ok(admissions);
            }
            Change::Block { issuer, .. } => {
                let block = txs
                    .iter()
                    .cloned()
                    .collect::<Result<_, _>>()
                    .map(|txs| Block::new(event.tick, issuer.clone(), txs));
                block
                    .and_then(|block| pool.confirm(&block))
                    .map_err(|violation| format!("the block is not valid: {violation}"))?;
                self.turn.take_if(|turn| turn.issuer == *issuer);
            }
            Change::Parameters { .. } => ledger
                .iter()
                .for_each(|ledger| pool.set_ledger(Arc::clone(ledger))),
            Change::Settled {
                departed,
                confirmed,
                spent,
            } => {
                if pool.chain().ledger().known_state() == KnownState::Whole {
                    return Err(
                        "this ledger is told of whole blocks, so it takes no `settled` event"
                            .into(),
                    );
                }
                pool.follow_node(departed, confirmed, spent);
                let operator = self.operator();
                self.pool
                    .iter_mut()
                    .for_each(|pool| pool.forget_unused_outputs(operator.as_ref()));
            }
            Change::Rollback { height } => {
                pool.roll_back(*height).map_err(|error| error.to_string())?
            }
        }
        Ok(Vec::new())
    }

    fn evict(&mut self) {
        if let Some(pool) = self
            .pool
            .as_mut()
            .filter(|pool| pool.is_over(self.settings.pool_limit))
        {
            let (market, params) = (
                self.terms.effective(&self.settings, self.now_ms).0,
                pool.chain().params().clone(),
            );
            pool.trim_to(self.settings.pool_limit, |entry| {
                face_per_byte(entry, &market, &params)
            });
        }
    }

    pub(crate) fn advance_to(&mut self, tick: Tick) {
        if let Some(pool) = &mut self.pool {
            pool.advance_to(tick);
        }
    }

    /// The node has rejected this batch. Gives the offer at fault, if that is now known.
    pub(super) fn blame(&mut self, batch: &Tx) -> Option<TxId> {
        let (pool, quarantine) = self.pool.as_ref().zip(self.quarantine.as_mut())?;
        quarantine.retain(|id| pool.contains(id));
        quarantine.blame(
            &batch
                .sub_txs
                .iter()
                .map(|offer| offer.id())
                .collect::<Vec<_>>(),
            pool.tick(),
        )
    }

    /// For a run that does not go on: each rate feed is asked once. Rates polled into a recording replace these.
    pub(super) fn poll_once(&mut self) {
        for poll in self.settings.rates.feeds.iter().map(|feed| feed.poll()) {
            self.notes.extend(poll.complaints);
            if let Some(Change::Polled { rates }) = poll.rates {
                self.notes
                    .extend(self.terms.take_polled(&rates, None).err());
            }
        }
    }

    /// A token that is no longer polled goes back to the source's rate.
    pub(super) fn reload(&mut self, rates: RateSettings) {
        let old = std::mem::replace(&mut self.settings.rates, rates);
        let is_still_polled = |name: &str| {
            self.settings
                .rates
                .tokens
                .iter()
                .any(|token| token.is_polled && token.name == name)
        };
        for token in old
            .tokens
            .iter()
            .filter(|token| !is_still_polled(&token.name))
        {
            self.terms.forget_polled(&token.name);
        }
    }

    pub(crate) fn policy(&self, tuning: &Tuning) -> Policy {
        tuning.policy(self.suggested_reserve.unwrap_or(DEFAULT_RESERVE))
    }

    /// The candidates as the operator values them; `None` before the source has begun.
    pub(crate) fn valued(&self) -> Option<Result<Arc<ValuedPool>, BuildError>> {
        let Settings {
            tuning,
            rates,
            key,
            address,
            offers_only,
            ..
        } = &self.settings;
        let valued = match &self.table {
            Some(table) => {
                let named = NamedProblem {
                    problem: &table.problem,
                    ids: &table.ids,
                    token_names: &table.token_names,
                    budget_names: &table.budget_names,
                };
                let overrides = [&rates.tokens[..], &tuning.tokens].concat();
                ValuedPool::of_table(named, tuning.valuation, &overrides)
            }
            None => {
                let turn_ends = self
                    .outlasts_turn
                    .then(|| self.end_of_turn(&self.operator()?))
                    .flatten();
                let scope = Scope {
                    valuation: tuning.valuation,
                    key: key.as_ref().map(SecretKey::public),
                    address: address.as_ref(),
                    offers_only: *offers_only,
                    quarantine: self.quarantine.as_ref(),
                    valid_at: turn_ends.map(|tick| tick.saturating_sub(1)),
                };
                ValuedPool::of_pool(self.pool.as_ref()?, &self.market(), &scope)
            }
        };
        Some(
            valued
                .map(|mut valued| {
                    valued.synthetic = self.synthetic;
                    Arc::new(valued)
                })
                .map_err(Into::into),
        )
    }

    /// The validated block, from a cold start so that the same state always gives the same block.
    pub(crate) fn build(&self) -> anyhow::Result<BuiltBlock> {
        let valued = self
            .valued()
            .ok_or_else(|| anyhow::anyhow!("the source has no `start` event"))??;
        let block = build_from(
            &valued,
            &self.policy(&self.settings.tuning),
            self.settings.key.as_ref(),
            SolveControl::default(),
        )?;
        block.validate()?;
        Ok(block)
    }

    /// Stale rates, token settings that match nothing, and the sources' notes.
    pub(crate) fn all_notes(&self) -> Vec<String> {
        let complaints = self.pool.as_ref().map(|_| self.market_and_notes().1);
        complaints
            .into_iter()
            .flatten()
            .chain(self.notes_on_settings())
            .chain(self.notes.iter().cloned())
            .collect()
    }

    /// Settings that may not be what the operator meant.
    fn notes_on_settings(&self) -> Vec<String> {
        let Some(pool) = &self.pool else {
            return Vec::new();
        };
        let least_fee = pool.chain().params().minimum_fee(0);
        self.settings.rates.depth_hints(least_fee)
    }

    pub(crate) fn status(&self) -> Option<PoolStatus> {
        self.pool.as_ref().map(|pool| PoolStatus {
            tick: pool.tick(),
            height: pool.chain().height(),
            block_maker: pool.chain().ledger().block_maker(),
            pending: pool.len(),
            bytes: pool.bytes(),
            waiting: pool.waiting(),
            journal: pool.journal().clone(),
        })
    }
}
