//! Each fee transaction, with the offers that it settles.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::parts::{bid_line, lines, scrolling, section};
use crate::builder::BuiltBlock;
use crate::console::app::App;
use crate::console::format;

/// The width of one offer's line.
const COLUMN: u16 = 38;

/// What the panel needs to show every offer.
pub(super) fn height(block: &BuiltBlock, width: u16) -> u16 {
    let across = offers_across(width.saturating_sub(2));
    let lines: usize = block
        .fee_txs()
        .iter()
        .map(|fee_tx| 1 + fee_tx.offers.len().div_ceil(across))
        .sum();
    u16::try_from(1 + lines.max(1)).unwrap_or(u16::MAX)
}

fn offers_across(width: u16) -> usize {
    usize::from(width / COLUMN).max(1)
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, block: &BuiltBlock) {
    let (theme, valued) = (&app.themes[0], &block.valued);
    let area = section(frame, area, "Batches", theme);
    if block.fee_txs().is_empty() {
        let why = if valued.ledger.is_some() {
            "No offer is chosen."
        } else {
            "A table has no fee transactions."
        };
        return lines(frame, area, [Line::styled(why, theme.dim())]);
    }
    let across = offers_across(area.width);
    let rows: Vec<_> = block
        .fee_txs()
        .iter()
        .flat_map(|fee_tx| {
            [(fee_tx, None)].into_iter().chain(
                fee_tx
                    .offers
                    .chunks(across)
                    .map(move |offers| (fee_tx, Some(offers))),
            )
        })
        .collect();
    scrolling(
        frame,
        area,
        (&mut app.scroll, theme),
        rows.len(),
        |at| match rows[at] {
            (fee_tx, None) => {
                let id = if block.is_plan() {
                    "planned".into()
                } else {
                    fee_tx.tx.id().to_string()
                };
                let paid = format::money(valued.unit, fee_tx.pays());
                Line::styled(
                    format!(
                        "{id:.8}: {} offers, {paid}, {} B",
                        fee_tx.offers.len(),
                        fee_tx.tx.size()
                    ),
                    theme.accent(),
                )
            }
            (_, Some(offers)) => {
                let cells = offers.iter().flat_map(|offer| {
                    let mut line = bid_line(valued, valued.bid_of(*offer), theme);
                    line.push_span(" ".repeat(usize::from(COLUMN).saturating_sub(line.width())));
                    line.spans
                });
                cells.collect()
            }
        },
    );
}
