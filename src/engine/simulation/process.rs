//! One life of the operator's process. A kill drops it.

use std::path::Path;

use super::oracle::{
    CAPPED, KEEP, MAX_HELD, PER_DAY, PER_HOUR, PER_SELLER_PER_DAY, POLLED, THIN, THIN_DEPTH,
};
use crate::asset::{Decimal, SecretKey};
use crate::books::{Halt, UnixMs};
use crate::config::Config;
use crate::engine::submit::Sending;
use crate::engine::treasury::Treasury;
use crate::engine::{Notices, Settings, State};
use crate::feed::{Change, Decoder, Event, Located, Mirror, Origin, Reading, Role};
use crate::market::Rate;
use crate::store::Store;
use crate::testing::{ADA, token};

pub(super) struct Process {
    pub state: State,
    pub treasury: Treasury,
    pub notices: Notices,
    /// `None` until the chain has begun.
    pub store: Option<Store>,
    /// Only where there is a node.
    pub mirror: Option<Mirror>,
    /// What the sources have said, and the engine has not taken yet.
    pub unheard: Vec<Event>,
    decoder: Decoder,
    started_at: UnixMs,
}

/// Nothing asks the feed's URL. The simulation gives its readings.
fn config() -> Config {
    let text = format!(
        "finality = 6
         reserve = '20ada'

         [limits]
         per_hour = '{}ada'
         per_day = '{}ada'
         per_seller_per_day = '{}ada'
         keep = '{}ada'
         max_loss = '2ada'

         [tokens.{THIN}]
         asset = '{}'
         decimals = 6
         price = 1
         depth = '{}ada'

         [tokens.{CAPPED}]
         asset = '{}'
         decimals = 6
         price = 1
         max_held = {}

         [tokens.{POLLED}]
         asset = '{}'
         decimals = 6
         url = 'https://prices.example/'
         price_at = '/price'
         max_age = '30m'",
        PER_HOUR / ADA,
        PER_DAY / ADA,
        PER_SELLER_PER_DAY / ADA,
        KEEP / ADA,
        token(THIN),
        THIN_DEPTH / ADA,
        token(CAPPED),
        MAX_HELD / ADA,
        token(POLLED),
    );
    Config::parse(&text).unwrap()
}

impl Process {
    pub(super) fn start(folder: &Path, key: &SecretKey, now: UnixMs) -> Self {
        let mut state = State::default();
        state.settings = Settings::of_config(&config());
        state.settings.key = Some(key.clone());
        Self {
            state,
            treasury: Treasury::new(Some(folder.into())),
            notices: Notices::default(),
            store: None,
            mirror: None,
            unheard: Vec::new(),
            decoder: Decoder::default(),
            started_at: now,
        }
    }

    /// Applies what the sources have said. Nothing of it is saved yet.
    pub(super) fn hear(&mut self, now: UnixMs) {
        let events = std::mem::take(&mut self.unheard);
        self.apply(events, now);
    }

    /// For what is not the chain's word, and so has the tick that was last heard.
    pub(super) fn hear_from(&mut self, role: Role, change: Change, now: UnixMs) {
        if let Some(pool) = self.state.pool() {
            let event = Event::new(pool.tick(), 0, change).said_by(role);
            self.apply(vec![event], now);
        }
    }

    /// The heartbeat, and the runner's dealings with the treasury.
    pub(super) fn keep_books(&mut self, now: UnixMs) {
        self.hear_from(Role::Operator, Change::Tick, now);
        self.state.set_time(now);
        if let Some(opened) = self.treasury.open_if_due(&mut self.state) {
            self.store = Some(opened.unwrap());
        }
        self.treasury.follow(&mut self.state, &mut self.notices);
        self.treasury.review(&self.state, &mut self.notices);
        assert_eq!(self.treasury.failure(), None);
    }

    pub(super) fn take_poll(&mut self, price: Decimal, now: UnixMs) {
        let feed = self.state.settings.rates.feeds[0].clone();
        let reading = Reading {
            rate: Rate::Price(price),
            age_ms: 0,
        };
        let rates = self.state.judge_poll(&feed, &[Some(reading)], now);
        self.hear_from(Role::Operator, Change::Polled { rates }, now);
        self.treasury.keep_prices(&self.state);
    }

    pub(super) fn halt(&self) -> Option<&Halt> {
        self.treasury.status().halt.as_ref()
    }

    pub(super) fn sending(&mut self) -> Sending<'_> {
        Sending {
            state: &mut self.state,
            treasury: &mut self.treasury,
            notices: &mut self.notices,
        }
    }

    fn apply(&mut self, events: Vec<Event>, now: UnixMs) {
        let ms = now - self.started_at;
        let located = events.into_iter().map(|event| Located {
            origin: Origin::of("the simulation"),
            event: Event { ms, ..event },
        });
        for decoded in self.decoder.decode(located.collect()) {
            self.state.apply(&decoded).unwrap();
        }
    }
}
