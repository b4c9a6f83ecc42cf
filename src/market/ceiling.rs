//! The highest price at which the operator believes a token's price.

use super::Market;
use crate::asset::Decimal;

/// It leaves the price out, so that it stays the same while that wanders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "its price is above its `max_price` of {0} ada. If the price is right, raise `max_price` in \
     the token's section of the config"
)]
pub(crate) struct AboveCeiling(Decimal);

impl AboveCeiling {
    pub(crate) fn check(price: Decimal, max_price: Option<Decimal>) -> Result<(), Self> {
        match max_price {
            Some(ceiling) if price > ceiling => Err(Self(ceiling)),
            _ => Ok(()),
        }
    }
}

impl Market {
    pub(super) fn hold_prices_above_ceilings(&mut self) {
        for terms in self.tokens.values_mut() {
            if terms.max_price.is_some()
                && let Some(rate) = terms.rate
                && let Err(why) = AboveCeiling::check(rate.price(), terms.max_price)
            {
                terms.hold_price(&why.to_string());
            }
        }
    }
}
