//! The options that every command which builds blocks shares. A flag beats the config, which beats the source.

use std::path::{Path, PathBuf};

use crate::asset::Address;
use crate::chain::Tick;
use crate::chain::cardano::{Network, parse_address};
use crate::config::{Amount, Config, Span};
use crate::engine::{Launch, Role, Settings, Tuning};
use crate::feed::{CardanoOptions, Source};
use crate::files::{check_out, read_key};
use crate::market::Valuation;
use crate::select::{Algorithm, Epsilon};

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
    /// A TOML file of settings and token rates [default: babeltop/config.toml in ~/.config, if it is there]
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
    /// Where the funds are; without --key, the batches are exported unsigned [default: the key's enterprise address]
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
    /// The operator's address, and what the sources are told.
    pub(super) fn resolve(&self, config: &Config) -> (Option<Address>, CardanoOptions) {
        let options = CardanoOptions {
            network: self.network.or(config.network.map(|text| text.0)),
            parameters_file: self
                .protocol_parameters
                .clone()
                .or_else(|| config.protocol_parameters.clone()),
            era_tag: self
                .era_tag
                .or(config.era_tag.map(|tag| tag.0))
                .unwrap_or(CardanoOptions::default().era_tag),
            slot: self.slot,
        };
        (
            self.address.clone().or_else(|| config.address.clone()),
            options,
        )
    }
}

impl SharedOptions {
    pub(super) fn config_path(&self) -> Option<PathBuf> {
        self.config.clone().or_else(Config::usual_path)
    }

    /// Before any work is done, so that none is lost.
    pub(super) fn check_out(&self, out: Option<&Path>, sources: &[Source]) -> anyhow::Result<()> {
        let settings: Vec<&Path> = [&self.config, &self.cardano.protocol_parameters]
            .into_iter()
            .flatten()
            .map(PathBuf::as_path)
            .collect();
        out.filter(|out| *out != Path::new("-"))
            .map_or(Ok(()), |out| check_out(out, sources, &settings))
    }

    pub(super) fn resolve(&self) -> anyhow::Result<(Settings, Config)> {
        let path = self
            .config_path()
            .filter(|path| self.config.is_some() || path.exists());
        let config = path
            .as_deref()
            .map(Config::read)
            .transpose()?
            .unwrap_or_default();
        let defaults = Tuning::default();
        let tuning = Tuning {
            reserve: self
                .reserve
                .or(config.reserve.map(|text| text.0))
                .map(|amount| amount.0),
            block_size: self.block_size.or(config.block_size.map(|text| text.0)),
            epsilon: self
                .epsilon
                .or(config.epsilon.map(|text| text.0))
                .unwrap_or(defaults.epsilon),
            time_limit: self
                .time_limit
                .or(config.time_limit.map(|text| text.0))
                .map_or(defaults.time_limit, |span| span.0),
            algorithm: self
                .algorithm
                .or(config.algorithm.map(|text| text.0))
                .unwrap_or(defaults.algorithm),
            valuation: self
                .valuation
                .or(config.valuation.map(|text| text.0))
                .unwrap_or(defaults.valuation),
            ..defaults
        };
        let key = self
            .key
            .as_deref()
            .or(config.key.as_deref())
            .map(read_key)
            .transpose()?;
        let pool_limit = self
            .pool_limit
            .or(config.pool_limit.map(|text| text.0))
            .unwrap_or(Settings::default().pool_limit);
        let ((address, cardano), offers_only) = (
            self.cardano.resolve(&config),
            self.offers_only || config.offers_only,
        );
        Ok((
            Settings {
                tuning,
                rates: config.rates(),
                key,
                address,
                offers_only,
                cardano,
                pool_limit,
            },
            config,
        ))
    }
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
    /// Submit when you say so: blocks to a devnet, which you join as a buyer, or batches to Ogmios
    #[arg(long)]
    join: bool,
    /// Submit without asking: the block on each of your turns, or each batch
    #[arg(long)]
    submit: bool,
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
        let role = match (self.submit, self.join) {
            (true, _) => Role::AutomaticBuyer,
            (false, true) => Role::Buyer,
            (false, false) => Role::Watcher,
        };
        let (at, paused, record) = (self.at, self.paused, self.record.clone());
        Ok((
            Launch {
                sources,
                settings,
                config: self.shared.config_path(),
                at,
                paused,
                record,
                role,
            },
            config,
        ))
    }
}
