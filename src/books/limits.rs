//! The operator's limits on spending, and the room that the books leave under them.

use std::collections::BTreeMap;

use super::UnixMs;
use crate::asset::Address;
use crate::builder::{Allowance, Room, SellerRooms, SpendingLimit};

const HOUR_MS: u64 = 3_600_000;
pub(crate) const DAY_MS: u64 = 24 * HOUR_MS;

/// The config's `[limits]`, in lovelace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Limits {
    pub per_hour: Option<u64>,
    pub per_day: Option<u64>,
    pub per_seller_per_day: Option<u64>,
    /// The ada that must stay in the wallet.
    pub keep: Option<u64>,
    /// The fall in profit at which spending halts.
    pub max_loss: Option<u64>,
}

/// What one batch takes of the limits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Spending {
    /// `None` while it is pending. It may land at any time, so it counts in every window.
    pub landed_at: Option<UnixMs>,
    pub outlay: u64,
    pub sellers: Vec<(Address, u64)>,
}

impl Spending {
    /// One that landed after `now`, as it seems when the clock was set back, is within it too.
    pub(super) fn is_within(&self, window_ms: u64, now: UnixMs) -> bool {
        self.landed_at
            .is_none_or(|landed| now.saturating_sub(landed) <= window_ms)
    }
}

impl Limits {
    /// What may still be spent. `funds` is the wallet's lovelace, with nothing taken off for the
    /// pending batches.
    pub(super) fn allowance(&self, spendings: &[&Spending], funds: u64, now: UnixMs) -> Allowance {
        let within = |window_ms| {
            let all = spendings.iter().copied();
            all.filter(move |spending| spending.is_within(window_ms, now))
        };

        let mut rooms = Vec::new();
        if let Some(most) = self.per_hour {
            rooms.push(room(SpendingLimit::PerHour, most, within(HOUR_MS)));
        }
        if let Some(most) = self.per_day {
            rooms.push(room(SpendingLimit::PerDay, most, within(DAY_MS)));
        }
        if let Some(keep) = self.keep {
            let all = spendings.iter().copied();
            let pending = all.filter(|spending| spending.landed_at.is_none());
            let above_keep = funds.saturating_sub(keep);
            rooms.push(room(SpendingLimit::Keep, above_keep, pending));
        }

        let sellers = self
            .per_seller_per_day
            .map(|most| seller_rooms(most, within(DAY_MS)));
        Allowance { rooms, sellers }
    }
}

fn room<'a>(limit: SpendingLimit, most: u64, counted: impl Iterator<Item = &'a Spending>) -> Room {
    let outlays = counted.map(|spending| spending.outlay);
    let lovelace = outlays.fold(most, u64::saturating_sub);
    Room { limit, lovelace }
}

fn seller_rooms<'a>(most: u64, counted: impl Iterator<Item = &'a Spending>) -> SellerRooms {
    let mut paid: BTreeMap<Address, u64> = BTreeMap::new();
    for (seller, lovelace) in counted.flat_map(|spending| &spending.sellers) {
        let total = paid.entry(seller.clone()).or_default();
        *total = total.saturating_add(*lovelace);
    }
    SellerRooms { most, paid }
}
