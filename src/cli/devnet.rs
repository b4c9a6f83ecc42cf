//! `babeltop devnet`

use std::time::Duration;

use super::output::{announce, say};
use crate::asset::ParseError;
use crate::chain::LedgerModel;
use crate::config::Span;
use crate::devnet;
use crate::synthetic::Scenario;
use crate::web::{ListenOptions, Listener};

const DEFAULT_PORT: u16 = 7878;
const SHORTEST_ROUND: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    listen: ListenOptions,
    /// The time from one block to the next, which is 20 ticks
    #[arg(long, visible_alias = "pace", value_name = "DURATION")]
    #[arg(default_value = "10s", value_parser = parse_round)]
    round: Duration,
    /// The paper's ledger of outputs, or its ledger of accounts
    #[arg(long, default_value = LedgerModel::LEDGERS[0], value_parser = LedgerModel::LEDGERS)]
    ledger: String,
    #[command(flatten)]
    scenario: Scenario,
}

#[derive(Debug, thiserror::Error)]
enum RoundError {
    #[error(transparent)]
    NotADuration(ParseError),
    #[error("a round takes at least {}ms", SHORTEST_ROUND.as_millis())]
    TooShort,
}

fn parse_round(text: &str) -> Result<Duration, RoundError> {
    let Span(round) = text.parse().map_err(RoundError::NotADuration)?;
    if round < SHORTEST_ROUND {
        return Err(RoundError::TooShort);
    }
    Ok(round)
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let scenario = Scenario {
        model: LedgerModel::of_ledger(&args.ledger).unwrap_or_default(),
        ..args.scenario
    };
    let listener = Listener::bind(&args.listen, DEFAULT_PORT)?;
    devnet::run(&scenario, args.round, listener, say_ready)
}

fn say_ready(url: &str) {
    announce(url);
    say(format_args!(
        "the devnet is ready, with synthetic traffic; try `babeltop watch {url}`"
    ));
}
