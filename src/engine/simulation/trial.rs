//! A run: the world around the operator, and what befalls them on every ledger.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::TempDir;

use super::oracle::{CAPPED, Oracle, POLLED, THIN};
use super::people::{OwnedOutput, People};
use super::process::Process;
use super::tally::Tally;
use super::true_chain::{TrueChain, after, has_inputs_of};
use crate::asset::{Address, Bundle, Decimal};
use crate::books::{Halt, UnixMs};
use crate::builder::BuiltBlock;
use crate::chain::cardano::CardanoLedger;
use crate::chain::cardano::tests::PREVIEW;
use crate::chain::{Block, Params, Tick, Tx, ledger_named};
use crate::feed::{Change, Event, Role};
use crate::testing::token;

/// A round takes ten minutes, so that hundreds of them fill the limits of several days.
pub(super) const ROUND: Tick = 20;
const MS_PER_TICK: u64 = 30_000;
/// The store dates a lost batch by the machine's clock, so no run may overtake that.
const BEGAN_AT: UnixMs = 1_000_000_000_000;

const OFFER_LIFE: Tick = 6 * ROUND;
const DEEPEST_ROLLBACK: u64 = 3;
const BLOCKS_BETWEEN_ROLLBACKS: u64 = 6;
const STRAY_LIFE_IN_BLOCKS: u64 = 3;
const ROUNDS_BETWEEN_AUDITS: u64 = 12;
const ROUNDS_BETWEEN_SALES: u64 = 72;

pub(super) struct Trial {
    pub random: ChaCha8Rng,
    pub tally: Tally,
    pub people: People,
    pub chain: TrueChain,
    pub tick: Tick,
    /// Those that have not expired.
    pub offers: Vec<Arc<Tx>>,
    pub strays: Vec<Stray>,
    /// Only where there is a node.
    pub node_pool: Vec<Arc<Tx>>,
    /// The height of the latest snapshot, below which the engine cannot follow a rollback.
    pub snapshot_height: u64,
    /// `None` after a kill.
    pub process: Option<Process>,
    oracle: Oracle,
    folder: TempDir,
    restarts_at: Tick,
    /// From the moment of a halt until the operator resumes, whatever the process thinks.
    is_halted: bool,
    /// The feed's price, in hundredths of an ada.
    price: u64,
    /// No rollback comes before the chain is this high.
    calm_until: u64,
}

/// Transactions that were lost or rolled back, and that somebody still has.
pub(super) struct Stray {
    pub txs: Vec<Arc<Tx>>,
    blocks_left: u64,
}

impl Trial {
    pub(super) fn new(ledger: &str, seed: u64) -> Self {
        let params = match ledger {
            CardanoLedger::NAME => Params::cardano(PREVIEW),
            _ => Params {
                fee_share: Decimal::new(5, 1).unwrap(),
                ..Params::default()
            },
        };
        let ledger = ledger_named(ledger, params).unwrap();
        let people = People::new(ledger.as_ref());
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            tally: Tally::default(),
            chain: TrueChain::new(ledger, people.first_funds()),
            tick: 0,
            offers: Vec::new(),
            strays: Vec::new(),
            node_pool: Vec::new(),
            snapshot_height: 0,
            process: None,
            oracle: Oracle::new(people.operator.address.clone()),
            people,
            folder: TempDir::new().unwrap(),
            restarts_at: 0,
            is_halted: false,
            price: 100,
            calm_until: BLOCKS_BETWEEN_ROLLBACKS,
        }
    }

    pub(super) fn run(&mut self, blocks: u64) {
        // The guard believes the first price, so that one is true.
        self.audit();
        self.tell_price(self.price);

        let mut round: u64 = 0;
        while self.chain.height < blocks {
            round += 1;
            self.tick = (self.tick + 1).next_multiple_of(ROUND);
            self.poll_price();
            self.halt_or_resume();
            if self.chain.has_node() {
                self.round_of_batches();
            } else {
                self.round_of_a_turn();
            }

            if round.is_multiple_of(ROUNDS_BETWEEN_SALES) {
                // Now and then it leaves so little ada that `keep` binds before `per_day` does.
                self.sell_tokens(round.is_multiple_of(3 * ROUNDS_BETWEEN_SALES));
            } else if round.is_multiple_of(ROUNDS_BETWEEN_AUDITS) {
                self.audit();
            }
        }
        self.audit();
    }

    pub(super) fn summary(&self) -> String {
        let blocks = self.chain.height;
        format!("blocks {blocks}, {}, {}", self.oracle.summary(), self.tally)
    }

    pub(super) fn now(&self) -> UnixMs {
        BEGAN_AT + self.tick * MS_PER_TICK
    }

    pub(super) fn chance(&mut self, chance: f64) -> bool {
        self.random.random_bool(chance)
    }

    /// Ends a step. A tick passes, and the chain may roll back.
    pub(super) fn pass_tick(&mut self) {
        self.oracle.check_limits(&self.chain.now, self.now());
        self.tick += 1;
        if self.chain.height >= self.calm_until && self.chance(0.08) {
            self.roll_back();
        }
    }

    /// Says whether the process is gone.
    pub(super) fn may_kill(&mut self, chance: f64, moment: &str) -> bool {
        if self.process.is_some() && self.chance(chance) {
            self.process = None;
            let longest = if self.chance(0.5) { 1 } else { 4 * ROUND };
            self.restarts_at = self.tick + self.random.random_range(0..longest);
            self.tally.count(&format!("kills {moment}"));
        }
        self.process.is_none()
    }

    /// The engine takes what it was told and saves its books, if it lives that long.
    pub(super) fn let_engine_follow(&mut self) {
        if self.process.is_none() && self.tick >= self.restarts_at {
            self.restart();
        }
        if self.chain.has_node() {
            // The search for the operator's funds is slow.
            let ends_search = self.chance(0.3);
            self.look_at_node(ends_search);
        }
        let now = self.now();
        if let Some(process) = &mut self.process {
            process.hear(now);
        }
        self.may_kill(0.015, "before a save");
        self.keep_books();
    }

    pub(super) fn keep_books(&mut self) {
        let now = self.now();
        let Some(process) = &mut self.process else {
            return;
        };
        process.keep_books(now);
        if process.store.is_none() {
            return;
        }
        match process.halt() {
            None => assert!(!self.is_halted, "a halt was forgotten"),
            Some(halt) if !self.is_halted => {
                assert_eq!(halt.by, "the limit max_loss");
                self.is_halted = true;
                self.tally.count("halts at max_loss");
            }
            Some(_) => {}
        }
    }

    /// The block that the engine would send now. It counts the limits that keep offers out.
    pub(super) fn build(&mut self) -> Option<BuiltBlock> {
        let process = self.process.as_ref()?;
        process.state.pool()?;
        let built = process.state.build().unwrap();
        for bid in 0..built.valued.bids.len() {
            if let Some(limit) = built.why_not(bid).and_then(|why| why.reason.limit()) {
                self.tally.count(&format!("{} bound", limit.name()));
            }
        }
        Some(built)
    }

    /// Call it with the outcome of each try at the write-ahead.
    pub(super) fn check_halt(&mut self, built: &BuiltBlock, is_written: bool) {
        if self.is_halted && !built.real_fee_txs().is_empty() {
            self.tally.count("halt bound");
        }
        assert!(!(self.is_halted && is_written), "it spends under a halt");
    }

    /// The chain's server tells the engine. A node only answers.
    pub(super) fn announce(&mut self, change: Change) {
        if let Some(process) = &mut self.process
            && !self.chain.has_node()
        {
            process.unheard.push(Event::new(self.tick, 0, change));
        }
    }

    /// The block must be valid.
    pub(super) fn add_block(&mut self, issuer: Address, txs: Vec<Arc<Tx>>) {
        let block = Block::new(self.tick, issuer, txs);
        let before = self.chain.now.clone();
        self.chain.add(block.clone());
        self.announce(Change::block(&block));

        let now = self.now();
        let after = &self.chain.now;
        self.oracle
            .add(&before, &block, after, now, &mut self.tally);
        self.oracle.check_limits(after, now);
        self.age_strays();
    }

    /// These as the rival's next block.
    pub(super) fn rivals_block(&self, txs: Vec<Arc<Tx>>) -> Block {
        Block::new(self.tick, self.people.rival.address.clone(), txs)
    }

    /// Adds `more` to the `txs` of the next block, if they are valid there.
    pub(super) fn include(&self, txs: &mut Vec<Arc<Tx>>, more: &[Arc<Tx>]) -> bool {
        let block = self.rivals_block([txs.as_slice(), more].concat());
        let is_valid = after(&self.chain.now, &block).is_some();
        if is_valid {
            *txs = block.txs;
        }
        is_valid
    }

    pub(super) fn keep_stray(&mut self, txs: Vec<Arc<Tx>>) {
        let blocks_left = STRAY_LIFE_IN_BLOCKS;
        self.strays.push(Stray { txs, blocks_left });
    }

    /// What the next block has beside the operator's new work.
    pub(super) fn others_txs(&mut self) -> Vec<Arc<Tx>> {
        let mut txs = Vec::new();
        if !self.strays.is_empty() && self.chance(0.6) {
            self.include(&mut txs, &self.strays[0].txs);
        }
        if self.chance(0.2)
            && let Some(offer) = self.draw_open_offer()
            && let Some(purchase) = self.people.rival.purchase(&self.chain.now, &offer)
            && self.include(&mut txs, &purchase)
        {
            self.tally.count("offers taken by the rival");
        }
        if self.chance(0.4) {
            let (seller, coin) = self.draw_coin();
            let is_offered = self.is_offered(&coin);
            let payment = self.people.sellers[seller].payment(&self.chain.now, &[coin], Vec::new());
            if self.include(&mut txs, &[payment]) && is_offered {
                self.tally.count("inputs spent twice");
            }
        }
        txs
    }

    pub(super) fn make_offer(&mut self) {
        let liability: i128 = self.random.random_range(400_000..1_200_000);
        let (name, quantity) = match self.random.random_range(0..8) {
            0 | 1 => (THIN, 4 * liability),
            2 | 3 => (CAPPED, 2 * liability),
            4..=6 => (POLLED, 2 * liability),
            // It is worth buying only at a false price.
            _ => (POLLED, liability / 50),
        };
        let deal = Bundle::of_primary(-liability).with(token(name), quantity);

        let (seller, coin) = self.draw_coin();
        if self.is_offered(&coin) {
            self.tally.count("rival offers");
        }
        let until = self.tick + OFFER_LIFE;
        let offer = self.people.sellers[seller].offer(&self.chain.now, coin, deal, until);
        self.post(&offer);
        self.offers.push(offer);
        self.offers
            .retain(|offer| offer.validity.contains(self.tick));
    }

    pub(super) fn open_offers(&self) -> Vec<Arc<Tx>> {
        let mut offers = self.offers.clone();
        offers.retain(|offer| has_inputs_of(&self.chain.now, offer));
        offers
    }

    pub(super) fn post(&mut self, offer: &Tx) {
        let arrival = Change::arrival([offer.bytes()]);
        let now = self.now();
        match &mut self.process {
            Some(process) if self.chain.has_node() => process.hear_from(Role::OFFERS, arrival, now),
            _ => self.announce(arrival),
        }
    }

    fn draw_open_offer(&mut self) -> Option<Arc<Tx>> {
        let offers = self.open_offers();
        let index = self.random.random_range(0..offers.len().max(1));
        offers.get(index).cloned()
    }

    /// The first seller makes half of all offers.
    fn draw_coin(&mut self) -> (usize, OwnedOutput) {
        let mut seller = self.random.random_range(0..self.people.sellers.len());
        if self.chance(0.4) {
            seller = 0;
        }
        let address = &self.people.sellers[seller].address;
        let mut coins = self.chain.now.outputs_at(address);
        let index = self.random.random_range(0..coins.len());
        (seller, coins.swap_remove(index))
    }

    fn is_offered(&self, (name, _): &OwnedOutput) -> bool {
        let mut offers = self.offers.iter();
        offers.any(|offer| offer.inputs().contains(name))
    }

    /// One that a block has made invalid is gone for good.
    fn age_strays(&mut self) {
        let mut with_earlier = Vec::new();
        for mut stray in std::mem::take(&mut self.strays) {
            stray.blocks_left -= 1;
            if stray.blocks_left > 0 && self.include(&mut with_earlier, &stray.txs) {
                self.strays.push(stray);
            }
        }
    }

    fn roll_back(&mut self) {
        let mut undone = Vec::new();
        for _ in 0..self.random.random_range(1..=DEEPEST_ROLLBACK) {
            undone.push(self.chain.undo_last());
            self.oracle.undo_last(&mut self.tally);
        }
        self.calm_until = self.chain.height + BLOCKS_BETWEEN_ROLLBACKS;
        self.tally.count("rollbacks");

        undone.retain(|block| !block.txs.is_empty());
        for block in undone.into_iter().rev() {
            self.keep_stray(block.txs);
        }
        if self.chain.has_node() {
            self.refill_node_pool();
        } else {
            self.announce_rollback();
        }
    }

    /// The true price dips now and then. The feed is silent at times, and at times far too high.
    fn poll_price(&mut self) {
        if self.chance(0.1) {
            self.price = if self.price == 100 { 85 } else { 100 };
        }
        match self.random.random_range(0..20) {
            0 | 1 => self.tell_price(1000 * self.price),
            2 | 3 => {}
            _ => self.tell_price(self.price),
        }
    }

    fn tell_price(&mut self, hundredths: u64) {
        let now = self.now();
        let Some(process) = &mut self.process else {
            return;
        };
        process.take_poll(Decimal::new(hundredths, 2).unwrap(), now);
        if !process.state.held_prices().is_empty() {
            self.tally.count("prices held");
        }
    }

    /// A halt from the command line is in the store before the engine hears of it.
    fn halt_or_resume(&mut self) {
        let at = self.now();
        let acts = self.chance(if self.is_halted { 0.5 } else { 0.03 });
        let Some(process) = self.process.as_mut().filter(|_| acts) else {
            return;
        };
        let Some(store) = &process.store else { return };
        if self.is_halted {
            process.treasury.resume(&mut process.notices);
        } else {
            let by = "the command line".into();
            let reason = None;
            store.set_halt(Some(&Halt { by, reason, at })).unwrap();
            self.tally.count("halts by the operator");
        }
        self.is_halted = !self.is_halted;
    }

    fn restart(&mut self) {
        let key = &self.people.operator.key;
        self.process = Some(Process::start(self.folder.path(), key, self.now()));
        if self.chain.has_node() {
            self.connect_to_node();
        } else {
            self.send_snapshot();
        }
    }

    /// Lets the engine catch up in peace, and holds its books and its store against the chain.
    fn audit(&mut self) {
        const LOOKS: usize = 4;
        if self.process.is_none() {
            self.restart();
        }
        if !self.node_pool.is_empty() {
            self.make_node_block(1.0);
        }
        let now = self.now();
        for _ in 0..LOOKS {
            self.look_at_node(true);
            self.process.as_mut().unwrap().hear(now);
            self.keep_books();
        }

        let process = self.process.as_ref().unwrap();
        let saved = process.store.as_ref().unwrap().load(now).unwrap();
        assert!(!process.state.books().is_in_doubt());
        self.oracle.check_totals(&saved.totals);
        self.oracle.check_totals(process.state.books().totals());
        self.tally.count("audits");
    }

    /// The operator sells what they have collected, in a block that stays.
    fn sell_tokens(&mut self, is_lean: bool) {
        self.strays.clear();
        self.audit();

        self.tick += 1;
        let block = self.rivals_block(self.people.sale(&self.chain.now, is_lean));
        self.announce(Change::block(&block));
        self.chain.add(block);
        self.oracle.add_sale(self.now());
        self.calm_until = self.chain.height + BLOCKS_BETWEEN_ROLLBACKS;
        self.audit();
    }
}
