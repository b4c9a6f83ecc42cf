//! Position and limits from block to block, through the state's events.

use super::State;
use crate::asset::SecretKey;
use crate::books::{Batch, BatchKind, BatchState, Holding, Trace};
use crate::builder::{BuiltBlock, Policy, build};
use crate::chain::paper::address_of;
use crate::chain::{Block, Chain, Params};
use crate::config::Config;
use crate::engine::Settings;
use crate::feed::{Change, Decoder, Event, ListedOutput, ListedToken, Located, Origin, Start};
use crate::select::diminished;
use crate::testing::{Bench, FEE, market, operator, token};

const ADA: u64 = 1_000_000;
const DEPTH: u64 = 20 * ADA;
const HOUR_MS: u64 = 3_600_000;

/// A chain on which a unit of A is worth a lovelace.
struct Shop {
    state: State,
    decoder: Decoder,
    seller: Bench,
    depth: Option<u64>,
    ms: u64,
}

impl Shop {
    fn new(config: &str, depth: Option<u64>) -> Self {
        let mut state = State {
            settings: Settings::of_config(&Config::parse(config).unwrap()),
            ..State::default()
        };
        state.settings.key = Some(operator());

        let seller = Bench::usual();
        let opening = opening_of(seller.pool.chain(), depth);
        let mut shop = Self {
            state,
            decoder: Decoder::default(),
            seller,
            depth,
            ms: 0,
        };
        for change in opening {
            shop.hear(change);
        }
        shop
    }

    fn hear(&mut self, change: Change) {
        let located = Located {
            origin: Origin::of("the chain"),
            event: Event::new(0, self.ms, change),
        };
        for decoded in self.decoder.decode(vec![located]) {
            self.state.apply(&decoded).unwrap();
        }
    }

    /// Says whether the block must be built again.
    fn wait(&mut self, ms: u64) -> bool {
        let revision = self.state.revision();
        self.ms += ms;
        self.hear(Change::Tick);
        self.state.revision() != revision
    }

    fn offer(&mut self, quantity: u64) {
        let offer = self.seller.fresh_offer(FEE, &[("A", quantity.into())]);
        self.hear(Change::arrival([offer.bytes()]));
    }

    /// The operator's block lands, with an offer of so much if that is bought.
    fn buy(&mut self, quantity: u64) -> BuiltBlock {
        self.offer(quantity);
        let built = self.state.build().unwrap();
        let issuer = address_of(&operator().public());
        self.hear(Change::block(&Block::new(0, issuer, built.transactions())));
        built
    }

    fn position(&self) -> u64 {
        self.state.holding(&token("A")).position
    }

    fn worth_of_one_token(&self) -> u64 {
        self.state.market().terms(&token("A")).unwrap().worth(ADA)
    }
}

fn opening_of(chain: &Chain, depth: Option<u64>) -> Vec<Change> {
    let mut changes = vec![Change::Start(Start {
        ledger: "paper".into(),
        parameters: Params::default(),
        height: chain.height(),
        tip: chain.tip(),
        reserve: None,
        synthetic: false,
        chain: None,
        recent: Vec::new(),
    })];
    let unspent = chain.unspent().map(|(at, output)| ListedOutput {
        at,
        output: output.clone(),
    });
    changes.extend(Change::outputs(unspent));

    let prices = market(depth);
    let tokens = vec![ListedToken::new(
        token("A"),
        prices.terms(&token("A")).unwrap(),
    )];
    changes.push(Change::Rates { tokens });
    changes
}

#[test]
fn the_worths_of_successive_blocks_add_up_to_what_the_holding_fetches() {
    let mut shop = Shop::new("", Some(DEPTH));
    let mut claimed = 0;
    for blocks in 1..=8 {
        claimed += shop.buy(10 * ADA).earnings().tokens_worth;
        let fetches = diminished((blocks * 10 * ADA).into(), Some(DEPTH)).cast_signed();
        assert!(
            (0..=20).contains(&(fetches - claimed)),
            "{claimed} {fetches}"
        );
        shop.wait(1000 * HOUR_MS);
    }
    assert_eq!(
        shop.state.prices().terms(&token("A")).unwrap().worth(ADA),
        ADA
    );
    assert_eq!(shop.worth_of_one_token(), ADA / 25);
}

#[test]
fn the_librarys_build_counts_what_the_keys_wallet_holds() {
    let mut shop = Shop::new("", Some(DEPTH));
    shop.buy(20 * ADA);
    shop.offer(40 * ADA);

    let pool = shop.state.pool().unwrap();
    let worth_to = |key: Option<&SecretKey>| {
        let block = build(pool, &market(Some(DEPTH)), key, &Policy::default());
        block.unwrap().earnings().tokens_worth
    };
    assert_eq!(worth_to(Some(&operator())), 5_000_000);
    assert_eq!(worth_to(None), 13_333_333);
}

#[test]
fn stock_does_not_move_the_curve() {
    let mut shop = Shop::new("[tokens.A]\nstock = 30", Some(DEPTH));
    shop.buy(25 * ADA);
    assert_eq!(shop.worth_of_one_token(), ADA);

    shop.buy(25 * ADA);
    let holding = Holding {
        in_wallet: 50 * ADA,
        position: 20 * ADA,
    };
    assert_eq!(shop.state.holding(&token("A")), holding);
    assert_eq!(shop.worth_of_one_token(), ADA / 4);
}

#[test]
fn the_export_gives_the_position_and_the_next_price() {
    let mut shop = Shop::new("[tokens.A]\nstock = 10\nmax_held = 100", Some(DEPTH));
    shop.buy(30 * ADA);

    let mut json = Vec::new();
    shop.state.build().unwrap().write_json(&mut json).unwrap();
    let export: serde_json::Value = serde_json::from_slice(&json).unwrap();
    let expected = serde_json::json!([{
        "token": "A",
        "asset": token("A"),
        "held": "30000000",
        "position": "20000000",
        "room": "70000000",
        "market_price": "1",
        "next_price": "0.25",
    }]);
    assert_eq!(export["positions"], expected);
}

#[test]
fn a_token_that_goes_to_a_swap_costs_the_markets_price_whatever_is_held() {
    let mut shop = Shop::new("[tokens.A]\nsell = 5", Some(DEPTH));
    shop.buy(180 * ADA);
    assert_eq!(shop.worth_of_one_token(), ADA / 100);

    let market = shop.state.market();
    assert_eq!(market.terms(&token("A")).unwrap().cost(ADA), Some(ADA));
}

#[test]
fn a_market_refills_in_steps_and_only_a_step_is_a_new_problem() {
    let mut shop = Shop::new("[tokens.A]\nrefill = '1h'", Some(DEPTH));
    shop.buy(40 * ADA);

    let rebuilds = (0..3600).filter(|_| shop.wait(1000)).count();
    assert_eq!(rebuilds, 64);
    assert_eq!(shop.position(), 20 * ADA);
    assert_eq!(shop.worth_of_one_token(), ADA / 4);

    assert!(shop.wait(100 * HOUR_MS));
    assert_eq!(shop.worth_of_one_token(), ADA);
    assert!(!shop.wait(HOUR_MS));
}

#[test]
fn a_rollback_and_a_new_snapshot_leave_the_older_position_as_it_was() {
    let mut shop = Shop::new("[tokens.A]\nrefill = '1h'", Some(DEPTH));
    shop.buy(40 * ADA);
    let chain = shop.state.pool().unwrap().chain().clone();

    shop.wait(HOUR_MS);
    shop.buy(100 * ADA);
    assert_eq!(shop.position(), 120 * ADA);
    shop.wait(HOUR_MS);
    let height = chain.height();
    shop.hear(Change::Rollback { height });
    assert_eq!(shop.position(), 10 * ADA);

    for change in opening_of(&chain, shop.depth) {
        shop.hear(change);
        shop.wait(0);
    }
    assert_eq!(shop.position(), 10 * ADA);
}

#[test]
fn max_held_counts_the_whole_wallet_though_it_is_stock_or_has_refilled() {
    let config = "[tokens.A]\nmax_held = 25\nstock = 10\nrefill = '1s'";
    let mut shop = Shop::new(config, None);
    assert_eq!(shop.buy(20 * ADA).selected().len(), 1);
    shop.wait(HOUR_MS);

    let refused = shop.buy(5 * ADA + 1);
    let limit = refused.why_not(0).unwrap().reason.limit();
    assert_eq!(limit.unwrap().name(), "max_held");

    shop.buy(5 * ADA);
    assert_eq!(shop.state.holding(&token("A")).in_wallet, 25 * ADA);
    let market = shop.state.market();
    assert_eq!(market.terms(&token("A")).unwrap().next_rate(), None);
}

#[test]
fn the_block_is_built_again_when_a_batch_leaves_the_window() {
    let mut shop = Shop::new("[limits]\nper_hour = '5ada'", None);
    shop.state.books.enter(Batch {
        id: Default::default(),
        kind: BatchKind::OwnBlock,
        state: BatchState::Landed,
        written_at: 0,
        landed_at: Some(0),
        spent: 0,
        outlay: 4_900_000,
        sellers: Vec::new(),
        offers: 0,
        purchases: Vec::new(),
        trace: Trace::default(),
    });
    shop.offer(ADA);
    assert_eq!(shop.state.build().unwrap().selected().len(), 0);

    assert!(!shop.wait(HOUR_MS));
    assert!(shop.wait(1));
    assert_eq!(shop.state.build().unwrap().selected().len(), 1);
}

#[test]
fn only_a_token_that_is_bought_without_a_depth_or_max_held_is_warned_of() {
    let warnings = |config, depth| Shop::new(config, depth).state.notes();
    assert_eq!(
        warnings("", None),
        ["A has neither a `depth` nor a `max_held`, so any quantity is bought at full price"]
    );
    assert!(warnings("", Some(DEPTH)).is_empty());
    assert!(warnings("[tokens.A]\nmax_held = 5", None).is_empty());
    assert!(warnings("[tokens.A]\nenabled = false", None).is_empty());
}

#[test]
fn a_refill_must_take_some_time() {
    for bad in ["'0s'", "'soon'", "5"] {
        let config = format!("[tokens.A]\nrefill = {bad}");
        assert!(Config::parse(&config).is_err(), "{bad}");
    }
}
