//! The market's tokens and their drifting prices.
//!
//! The tickers are those of real tokens, but the policies and prices are made up.

use std::ops::Range;

use rand::RngExt;

use super::{ADA, Random};
use crate::asset::{AssetId, Decimal, PolicyId, SecretKey};
use crate::chain::paper::Script;
use crate::feed::{Change, ListedToken};
use crate::market::{Rate, TokenTerms};

/// Each listed token's ticker, decimals, price in ada and depth in ada. The most used come first.
const LISTED: [(&str, u8, f64, u64); 14] = [
    ("DJED", 6, 2.2, 400),
    ("USDM", 6, 2.21, 900),
    ("SNEK", 0, 0.0041, 25),
    ("MIN", 6, 0.036, 120),
    ("HOSKY", 0, 0.000_000_09, 6),
    ("iUSD", 6, 2.17, 150),
    ("WMTX", 6, 0.31, 60),
    ("INDY", 6, 1.4, 40),
    ("IAG", 6, 0.27, 30),
    ("iBTC", 8, 190_000.0, 200),
    ("LQ", 6, 2.9, 15),
    ("BOOK", 6, 0.011, 8),
    ("NMKR", 6, 0.0017, 4),
    ("MILK", 2, 0.52, 3),
];

/// The token in which nobody may run up a liability.
const STRICT: &str = "MILK";

/// Names of tokens that nobody lists: a look-alike, wide characters, and terminal escapes.
const UNLISTED: [&str; 3] = ["DJED", "猫コイン", "\u{1b}[31m\u{202e}EVIL"];

/// The part of its distance from the usual price that a price makes up in a round.
const MEAN_REVERSION: f64 = 0.02;
/// A price's random step in a round, as a fraction of the price.
const PRICE_STEP: Range<f64> = -0.015..0.015;

#[derive(Clone, Debug)]
pub(super) struct SyntheticToken {
    pub asset: AssetId,
    pub policy: Script,
    /// `None` if the token is not listed.
    pub ticker: Option<&'static str>,
    pub decimals: u8,
    /// The ada that a whole token costs.
    pub price: f64,
    usual_price: f64,
    /// In lovelace.
    depth: u64,
}

/// A ticker that no listed token has.
#[derive(Debug, thiserror::Error)]
#[error("the tokens are {}", listed_tickers().join(", "))]
pub(super) struct UnlistedTicker;

impl SyntheticToken {
    /// The listed tokens in their order, and then the unlisted ones.
    pub(super) fn all() -> Vec<Self> {
        let mut tokens = Vec::new();
        for (ticker, decimals, price, depth) in LISTED {
            let policy = policy(ticker, "issuer");
            tokens.push(Self {
                asset: asset(&policy, ticker),
                policy,
                ticker: Some(ticker),
                decimals,
                price,
                usual_price: price,
                depth: depth * ADA,
            });
        }

        // Their holders price the unlisted tokens like the most used one.
        for name in UNLISTED {
            let policy = policy(name, "stranger");
            tokens.push(Self {
                asset: asset(&policy, name),
                policy,
                ticker: None,
                ..tokens[0]
            });
        }
        tokens
    }

    /// One step of a random walk that is drawn back to the usual price.
    pub(super) fn drift(&mut self, random: &mut Random) {
        let pull = (self.usual_price - self.price) * MEAN_REVERSION;
        let step = self.price * random.random_range(PRICE_STEP);
        self.price += pull + step;
    }

    pub(super) fn terms(&self) -> TokenTerms {
        TokenTerms {
            ticker: self.ticker.map(Into::into),
            depth: Some(self.depth),
            ..TokenTerms::new(self.rate(), self.decimals)
        }
    }

    /// How much of the token, in its smallest unit, is worth so many lovelace at its price.
    pub(super) fn quantity_worth(&self, lovelace: u64) -> Option<u64> {
        self.rate().quantity_worth(lovelace, self.decimals)
    }

    fn rate(&self) -> Rate {
        Rate::Price(five_digits(self.price))
    }
}

/// The present terms of the listed tokens.
pub(super) fn rates(tokens: &[SyntheticToken]) -> Change {
    let listed = tokens
        .iter()
        .filter(|token| token.ticker.is_some())
        .map(|token| ListedToken::new(token.asset, &token.terms()))
        .collect();
    Change::Rates { tokens: listed }
}

/// `number` rounded to five significant digits.
pub(super) fn five_digits(number: f64) -> Decimal {
    format!("{number:.4e}").parse().unwrap_or_default()
}

fn listed_tickers() -> [&'static str; LISTED.len()] {
    LISTED.map(|(ticker, ..)| ticker)
}

pub(crate) fn listed_ticker(position: usize) -> &'static str {
    listed_tickers()[position]
}

pub(super) fn listed_position(ticker: &str) -> Result<usize, UnlistedTicker> {
    listed_tickers()
        .iter()
        .position(|listed| listed.eq_ignore_ascii_case(ticker.trim()))
        .ok_or(UnlistedTicker)
}

/// The script behind one of this market's policy ids.
pub(crate) fn policy_script(id: PolicyId) -> Option<Script> {
    SyntheticToken::all()
        .into_iter()
        .map(|token| token.policy)
        .find(|policy| policy.policy_id() == id)
}

/// `minter` may forge the token. Anybody may produce pairs of it, unless it is the strict one.
fn policy(name: &str, minter: &str) -> Script {
    let key = SecretKey::well_known(&format!("{minter} of {name}"));
    let signed_by_minter = Script::SignedBy(key.public().hash());
    if name == STRICT {
        Script::All(vec![signed_by_minter, Script::NoPairs])
    } else {
        Script::Any(vec![signed_by_minter, Script::OnlyPairs])
    }
}

fn asset(policy: &Script, name: &str) -> AssetId {
    AssetId::new(policy.policy_id(), name.as_bytes()).expect("the names above are short")
}
