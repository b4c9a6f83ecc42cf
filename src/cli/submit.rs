//! `babeltop submit`: hands an exported block to a devnet.

use std::path::PathBuf;

use super::halt::refuse_if_halted;
use super::output::emit_line;
use super::remote::Market;
use super::verify::read_export;
use crate::chain::paper::address_of;
use crate::feed::Url;
use crate::feed::protocol::Adopted;
use crate::files::read_key;
use crate::store::StateOptions;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The exported block; - for standard input
    #[arg(value_name = "BLOCK")]
    block: PathBuf,
    /// The devnet, on which it must be this key's turn
    #[arg(long, value_name = "URL")]
    to: Url,
    /// The operator's key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    #[command(flatten)]
    state: StateOptions,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let key = read_key(&args.key)?;
    let export = read_export(&args.block)?;
    let operator = address_of(&key.public());
    refuse_if_halted(&args.state, &operator.to_string())?;

    let server = Market::at(&args.to)?;
    let Adopted { height, hash, .. } =
        server.post_bytes("/v1/blocks", export.as_bytes(), Some(&key))?;
    emit_line(format_args!("adopted as block {height}: {hash}"))
}
