//! Values the state's candidates at the operator's terms, and builds a block from them.

use std::sync::Arc;

use anyhow::Context;

use super::State;
use crate::asset::{AssetId, SecretKey};
use crate::books::Holding;
use crate::builder::{
    BuildError, BuiltBlock, DEFAULT_RESERVE, NamedProblem, Policy, Scope, SolveControl, ValuedPool,
    build_from,
};
use crate::chain::Tick;
use crate::engine::Tuning;
use crate::feed::table::Table;
use crate::market::Market;
use crate::mempool::Mempool;
use crate::select::ProblemError;

impl State {
    /// The market's prices now, before the operator's position moves them.
    pub(crate) fn prices(&self) -> Market {
        self.terms.effective(&self.settings, self.now_ms).0
    }

    /// How much of a token the operator has on the chain, without what pending batches buy.
    pub(crate) fn holding(&self, asset: &AssetId) -> Holding {
        let (Some(pool), Some(operator)) = (self.pool(), self.operator()) else {
            return Holding::default();
        };
        let outputs = pool.chain().outputs_at(&operator);
        let quantities = outputs
            .iter()
            .map(|(_, output)| output.value.quantity(asset));
        let in_wallet = u64::try_from(quantities.sum::<i128>().max(0)).unwrap_or(u64::MAX);
        Holding {
            in_wallet,
            position: in_wallet,
        }
    }

    /// The operator's terms now.
    pub(crate) fn market(&self) -> Market {
        self.market_and_notes().0
    }

    pub(crate) fn policy(&self, tuning: &Tuning) -> Policy {
        tuning.policy(self.suggested_reserve.unwrap_or(DEFAULT_RESERVE))
    }

    /// The candidates as the operator values them; `None` before the chain has begun.
    pub(crate) fn valued(&self) -> Option<Result<Arc<ValuedPool>, BuildError>> {
        let valued = match &self.table {
            Some(table) => self.value_table(table),
            None => self.value_pool(self.pool()?),
        };
        Some(match valued {
            Ok(mut valued) => {
                valued.synthetic = self.synthetic;
                Ok(Arc::new(valued))
            }
            Err(error) => Err(error.into()),
        })
    }

    /// The validated block, from a cold start so that the same state always gives the same block.
    pub(crate) fn build(&self) -> anyhow::Result<BuiltBlock> {
        let valued = self.valued().context("the source has no `start` event")??;
        let policy = self.policy(&self.settings.tuning);
        let key = self.settings.key.as_ref();
        let block = build_from(&valued, &policy, key, SolveControl::default())?;
        block.validate()?;
        Ok(block)
    }

    pub(super) fn market_and_notes(&self) -> (Market, Vec<String>) {
        let (mut market, mut notes) = self.terms.effective(&self.settings, self.now_ms);
        let lowered = self.absorb_pending_purchases(&mut market);
        if !lowered.is_empty() {
            let tokens = lowered.join(", ");
            notes.push(format!(
                "rate and depth lowered by what pending batches buy: {tokens}"
            ));
        }
        (market, notes)
    }

    /// A pending batch shares its block with the next one, so they share each token's curve. Gives
    /// the labels of the tokens whose curves have moved.
    fn absorb_pending_purchases(&self, market: &mut Market) -> Vec<String> {
        let (Some(pool), Some(operator)) = (self.pool(), self.operator()) else {
            return Vec::new();
        };
        let mut lowered = Vec::new();
        for (asset, quantity) in pool.pending_gain(&operator).assets().tokens() {
            let has_moved = market.absorb(&asset, quantity.try_into().unwrap_or(u64::MAX));
            if has_moved && let Some(terms) = market.terms(&asset) {
                lowered.push(terms.label(&asset));
            }
        }
        lowered
    }

    fn value_table(&self, table: &Table) -> Result<ValuedPool, ProblemError> {
        let tuning = &self.settings.tuning;
        let overrides = [&self.settings.rates.tokens[..], &tuning.tokens].concat();
        let named = NamedProblem {
            problem: &table.problem,
            ids: &table.ids,
            token_names: &table.token_names,
            budget_names: &table.budget_names,
        };
        ValuedPool::of_table(named, tuning.valuation, &overrides)
    }

    fn value_pool(&self, pool: &Mempool) -> Result<ValuedPool, ProblemError> {
        let scope = Scope {
            valuation: self.settings.tuning.valuation,
            key: self.settings.key.as_ref().map(SecretKey::public),
            address: self.settings.address.as_ref(),
            offers_only: self.settings.offers_only,
            quarantine: self.quarantine.as_ref(),
            valid_at: self.last_tick_to_outlast(),
        };
        ValuedPool::of_pool(pool, &self.market(), &scope)
    }

    fn last_tick_to_outlast(&self) -> Option<Tick> {
        if !self.outlasts_turn {
            return None;
        }
        let end = self.end_of_turn(&self.operator()?)?;
        Some(end.saturating_sub(1))
    }
}
