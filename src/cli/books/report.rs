//! The figures of the books, in the shape of `babeltop-books/1`.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use crate::asset::AssetId;
use crate::asset::serde_text::Text;
use crate::books::{Halt, TokenTotal, Totals, UnixMs, share};
use crate::store::{BooksSummary, Identity, shown_time};

const FORMAT: &str = "babeltop-books/1";

#[derive(Serialize)]
pub(super) struct BooksReport {
    format: &'static str,
    #[serde(flatten)]
    pub identity: Identity,
    #[serde(serialize_with = "with_shown_time")]
    pub halt: Option<Halt>,
    #[serde(flatten)]
    pub all_time: PeriodFigures,
    pub days: Vec<DayFigures>,
}

#[derive(Serialize)]
pub(super) struct DayFigures {
    /// Such as `2025-01-31`, in UTC.
    pub day: String,
    #[serde(flatten)]
    pub figures: PeriodFigures,
}

#[derive(Serialize)]
pub(super) struct PeriodFigures {
    pub landed: u64,
    pub pending: u64,
    pub lost: u64,
    pub rolled_back: u64,
    pub turns_missed: u64,
    #[serde(flatten)]
    pub money: Money,
    /// What was spent on no token: the fees of batches that bought nothing, less ada received.
    pub other_spent: Text<i128>,
    pub tokens: Vec<TokenFigures>,
}

#[derive(Serialize)]
pub(super) struct TokenFigures {
    pub asset: AssetId,
    pub token: String,
    pub decimals: u8,
    pub quantity: Text<i128>,
    #[serde(flatten)]
    pub money: Money,
}

/// In lovelace.
#[derive(Serialize)]
pub(super) struct Money {
    pub spent: Text<i128>,
    pub worth_when_bought: Text<i128>,
    pub worth_now: Text<i128>,
    pub profit_when_bought: Text<i128>,
    pub profit_now: Text<i128>,
}

/// Shares a token's present worth among periods by their quantities, with nothing lost to rounding.
#[derive(Clone)]
struct WorthSharing {
    worth: i128,
    quantity: i128,
    quantity_so_far: i128,
    worth_so_far: i128,
}

type Sharings = BTreeMap<AssetId, WorthSharing>;

impl BooksReport {
    pub(super) fn new(identity: Identity, summary: &BooksSummary) -> Self {
        let mut sharings = sharings_of(summary);
        let all_time = PeriodFigures::new(&summary.totals, &mut sharings.clone());

        let mut days = Vec::with_capacity(summary.days.len());
        for (start, totals) in &summary.days {
            days.push(DayFigures {
                day: shown_day(*start),
                figures: PeriodFigures::new(totals, &mut sharings),
            });
        }
        Self {
            format: FORMAT,
            identity,
            halt: summary.halt.clone(),
            all_time,
            days,
        }
    }
}

/// Of the tokens that the service has valued, and of which the books collected more than they gave.
fn sharings_of(summary: &BooksSummary) -> Sharings {
    let mut sharings = Sharings::new();
    for valued in &summary.worths {
        if let Some(total) = summary.totals.tokens.get(&valued.asset)
            && total.quantity > 0
        {
            let sharing = WorthSharing {
                worth: valued.worth_now,
                quantity: total.quantity,
                quantity_so_far: 0,
                worth_so_far: 0,
            };
            sharings.insert(valued.asset, sharing);
        }
    }
    sharings
}

impl WorthSharing {
    fn take(&mut self, quantity: i128) -> i128 {
        let before = self.worth_so_far;
        self.quantity_so_far += quantity;
        self.worth_so_far = if self.quantity_so_far == self.quantity {
            self.worth
        } else {
            share(self.worth, self.quantity_so_far, self.quantity)
        };
        self.worth_so_far - before
    }
}

impl PeriodFigures {
    /// A token that has no sharing keeps the worth that it was bought for.
    fn new(totals: &Totals, sharings: &mut Sharings) -> Self {
        let mut tokens = Vec::with_capacity(totals.tokens.len());
        for (asset, total) in &totals.tokens {
            let worth_now = match sharings.get_mut(asset) {
                Some(sharing) => sharing.take(total.quantity),
                None => total.worth,
            };
            tokens.push(TokenFigures::new(*asset, total, worth_now));
        }
        tokens.sort_by_key(|token| std::cmp::Reverse(token.money.spent));

        let worth_now = tokens.iter().map(|token| token.money.worth_now.0).sum();
        let on_tokens: i128 = tokens.iter().map(|token| token.money.spent.0).sum();
        Self {
            landed: totals.landed,
            pending: totals.pending,
            lost: totals.lost,
            rolled_back: totals.rolled_back,
            turns_missed: totals.turns_missed,
            money: Money::new(totals.spent, totals.worth(), worth_now),
            other_spent: Text(totals.spent - on_tokens),
            tokens,
        }
    }
}

impl TokenFigures {
    fn new(asset: AssetId, total: &TokenTotal, worth_now: i128) -> Self {
        Self {
            asset,
            token: total.label.clone(),
            decimals: total.decimals,
            quantity: Text(total.quantity),
            money: Money::new(total.cost, total.worth, worth_now),
        }
    }
}

impl Money {
    pub(super) fn new(spent: i128, worth_when_bought: i128, worth_now: i128) -> Self {
        Self {
            spent: Text(spent),
            worth_when_bought: Text(worth_when_bought),
            worth_now: Text(worth_now),
            profit_when_bought: Text(worth_when_bought - spent),
            profit_now: Text(worth_now - spent),
        }
    }
}

fn shown_day(start: UnixMs) -> String {
    let mut time = shown_time(start);
    time.truncate("2025-01-31".len());
    time
}

fn with_shown_time<S: Serializer>(halt: &Option<Halt>, serializer: S) -> Result<S::Ok, S::Error> {
    let json = halt.as_ref().map(
        |halt| serde_json::json!({"by": halt.by, "reason": halt.reason, "at": shown_time(halt.at)}),
    );
    json.serialize(serializer)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shared(worth: i128, quantities: &[i128]) -> Vec<i128> {
        let mut sharing = WorthSharing {
            worth,
            quantity: quantities.iter().sum(),
            quantity_so_far: 0,
            worth_so_far: 0,
        };
        let parts = quantities.iter().map(|quantity| sharing.take(*quantity));
        parts.collect()
    }

    #[test]
    fn the_days_shares_of_a_worth_add_up_to_it() {
        assert_eq!(shared(100, &[1, 1, 1]), [33, 33, 34]);
        assert_eq!(shared(100, &[30, -10, 0]), [150, -50, 0]);

        let huge = i128::from(u64::MAX);
        let parts = shared(3 * huge + 1, &[huge, huge]);
        assert_eq!(parts.iter().sum::<i128>(), 3 * huge + 1);
    }
}
