use super::*;
use crate::config::Config;
use crate::market::Rate;

/// A judge with the config of one token, `A`, whose rates are stale after a minute.
struct Bench {
    judge: PriceJudge,
    settings: RateSettings,
    now: UnixMs,
}

fn settings(feeds: usize, keys: &str) -> RateSettings {
    let mut text = format!("[tokens.A]\nmax_age = '1m'\n{keys}\n");
    for feed in 0..feeds {
        text += &format!("[[tokens.A.feeds]]\nurl = 'https://f{feed}.example'\nprice_at = ''\n");
    }
    Config::parse(&text).unwrap().rates()
}

/// The price, the reason for holding it, or `nothing`.
fn shown(mut verdicts: Vec<PolledRate>) -> String {
    match verdicts.pop() {
        Some(rate) => rate.held.or(rate.price.map(|it| it.to_string())).unwrap(),
        None => "nothing".into(),
    }
}

impl Bench {
    fn new(feeds: usize, keys: &str) -> Self {
        Self {
            judge: PriceJudge::default(),
            settings: settings(feeds, keys),
            now: 0,
        }
    }

    /// A `price` that is no number is a failed poll.
    fn verdicts(&mut self, feed: usize, price: &str) -> Vec<PolledRate> {
        let reading = price.parse().ok().map(|price| Reading {
            rate: Rate::Price(price),
            age_ms: 0,
        });
        let feed = &self.settings.feeds[feed];
        self.judge.take(feed, &[reading], &self.settings, self.now)
    }

    fn poll(&mut self, feed: usize, price: &str) -> String {
        shown(self.verdicts(feed, price))
    }

    fn edit(&mut self, keys: &str) -> String {
        self.settings = settings(self.settings.feeds.len(), keys);
        shown(self.judge.judge_again(&self.settings, self.now))
    }

    fn restart(&mut self) {
        let saved = serde_json::to_string(&self.judge.memory).unwrap();
        self.judge = PriceJudge::default();
        self.judge.memory = serde_json::from_str(&saved).unwrap();
    }

    fn notes(&self) -> Vec<&str> {
        self.judge.notes().map(String::as_str).collect()
    }
}

#[test]
fn a_held_price_says_how_to_accept_it_and_says_it_once() {
    let mut bench = Bench::new(1, "");
    assert_eq!(bench.poll(0, "2"), "2");
    let why = bench.poll(0, "5");
    assert_eq!(
        why,
        "its price jumped from 2 to 5 ada. If that is right, run `babeltop accept-price A 5` with \
         this config, or put accept_price = \"5\" in the token's section"
    );
    assert_eq!(bench.poll(0, "5.1"), why);
    assert!(bench.poll(0, "9").contains("accept-price A 9`"));

    assert!(bench.edit("accept_price = 5").contains("from 5 to 9"));
    assert_eq!(bench.edit("accept_price = 9"), "9");
}

#[test]
fn an_acceptance_counts_once_even_after_a_restart() {
    let mut bench = Bench::new(1, "accept_price = 10");
    assert!(bench.poll(0, "2").contains("from 10 to 2"));
    for price in ["9", "8", "7", "6"] {
        assert_eq!(bench.poll(0, price), price);
    }

    bench.restart();
    let why = bench.poll(0, "10");
    assert!(why.contains("from 6 to 10"), "{why}");
    assert!(why.contains("accept-price A 9.99900009999`"), "{why}");
    assert_eq!(bench.edit("accept_price = 9.99900009999"), "10");
}

#[test]
fn a_token_keeps_its_guard_under_another_feed_and_with_its_asset_id() {
    let mut bench = Bench::new(1, "");
    bench.poll(0, "2");
    let asset = crate::testing::token("A");
    assert_eq!(bench.edit(&format!("asset = '{asset}'")), "nothing");
    assert!(bench.poll(0, "5").contains("from 2 to 5"));
}

#[test]
fn a_price_above_the_ceiling_is_not_what_the_next_is_held_against() {
    let mut bench = Bench::new(1, "max_price = 3\nmax_jump = '10%'");
    assert!(bench.poll(0, "999").contains("above its `max_price` of 3"));
    assert_eq!(bench.poll(0, "3"), "3");
}

#[test]
fn the_guard_can_be_switched_off() {
    let mut bench = Bench::new(1, "max_jump = 'none'");
    bench.poll(0, "2");
    assert_eq!(bench.poll(0, "200"), "200");
}

#[test]
fn the_median_needs_most_feeds_and_leaves_a_wild_one_out() {
    let mut bench = Bench::new(3, "");
    assert_eq!(bench.poll(0, "2.1"), "nothing");
    assert_eq!(bench.notes(), [""; 0]);
    assert_eq!(bench.poll(1, "2"), "2");
    assert_eq!(bench.poll(2, "2000"), "2.1");
    assert_eq!(
        bench.notes(),
        ["the price of A from https://f2.example is far from the median of its feeds"]
    );

    let why = bench.poll(1, "500");
    assert!(why.contains("disagree, from 2.1 to 2000 ada"), "{why}");
    assert_eq!(bench.poll(2, "2.2"), "2.2");
}

#[test]
fn a_median_is_fresh_for_as_long_as_enough_of_its_feeds_are() {
    let mut bench = Bench::new(3, "");
    for feed in 0..3 {
        bench.now = 10_000 * feed as u64;
        bench.poll(feed, "2");
    }
    bench.now = 65_000;
    assert_eq!(bench.verdicts(2, "2")[0].age_ms, Some(55_000));

    bench.now = 71_000;
    assert_eq!(bench.poll(1, "down"), "nothing");
    assert_eq!(
        bench.notes(),
        ["A has a fresh price from 1 of its 3 feeds, and needs 2 (`min_feeds`)"]
    );
    assert_eq!(bench.edit("min_feeds = 1"), "2");
}

#[test]
fn two_feeds_that_disagree_hold_the_price_even_where_one_would_do() {
    let mut bench = Bench::new(2, "min_feeds = 1");
    assert_eq!(bench.poll(0, "2"), "2");
    assert!(bench.poll(1, "2.3").contains("disagree"));
    assert_eq!(bench.edit("min_feeds = 1\nmax_spread = '15%'"), "2");
}

#[test]
fn the_first_stored_format_is_read_and_a_later_one_is_refused() {
    let saved = include_str!("../../../tests/formats/prices-1.json");
    let mut bench = Bench::new(1, "accept_price = 7");
    bench.judge.memory = serde_json::from_str(saved).unwrap();
    assert!(bench.poll(0, "7").contains("from 2.1 to 7"));

    let later = saved.replace("prices/1", "prices/2");
    assert!(serde_json::from_str::<PriceMemory>(&later).is_err());
}
