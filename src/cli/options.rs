//! The options that every command which builds blocks shares.
//!
//! A flag beats the config, which beats the source.

use std::path::{Path, PathBuf};

use crate::asset::Address;
use crate::chain::Tick;
use crate::chain::cardano::{Network, parse_address};
use crate::config::{Amount, Config, ConfigKey, Span};
use crate::engine::{ConfigFile, Duty, Launch, Settings};
use crate::feed::Source;
use crate::files::{check_out, read_key};
use crate::market::Valuation;
use crate::select::{Algorithm, Epsilon};
use crate::store::StateOptions;

#[derive(clap::Args, Clone, Debug)]
pub(super) struct SharedOptions {
    /// The most to spend on offers: 25000000, 25ada or "2.5 ADA" [default: the source's, or 25ada]
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    pub reserve: Option<Amount>,
    /// How far below the proven bound a block may be: 0.001 or 0.1% [default: 0.1%]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    pub epsilon: Option<Epsilon>,
    /// The block's limit [default: the source's, or 90112]
    #[arg(long, value_name = "BYTES")]
    block_size: Option<u64>,
    /// When to stop searching and take the best block so far: 250ms or 10s [default: 10s]
    #[arg(long, value_name = "DURATION")]
    time_limit: Option<Span>,
    /// certified, paper-exact, paper-approx, greedy or fifo [default: certified]
    #[arg(long, value_name = "NAME")]
    pub algorithm: Option<Algorithm>,
    /// profit or paper [default: profit]
    #[arg(long, value_name = "NAME")]
    valuation: Option<Valuation>,
    /// The most bytes of pending transactions; past it the least valuable go [default: 67108864]
    #[arg(long, value_name = "BYTES")]
    pool_limit: Option<u64>,
    /// The operator's key, from keygen or cardano-cli, which signs the fee transactions
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// A TOML file of settings and token rates [default: babeltop/config.toml in ~/.config, if it
    /// is there]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The console's colours: a built-in theme, or a file
    #[arg(long, value_name = "NAME")]
    pub theme: Option<String>,
    /// Leave ordinary transactions and published batches out of the block
    #[arg(long)]
    offers_only: bool,
    #[command(flatten)]
    cardano: CardanoFlags,
}

#[derive(clap::Args, Clone, Debug)]
pub(super) struct CardanoFlags {
    /// Where the funds are; without --key, the batches are exported unsigned [default: the key's
    /// enterprise address]
    #[arg(long, value_name = "ADDRESS", value_parser = parse_address, help_heading = "Cardano")]
    address: Option<Address>,
    /// mainnet, preprod, preview or a network magic [default: the source's, or mainnet]
    #[arg(long, value_name = "NAME", help_heading = "Cardano")]
    network: Option<Network>,
    /// The output of `cardano-cli query protocol-parameters` [default: the node's, or mainnet's]
    #[arg(long, value_name = "FILE", help_heading = "Cardano")]
    protocol_parameters: Option<PathBuf>,
    /// The era that an offer's envelope must name [default: 7]
    #[arg(long, value_name = "N", help_heading = "Cardano")]
    era_tag: Option<u64>,
    /// The present slot, for files that give none
    #[arg(long, value_name = "SLOT", help_heading = "Cardano")]
    slot: Option<Tick>,
}

impl CardanoFlags {
    pub(super) fn apply_to(&self, settings: &mut Settings) {
        if let Some(address) = &self.address {
            settings.address = Some(address.clone());
        }
        let cardano = &mut settings.cardano;
        if let Some(file) = &self.protocol_parameters {
            cardano.parameters_file = Some(file.clone());
        }
        cardano.network = self.network.or(cardano.network);
        cardano.era_tag = self.era_tag.unwrap_or(cardano.era_tag);
        cardano.slot = self.slot;
    }

    /// The config's keys that these flags beat.
    pub(super) fn flagged_keys(&self) -> Vec<ConfigKey> {
        given_keys([
            (ConfigKey::AtStart("address"), self.address.is_some()),
            (ConfigKey::AtStart("network"), self.network.is_some()),
            (
                ConfigKey::AtStart("protocol_parameters"),
                self.protocol_parameters.is_some(),
            ),
            (ConfigKey::AtStart("era_tag"), self.era_tag.is_some()),
        ])
    }
}

impl SharedOptions {
    fn config_path(&self) -> Option<PathBuf> {
        self.config.clone().or_else(Config::usual_path)
    }

    /// Before any work is done, so that none is lost.
    pub(super) fn check_out(&self, out: Option<&Path>, sources: &[Source]) -> anyhow::Result<()> {
        let Some(out) = out.filter(|out| *out != Path::new("-")) else {
            return Ok(());
        };
        let mut settings: Vec<&Path> = Vec::new();
        settings.extend(self.config.as_deref());
        settings.extend(self.cardano.protocol_parameters.as_deref());
        check_out(out, sources, &settings)
    }

    pub(super) fn resolve(&self) -> anyhow::Result<(Settings, Config)> {
        let config = self.read_config()?;
        let mut settings = Settings::of_config(&config);
        self.apply_to(&mut settings);
        if let Some(path) = self.key.as_ref().or(config.key.as_ref()) {
            settings.key = Some(read_key(path)?);
        }
        Ok((settings, config))
    }

    /// A config that a flag names must be there. The usual one need not.
    fn read_config(&self) -> anyhow::Result<Config> {
        match self.config_path() {
            Some(path) if self.config.is_some() || path.exists() => Config::read(&path),
            _ => Ok(Config::default()),
        }
    }

    fn apply_to(&self, settings: &mut Settings) {
        let tuning = &mut settings.tuning;
        if let Some(Amount(reserve)) = self.reserve {
            tuning.reserve = Some(reserve);
        }
        if let Some(Span(time_limit)) = self.time_limit {
            tuning.time_limit = time_limit;
        }
        tuning.block_size = self.block_size.or(tuning.block_size);
        tuning.epsilon = self.epsilon.unwrap_or(tuning.epsilon);
        tuning.algorithm = self.algorithm.unwrap_or(tuning.algorithm);
        tuning.valuation = self.valuation.unwrap_or(tuning.valuation);

        settings.pool_limit = self.pool_limit.unwrap_or(settings.pool_limit);
        settings.offers_only |= self.offers_only;
        self.cardano.apply_to(settings);
    }

    /// The config's keys that these flags beat.
    fn flagged_keys(&self) -> Vec<ConfigKey> {
        let mut keys = given_keys([
            (ConfigKey::Reserve, self.reserve.is_some()),
            (ConfigKey::Epsilon, self.epsilon.is_some()),
            (ConfigKey::BlockSize, self.block_size.is_some()),
            (ConfigKey::TimeLimit, self.time_limit.is_some()),
            (ConfigKey::Algorithm, self.algorithm.is_some()),
            (ConfigKey::Valuation, self.valuation.is_some()),
            (ConfigKey::PoolLimit, self.pool_limit.is_some()),
            (ConfigKey::OffersOnly, self.offers_only),
            (ConfigKey::AtStart("key"), self.key.is_some()),
            (ConfigKey::AtStart("theme"), self.theme.is_some()),
        ]);
        keys.extend(self.cardano.flagged_keys());
        keys
    }
}

fn given_keys(flags: impl IntoIterator<Item = (ConfigKey, bool)>) -> Vec<ConfigKey> {
    let given = flags.into_iter().filter(|(_, is_given)| *is_given);
    given.map(|(key, _)| key).collect()
}

/// The options of the commands that keep an engine running.
#[derive(clap::Args, Clone, Debug)]
pub(super) struct RunOptions {
    /// Begin a replay at this tick
    #[arg(long, value_name = "TICK")]
    at: Option<Tick>,
    /// Begin paused
    #[arg(long)]
    paused: bool,
    /// Also write a new recording; a name that ends in .zst is compressed
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Submit when you say so: blocks to a devnet, which you join as a buyer, or batches to
    /// Ogmios
    #[arg(long)]
    join: bool,
    /// Submit without asking: the block on each of your turns, or each batch
    #[arg(long)]
    submit: bool,
    #[command(flatten)]
    state: StateOptions,
    #[command(flatten)]
    pub shared: SharedOptions,
}

impl RunOptions {
    pub(super) fn launch(&self, sources: Vec<Source>) -> anyhow::Result<(Launch, Config)> {
        anyhow::ensure!(
            self.record.as_deref() != Some("-".as_ref()),
            "--record needs a file; standard output is in use"
        );
        let (settings, config) = self.shared.resolve()?;
        let config_file = self.shared.config_path().map(|path| ConfigFile {
            path,
            at_start: config.clone(),
            flagged: self.shared.flagged_keys(),
        });
        let launch = Launch {
            sources,
            settings,
            config: config_file,
            at: self.at,
            paused: self.paused,
            record: self.record.clone(),
            duty: self.duty(),
            state: self.state_folder()?,
            takes_offers: false,
        };
        Ok((launch, config))
    }

    /// A run that can submit keeps its state without being asked.
    fn state_folder(&self) -> anyhow::Result<Option<PathBuf>> {
        if !self.duty().submits() && self.state.state.is_none() {
            return Ok(None);
        }
        Ok(Some(self.state.folder()?))
    }

    fn duty(&self) -> Duty {
        if self.submit {
            Duty::SubmitAlways
        } else if self.join {
            Duty::SubmitWhenAsked
        } else {
            Duty::Watch
        }
    }
}
