//! `babeltop faucet` and `babeltop balance`

use anyhow::Context;

use super::output::{emit, say};
use super::remote::{Market, Owner};
use crate::asset::{Bundle, Decimal};
use crate::feed::Url;
use crate::feed::protocol::{Adopted, FaucetRequest};
use crate::seller::Holding;

#[derive(clap::Args)]
pub(super) struct FaucetArgs {
    /// The devnet
    #[arg(long, value_name = "URL")]
    from: Url,
    #[command(flatten)]
    owner: Owner,
    /// What to ask for, in whole units: ada=100 DJED=25
    #[arg(value_name = "NAME=AMOUNT", required = true, value_parser = named_amount)]
    amounts: Vec<(String, Decimal)>,
}

#[derive(clap::Args)]
pub(super) struct BalanceArgs {
    /// The market
    #[arg(long, value_name = "URL")]
    from: Url,
    #[command(flatten)]
    owner: Owner,
    /// Write JSON, in smallest units by asset id
    #[arg(long)]
    json: bool,
}

pub(super) fn named_amount(text: &str) -> anyhow::Result<(String, Decimal)> {
    let (name, amount) = text
        .split_once('=')
        .context("write NAME=AMOUNT, such as ada=100")?;
    Ok((name.into(), amount.parse()?))
}

pub(super) fn faucet(args: &FaucetArgs) -> anyhow::Result<()> {
    let request = FaucetRequest {
        address: args.owner.address()?,
        amounts: args.amounts.iter().cloned().collect(),
    };
    let adopted: Adopted = Market::at(&args.from)?.post("/v1/faucet", &request)?;
    say(format_args!("granted in block {}", adopted.height));
    Ok(())
}

pub(super) fn balance(args: &BalanceArgs) -> anyhow::Result<()> {
    let market = Market::at(&args.from)?;
    let outputs = market.outputs(&args.owner.address()?)?;
    let total = Bundle::sum(outputs.iter().map(|owned| &owned.listed.output.value))?;
    let tied_up = Bundle::sum(
        outputs
            .iter()
            .filter(|owned| owned.pending)
            .map(|owned| &owned.listed.output.value),
    )?;
    let rates = market.rates()?.0;
    if !tied_up.is_zero() {
        say(format_args!(
            "note: pending transactions tie up {} of this",
            Holding::show_all(&tied_up, &rates)
        ));
    }
    if args.json {
        return emit(None, |out| {
            writeln!(out, "{}", serde_json::to_string_pretty(&total)?)
        });
    }
    let holdings = Holding::all_in(&total, &rates);
    emit(None, |out| {
        holdings
            .iter()
            .try_for_each(|(holding, quantity)| writeln!(out, "{}", holding.show(*quantity)))
    })
}
