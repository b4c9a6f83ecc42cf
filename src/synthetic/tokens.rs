//! The market's tokens and their drifting prices. Tickers are borrowed for flavour; policies and prices are made up.

use rand::RngExt;

use super::Random;
use crate::asset::{AssetId, Decimal, PolicyId, SecretKey};
use crate::chain::paper::Script;
use crate::feed::{Change, ListedToken};
use crate::market::{Rate, TokenTerms};

/// Ticker, decimals, price in ada and depth in ada; the most used first.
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

/// Names of tokens that nobody lists: a look-alike, wide characters, and an attempt on the terminal.
const UNLISTED: [&str; 3] = ["DJED", "猫コイン", "\u{1b}[31m\u{202e}EVIL"];

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub asset: AssetId,
    pub policy: Script,
    pub ticker: Option<&'static str>,
    pub decimals: u8,
    pub price: f64,
    usual_price: f64,
    depth: u64,
}

impl Token {
    pub(super) fn all() -> Vec<Self> {
        let listed = LISTED.map(|(ticker, decimals, price, depth)| Self {
            asset: asset(ticker, "issuer"),
            policy: policy(ticker, "issuer"),
            ticker: Some(ticker),
            decimals,
            price,
            usual_price: price,
            depth: depth * 1_000_000,
        });
        let unlisted = UNLISTED.map(|name| Self {
            asset: asset(name, "stranger"),
            policy: policy(name, "stranger"),
            ticker: None,
            ..listed[0].clone()
        });
        listed.into_iter().chain(unlisted).collect()
    }

    /// A random walk that is drawn back to the usual price.
    pub(super) fn drift(&mut self, random: &mut Random) {
        self.price += (self.usual_price - self.price) * 0.02
            + self.price * random.random_range(-0.015..0.015);
    }

    pub(super) fn terms(&self) -> TokenTerms {
        let terms = TokenTerms::new(Rate::Price(five_digits(self.price)), self.decimals);
        TokenTerms {
            ticker: self.ticker.map(Into::into),
            depth: Some(self.depth),
            ..terms
        }
    }
}

pub(super) fn rates(tokens: &[Token]) -> Change {
    let listed = tokens.iter().filter(|token| token.ticker.is_some());
    Change::Rates {
        tokens: listed
            .map(|token| ListedToken::new(token.asset, &token.terms()))
            .collect(),
    }
}

pub(super) fn five_digits(number: f64) -> Decimal {
    format!("{number:.4e}").parse().unwrap_or_default()
}

pub(crate) fn listed_ticker(position: usize) -> &'static str {
    LISTED[position].0
}

pub(super) fn listed_position(ticker: &str) -> Result<usize, String> {
    let position = LISTED
        .iter()
        .position(|listed| listed.0.eq_ignore_ascii_case(ticker.trim()));
    position.ok_or_else(|| {
        format!(
            "the tokens are {}",
            LISTED.map(|listed| listed.0).join(", ")
        )
    })
}

pub(crate) fn policy_script(id: PolicyId) -> Option<Script> {
    Token::all()
        .into_iter()
        .map(|token| token.policy)
        .find(|policy| policy.policy_id() == id)
}

/// Its issuer may forge it. Anybody may produce pairs of it, unless it is the strict one.
fn policy(name: &str, issuer: &str) -> Script {
    let forges = Script::SignedBy(
        SecretKey::well_known(&format!("{issuer} of {name}"))
            .public()
            .hash(),
    );
    if name == STRICT {
        Script::All(vec![forges, Script::NoPairs])
    } else {
        Script::Any(vec![forges, Script::OnlyPairs])
    }
}

fn asset(name: &str, issuer: &str) -> AssetId {
    AssetId::new(policy(name, issuer).policy_id(), name.as_bytes())
        .expect("the names above are short")
}
