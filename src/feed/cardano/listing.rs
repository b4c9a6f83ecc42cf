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
            value = value.with(
                format!("{policy}.{name}")
                    .parse::<AssetId>()
                    .with_context(place)?,
                (*quantity).into(),
            );
        }
    }
    let output = Output::new(parse_address(address).with_context(place)?, value);
    Ok(ListedOutput {
        at,
        output: Output {
            has_script,
            ..output
        },
    })
}
