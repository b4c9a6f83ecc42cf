//! The market's course: who does what at each tick. The generator and the devnet both run it.

use std::collections::BTreeMap;

use rand::RngExt;

use super::Scenario;
use super::issuer::BlockIssuer;
use super::world::World;
use crate::asset::Address;
use crate::chain::{Output, Tick};
use crate::engine::State;
use crate::feed::{Change, Decoder, Event, FeedError, Located, Origin, Turn};
use crate::market::Buyer;
use crate::mempool::{Admission, Mempool};

/// The ticks of one issuer's turn, which ends with its block.
pub(crate) const ROUND: Tick = 20;
pub(super) const MS_PER_TICK: u64 = 1000;
/// How many ticks into the next round a block may be rolled back.
const FORK_LAG: Tick = 3;
/// A buyer who has joined leaves the draw after missing this many turns in a row.
const MISSES_ALLOWED: u32 = 3;

pub(crate) struct Simulation {
    world: World,
    state: State,
    decoder: Decoder,
    ms: u64,
    /// The buyers who have joined, and how many turns in a row each has missed.
    joined_buyers: BTreeMap<Address, u32>,
    /// The height of the last round's block, if a built-in buyer made it. Only such a block is
    /// ever rolled back.
    built_in_block: Option<u64>,
    /// The events that have been applied and not yet taken.
    outbox: Vec<Event>,
}

impl Simulation {
    /// Tick 0, with its backlog. The chain starts with `others` beside the market's own outputs.
    pub(crate) fn new(scenario: &Scenario, others: Vec<Output>) -> anyhow::Result<Self> {
        let mut simulation = Self {
            world: World::new(scenario),
            state: State::default(),
            decoder: Decoder::default(),
            ms: 0,
            joined_buyers: BTreeMap::new(),
            built_in_block: None,
            outbox: Vec::new(),
        };
        let opening = simulation.world.opening(others)?;
        simulation.apply_all(opening)?;
        simulation.begin_round()?;
        simulation.trade(scenario.backlog.into(), 0)?;
        Ok(simulation)
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn pool(&self) -> &Mempool {
        self.state.pool().expect("the opening made the pool")
    }

    /// The buyers who have joined, and how many turns in a row each has missed.
    pub(crate) fn guests(&self) -> &BTreeMap<Address, u32> {
        &self.joined_buyers
    }

    /// The events since the last call.
    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.outbox)
    }

    pub(crate) fn next_tick(&mut self) -> anyhow::Result<()> {
        let tick = self.ms / MS_PER_TICK + 1;
        self.ms = tick * MS_PER_TICK;
        self.happen(Change::Tick)?;

        match tick % ROUND {
            0 => {
                self.end_round()?;
                self.begin_round()?;
            }
            FORK_LAG => self.maybe_fork()?,
            _ => {}
        }

        self.trade(self.world.scenario.arrivals_per_tick(), MS_PER_TICK)?;
        Ok(())
    }

    /// Applies a change now. One that fails leaves no event.
    pub(crate) fn happen(&mut self, change: Change) -> Result<Vec<Admission>, FeedError> {
        if let Change::Block { issuer, .. } = &change
            && let Some(missed) = self.joined_buyers.get_mut(issuer)
        {
            *missed = 0;
        }

        let located = Located {
            origin: Origin {
                source: "the market".into(),
                line: None,
            },
            event: Event::new(self.ms / MS_PER_TICK, self.ms, change),
        };
        let mut admissions = Vec::new();
        for decoded in self.decoder.decode(vec![located]) {
            admissions = self.state.apply(&decoded)?;
            self.outbox.push(decoded.event);
        }
        Ok(admissions)
    }

    /// Enters `buyer` in the draw, or renews their rates.
    pub(crate) fn join(&mut self, buyer: Buyer) -> Result<(), FeedError> {
        self.joined_buyers.entry(buyer.address.clone()).or_insert(0);
        self.happen(Change::Buyer(buyer))?;
        Ok(())
    }

    fn apply_all(&mut self, changes: Vec<Change>) -> Result<(), FeedError> {
        for change in changes {
            self.happen(change)?;
        }
        Ok(())
    }

    /// About `arrivals` transactions, spread over `span_ms`.
    fn trade(&mut self, arrivals: f64, span_ms: u64) -> Result<(), FeedError> {
        let start_ms = self.ms;
        let episodes = self.world.episodes_for(arrivals);
        for episode in 0..episodes {
            self.ms = start_ms + span_ms * episode / episodes;
            let changes = self.world.episode(&self.state);
            self.apply_all(changes)?;
        }
        Ok(())
    }

    fn begin_round(&mut self) -> Result<(), FeedError> {
        let sweeps = self.world.sweeps(self.pool());
        self.apply_all(sweeps)?;
        if let Some(reading) = self.world.oracle_reading(self.pool()) {
            self.happen(reading)?;
        }
        self.find_free_coins();

        if let Some(issuer) = self.draw_issuer() {
            let until = self.pool().tick() + ROUND;
            self.happen(Change::Turn(Turn { issuer, until }))?;
        }
        Ok(())
    }

    /// One of the built-in buyers or of those who have joined, if there is any.
    fn draw_issuer(&mut self) -> Option<Address> {
        let mut buyers: Vec<Address> = self
            .world
            .issuers
            .iter()
            .map(BlockIssuer::address)
            .collect();
        buyers.extend(self.joined_buyers.keys().cloned());
        if buyers.is_empty() {
            return None;
        }
        let index = self.world.random.random_range(0..buyers.len());
        Some(buyers.swap_remove(index))
    }

    /// A built-in buyer makes its block now. One who has joined had the whole round to submit one.
    fn end_round(&mut self) -> anyhow::Result<()> {
        self.built_in_block = None;
        if let Some(turn) = self.state.turn() {
            let issuer = turn.issuer.clone();
            match self.world.block_by(&issuer, self.pool())? {
                Some(block) => {
                    self.happen(block)?;
                    self.built_in_block = Some(self.pool().chain().height());
                }
                None => self.miss_turn(issuer)?,
            }
        }

        let rates = self.world.drift();
        self.apply_all(rates)?;
        Ok(())
    }

    fn miss_turn(&mut self, address: Address) -> Result<(), FeedError> {
        let Some(missed) = self.joined_buyers.get_mut(&address) else {
            return Ok(());
        };
        *missed += 1;

        if *missed >= MISSES_ALLOWED {
            self.joined_buyers.remove(&address);
            self.happen(Change::Buyer(Buyer {
                address,
                has_left: true,
                ..Buyer::default()
            }))?;
        }
        Ok(())
    }

    /// Rolls the last block back, as often as the scenario says.
    fn maybe_fork(&mut self) -> Result<(), FeedError> {
        let height = self.pool().chain().height();
        let is_drawn = self.world.random.random_range(0..100) < self.world.scenario.rollbacks;
        if is_drawn && self.built_in_block == Some(height) {
            self.happen(Change::Rollback { height: height - 1 })?;
            self.find_free_coins();
        }
        Ok(())
    }

    fn find_free_coins(&mut self) {
        if let Some(pool) = self.state.pool() {
            self.world.find_free_coins(pool);
        }
    }
}
