//! `babeltop generate`

use std::io;
use std::path::PathBuf;

use anyhow::Context;

use super::output::emit;
use crate::asset::{Bundle, SecretKey};
use crate::chain::account::AccountLedger;
use crate::chain::cardano::CardanoLedger;
use crate::chain::paper::{PaperLedger, address_of};
use crate::chain::{Output, Params, Settlement, ledger_named};
use crate::feed::{Event, Header, write_line};
use crate::synthetic::{CardanoMarket, ROUND, Scenario, Simulation, listed_ticker};

const DEMO_FUNDS: [i128; 3] = [120_000_000, 50_000_000, 30_000_000];

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: Scenario,
    /// Whose transactions to make
    #[arg(long, default_value = PaperLedger::NAME, value_parser = [PaperLedger::NAME, AccountLedger::NAME, CardanoLedger::NAME])]
    ledger: String,
    /// The blocks in the recording
    #[arg(long, default_value_t = 5, value_name = "N")]
    rounds: u32,
    /// Write here [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn run(
    Args {
        scenario,
        ledger,
        rounds,
        out,
    }: &Args,
) -> anyhow::Result<()> {
    let Scenario {
        seed,
        backlog,
        load,
        buyers,
        rollbacks,
        adversary,
        censor,
        ..
    } = scenario;
    let censoring = if adversary.0.is_zero() {
        String::new()
    } else {
        format!(
            " --adversary {adversary} --censor {}",
            listed_ticker(*censor)
        )
    };
    let description = format!(
        "Synthetic market, made by: babeltop generate --ledger {ledger} --seed {seed} --backlog {backlog} --load {load} --buyers {buyers} --rollbacks {rollbacks} --rounds {rounds}{censoring}"
    );
    let mut next_tick = ticks_of(ledger, scenario)?;
    emit(out.as_deref(), |mut out| {
        write_line(&mut out, &Header::new(description, true))?;
        // The last round stops short of its block, so that the pool ends as full as it began.
        (0..(u64::from(*rounds) + 1) * ROUND).try_for_each(|_| {
            next_tick()
                .map_err(io::Error::other)?
                .iter()
                .try_for_each(|event| write_line(&mut out, event))
        })
    })
}

/// Each call gives the events of one more tick.
fn ticks_of(
    ledger: &str,
    scenario: &Scenario,
) -> anyhow::Result<Box<dyn FnMut() -> anyhow::Result<Vec<Event>>>> {
    let ledger = ledger_named(ledger, Params::default()).context("there is no such ledger")?;
    if ledger.settlement() == Settlement::Nested {
        let mut market = CardanoMarket::new(scenario);
        return Ok(Box::new(move || Ok(market.next_slot())));
    }
    let operator = address_of(&SecretKey::demo().public());
    let funds = DEMO_FUNDS.map(|funds| Output::new(operator.clone(), Bundle::of_primary(funds)));
    let scenario = Scenario {
        model: ledger.model(),
        ..*scenario
    };
    let (mut market, mut is_first) = (Simulation::new(&scenario, funds.into())?, true);
    Ok(Box::new(move || {
        if !std::mem::take(&mut is_first) {
            market.next_tick()?;
        }
        Ok(market.take_events())
    }))
}
