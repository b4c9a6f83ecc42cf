//! Rates as events carry them: those that the chain suggests, and those that the operator polled.

use serde::{Deserialize, Serialize};

use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Decimal};
use crate::market::{MOST_DECIMALS, Rate, TokenOverride, TokenTerms};
use crate::text::clean;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ListedToken {
    pub asset: AssetId,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ticker: Option<String>,
    pub decimals: u8,
    /// Ada for one whole token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Decimal>,
    /// Whole tokens for one ada.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub per_ada: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub depth: Option<Text<u64>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct PolledRate {
    /// A ticker or an asset id, as in the config.
    pub token: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asset: Option<AssetId>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub decimals: Option<u8>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub per_ada: Option<Decimal>,
    pub max_age_ms: u64,
}

/// Why the terms of the token that it names make no sense.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum TermsError {
    #[error("token {0} has more than {MOST_DECIMALS} decimals")]
    TooManyDecimals(String),
    #[error("token {0}: give `price` or `per_ada`, not both")]
    TwoRates(String),
}

impl ListedToken {
    pub(crate) fn new(asset: AssetId, terms: &TokenTerms) -> Self {
        let mut listed = Self {
            asset,
            ticker: terms.ticker.clone(),
            decimals: terms.decimals,
            price: None,
            per_ada: None,
            depth: terms.depth.map(Text),
        };
        match terms.rate {
            Some(Rate::Price(price)) => listed.price = Some(price),
            Some(Rate::PerAda(tokens)) => listed.per_ada = Some(tokens),
            None => {}
        }
        listed
    }

    pub(crate) fn terms(&self) -> Result<TokenTerms, TermsError> {
        if self.decimals > MOST_DECIMALS {
            return Err(TermsError::TooManyDecimals(self.asset.to_string()));
        }
        let Ok(rate) = Rate::from_either(self.price, self.per_ada) else {
            return Err(TermsError::TwoRates(self.asset.to_string()));
        };
        Ok(TokenTerms {
            ticker: self.ticker.as_deref().map(|ticker| clean(ticker, 16)),
            decimals: self.decimals,
            rate,
            depth: self.depth.map(|depth| depth.0),
            ..TokenTerms::default()
        })
    }
}

impl PolledRate {
    /// Without the time at which it was given.
    pub(crate) fn as_override(&self) -> Result<TokenOverride, TermsError> {
        if self.decimals.unwrap_or(0) > MOST_DECIMALS {
            return Err(TermsError::TooManyDecimals(clean(&self.token, 40)));
        }
        let Ok(rate) = Rate::from_either(self.price, self.per_ada) else {
            return Err(TermsError::TwoRates(clean(&self.token, 40)));
        };
        Ok(TokenOverride {
            name: self.token.clone(),
            asset: self.asset,
            decimals: self.decimals,
            rate,
            max_age_ms: Some(self.max_age_ms),
            ..TokenOverride::default()
        })
    }
}
