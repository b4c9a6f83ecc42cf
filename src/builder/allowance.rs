//! What the operator's limits still allow a block to spend.

use std::collections::BTreeMap;

use crate::asset::Address;

/// The default sets no limit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Allowance {
    /// The liabilities and the fees of the fee transactions must fit in each of these.
    pub rooms: Vec<Room>,
    pub sellers: Option<SellerRooms>,
}

/// The lovelace that is left under one limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Room {
    pub limit: SpendingLimit,
    pub lovelace: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SpendingLimit {
    PerHour,
    PerDay,
    PerSellerPerDay,
    Keep,
}

/// The limit on the liabilities that are paid for any one seller.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SellerRooms {
    pub most: u64,
    /// What counts against it already.
    pub paid: BTreeMap<Address, u64>,
}

impl Allowance {
    pub(crate) fn tightest(&self) -> Option<Room> {
        self.rooms.iter().copied().min_by_key(|room| room.lovelace)
    }

    /// The limit that a batch would pass, given its outlay and its liabilities by seller.
    pub(crate) fn passed_by(
        &self,
        outlay: u64,
        sellers: &[(Address, u64)],
    ) -> Option<SpendingLimit> {
        if let Some(room) = self.tightest()
            && outlay > room.lovelace
        {
            return Some(room.limit);
        }
        let rooms = self.sellers.as_ref()?;
        let is_passed = sellers
            .iter()
            .any(|(seller, lovelace)| *lovelace > rooms.left_for(seller));
        is_passed.then_some(SpendingLimit::PerSellerPerDay)
    }
}

impl SellerRooms {
    pub(crate) fn left_for(&self, seller: &Address) -> u64 {
        let paid = self.paid.get(seller).copied().unwrap_or(0);
        self.most.saturating_sub(paid)
    }
}

impl SpendingLimit {
    /// Its key in the config's `[limits]`.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::PerHour => "per_hour",
            Self::PerDay => "per_day",
            Self::PerSellerPerDay => "per_seller_per_day",
            Self::Keep => "keep",
        }
    }
}
