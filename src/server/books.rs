//! The books' totals and the room under each limit, as `GET /v1/books` gives them.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::asset::AssetId;
use crate::asset::serde_text::Text;
use crate::books::{Halt, profit_now};
use crate::builder::SpendingLimit;
use crate::engine::{Snapshot, TreasuryStatus};

const FORMAT: &str = "babeltop-totals/1";

#[derive(Serialize)]
pub(super) struct TotalsBody {
    format: &'static str,
    halt: Option<Halt>,
    funds: Option<Text<u64>>,
    locked: Text<u64>,
    landed: u64,
    pending: u64,
    lost: u64,
    rolled_back: u64,
    turns_missed: u64,
    spent: Text<i128>,
    outlay: Text<i128>,
    profit_when_bought: Text<i128>,
    profit_now: Text<i128>,
    tokens: Vec<TokenLine>,
    limits: Vec<LimitRoom>,
}

#[derive(Serialize)]
pub(super) struct TokenLine {
    pub asset: AssetId,
    /// `None` for a token that is held, and was never bought.
    label: Option<String>,
    pub quantity: Text<i128>,
    worth_when_bought: Text<i128>,
    pub worth_now: Text<i128>,
    pub held: Text<u64>,
    pub position: Text<u64>,
}

#[derive(Serialize)]
pub(super) struct LimitRoom {
    /// Its key in the config.
    pub limit: &'static str,
    pub amount: Text<u64>,
    pub room: Text<u64>,
}

impl TotalsBody {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        let treasury = &snapshot.treasury;
        let totals = &treasury.totals;
        Self {
            format: FORMAT,
            halt: treasury.halt.clone(),
            funds: snapshot.funds.and_then(Result::ok).map(Text),
            locked: Text(treasury.locked),
            landed: totals.landed,
            pending: totals.pending,
            lost: totals.lost,
            rolled_back: totals.rolled_back,
            turns_missed: totals.turns_missed,
            spent: Text(totals.spent),
            outlay: Text(totals.outlay),
            profit_when_bought: Text(totals.profit()),
            profit_now: Text(profit_now(totals, &treasury.worths)),
            tokens: token_lines(treasury),
            limits: limit_rooms(treasury),
        }
    }
}

/// Every token that was collected or is held.
pub(super) fn token_lines(treasury: &TreasuryStatus) -> Vec<TokenLine> {
    let mut assets = BTreeSet::from_iter(treasury.totals.tokens.keys());
    assets.extend(treasury.holdings.keys());
    let lines = assets.into_iter().map(|asset| token_line(treasury, asset));
    lines.collect()
}

fn token_line(treasury: &TreasuryStatus, asset: &AssetId) -> TokenLine {
    let total = treasury.totals.tokens.get(asset);
    let worth = treasury.worths.iter().find(|worth| worth.asset == *asset);
    let holding = match treasury.holdings.get(asset) {
        Some(holding) => *holding,
        None => worth.map(|worth| worth.holding).unwrap_or_default(),
    };
    TokenLine {
        asset: *asset,
        label: total.map(|total| total.label.clone()),
        quantity: Text(total.map_or(0, |total| total.quantity)),
        worth_when_bought: Text(total.map_or(0, |total| total.worth)),
        worth_now: Text(worth.map_or(0, |worth| worth.worth_now)),
        held: Text(holding.in_wallet),
        position: Text(holding.position),
    }
}

/// Every limit that is set. For the sellers' limit it is the room of the seller who was paid most.
pub(super) fn limit_rooms(treasury: &TreasuryStatus) -> Vec<LimitRoom> {
    let limits = treasury.limits;
    let spending_limits = [
        (SpendingLimit::PerHour, limits.per_hour),
        (SpendingLimit::PerDay, limits.per_day),
        (SpendingLimit::PerSellerPerDay, limits.per_seller_per_day),
        (SpendingLimit::Keep, limits.keep),
    ];
    let mut rooms = Vec::new();
    for (limit, amount) in spending_limits {
        let room = room_under(limit, treasury);
        rooms.extend(LimitRoom::new(limit.name(), amount, room));
    }
    rooms.extend(LimitRoom::new(
        "max_loss",
        limits.max_loss,
        treasury.loss_room,
    ));
    rooms
}

fn room_under(limit: SpendingLimit, treasury: &TreasuryStatus) -> Option<u64> {
    let allowance = &treasury.allowance;
    if limit == SpendingLimit::PerSellerPerDay {
        let sellers = allowance.sellers.as_ref()?;
        let most_paid = sellers.paid.values().copied().max().unwrap_or(0);
        return Some(sellers.most.saturating_sub(most_paid));
    }
    let room = allowance.rooms.iter().find(|room| room.limit == limit)?;
    Some(room.lovelace)
}

impl LimitRoom {
    fn new(limit: &'static str, amount: Option<u64>, room: Option<u64>) -> Option<Self> {
        Some(Self {
            limit,
            amount: Text(amount?),
            room: Text(room?),
        })
    }
}
