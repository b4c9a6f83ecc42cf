//! One policy's way through a recording, with its own pool, wallet, position and books.

mod batches;
mod blocks;

use std::collections::HashSet;
use std::sync::Arc;

use super::cue::{Action, Cue, Dispatch};
use super::stand_in::{PLENTY, funds_for, needs_stand_in};
use super::{BacktestError, Figures, MissedTurn};
use crate::asset::{Bundle, TxId};
use crate::builder::{
    BuildError, BuiltBlock, PlanReason, Policy, Quarantine, SolveControl, build_from, stand_in_key,
};
use crate::chain::{BlockMaker, KnownState, Output, OutputRef, Tx};
use crate::engine::{Rehearsal, State};
use crate::feed::{Change, Decoded, Event, ListedOutput, Origin, Role, Start};
use crate::mempool::Mempool;
use batches::Batching;

/// Each batch that is pending at a node takes an output of its own.
const STAND_IN_OUTPUTS: usize = 32;

pub(super) struct PolicyRun {
    service: Rehearsal,
    policy: Policy,
    /// What it built at the moment when the recorded run did.
    prepared: Option<Result<BuiltBlock, MissedTurn>>,
    /// Its own block, from when it is in the books until it lands.
    committed: Option<BuiltBlock>,
    /// One for each of the operator's turns.
    results: Vec<Result<Figures, MissedTurn>>,
    /// What it has put on the chain. A source that starts again must not bring these back.
    landed_txs: HashSet<TxId>,
    /// What its batches have spent. A node that never saw them still lists these.
    spent: HashSet<OutputRef>,
    /// What tells the chain from others, if its `start` says.
    chain_name: Option<String>,
    /// Whether the same chain has begun again.
    has_restarted: bool,
    batching: Batching,
    stand_in_issuers: u64,
    out_of_reach: usize,
}

impl PolicyRun {
    pub(super) fn new(blank: State, policy: &Policy) -> Self {
        Self {
            service: Rehearsal::new(blank),
            policy: policy.clone(),
            prepared: None,
            committed: None,
            results: Vec::new(),
            landed_txs: HashSet::new(),
            spent: HashSet::new(),
            chain_name: None,
            has_restarted: false,
            batching: Batching::default(),
            stand_in_issuers: 0,
            out_of_reach: 0,
        }
    }

    /// How many transactions really landed that this policy's pool and chain did not have by then.
    pub(super) fn out_of_reach(&self) -> usize {
        self.out_of_reach
    }

    pub(super) fn into_results(self) -> impl Iterator<Item = Result<Figures, MissedTurn>> {
        self.results.into_iter()
    }

    pub(super) fn play(&mut self, cues: &[Cue]) -> Result<(), BacktestError> {
        for cue in cues {
            self.service
                .state
                .follow_recorded_clock(&cue.recorded.event);
            self.act_before(cue)?;
            match &cue.action {
                Action::Apply => self.follow(&cue.recorded)?,
                Action::Block(block) => self.take_block(block, &cue.recorded)?,
                Action::List(batches) => self.list(batches, &cue.recorded)?,
                Action::Settle(settle) => self.settle(settle, &cue.recorded)?,
                Action::Unsettle(height) => self.unsettle(*height, &cue.recorded)?,
            }
            self.gather_after(&cue.recorded);

            let is_arrival = matches!(cue.recorded.event.change, Change::Arrival { .. });
            if !is_arrival && self.state().settings.limits.max_loss.is_some() {
                self.service.review();
            }
        }
        Ok(())
    }

    fn state(&self) -> &State {
        &self.service.state
    }

    fn act_before(&mut self, cue: &Cue) -> Result<(), BacktestError> {
        if let Some(build) = &cue.build {
            self.service.state.outlasts_turn = build.outlasts_turn;
            self.prepared = Some(self.build());
            self.service.state.outlasts_turn = false;
        }
        if let Some(dispatch) = cue.dispatch {
            let built = self.prepared.take().unwrap_or_else(|| self.build());
            match dispatch {
                // A failure shows again when the block is due.
                Dispatch::Block(tick) => self.committed = self.commit_block(built, tick).ok(),
                Dispatch::Batch(id) => self.send_batches(built, Some(id), &cue.recorded.origin)?,
            }
        }
        if cue.may_send {
            self.send_if_gathered(&cue.recorded)?;
        }
        Ok(())
    }

    fn follow(&mut self, recorded: &Decoded) -> Result<(), BacktestError> {
        match &recorded.event.change {
            Change::Start(start) => return self.start(start, recorded),
            Change::Outputs { outputs } => {
                let mut unspent = outputs.clone();
                unspent.retain(|listed| self.may_list(listed));
                return self.apply(recorded, Change::Outputs { outputs: unspent }, Vec::new());
            }
            Change::Arrival { .. } if self.has_restarted => {
                let mut arrival = recorded.clone();
                let has_landed = |tx: &Arc<Tx>| self.landed_txs.contains(&tx.id());
                arrival.txs.retain(|tx| !tx.as_ref().is_ok_and(has_landed));
                self.service.state.apply(&arrival)?
            }
            _ => self.service.state.apply(recorded)?,
        };
        Ok(())
    }

    fn may_list(&self, listed: &ListedOutput) -> bool {
        let is_whole = self.state().pool().is_some_and(has_whole_chain);
        if self.has_restarted && is_whole {
            // This is the recorded run's wallet, and the policy has kept its own.
            return Some(&listed.output.address) != self.state().operator().as_ref();
        }
        !self.spent.contains(&listed.at)
    }

    fn start(&mut self, start: &Start, at: &Decoded) -> Result<(), BacktestError> {
        self.has_restarted = self.state().pool().is_some() && self.chain_name == start.chain;
        self.chain_name.clone_from(&start.chain);
        let mut wallet = Vec::new();
        if self.has_restarted {
            wallet = self.wallet();
        }

        // The hashes of the recorded blocks would say that the policy's own were rolled back.
        let mut own_start = at.clone();
        own_start.event.change = Change::Start(Start {
            recent: Vec::new(),
            ..start.clone()
        });
        let state = &mut self.service.state;
        state.apply(&own_start)?;
        let Some(chain) = state.pool().map(|pool| pool.chain().clone()) else {
            return Ok(());
        };

        if needs_stand_in(state) {
            state.settings.key = Some(stand_in_key().clone());
            state.settings.address = None;
        }
        let has_stand_in =
            state.operator() == Some(chain.ledger().address_of(&stand_in_key().public()));
        if has_stand_in && !self.has_restarted {
            let values = vec![Bundle::of_primary(PLENTY); STAND_IN_OUTPUTS];
            wallet = funds_for(stand_in_key(), values, &chain)?;
        }
        self.give(at, wallet)?;

        if chain.ledger().block_maker() == BlockMaker::Node {
            self.service.state.quarantine = Some(Quarantine::default());
            self.dispel_doubts(at)?;
        }
        Ok(())
    }

    fn wallet(&self) -> Vec<ListedOutput> {
        let (Some(pool), Some(operator)) = (self.state().pool(), self.state().operator()) else {
            return Vec::new();
        };
        let unspent = pool.chain().unspent();
        let owned = unspent.filter(|(_, output)| output.address == operator);
        owned.map(listed).collect()
    }

    /// From a cold start, so that the same state always gives the same block.
    fn build(&self) -> Result<BuiltBlock, MissedTurn> {
        let no_chain = MissedTurn::Plan(PlanReason::NoTransactions);
        let valued: Result<_, BuildError> = self.state().valued().ok_or(no_chain)?;
        let key = self.state().settings.key.as_ref();
        let block = build_from(&valued?, &self.policy, key, SolveControl::default())?;
        match block.plan() {
            Some(why) => Err(MissedTurn::Plan(why)),
            None => Ok(block),
        }
    }

    fn give(&mut self, at: &Decoded, outputs: Vec<ListedOutput>) -> Result<(), BacktestError> {
        if outputs.is_empty() {
            return Ok(());
        }
        self.apply(at, Change::Outputs { outputs }, Vec::new())
    }

    /// Applies what the chain would have said at the time of `at`.
    fn apply(
        &mut self,
        at: &Decoded,
        change: Change,
        txs: Vec<Arc<Tx>>,
    ) -> Result<(), BacktestError> {
        let event = Event::new(at.event.tick, at.event.ms, change);
        self.apply_event(&at.origin, event.said_by(Role::Chain), txs)
    }

    fn apply_event(
        &mut self,
        origin: &Origin,
        event: Event,
        txs: Vec<Arc<Tx>>,
    ) -> Result<(), BacktestError> {
        let chain = self.state().pool().map(Mempool::chain);
        let decoded = Decoded {
            origin: origin.clone(),
            event,
            ledger: chain.map(|chain| Arc::clone(chain.ledger())),
            txs: txs.into_iter().map(Ok).collect(),
        };
        self.service.state.apply(&decoded)?;
        Ok(())
    }
}

fn listed((at, output): (OutputRef, &Output)) -> ListedOutput {
    ListedOutput {
        at,
        output: output.clone(),
    }
}

fn has_whole_chain(pool: &Mempool) -> bool {
    pool.chain().ledger().known_state() == KnownState::Whole
}
