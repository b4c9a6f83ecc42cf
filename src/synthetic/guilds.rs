//! The sellers, in guilds that hold the same assets and pay one another.
//!
//! A payment makes as many outputs as it spends, so the set of outputs does not grow.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::tokens::Token;
use super::{Random, Scenario};
use crate::asset::{Address, Bundle, SecretKey};
use crate::chain::paper::address_of;
use crate::chain::{Model, Output, OutputRef};
use crate::market::Rate;
use crate::mempool::Mempool;
use crate::seller::free_coins;

const MEMBERS: usize = 8;
const COIN_WORTH: u64 = 20_000_000_000;
/// The share of the traffic that pays its fee in ada.
const PLAIN_SHARE: f64 = 0.45;

#[derive(Clone, Debug)]
pub(super) struct Coin {
    pub at: OutputRef,
    pub value: Bundle,
    pub owner: usize,
}

#[derive(Debug)]
pub(super) struct Guild {
    /// The tokens that its members hold. They have ada only if they have no token.
    pub tokens: Vec<usize>,
    pub share: f64,
    /// How many starting outputs it has.
    coins: usize,
    pub members: Vec<(SecretKey, Address)>,
    /// Confirmed, and not spent by anything pending.
    pub free: Vec<Coin>,
}

impl Guild {
    pub(super) fn all(tokens: &[Token], scenario: &Scenario) -> Vec<Self> {
        let singles = (0..tokens.len()).map(|token| (vec![token], 1.0 / (token + 1) as f64));
        let holdings: Vec<(Vec<usize>, f64)> = singles
            .chain([(vec![0, 2], 0.15), (vec![1, 3, 6], 0.1)])
            .collect();
        let total: f64 = holdings.iter().map(|(_, weight)| weight).sum();
        let shares = holdings
            .into_iter()
            .map(|(tokens, weight)| (tokens, (1.0 - PLAIN_SHARE) * weight / total));
        let guild = |(number, (tokens, share)): (usize, (_, f64))| {
            let coins = (scenario.coins() as f64 * share).ceil() as usize + 2;
            // An account sends one transaction at a time, so it takes many of them to make a backlog.
            let members = if scenario.model == Model::Accounts {
                coins
            } else {
                MEMBERS
            };
            let keys = (0..members)
                .map(|member| SecretKey::well_known(&format!("seller {number}.{member}")));
            Self {
                tokens,
                share,
                coins,
                members: keys
                    .map(|key| (key.clone(), address_of(&key.public())))
                    .collect(),
                free: Vec::new(),
            }
        };
        [(Vec::new(), PLAIN_SHARE)]
            .into_iter()
            .chain(shares)
            .enumerate()
            .map(guild)
            .collect()
    }

    pub(super) fn endowment(&self, tokens: &[Token], random: &mut Random) -> Vec<Output> {
        let mut coin = |number: usize| {
            let worth = random.random_range(COIN_WORTH / 10..COIN_WORTH);
            let holding = self.tokens.iter().map(|&token| &tokens[token]).fold(
                Bundle::default(),
                |holding, token| {
                    let quantity = token
                        .terms()
                        .rate
                        .and_then(|rate| Rate::quantity_worth(rate, worth, token.decimals));
                    holding.with(token.asset, quantity.unwrap_or(0).into())
                },
            );
            let value = if self.tokens.is_empty() {
                Bundle::of_primary(worth.into())
            } else {
                holding
            };
            Output::new(self.members[number % self.members.len()].1.clone(), value)
        };
        (0..self.coins).map(&mut coin).collect()
    }

    pub(super) fn find_free_coins(&mut self, pool: &Mempool, random: &mut Random) {
        let owned = self
            .members
            .iter()
            .enumerate()
            .flat_map(|(owner, (_, address))| {
                free_coins(pool, address)
                    .into_iter()
                    .map(move |(at, value)| Coin { at, value, owner })
            });
        self.free = owned.collect();
        self.free.shuffle(random);
    }
}
