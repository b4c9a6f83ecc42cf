//! The market's course: who does what at each tick. The generator and the devnet both run it.

use std::collections::BTreeMap;

use rand::RngExt;

use super::Scenario;
use super::world::World;
use crate::asset::Address;
use crate::chain::{Output, Tick};
use crate::engine::State;
use crate::feed::{Change, Decoder, Event, FeedError, Located, Origin, Turn};
use crate::market::Buyer;
use crate::mempool::{Admission, Mempool};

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
    guests: BTreeMap<Address, u32>,
    /// The height of the last block, if a built-in buyer made it.
    own_block: Option<u64>,
    outbox: Vec<Event>,
}

impl Simulation {
    /// Tick 0, with its backlog.
    pub(crate) fn new(scenario: &Scenario, others: Vec<Output>) -> anyhow::Result<Self> {
        let mut simulation = Self {
            world: World::new(scenario),
            state: State::default(),
            decoder: Decoder::default(),
            ms: 0,
            guests: BTreeMap::new(),
            own_block: None,
            outbox: Vec::new(),
        };
        let opening = simulation.world.opening(others)?;
        simulation.all_happen(opening)?;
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

    pub(crate) fn guests(&self) -> &BTreeMap<Address, u32> {
        &self.guests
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
        Ok(self.trade(
            f64::from(self.world.scenario.load) / ROUND as f64,
            MS_PER_TICK,
        )?)
    }

    /// Applies a change now. One that fails leaves no event.
    pub(crate) fn happen(&mut self, change: Change) -> Result<Vec<Admission>, FeedError> {
        if let Change::Block { issuer, .. } = &change {
            self.guests
                .entry(issuer.clone())
                .and_modify(|missed| *missed = 0);
        }
        let event = Event::new(self.ms / MS_PER_TICK, self.ms, change);
        let mut admissions = Vec::new();
        for decoded in self.decoder.decode(vec![Located {
            origin: Origin {
                source: "the market".into(),
                line: None,
            },
            event,
        }]) {
            admissions = self.state.apply(&decoded)?;
            self.outbox.push(decoded.event);
        }
        Ok(admissions)
    }

    /// Enters `buyer` in the draw, or renews their rates.
    pub(crate) fn join(&mut self, buyer: Buyer) -> Result<(), FeedError> {
        self.guests.entry(buyer.address.clone()).or_insert(0);
        self.happen(Change::Buyer(buyer)).map(drop)
    }

    fn all_happen(&mut self, changes: Vec<Change>) -> Result<(), FeedError> {
        changes
            .into_iter()
            .try_for_each(|change| self.happen(change).map(drop))
    }

    /// About `arrivals` transactions, spread over `span_ms`.
    fn trade(&mut self, arrivals: f64, span_ms: u64) -> Result<(), FeedError> {
        let (start, episodes) = (self.ms, self.world.episodes_for(arrivals));
        (0..episodes).try_for_each(|episode| {
            self.ms = start + span_ms * episode / episodes;
            let arrivals = self.world.episode(&self.state);
            self.all_happen(arrivals)
        })
    }

    fn begin_round(&mut self) -> Result<(), FeedError> {
        self.all_happen(self.world.sweeps(self.pool()))?;
        self.all_happen(self.world.oracle_reading(self.pool()).into_iter().collect())?;
        self.find_free_coins();
        let mut buyers: Vec<Address> = self
            .world
            .issuers
            .iter()
            .map(|issuer| issuer.address())
            .collect();
        buyers.extend(self.guests.keys().cloned());
        if buyers.is_empty() {
            return Ok(());
        }
        let issuer = buyers.swap_remove(self.world.random.random_range(0..buyers.len()));
        self.happen(Change::Turn(Turn {
            issuer,
            until: self.pool().tick() + ROUND,
        }))
        .map(drop)
    }

    /// A built-in buyer makes its block now. One who has joined had the whole round to submit theirs.
    fn end_round(&mut self) -> anyhow::Result<()> {
        self.own_block = None;
        if let Some(issuer) = self.state.turn().map(|turn| turn.issuer.clone()) {
            match self.world.block_by(&issuer, self.pool())? {
                Some(block) => {
                    self.happen(block)?;
                    self.own_block = Some(self.pool().chain().height());
                }
                None => self.miss_turn(issuer)?,
            }
        }
        let rates = self.world.drift();
        Ok(self.all_happen(rates)?)
    }

    fn miss_turn(&mut self, address: Address) -> Result<(), FeedError> {
        self.guests
            .entry(address.clone())
            .and_modify(|missed| *missed += 1);
        if self
            .guests
            .get(&address)
            .is_some_and(|missed| *missed >= MISSES_ALLOWED)
        {
            self.guests.remove(&address);
            self.happen(Change::Buyer(Buyer {
                address,
                has_left: true,
                ..Buyer::default()
            }))?;
        }
        Ok(())
    }

    fn maybe_fork(&mut self) -> Result<(), FeedError> {
        let height = self.pool().chain().height();
        if self.world.random.random_range(0..100) < self.world.scenario.rollbacks
            && self.own_block == Some(height)
        {
            self.happen(Change::Rollback { height: height - 1 })?;
            self.find_free_coins();
        }
        Ok(())
    }

    fn find_free_coins(&mut self) {
        self.state
            .pool()
            .inspect(|pool| self.world.find_free_coins(pool));
    }
}
