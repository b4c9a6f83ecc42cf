//! One rate from a token's feeds.

use std::cmp::Reverse;

use super::held::Doubt;
use crate::config::PriceRules;
use crate::feed::Url;
use crate::market::{Rate, differ};
use crate::text::clean;

/// A feed's latest rate, which is not stale.
#[derive(Clone, Copy)]
pub(super) struct FreshRate<'a> {
    pub url: &'a Url,
    pub rate: Rate,
    pub age_ms: u64,
    pub max_age_ms: u64,
}

pub(super) struct Median<'a> {
    pub rate: Rate,
    /// When this one grows stale, too few of those that agree are left.
    pub limiting: FreshRate<'a>,
    outliers: Vec<&'a Url>,
}

impl Median<'_> {
    pub(super) fn note_on_outliers(&self, token: &str) -> Option<String> {
        if self.outliers.is_empty() {
            return None;
        }
        let urls: Vec<String> = self.outliers.iter().map(ToString::to_string).collect();
        Some(format!(
            "the price of {} from {} is far from the median of its feeds",
            clean(token, 16),
            urls.join(" and ")
        ))
    }
}

/// Of two middle rates it takes the lower. More than half of `fresh` must agree with that, and at
/// least `min_feeds`. `None` if there are not even that many.
pub(super) fn median<'a>(
    mut fresh: Vec<FreshRate<'a>>,
    rules: &PriceRules,
) -> Option<Result<Median<'a>, Doubt>> {
    if fresh.len() < rules.min_feeds {
        return None;
    }
    fresh.sort_by_key(|feed| feed.rate.price());
    let lowest = fresh.first()?.rate.price();
    let highest = fresh.last()?.rate.price();
    let rate = fresh[(fresh.len() - 1) / 2].rate;
    let needed = rules.min_feeds.max(fresh.len() / 2 + 1);

    let is_outlier = |feed: &FreshRate| differ(feed.rate.price(), rate.price(), rules.max_spread);
    let (outliers, mut agreeing): (Vec<_>, Vec<_>) = fresh.into_iter().partition(is_outlier);
    if agreeing.len() < needed {
        return Some(Err(Doubt::Disagreement { lowest, highest }));
    }

    agreeing.sort_by_key(|feed| Reverse(feed.max_age_ms - feed.age_ms));
    Some(Ok(Median {
        rate,
        limiting: agreeing[rules.min_feeds.saturating_sub(1)],
        outliers: outliers.iter().map(|feed| feed.url).collect(),
    }))
}
