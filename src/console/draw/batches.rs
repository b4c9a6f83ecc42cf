//! Each fee transaction, with the offers that it settles.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::parts::{bid_line, draw_lines, placeholder, scroll_position, section};
use crate::builder::{BuiltBlock, ValuedPool};
use crate::console::app::App;
use crate::console::format;
use crate::console::theme::Theme;

const OFFER_WIDTH: u16 = 38;

/// Only the lines that are scrolled into view are formatted.
enum BatchLine<'a> {
    /// With the index of the fee transaction.
    Heading(usize),
    /// The candidates that stand side by side.
    Offers(&'a [usize]),
}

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
    usize::from(width / OFFER_WIDTH).max(1)
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, block: &BuiltBlock) {
    let theme = &app.themes[0];
    let area = section(frame, area, "Batches", theme);
    if block.valued.ledger.is_none() {
        return placeholder(frame, area, "A table has no fee transactions.", theme);
    }
    if block.fee_txs().is_empty() {
        return placeholder(frame, area, "No offer is chosen.", theme);
    }

    let mut lines = Vec::new();
    for (index, fee_tx) in block.fee_txs().iter().enumerate() {
        lines.push(BatchLine::Heading(index));
        for offers in fee_tx.offers.chunks(offers_across(area.width)) {
            lines.push(BatchLine::Offers(offers));
        }
    }

    let shown = app.scroll.text_window(area.height.into(), lines.len());
    scroll_position(frame, area, &shown, lines.len(), theme);
    let formatted = lines[shown].iter().map(|line| match line {
        BatchLine::Heading(index) => Line::styled(heading(block, *index), theme.accent()),
        BatchLine::Offers(offers) => side_by_side(offers, &block.valued, theme),
    });
    draw_lines(frame, area, formatted);
}

fn heading(block: &BuiltBlock, index: usize) -> String {
    let fee_tx = &block.fee_txs()[index];
    let id = if block.is_plan() {
        "planned".into()
    } else {
        fee_tx.tx.id().to_string()
    };
    let offers = fee_tx.offers.len();
    let paid = format::money(block.valued.unit, fee_tx.pays());
    format!("{id:.8}: {offers} offers, {paid}, {} B", fee_tx.tx.size())
}

fn side_by_side(offers: &[usize], valued: &ValuedPool, theme: &Theme) -> Line<'static> {
    let mut line = Line::default();
    for &offer in offers {
        let entry = bid_line(valued, valued.bid_of(offer), theme);
        let padding = usize::from(OFFER_WIDTH).saturating_sub(entry.width());
        line.extend(entry);
        line.push_span(" ".repeat(padding));
    }
    line
}
