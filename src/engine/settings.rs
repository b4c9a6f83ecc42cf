//! What the operator has said, by flag, config or key press.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crate::asset::serde_text::Text;
use crate::asset::{Address, SecretKey};
use crate::books::Limits;
use crate::builder::{DEFAULT_TIME_LIMIT, Policy};
use crate::config::{Amount, Config, ConfigKey, RateSettings, Span};
use crate::feed::CardanoOptions;
use crate::market::{TokenOverride, Valuation};
use crate::select::{Algorithm, Epsilon};

const DEFAULT_POOL_LIMIT: u64 = 64 << 20;
const DEFAULT_GATHER: Duration = Duration::from_secs(1);
const DEFAULT_FINALITY: u64 = 32;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub tuning: Tuning,
    pub rates: RateSettings,
    pub key: Option<SecretKey>,
    /// Where the funds are, if not at the key's own address.
    pub address: Option<Address>,
    pub offers_only: bool,
    pub cardano: CardanoOptions,
    /// The most bytes of pending transactions.
    pub pool_limit: u64,
    pub limits: Limits,
    /// The blocks that must follow a batch's before it is final.
    pub finality: u64,
    /// How long a batch waits for more offers before it is submitted.
    pub gather: Duration,
}

/// What can be changed while running. `None` leaves a value to the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tuning {
    pub reserve: Option<u64>,
    pub block_size: Option<u64>,
    pub epsilon: Epsilon,
    pub time_limit: Duration,
    pub algorithm: Algorithm,
    pub valuation: Valuation,
    /// These beat the config's.
    pub tokens: Vec<TokenOverride>,
    pub pinned: BTreeSet<Arc<str>>,
    pub banned: BTreeSet<Arc<str>>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            reserve: None,
            block_size: None,
            epsilon: Epsilon::default(),
            time_limit: DEFAULT_TIME_LIMIT,
            algorithm: Algorithm::default(),
            valuation: Valuation::default(),
            tokens: Vec::new(),
            pinned: BTreeSet::new(),
            banned: BTreeSet::new(),
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tuning: Tuning::default(),
            rates: RateSettings::default(),
            key: None,
            address: None,
            offers_only: false,
            cardano: CardanoOptions::default(),
            pool_limit: DEFAULT_POOL_LIMIT,
            limits: Limits::default(),
            finality: DEFAULT_FINALITY,
            gather: DEFAULT_GATHER,
        }
    }
}

impl Settings {
    /// What the config says, before any flag. The key's file is not read.
    pub(crate) fn of_config(config: &Config) -> Self {
        let mut settings = Self {
            tuning: Tuning::of_config(config),
            rates: config.rates(),
            address: config.address.clone(),
            offers_only: config.offers_only,
            limits: config.limits.into(),
            ..Self::default()
        };
        if let Some(Text(limit)) = config.pool_limit {
            settings.pool_limit = limit;
        }
        if let Some(Text(finality)) = config.finality {
            settings.finality = finality;
        }
        if let Some(Text(Span(gather))) = config.gather {
            settings.gather = gather;
        }

        let cardano = &mut settings.cardano;
        cardano.network = config.network.map(|Text(network)| network);
        cardano.parameters_file = config.protocol_parameters.clone();
        if let Some(Text(era_tag)) = config.era_tag {
            cardano.era_tag = era_tag;
        }
        settings
    }

    /// Takes from `other` what one key of the config governs.
    pub(super) fn take_key(&mut self, key: ConfigKey, other: &Self) {
        match key {
            ConfigKey::Reserve => self.tuning.reserve = other.tuning.reserve,
            ConfigKey::Epsilon => self.tuning.epsilon = other.tuning.epsilon,
            ConfigKey::BlockSize => self.tuning.block_size = other.tuning.block_size,
            ConfigKey::TimeLimit => self.tuning.time_limit = other.tuning.time_limit,
            ConfigKey::Algorithm => self.tuning.algorithm = other.tuning.algorithm,
            ConfigKey::Valuation => self.tuning.valuation = other.tuning.valuation,
            ConfigKey::OffersOnly => self.offers_only = other.offers_only,
            ConfigKey::PoolLimit => self.pool_limit = other.pool_limit,
            ConfigKey::Finality => self.finality = other.finality,
            ConfigKey::Gather => self.gather = other.gather,
            ConfigKey::Limits => self.limits = other.limits,
            ConfigKey::MaxRateAge | ConfigKey::Tokens => self.rates = other.rates.clone(),
            ConfigKey::AtStart(_) => {}
        }
    }
}

impl Tuning {
    fn of_config(config: &Config) -> Self {
        let mut tuning = Self {
            reserve: config.reserve.map(|Text(Amount(reserve))| reserve),
            block_size: config.block_size.map(|Text(size)| size),
            ..Self::default()
        };
        if let Some(Text(epsilon)) = config.epsilon {
            tuning.epsilon = epsilon;
        }
        if let Some(Text(Span(time_limit))) = config.time_limit {
            tuning.time_limit = time_limit;
        }
        if let Some(Text(algorithm)) = config.algorithm {
            tuning.algorithm = algorithm;
        }
        if let Some(Text(valuation)) = config.valuation {
            tuning.valuation = valuation;
        }
        tuning
    }

    pub(super) fn policy(&self, default_reserve: u64) -> Policy {
        Policy {
            reserve: self.reserve.unwrap_or(default_reserve),
            epsilon: self.epsilon,
            block_size: self.block_size,
            time_limit: self.time_limit,
            algorithm: self.algorithm,
            valuation: self.valuation,
            pinned: self.pinned.clone(),
            banned: self.banned.clone(),
        }
    }

    /// Whether a valued pool that was valued under `other` still serves.
    pub(super) fn values_as(&self, other: &Self) -> bool {
        self.valuation == other.valuation && self.tokens == other.tokens
    }
}
