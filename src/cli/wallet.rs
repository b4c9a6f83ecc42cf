//! `babeltop faucet` and `babeltop balance`: funds from a devnet, and what an address holds.

use anyhow::Context;

use super::output::{emit, emit_line, say};
use super::remote::{Market, Owner};
use crate::asset::{Bundle, Decimal, Overflow};
use crate::feed::Url;
use crate::feed::protocol::{Adopted, FaucetRequest, Owned};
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
    amounts: Vec<NamedAmount>,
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

/// So many whole units of ada or a token, written `DJED=25`.
#[derive(Clone)]
pub(super) struct NamedAmount {
    pub name: String,
    pub amount: Decimal,
}

pub(super) fn named_amount(text: &str) -> anyhow::Result<NamedAmount> {
    let (name, amount) = text
        .split_once('=')
        .context("write NAME=AMOUNT, such as ada=100")?;
    Ok(NamedAmount {
        name: name.into(),
        amount: amount.parse()?,
    })
}

pub(super) fn faucet(args: &FaucetArgs) -> anyhow::Result<()> {
    let amounts = args
        .amounts
        .iter()
        .map(|asked| (asked.name.clone(), asked.amount));
    let request = FaucetRequest {
        address: args.owner.address()?,
        amounts: amounts.collect(),
    };

    let server = Market::at(&args.from)?;
    let adopted: Adopted = server.post("/v1/faucet", &request)?;
    say(format_args!("granted in block {}", adopted.height));
    Ok(())
}

pub(super) fn balance(args: &BalanceArgs) -> anyhow::Result<()> {
    let server = Market::at(&args.from)?;
    let outputs = server.outputs(&args.owner.address()?)?;
    let total = value_of(outputs.iter())?;
    let tied_up = value_of(outputs.iter().filter(|owned| owned.pending))?;
    let (market, _) = server.rates()?;

    if !tied_up.is_zero() {
        let tied_up = Holding::show_all(&tied_up, &market);
        say(format_args!(
            "note: pending transactions tie up {tied_up} of this"
        ));
    }

    if args.json {
        return emit_line(serde_json::to_string_pretty(&total)?);
    }
    emit(None, |out| {
        for (holding, quantity) in Holding::all_in(&total, &market) {
            writeln!(out, "{}", holding.show(quantity))?;
        }
        Ok(())
    })
}

fn value_of<'a>(outputs: impl Iterator<Item = &'a Owned>) -> Result<Bundle, Overflow> {
    Bundle::sum(outputs.map(|owned| &owned.listed.output.value))
}
