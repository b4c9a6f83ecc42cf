//! `babeltop accept-price`: ends the hold on a polled price that has jumped.

use std::path::PathBuf;

use anyhow::Context;

use super::output::say;
use crate::asset::Decimal;
use crate::config::{self, Config};
use crate::files::shown;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The name of the token's section in the config
    token: String,
    /// Ada for one whole token. Polled prices near it are believed again
    price: Decimal,
    /// The config that the running process uses [default: babeltop/config.toml in ~/.config]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let path = args.config.clone().or_else(Config::usual_path);
    let path = path.context("name the config with --config")?;
    let section = config::accept_price(&path, &args.token, args.price)?;
    say(format_args!(
        "{section} is accepted at {} ada in {}; a running babeltop reads that within a second",
        args.price,
        shown(&path)
    ));
    Ok(())
}
