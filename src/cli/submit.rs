//! `babeltop submit`

use std::path::PathBuf;

use super::output::emit;
use super::remote::Market;
use super::verify::read_export;
use crate::feed::Url;
use crate::feed::protocol::Adopted;
use crate::files::read_key;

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
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (key, export) = (read_key(&args.key)?, read_export(&args.block)?);
    let adopted: Adopted =
        Market::at(&args.to)?.post_bytes("/v1/blocks", export.as_bytes(), Some(&key))?;
    emit(None, |out| {
        writeln!(out, "adopted as block {}: {}", adopted.height, adopted.hash)
    })
}
