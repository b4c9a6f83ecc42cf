//! `babeltop pay`: sends ada or a token, with the fee in either.

use super::remote;
use super::sending::{Payer, SendOptions, bundle_of};
use crate::asset::{Address, Decimal};
use crate::chain::Output;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The payee's address
    #[arg(long, value_name = "ADDRESS", value_parser = remote::address)]
    to: Address,
    /// How much to send, in whole units
    #[arg(long, value_name = "AMOUNT")]
    amount: Decimal,
    /// What to send: a ticker, an asset id or ada
    #[arg(long, value_name = "NAME")]
    token: String,
    #[command(flatten)]
    sending: SendOptions,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let payer = Payer::open(&args.sending)?;
    let holding = payer.holding(&args.token)?;
    let value = bundle_of(&holding, args.amount)?;
    let summary = format!("sent {}", payer.show(&value));

    let transfer = payer.transfer(vec![Output::new(args.to.clone(), value)]);
    let sent = payer.send(&transfer, &[holding], &summary)?;
    payer.report(&sent)
}
