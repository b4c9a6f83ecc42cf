//! Where the block's profit comes from.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Stylize;

use super::parts::{draw_lines, fact, section};
use crate::builder::BuiltBlock;
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;

type NamedAmount = (&'static str, i128);

pub(super) fn height(block: &BuiltBlock) -> u16 {
    // The title and the total take a line each.
    (parts(block).len() + chain_fees(block).len() + 2) as u16
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let area = section(frame, area, "Earnings", app.theme());
    let line_of = |(name, amount): NamedAmount| {
        let amount = format::money(block.valued.unit, amount);
        fact(name, amount, area.width, app.theme())
    };

    let mut lines = Vec::new();
    lines.extend(parts(block).into_iter().map(line_of));
    lines.push(line_of(total(block)).bold());
    lines.extend(chain_fees(block).into_iter().map(line_of));
    draw_lines(frame, area, lines);
}

/// These add up to the total.
fn parts(block: &BuiltBlock) -> Vec<NamedAmount> {
    let earned = block.earnings();
    let mut parts = Vec::new();
    match block.valued.block_maker() {
        BlockMaker::Operator => parts.push(("fees kept", earned.fees)),
        BlockMaker::Node if earned.fees != 0 => parts.push(("ada from offers", earned.fees)),
        BlockMaker::Node => {}
    }
    parts.push(("tokens at face", earned.tokens_face));
    parts.push(("lost to depth", earned.tokens_worth - earned.tokens_face));
    parts.push(("liabilities", -earned.liabilities));
    if earned.tokens_sold != 0 {
        parts.push(("tokens sold", -earned.tokens_sold));
    }
    parts.push(("settling", -earned.settlement));
    parts
}

fn total(block: &BuiltBlock) -> NamedAmount {
    let name = match block.valued.block_maker() {
        BlockMaker::Operator => "real profit",
        BlockMaker::Node => "your margin",
    };
    (name, block.earnings().profit())
}

/// In a projection the fees are not the operator's, and stand apart.
fn chain_fees(block: &BuiltBlock) -> Vec<NamedAmount> {
    let Some(node_choice) = block.node_choice() else {
        return Vec::new();
    };
    vec![
        ("chain's fees", block.earnings().others_fees),
        ("if oldest first", node_choice.fees.0),
    ]
}

pub(super) fn draw_tokens(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let area = section(frame, area, "Tokens collected", app.theme());
    let Some(view) = &app.snapshot.view else {
        return;
    };

    let taken = &block.earnings().taken;
    let collected = view
        .token_order
        .iter()
        .filter(|token| taken[**token].offers > 0);
    let lines = collected.map(|&token| {
        let worth = format::money(block.valued.unit, taken[token].worth.cast_signed());
        let figures = format!("{:>4} offers {worth:>14}", taken[token].offers);
        let label = &block.valued.tokens[token].label;
        fact(label, figures, area.width, app.theme())
    });
    draw_lines(frame, area, lines);
}
