//! `babeltop keygen` and `babeltop address`: a new key, and a key's address.

use std::path::PathBuf;

use super::output::{emit_line, say};
use crate::asset::SecretKey;
use crate::chain::paper::address_of;
use crate::files::{create_key, read_key, shown};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The new key file, readable by you alone; it is never overwritten
    #[arg(long, value_name = "FILE", default_value = "babeltop.key")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub(super) struct AddressArgs {
    /// The key file
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let key = create_key(&args.out)?;
    say(format_args!("wrote {}; its address is", shown(&args.out)));
    print_address(&key)
}

pub(super) fn address(args: &AddressArgs) -> anyhow::Result<()> {
    let key = read_key(&args.key)?;
    print_address(&key)
}

fn print_address(key: &SecretKey) -> anyhow::Result<()> {
    emit_line(address_of(&key.public()))
}
