//! A token that is not bought because its price is in doubt.

use crate::asset::Decimal;
use crate::config::PriceRules;
use crate::market::{AboveCeiling, Jump, Market, differ};

/// It stays the same for as long as the price is held for one cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{token} is not bought: {why}")]
pub(crate) struct HeldPrice {
    /// Its label, which is safe to print.
    pub token: String,
    /// The cause, and how the operator ends it.
    pub why: String,
}

impl HeldPrice {
    pub(in crate::engine) fn all_in(market: &Market) -> Vec<Self> {
        let mut held = Vec::new();
        for (asset, terms) in market.tokens() {
            if let Some(why) = terms.held.as_deref().filter(|_| !terms.switched_off) {
                held.push(Self {
                    token: terms.label(asset),
                    why: why.to_owned(),
                });
            }
        }
        held
    }
}

/// Why a polled price is not used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Doubt {
    #[error(
        "{jump}. If that is right, run `babeltop accept-price {} {to_accept}` with this config, \
         or put accept_price = \"{to_accept}\" in the token's section",
        shell_word(section)
    )]
    Jump {
        jump: Jump,
        section: String,
        to_accept: Decimal,
    },
    #[error(transparent)]
    AboveCeiling(AboveCeiling),
    #[error(
        "its feeds disagree, from {lowest} to {highest} ada. It is bought again when they agree; \
         or remove the wrong feed from the config, or raise the token's `max_spread`"
    )]
    Disagreement { lowest: Decimal, highest: Decimal },
}

impl Doubt {
    /// Whether the operator needs no new message, since the earlier one's advice still works.
    pub(super) fn repeats(&self, earlier: &Self, rules: &PriceRules) -> bool {
        match (self, earlier) {
            (Self::Jump { to_accept: now, .. }, Self::Jump { to_accept, .. }) => {
                let is_near = |max_jump| !differ(*now, *to_accept, max_jump);
                rules.max_jump.is_some_and(is_near)
            }
            (Self::AboveCeiling(now), Self::AboveCeiling(then)) => now == then,
            (Self::Disagreement { .. }, Self::Disagreement { .. }) => true,
            _ => false,
        }
    }
}

/// In quotes, if a shell would make something else of it.
fn shell_word(text: &str) -> String {
    let is_plain = |it: char| it.is_alphanumeric() || "._".contains(it);
    if text.chars().all(is_plain) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}
