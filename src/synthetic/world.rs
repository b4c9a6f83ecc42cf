//! The market's actors. They read the state and say what they do; the simulation applies it.

use rand::{RngExt, SeedableRng};

use super::buyers::Issuer;
use super::guilds::Guild;
use super::oracle::{oracle_keys, reading};
use super::sweep::sweep;
use super::tokens::{Token, rates};
use super::traffic::{Traffic, relay};
use super::{Random, Scenario};
use crate::asset::serde_text::Text;
use crate::asset::{Address, Bundle, Hash, SecretKey};
use crate::builder::{BuildError, DEFAULT_RESERVE};
use crate::chain::account::opening_entries;
use crate::chain::paper::address_of;
use crate::chain::{Model, Output, OutputRef, Params, Violation};
use crate::engine::State;
use crate::feed::{Change, ListedOutput, Start};
use crate::mempool::Mempool;

const ADA: i128 = 1_000_000;
/// The transactions in an average episode.
const EPISODE_LENGTH: f64 = 1.26;

pub(super) struct World {
    pub scenario: Scenario,
    pub random: Random,
    pub issuers: Vec<Issuer>,
    tokens: Vec<Token>,
    guilds: Vec<Guild>,
}

/// The key that holds a great deal of everything.
pub(crate) fn faucet_key() -> SecretKey {
    SecretKey::well_known("faucet")
}

impl World {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let mut random = Random::seed_from_u64(scenario.seed);
        let tokens = Token::all();
        let adversaries = scenario.adversary.of(scenario.buyers.into());
        let censors = |number: u8| (usize::from(number) < adversaries).then_some(scenario.censor);
        let issuers = (0..scenario.buyers)
            .map(|number| Issuer::new(number, &tokens, censors(number), &mut random))
            .collect();
        Self {
            scenario: *scenario,
            random,
            guilds: Guild::all(&tokens, scenario),
            tokens,
            issuers,
        }
    }

    /// The chain's start, with `others` among its outputs, and the first rates.
    pub(super) fn opening(&mut self, others: Vec<Output>) -> Result<Vec<Change>, Violation> {
        let funds =
            |address: Address, ada: i128| Output::new(address, Bundle::of_primary(ada * ADA));
        let plenty = self
            .tokens
            .iter()
            .fold(Bundle::of_primary(1 << 62), |plenty, token| {
                plenty.with(token.asset, 1 << 62)
            });
        let mut outputs = others;
        outputs.push(Output::new(address_of(&faucet_key().public()), plenty));
        outputs.extend(
            self.issuers
                .iter()
                .map(|issuer| funds(issuer.address(), 100_000_000)),
        );
        outputs.extend(
            (0..self.scenario.coins() / 50 + 1)
                .map(|_| funds(address_of(&relay().public()), 4_000)),
        );
        outputs.extend(oracle_keys().map(|key| funds(address_of(&key.public()), 100)));
        outputs.extend(
            self.guilds
                .iter()
                .flat_map(|guild| guild.endowment(&self.tokens, &mut self.random)),
        );

        let tip = Hash::<32>::of(format!("synthetic market {}", self.scenario.seed).as_bytes());
        let (ledger, reserve) = (
            self.scenario.model.ledger_name().into(),
            Some(Text(DEFAULT_RESERVE)),
        );
        let start = Start {
            ledger,
            parameters: Params::default(),
            height: 0,
            tip,
            reserve,
            synthetic: true,
        };
        let entries = match self.scenario.model {
            Model::Accounts => opening_entries(&outputs)?,
            Model::Outputs => (0..)
                .map(|index| OutputRef { tx: tip, index })
                .zip(outputs)
                .collect(),
        };
        let listed = entries
            .into_iter()
            .map(|(at, output)| ListedOutput { at, output });
        Ok([Change::Start(start)]
            .into_iter()
            .chain(Change::outputs(listed))
            .chain(self.rates())
            .collect())
    }

    /// None in a market without traffic.
    pub(super) fn oracle_reading(&self, pool: &Mempool) -> Option<Change> {
        (self.scenario.load > 0)
            .then(|| reading(&self.tokens[0], pool))
            .flatten()
    }

    pub(super) fn find_free_coins(&mut self, pool: &Mempool) {
        self.guilds
            .iter_mut()
            .for_each(|guild| guild.find_free_coins(pool, &mut self.random));
    }

    pub(super) fn sweeps(&self, pool: &Mempool) -> Vec<Change> {
        self.issuers
            .iter()
            .map(|issuer| &issuer.key)
            .chain([&relay()])
            .filter_map(|key| sweep(key, pool))
            .collect()
    }

    /// What one seller does next.
    pub(super) fn episode(&mut self, state: &State) -> Vec<Change> {
        let Some(pool) = state.pool() else {
            return Vec::new();
        };
        Traffic {
            pool,
            tokens: &self.tokens,
            buyers: state.buyers(),
            random: &mut self.random,
        }
        .episode(&mut self.guilds)
    }

    /// How many episodes bring about `arrivals` transactions.
    pub(super) fn episodes_for(&mut self, arrivals: f64) -> u64 {
        (arrivals / EPISODE_LENGTH + self.random.random::<f64>()) as u64
    }

    /// Moves the prices, and has every issuer publish anew.
    pub(super) fn drift(&mut self) -> Vec<Change> {
        self.tokens
            .iter_mut()
            .for_each(|token| token.drift(&mut self.random));
        self.rates()
    }

    /// `None` if the address is not that of a built-in issuer.
    pub(super) fn block_by(
        &self,
        address: &Address,
        pool: &Mempool,
    ) -> Result<Option<Change>, BuildError> {
        let issuer = self
            .issuers
            .iter()
            .find(|issuer| issuer.address() == *address);
        issuer
            .map(|issuer| Ok(Change::block(&issuer.block(pool, &self.tokens)?)))
            .transpose()
    }

    fn rates(&self) -> Vec<Change> {
        let published = self
            .issuers
            .iter()
            .map(|issuer| Change::Buyer(issuer.published(&self.tokens)));
        [rates(&self.tokens)].into_iter().chain(published).collect()
    }
}
