//! What is known of prices that must outlive the process.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::asset::{AssetId, Decimal};
use crate::feed::PolledToken;
use crate::market::PriceGuard;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PriceMemory {
    format: Format,
    pub(super) guarded: Vec<GuardedToken>,
    /// Of the tokens that the operator has priced: their decimals when the chain first listed them.
    pub(in crate::engine) decimals: BTreeMap<AssetId, u8>,
}

/// Any other is refused, and so stops spending.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Format {
    #[default]
    #[serde(rename = "babeltop-prices/1")]
    First,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct GuardedToken {
    name: String,
    asset: Option<AssetId>,
    pub guard: PriceGuard,
    /// The `accept_price` that has had its effect.
    pub accept_price: Option<Decimal>,
}

impl PriceMemory {
    /// A token keeps its guard when its feeds change, so a wrong pointer or URL is caught as well.
    pub(super) fn guarded(&mut self, token: &PolledToken) -> &mut GuardedToken {
        let asset = token.asset.or_else(|| token.name.parse().ok());
        let is_it = |known: &GuardedToken| match (known.asset, asset) {
            (Some(known), Some(asset)) => known == asset,
            _ => known.name.eq_ignore_ascii_case(&token.name),
        };
        let guarded = match self.guarded.iter().position(is_it) {
            Some(index) => &mut self.guarded[index],
            None => self.guarded.push_mut(GuardedToken::default()),
        };
        guarded.name.clone_from(&token.name);
        guarded.asset = asset.or(guarded.asset);
        guarded
    }
}
