//! Values the state's candidates at the operator's terms, and builds a block from them.

use std::sync::Arc;

use anyhow::Context;

use super::State;
use crate::asset::SecretKey;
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
                valued.events_seen = self.events_seen;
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
        let allowance = self.allowance();
        let scope = Scope {
            valuation: self.settings.tuning.valuation,
            key: self.settings.key.as_ref().map(SecretKey::public),
            address: self.settings.address.as_ref(),
            offers_only: self.settings.offers_only,
            quarantine: self.quarantine.as_ref(),
            valid_at: self.last_tick_to_outlast(),
            allowance: Some(&allowance),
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
