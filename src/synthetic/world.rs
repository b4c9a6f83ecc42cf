//! The market's actors. They read the state and say what they do, and the simulation applies it.

use rand::SeedableRng;

use super::issuer::BlockIssuer;
use super::oracle::{oracle_keys, reading};
use super::sellers::SellerGroup;
use super::sweep::sweep;
use super::tokens::{SyntheticToken, rates};
use super::traffic::{Traffic, relay_key};
use super::{ADA, Random, Scenario, round_at_random};
use crate::asset::serde_text::Text;
use crate::asset::{Address, Bundle, Hash, Quantity, SecretKey};
use crate::builder::{BuildError, DEFAULT_RESERVE};
use crate::chain::account::opening_entries;
use crate::chain::paper::address_of;
use crate::chain::{LedgerModel, Output, OutputRef, Params, Violation};
use crate::engine::State;
use crate::feed::{Change, ListedOutput, Start};
use crate::mempool::Mempool;

/// The transactions in an average episode.
const EPISODE_LENGTH: f64 = 1.26;

/// What the faucet starts with, of ada and of every token.
const FAUCET_QUANTITY: Quantity = 1 << 62;
/// The lovelace in a starting output of an issuer, the relay and the oracle.
const ISSUER_FUNDS: u64 = 100_000_000 * ADA;
const RELAY_FUNDS: u64 = 4_000 * ADA;
const ORACLE_FUNDS: u64 = 100 * ADA;
/// The relay has one output for so many of the sellers' coins.
const COINS_PER_RELAY_OUTPUT: usize = 50;

pub(super) struct World {
    pub scenario: Scenario,
    pub random: Random,
    pub issuers: Vec<BlockIssuer>,
    tokens: Vec<SyntheticToken>,
    sellers: Vec<SellerGroup>,
}

/// The key that holds a great deal of everything.
pub(crate) fn faucet_key() -> SecretKey {
    SecretKey::well_known("faucet")
}

fn funds_for(key: &SecretKey, lovelace: u64) -> Output {
    Output::new(
        address_of(&key.public()),
        Bundle::of_primary(lovelace.into()),
    )
}

impl World {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let mut random = Random::seed_from_u64(scenario.seed);
        let tokens = SyntheticToken::all();
        let adversaries = scenario.adversary.of(scenario.buyers.into());

        let mut issuers = Vec::new();
        for number in 0..scenario.buyers {
            let is_adversary = usize::from(number) < adversaries;
            let censored = is_adversary.then_some(scenario.censor);
            issuers.push(BlockIssuer::new(number, &tokens, censored, &mut random));
        }

        Self {
            scenario: *scenario,
            random,
            issuers,
            sellers: SellerGroup::all(&tokens, scenario),
            tokens,
        }
    }

    /// The chain's start, with `others` among its outputs, and the first rates.
    pub(super) fn opening(&mut self, others: Vec<Output>) -> Result<Vec<Change>, Violation> {
        let mut outputs = others;
        outputs.extend(self.starting_outputs());

        let tip = Hash::<32>::of(format!("synthetic market {}", self.scenario.seed).as_bytes());
        let entries = match self.scenario.model {
            LedgerModel::Accounts => opening_entries(&outputs)?,
            LedgerModel::Outputs => {
                let references = (0..).map(|index| OutputRef { tx: tip, index });
                references.zip(outputs).collect()
            }
        };
        let listed = entries.into_iter().map(|(reference, output)| ListedOutput {
            at: reference,
            output,
        });

        let mut changes = vec![Change::Start(Start {
            ledger: self.scenario.model.ledger_name().into(),
            parameters: Params::default(),
            height: 0,
            tip,
            reserve: Some(Text(DEFAULT_RESERVE)),
            synthetic: true,
            chain: None,
            recent: Vec::new(),
        })];
        changes.extend(Change::outputs(listed));
        changes.extend(self.rates());
        Ok(changes)
    }

    fn starting_outputs(&mut self) -> Vec<Output> {
        let mut outputs = vec![self.faucet_output()];
        for issuer in &self.issuers {
            outputs.push(funds_for(&issuer.key, ISSUER_FUNDS));
        }

        let relay_outputs = self.scenario.coins() / COINS_PER_RELAY_OUTPUT + 1;
        outputs.extend(vec![funds_for(&relay_key(), RELAY_FUNDS); relay_outputs]);

        for key in oracle_keys() {
            outputs.push(funds_for(&key, ORACLE_FUNDS));
        }
        for group in &self.sellers {
            outputs.extend(group.starting_outputs(&self.tokens, &mut self.random));
        }
        outputs
    }

    fn faucet_output(&self) -> Output {
        let mut value = Bundle::of_primary(FAUCET_QUANTITY);
        for token in &self.tokens {
            value = value.with(token.asset, FAUCET_QUANTITY);
        }
        Output::new(address_of(&faucet_key().public()), value)
    }

    /// The oracle's price of the most used token. A market without traffic has no oracle.
    pub(super) fn oracle_reading(&self, pool: &Mempool) -> Option<Change> {
        if self.scenario.load == 0 {
            return None;
        }
        reading(&self.tokens[0], pool)
    }

    pub(super) fn find_free_coins(&mut self, pool: &Mempool) {
        for group in &mut self.sellers {
            group.find_free_coins(pool, &mut self.random);
        }
    }

    /// The sweeps that the issuers and the relay have due.
    pub(super) fn sweeps(&self, pool: &Mempool) -> Vec<Change> {
        let mut sweeps = Vec::new();
        for issuer in &self.issuers {
            sweeps.extend(sweep(&issuer.key, pool));
        }
        sweeps.extend(sweep(&relay_key(), pool));
        sweeps
    }

    /// The arrivals that come of one seller's wish to pay.
    pub(super) fn episode(&mut self, state: &State) -> Vec<Change> {
        let Some(pool) = state.pool() else {
            return Vec::new();
        };
        let mut traffic = Traffic {
            pool,
            tokens: &self.tokens,
            buyers: state.buyers(),
            random: &mut self.random,
        };
        traffic.episode(&mut self.sellers)
    }

    /// How many episodes bring about `arrivals` transactions.
    pub(super) fn episodes_for(&mut self, arrivals: f64) -> u64 {
        round_at_random(&mut self.random, arrivals / EPISODE_LENGTH)
    }

    /// Moves the prices, and has every issuer publish anew.
    pub(super) fn drift(&mut self) -> Vec<Change> {
        for token in &mut self.tokens {
            token.drift(&mut self.random);
        }
        self.rates()
    }

    /// `None` if the address is not that of a built-in issuer.
    pub(super) fn block_by(
        &self,
        address: &Address,
        pool: &Mempool,
    ) -> Result<Option<Change>, BuildError> {
        let is_at_address = |issuer: &&BlockIssuer| issuer.address() == *address;
        let Some(issuer) = self.issuers.iter().find(is_at_address) else {
            return Ok(None);
        };
        let block = issuer.block(pool, &self.tokens)?;
        Ok(Some(Change::block(&block)))
    }

    /// The market's prices, and then each issuer's rates.
    fn rates(&self) -> Vec<Change> {
        let mut changes = vec![rates(&self.tokens)];
        for issuer in &self.issuers {
            changes.push(Change::Buyer(issuer.published(&self.tokens)));
        }
        changes
    }
}
