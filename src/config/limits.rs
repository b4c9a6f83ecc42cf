//! The config's `[limits]`.

use serde::Deserialize;

use super::Amount;
use crate::asset::serde_text::Text;
use crate::books::Limits;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LimitsSection {
    per_hour: Option<Text<Amount>>,
    per_day: Option<Text<Amount>>,
    per_seller_per_day: Option<Text<Amount>>,
    keep: Option<Text<Amount>>,
    max_loss: Option<Text<Amount>>,
}

impl From<LimitsSection> for Limits {
    fn from(section: LimitsSection) -> Self {
        let lovelace = |amount: Option<Text<Amount>>| amount.map(|Text(Amount(amount))| amount);
        Self {
            per_hour: lovelace(section.per_hour),
            per_day: lovelace(section.per_day),
            per_seller_per_day: lovelace(section.per_seller_per_day),
            keep: lovelace(section.keep),
            max_loss: lovelace(section.max_loss),
        }
    }
}
