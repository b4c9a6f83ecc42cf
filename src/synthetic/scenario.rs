//! The settings of a made-up market.

use clap::value_parser;

use super::ROUND;
use super::tokens::listed_position;
use crate::chain::LedgerModel;
use crate::market::Share;

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub(crate) struct Scenario {
    /// The same seed gives the same market
    #[arg(long, default_value_t = 1, value_name = "N")]
    pub seed: u64,
    /// About how many transactions are pending at the start
    #[arg(long, default_value_t = 1200, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(..=1_000_000))]
    pub backlog: u32,
    /// About how many arrive in each round
    #[arg(long, default_value_t = 260, value_name = "N")]
    #[arg(value_parser = value_parser!(u32).range(..=100_000))]
    pub load: u32,
    /// The built-in buyers, who issue the blocks
    #[arg(long, default_value_t = 6, value_name = "N")]
    #[arg(value_parser = value_parser!(u8).range(..=100))]
    pub buyers: u8,
    /// The percentage of their blocks that are rolled back
    #[arg(long, default_value_t = 0, value_name = "PERCENT")]
    #[arg(value_parser = value_parser!(u8).range(..=100))]
    pub rollbacks: u8,
    /// The share of them that censors a token and publishes a falsely low rate for it: 0.3 or 30%
    #[arg(long, default_value = "0", value_name = "SHARE")]
    pub adversary: Share,
    /// The token that they censor
    #[arg(long, default_value = "DJED", value_name = "TICKER", value_parser = listed_position)]
    pub censor: usize,
    #[arg(skip)]
    pub model: LedgerModel,
}

impl Scenario {
    /// How many outputs or accounts the sellers need between them.
    pub(super) fn coins(&self) -> usize {
        2 * (self.backlog + self.load) as usize
    }

    pub(super) fn arrivals_per_tick(&self) -> f64 {
        f64::from(self.load) / ROUND as f64
    }
}
