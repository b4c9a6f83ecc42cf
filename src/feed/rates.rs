//! Rates as events carry them: those that the chain suggests, and those that the operator polled.

use serde::{Deserialize, Serialize};

use super::PolledToken;
use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Decimal};
use crate::market::{MOST_DECIMALS, Rate, TokenOverride, TokenTerms};
use crate::text::clean;

const LONGEST_REASON: usize = 500;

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
    /// How old the rate is already.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub age_ms: Option<u64>,
    /// Why the price is not believed, in place of a rate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held: Option<String>,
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
    pub(crate) fn used(token: &PolledToken, rate: Rate, max_age_ms: u64) -> Self {
        let mut polled = Self::without_rate(token);
        polled.max_age_ms = max_age_ms;
        match rate {
            Rate::Price(price) => polled.price = Some(price),
            Rate::PerAda(tokens) => polled.per_ada = Some(tokens),
        }
        polled
    }

    pub(crate) fn held(token: &PolledToken, why: String) -> Self {
        Self {
            held: Some(why),
            ..Self::without_rate(token)
        }
    }

    pub(crate) fn aged(mut self, age_ms: u64) -> Self {
        self.age_ms = (age_ms > 0).then_some(age_ms);
        self
    }

    fn without_rate(token: &PolledToken) -> Self {
        Self {
            token: token.name.clone(),
            asset: token.asset,
            decimals: token.decimals,
            price: None,
            per_ada: None,
            max_age_ms: token.max_age.as_millis() as u64,
            age_ms: None,
            held: None,
        }
    }

    /// Without the time at which it was given.
    pub(crate) fn as_override(&self) -> Result<TokenOverride, TermsError> {
        if self.decimals.unwrap_or(0) > MOST_DECIMALS {
            return Err(TermsError::TooManyDecimals(clean(&self.token, 40)));
        }
        let Ok(rate) = Rate::from_either(self.price, self.per_ada) else {
            return Err(TermsError::TwoRates(clean(&self.token, 40)));
        };
        let held = self.held.as_deref().map(|why| clean(why, LONGEST_REASON));
        Ok(TokenOverride {
            name: self.token.clone(),
            asset: self.asset,
            decimals: self.decimals,
            rate: rate.filter(|_| held.is_none()),
            is_polled: held.is_some(),
            held: held.map(Into::into),
            age_ms: self.age_ms.unwrap_or(0),
            max_age_ms: Some(self.max_age_ms),
            ..TokenOverride::default()
        })
    }
}
