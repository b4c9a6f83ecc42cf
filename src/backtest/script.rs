//! Follows the recording as it happened, and turns each event into a cue for the policies.

use std::collections::{HashSet, VecDeque};

use super::collector::Collector;
use super::cue::{Action, BlockCue, BuildCue, Cue, Dispatch};
use super::landed::{confirm_carriers, is_nodes_block, recorded_block};
use super::recorded_batches::RecordedBatches;
use super::stand_in::needs_stand_in;
use super::turns::TurnDraw;
use super::{BacktestError, Figures, Turns};
use crate::books::{BatchId, ChainMove};
use crate::chain::{Block, BlockMaker, Chain, LedgerModel, Tick};
use crate::engine::State;
use crate::feed::{Change, Decoded, ListedOutput, Role};
use crate::mempool::Mempool;

pub(super) struct Script {
    pub draw: TurnDraw,
    pub operators_turns: Vec<OperatorsTurn>,
    /// Everybody's.
    pub ended_turns: usize,
    /// The transactions that waited in the pool and then landed in a whole block.
    pub landed_txs: usize,
    /// How often the chain began again.
    pub restarts: usize,

    /// One for each event that the policies have not had yet.
    cues: VecDeque<Cue>,
    handed_on: usize,
    sendings: Vec<RecordedSending>,
    batches: RecordedBatches,
    /// The run's batches that are on their way, and in whose place the policies have sent.
    dispatched: HashSet<BatchId>,
    collector: Collector,
}

/// What the recorded run sent at once. Its moments count the events before them.
struct RecordedSending {
    ids: Vec<BatchId>,
    built_at: usize,
    sent_at: usize,
    outlasts_turn: bool,
}

pub(super) struct OperatorsTurn {
    pub tick: Tick,
    pub height: u64,
    pub landed: Figures,
    pub is_rolled_back: bool,
    is_by_another: bool,
}

impl Script {
    pub(super) fn new(draw: TurnDraw) -> Self {
        Self {
            draw,
            operators_turns: Vec::new(),
            ended_turns: 0,
            landed_txs: 0,
            restarts: 0,
            cues: VecDeque::new(),
            handed_on: 0,
            sendings: Vec::new(),
            batches: RecordedBatches::default(),
            dispatched: HashSet::new(),
            collector: Collector::default(),
        }
    }

    pub(super) fn waiting(&self) -> usize {
        self.cues.len()
    }

    pub(super) fn take(&mut self, count: usize) -> Vec<Cue> {
        self.handed_on += count;
        let handed_on = self.handed_on;
        self.sendings
            .retain(|sending| sending.built_at >= handed_on);
        self.cues.drain(..count).collect()
    }

    /// `state` is the recording's own, just before `next`.
    pub(super) fn read(&mut self, state: &State, next: &Decoded) -> Result<(), BacktestError> {
        let mut cue = Cue {
            recorded: next.clone(),
            action: Action::Apply,
            build: None,
            dispatch: None,
            may_send: false,
        };
        if let Some(pool) = state.pool() {
            if self.draw.turns == Turns::Recorded && needs_stand_in(state) {
                return Err(BacktestError::NoOperator);
            }
            let is_nodes = pool.chain().ledger().block_maker() == BlockMaker::Node;
            cue.may_send = is_nodes && self.draw.is_drawn();
            self.note_sending(next);
            cue.action = self.action_for(state, pool, &mut cue);
        }
        self.cues.push_back(cue);
        Ok(())
    }

    fn action_for(&mut self, state: &State, pool: &Mempool, cue: &mut Cue) -> Action {
        match &mut cue.recorded.event.change {
            Change::Start(_) => self.restarts += 1,
            Change::Rollback { height } => self.roll_back(*height, state),
            Change::Outputs { outputs } => {
                return Action::List(self.batches.strip_outputs(outputs, state));
            }
            Change::Arrival { .. } => {
                if let Some(id) = self.batches.strip_arrival(&mut cue.recorded, state, pool) {
                    self.dispatch_batch(id, cue);
                }
            }
            Change::Settled { .. } => return self.settlement(state, pool, cue),
            Change::Sighted { .. } => return self.sighting(state, pool, cue),
            Change::Block { .. } => {
                if let Some(block) = recorded_block(&cue.recorded) {
                    return Action::Block(self.block(state, pool, block));
                }
            }
            _ => {}
        }
        Action::Apply
    }

    fn note_sending(&mut self, next: &Decoded) {
        if next.event.role() == Role::Operator
            && let Some(sent) = &next.event.sent
        {
            let events_ago = usize::try_from(sent.built_events_ago).unwrap_or(usize::MAX);
            self.sendings.push(RecordedSending {
                ids: sent.ids.clone(),
                outlasts_turn: sent.outlasts_turn,
                built_at: self.handed_on + self.cues.len().saturating_sub(events_ago),
                sent_at: self.handed_on + self.cues.len(),
            });
        }
    }

    /// Has the policies build and send when the run did so for `id`, if the recording says when
    /// that was. Gives all that the run sent with it.
    fn dispatch_as_recorded(&mut self, id: &BatchId, dispatch: Dispatch) -> Option<Vec<BatchId>> {
        let has_id = |sending: &RecordedSending| sending.ids.contains(id);
        let index = self.sendings.iter().rposition(has_id)?;
        let sending = self.sendings.remove(index);

        let at_building = self.cues.get_mut(sending.built_at - self.handed_on)?;
        at_building.build = Some(BuildCue {
            outlasts_turn: sending.outlasts_turn,
        });
        let at_sending = self.cues.get_mut(sending.sent_at - self.handed_on)?;
        at_sending.dispatch = Some(dispatch);
        Some(sending.ids)
    }

    /// Under a share of the turns, a policy chooses its own moments.
    fn dispatch_batch(&mut self, id: BatchId, present: &mut Cue) {
        if self.draw.turns != Turns::Recorded || self.dispatched.contains(&id) {
            return;
        }
        let dispatch = Dispatch::Batch(id);
        match self.dispatch_as_recorded(&id, dispatch) {
            Some(together) => self.dispatched.extend(together),
            None => present.dispatch = Some(dispatch),
        }
        self.dispatched.insert(id);
    }

    fn block(&mut self, state: &State, pool: &Mempool, block: Block) -> BlockCue {
        let chain = pool.chain();
        let ids = block.txs.iter().map(|tx| tx.id());
        let mut cue = BlockCue {
            is_operators_turn: false,
            pooled: ids.filter(|id| pool.contains(id)).collect(),
            issuers_coins: Vec::new(),
            block,
        };
        self.landed_txs += cue.pooled.len();

        let block = &cue.block;
        let is_own = state.operator().as_ref() == Some(&block.issuer);
        // A block out of turn, such as the faucet's, is no round of the market.
        if state.is_out_of_turn(&block.issuer) {
            if !is_own {
                cue.issuers_coins = issuers_coins(block, chain);
            }
            return cue;
        }

        self.ended_turns += 1;
        cue.is_operators_turn = self.draw.end_turn(is_own);
        if cue.is_operators_turn {
            let id = block.hash_at(0, chain.tip());
            self.dispatch_as_recorded(&id, Dispatch::Block(block.tick));
            self.enter_block(state, chain, block, is_own);
        }
        cue
    }

    fn enter_block(&mut self, state: &State, chain: &Chain, block: &Block, is_own: bool) {
        let landed = Figures::of_landed(block, chain, &self.collector.market(state));
        if !is_own {
            self.collector.follow(&landed, ChainMove::Onward, state);
        }
        self.operators_turns.push(OperatorsTurn {
            tick: block.tick,
            height: chain.height().saturating_add(1),
            landed,
            is_rolled_back: false,
            is_by_another: !is_own,
        });
    }

    fn roll_back(&mut self, height: u64, state: &State) {
        let newest_first = self.operators_turns.iter_mut().rev();
        for turn in newest_first.filter(|turn| !turn.is_rolled_back) {
            if turn.height <= height {
                return;
            }
            turn.is_rolled_back = true;
            if turn.is_by_another {
                self.collector.follow(&turn.landed, ChainMove::Back, state);
            }
        }
    }

    /// The run's books mean nothing to a policy, so only what they show of the chain stays.
    fn sighting(&mut self, state: &State, pool: &Mempool, cue: &mut Cue) -> Action {
        let change = &mut cue.recorded.event.change;
        let Change::Sighted {
            on_chain, absent, ..
        } = std::mem::replace(change, Change::Tick)
        else {
            return Action::Apply;
        };
        if let Some(height) = self.batches.roll_back(&absent) {
            let last_height = height.saturating_sub(1);
            self.roll_back(last_height, state);
            return Action::Unsettle(last_height);
        }
        let Some(settled) = self.batches.settled_by(&on_chain) else {
            return Action::Apply;
        };
        *change = settled;
        self.settlement(state, pool, cue)
    }

    fn settlement(&mut self, state: &State, pool: &Mempool, cue: &mut Cue) -> Action {
        let settled = &mut cue.recorded.event.change;
        confirm_carriers(settled, state, pool);
        let landed = Figures::of_confirmed(settled, state, pool);
        let mut fates = self.batches.fates_in(settled);
        if is_nodes_block(settled, state) {
            self.ended_turns += 1;
            fates.height = Some(self.ended_turns as u64);
            fates.ends_operators_turn = self.draw.end_turn(!fates.confirmed.is_empty());
        }
        self.batches.strip_settled(settled, &fates);

        // A batch may land without having shown in the node's pool, as it does after a rollback.
        for id in &fates.confirmed {
            self.dispatch_batch(*id, cue);
        }
        for id in fates.confirmed.iter().chain(&fates.lost) {
            self.dispatched.remove(id);
        }

        if fates.ends_operators_turn {
            self.operators_turns.push(OperatorsTurn {
                tick: cue.recorded.event.tick,
                height: self.ended_turns as u64,
                landed,
                is_rolled_back: false,
                is_by_another: false,
            });
        }
        Action::Settle(fates)
    }
}

/// An issuer's reward is named by its block's hash, so a policy's chain has it under another name.
fn issuers_coins(block: &Block, chain: &Chain) -> Vec<ListedOutput> {
    let mut coins = Vec::new();
    if chain.ledger().model() == LedgerModel::Accounts {
        return coins;
    }
    for at in block.txs.iter().flat_map(|tx| tx.inputs()) {
        if let Some(output) = chain.output(at)
            && output.address == block.issuer
        {
            coins.push(ListedOutput {
                at: *at,
                output: output.as_ref().clone(),
            });
        }
    }
    coins
}
