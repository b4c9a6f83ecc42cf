//! `babeltop devnet`

use std::time::Duration;

use super::output::{announce, say};
use crate::chain::LedgerModel;
use crate::config::Span;
use crate::devnet;
use crate::synthetic::Scenario;
use crate::web::ListenOptions;

const DEFAULT_PORT: u16 = 7878;
const SHORTEST_ROUND: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    listen: ListenOptions,
    /// The time from one block to the next, which is 20 ticks
    #[arg(long, value_name = "DURATION", default_value = "10s", visible_alias = "pace", value_parser = round)]
    round: Duration,
    /// The paper's ledger of outputs, or its ledger of accounts
    #[arg(long, default_value = LedgerModel::LEDGERS[0], value_parser = LedgerModel::LEDGERS)]
    ledger: String,
    #[command(flatten)]
    scenario: Scenario,
}

fn round(text: &str) -> Result<Duration, String> {
    let Span(round) = text.parse().map_err(|error| format!("{error}"))?;
    Some(round)
        .filter(|round| *round >= SHORTEST_ROUND)
        .ok_or_else(|| "a round takes at least 20ms".into())
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let scenario = Scenario {
        model: LedgerModel::of_ledger(&args.ledger).unwrap_or_default(),
        ..args.scenario
    };
    devnet::run(
        &scenario,
        args.round,
        args.listen.bind(DEFAULT_PORT)?,
        |url| {
            announce(url);
            say(format_args!(
                "the devnet is ready, with synthetic traffic; try `babeltop watch {url}`"
            ));
        },
    )
}
