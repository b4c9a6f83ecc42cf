//! An unspent output from JSON, where Ogmios and cardano-cli agree on its form.

use std::collections::BTreeMap;

use anyhow::Context;

use crate::asset::{AssetId, Bundle};
use crate::chain::cardano::parse_address;
use crate::chain::{Output, OutputRef};
use crate::feed::ListedOutput;

/// Quantities by policy and then by name, both in hex.
pub(super) type Tokens = BTreeMap<String, BTreeMap<String, u64>>;

pub(super) fn listed(
    at: OutputRef,
    address: &str,
    lovelace: u64,
    tokens: &Tokens,
    has_script: bool,
) -> anyhow::Result<ListedOutput> {
    let place = || format!("output {}", at.short());
    let mut value = Bundle::of_primary(lovelace.into());
    for (policy, names) in tokens {
        for (name, quantity) in names {
            let asset: AssetId = format!("{policy}.{name}").parse().with_context(place)?;
            value = value.with(asset, (*quantity).into());
        }
    }
    let address = parse_address(address).with_context(place)?;
    let mut output = Output::new(address, value);
    output.has_script = has_script;
    Ok(ListedOutput { at, output })
}
