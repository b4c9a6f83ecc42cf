//! The operator's money. A rollback takes a batch out of the books, so every sum is a gauge.

use std::fmt::Display;

use super::MetricsPage;
use crate::books::profit_now;
use crate::engine::TreasuryStatus;
use crate::server::books::{TokenLine, limit_rooms, token_lines};

pub(super) fn describe(page: &mut MetricsPage, treasury: &TreasuryStatus) {
    page.single(
        "halted",
        "1 if spending is halted.",
        u8::from(treasury.halt.is_some()),
    );
    page.single(
        "locked_lovelace",
        "The part of the funds that is in outputs with tokens.",
        treasury.locked,
    );
    describe_sums(page, treasury);
    describe_batches(page, treasury);
    describe_tokens(page, treasury);
    describe_limits(page, treasury);
}

fn describe_sums(page: &mut MetricsPage, treasury: &TreasuryStatus) {
    let totals = &treasury.totals;
    page.single(
        "spent_lovelace",
        "What the batches on the chain took from the wallet, less the ada that they brought.",
        totals.spent,
    );
    page.single(
        "outlay_lovelace",
        "Their liabilities and fees, which the limits count.",
        totals.outlay,
    );
    page.single(
        "profit_when_bought_lovelace",
        "What their tokens were worth when bought, less what was spent.",
        totals.profit(),
    );
    page.single(
        "profit_now_lovelace",
        "What their tokens fetch now along their curves, less what was spent.",
        profit_now(totals, &treasury.worths),
    );
}

fn describe_batches(page: &mut MetricsPage, treasury: &TreasuryStatus) {
    let totals = &treasury.totals;
    page.family("batches", "The batches in the books, by their state now.");
    let states = [
        ("pending", totals.pending),
        ("landed", totals.landed),
        ("lost", totals.lost),
        ("rolled_back", totals.rolled_back),
    ];
    for (state, count) in states {
        page.labelled("batches", &[("state", state)], count);
    }
    page.single(
        "rejections_in_a_row",
        "The batches that the chain has rejected since it last accepted one.",
        treasury.rejections_in_a_row,
    );
    page.single(
        "turns_missed_total",
        "The operator's turns that passed without their block.",
        totals.turns_missed,
    );
}

fn describe_tokens(page: &mut MetricsPage, treasury: &TreasuryStatus) {
    let tokens = token_lines(treasury);
    by_token(
        page,
        &tokens,
        "token_held",
        "The smallest units of each token in the wallet.",
        |token| token.held.0,
    );
    by_token(
        page,
        &tokens,
        "token_position",
        "The part of those that weighs on the token's price.",
        |token| token.position.0,
    );
    by_token(
        page,
        &tokens,
        "token_collected",
        "The smallest units that the batches on the chain collected.",
        |token| token.quantity.0,
    );
    by_token(
        page,
        &tokens,
        "token_worth_now_lovelace",
        "What those fetch now along the token's curve.",
        |token| token.worth_now.0,
    );
}

fn by_token<T: Display>(
    page: &mut MetricsPage,
    tokens: &[TokenLine],
    name: &str,
    help: &str,
    value_of: impl Fn(&TokenLine) -> T,
) {
    page.family(name, help);
    for token in tokens {
        let asset = token.asset.to_string();
        page.labelled(name, &[("asset", &asset)], value_of(token));
    }
}

fn describe_limits(page: &mut MetricsPage, treasury: &TreasuryStatus) {
    let rooms = limit_rooms(treasury);
    page.family("limit_lovelace", "Each limit that the config sets.");
    for room in &rooms {
        page.labelled("limit_lovelace", &[("limit", room.limit)], room.amount.0);
    }
    page.family(
        "limit_room_lovelace",
        "What is left under each limit. Pending batches count against it.",
    );
    for room in &rooms {
        page.labelled("limit_room_lovelace", &[("limit", room.limit)], room.room.0);
    }
}
