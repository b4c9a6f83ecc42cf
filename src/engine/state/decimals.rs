//! Notices when the chain changes the decimals of a token that the operator has priced.
//!
//! Such a price is for one whole token, so three decimals fewer would value the same units a
//! thousand times higher. A rate from the chain changes together with its decimals, and is safe.

use std::collections::BTreeMap;

use crate::asset::AssetId;
use crate::market::{Market, TokenOverride};

/// Each token's decimals when the chain first listed it. They outlast a chain that starts again.
#[derive(Clone, Debug, Default)]
pub(super) struct FirstDecimals(BTreeMap<AssetId, u8>);

impl FirstDecimals {
    pub(super) fn note(&mut self, asset: AssetId, decimals: u8) {
        self.0.entry(asset).or_insert(decimals);
    }

    /// What an earlier run knew comes first.
    pub(super) fn recall(&mut self, earlier: &BTreeMap<AssetId, u8>) {
        self.0.extend(earlier);
    }

    /// Holds the price of each token whose decimals have changed, unless the operator gives them.
    pub(super) fn hold_changed(
        &self,
        market: &mut Market,
        listed: &Market,
        overrides: &[TokenOverride],
    ) {
        for (asset, terms) in listed.tokens() {
            let now = terms.decimals;
            let Some(&first) = self.0.get(asset).filter(|first| **first != now) else {
                continue;
            };
            let about_it = || about(asset, listed, overrides);
            let is_priced = about_it().any(TokenOverride::sets_a_price);
            if is_priced && about_it().all(|change| change.decimals.is_none()) {
                let why = format!(
                    "the chain changed its decimals from {first} to {now}, so your price would \
                     mean something else. Put the right `decimals` in the token's section of the \
                     config"
                );
                market.hold_price(asset, &why);
            }
        }
    }

    /// Those of the tokens that `overrides` price. Where they give the decimals, those count.
    pub(super) fn of_priced(
        &self,
        listed: &Market,
        overrides: &[TokenOverride],
    ) -> BTreeMap<AssetId, u8> {
        let mut priced = BTreeMap::new();
        for change in overrides.iter().filter(|change| change.sets_a_price()) {
            if let Ok(asset) = change.token_in(listed)
                && let Some(decimals) = change.decimals.or(self.0.get(&asset).copied())
            {
                priced.insert(asset, decimals);
            }
        }
        priced
    }
}

fn about<'a>(
    asset: &'a AssetId,
    listed: &'a Market,
    overrides: &'a [TokenOverride],
) -> impl Iterator<Item = &'a TokenOverride> {
    let is_about = move |change: &&TokenOverride| change.token_in(listed).ok() == Some(*asset);
    overrides.iter().filter(is_about)
}
