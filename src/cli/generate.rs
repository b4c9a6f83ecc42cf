//! `babeltop generate`

use std::io;
use std::path::PathBuf;

use anyhow::Context;

use super::output::emit;
use crate::asset::{Bundle, SecretKey};
use crate::chain::account::AccountLedger;
use crate::chain::cardano::CardanoLedger;
use crate::chain::paper::{PaperLedger, address_of};
use crate::chain::{Output, Params, Settlement, Tick, ledger_named};
use crate::feed::{Event, Header, write_line};
use crate::synthetic::{CardanoMarket, ROUND, Scenario, Simulation, listed_ticker};

/// The lovelace in each output that the demo key starts with.
const DEMO_FUNDS: [i128; 3] = [120_000_000, 50_000_000, 30_000_000];
const LEDGERS: [&str; 3] = [PaperLedger::NAME, AccountLedger::NAME, CardanoLedger::NAME];

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: Scenario,
    /// Whose transactions to make
    #[arg(long, default_value = PaperLedger::NAME, value_parser = LEDGERS)]
    ledger: String,
    /// The blocks in the recording
    #[arg(long, default_value_t = 5, value_name = "N")]
    rounds: u32,
    /// Write here; a name that ends in .zst is compressed [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let description = format!("Synthetic market, made by: {}", args.command_line());
    let header = Header::new(description, true);
    let mut market = GeneratedMarket::new(&args.ledger, &args.scenario)?;

    // The last round stops short of its block, so that the pool ends as full as it began.
    let ticks = (u64::from(args.rounds) + 1) * ROUND;
    emit(args.out.as_deref(), |mut out| {
        write_line(&mut out, &header)?;
        for tick in 0..ticks {
            for event in market.events_of(tick).map_err(io::Error::other)? {
                write_line(&mut out, &event)?;
            }
        }
        Ok(())
    })
}

impl Args {
    /// The command that makes the same recording again.
    fn command_line(&self) -> String {
        let Self {
            scenario,
            ledger,
            rounds,
            ..
        } = self;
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

        let mut line = format!(
            "babeltop generate --ledger {ledger} --seed {seed} --backlog {backlog} --load {load} \
             --buyers {buyers} --rollbacks {rollbacks} --rounds {rounds}"
        );
        if !adversary.0.is_zero() {
            line += &format!(
                " --adversary {adversary} --censor {}",
                listed_ticker(*censor)
            );
        }
        line
    }
}

enum GeneratedMarket {
    Cardano(Box<CardanoMarket>),
    /// On either of the paper's ledgers.
    Paper(Box<Simulation>),
}

impl GeneratedMarket {
    fn new(ledger: &str, scenario: &Scenario) -> anyhow::Result<Self> {
        let ledger = ledger_named(ledger, Params::default()).context("there is no such ledger")?;
        if ledger.settlement() == Settlement::Nested {
            return Ok(Self::Cardano(Box::new(CardanoMarket::new(scenario))));
        }

        let operator = address_of(&SecretKey::demo().public());
        let funds =
            DEMO_FUNDS.map(|funds| Output::new(operator.clone(), Bundle::of_primary(funds)));
        let scenario = Scenario {
            model: ledger.model(),
            ..*scenario
        };
        let simulation = Simulation::new(&scenario, funds.into())?;
        Ok(Self::Paper(Box::new(simulation)))
    }

    /// It must be asked for each tick in turn, from 0.
    fn events_of(&mut self, tick: Tick) -> anyhow::Result<Vec<Event>> {
        match self {
            Self::Cardano(market) => Ok(market.next_slot()),
            Self::Paper(simulation) => {
                // A new simulation holds the events of tick 0 already.
                if tick > 0 {
                    simulation.next_tick()?;
                }
                Ok(simulation.take_events())
            }
        }
    }
}
