//! Pieces that several panels use.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Padding, Paragraph};
use unicode_width::UnicodeWidthChar;

use crate::builder::{Bid, BidKind, ValuedPool};
use crate::console::cursor::Cursor;
use crate::console::format;
use crate::console::theme::Theme;

/// Draws a titled rule across the top of `area`, and returns the room under it.
pub(super) fn section(frame: &mut Frame, area: Rect, title: &str, theme: &Theme) -> Rect {
    let block = Block::new()
        .borders(Borders::TOP)
        .border_style(theme.border())
        .title(Line::styled(format!(" {title} "), theme.heading()))
        .padding(Padding::horizontal(1));
    let inner = block.inner(area);
    frame.render_widget(block, area);
    inner
}

/// Takes no more of `lines` than fit, so those below the area cost nothing.
pub(super) fn draw_lines<'a>(
    frame: &mut Frame,
    area: Rect,
    lines: impl IntoIterator<Item = Line<'a>>,
) {
    let visible: Vec<Line> = lines.into_iter().take(area.height.into()).collect();
    frame.render_widget(Paragraph::new(visible), area);
}

/// Says why a panel is empty.
pub(super) fn placeholder(frame: &mut Frame, area: Rect, text: &str, theme: &Theme) {
    draw_lines(frame, area, [Line::styled(text, theme.dim())]);
}

/// Draws those of `lines` that are scrolled into view.
pub(super) fn draw_scrolled(
    frame: &mut Frame,
    area: Rect,
    mut lines: Vec<Line>,
    scroll: &mut Cursor,
    theme: &Theme,
) {
    let shown = scroll.text_window(area.height.into(), lines.len());
    scroll_position(frame, area, &shown, lines.len(), theme);
    draw_lines(frame, area, lines.drain(shown));
}

/// Says on the rule above `area` which of `count` lines are shown, unless all are.
pub(super) fn scroll_position(
    frame: &mut Frame,
    area: Rect,
    shown: &Range<usize>,
    count: usize,
    theme: &Theme,
) {
    if shown.len() == count || area.is_empty() {
        return;
    }
    let text = format!(" {}-{} of {count} ", shown.start + 1, shown.end);
    let width = area.width.min(text.len() as u16);
    let corner = Rect::new(area.right() - width, area.y.saturating_sub(1), width, 1);
    frame.render_widget(Line::styled(text, theme.dim()), corner);
}

/// A dim name, and a value at the right edge of `width`.
pub(super) fn fact(name: &str, value: String, width: u16, theme: &Theme) -> Line<'static> {
    let room = usize::from(width).saturating_sub(value.chars().count());
    Line::from(vec![
        Span::styled(format!("{name:<room$.room$}"), theme.dim()),
        Span::raw(value),
    ])
}

/// A text beside its label. One that is too long for `width` goes on under itself.
pub(super) fn labelled(mut label: Span<'static>, text: &str, width: usize) -> Vec<Line<'static>> {
    let indent = label.width();
    let mut lines = Vec::new();
    for piece in textwrap::wrap(text, width.saturating_sub(indent)) {
        let blank = Span::styled(" ".repeat(indent), label.style);
        lines.push(Line::from(vec![label, Span::raw(piece.into_owned())]));
        label = blank;
    }
    lines
}

/// Cuts or pads to exactly `width` cells, whatever the characters' widths.
pub(super) fn padded(text: &str, width: usize) -> String {
    let cells_of = |character: char| character.width().unwrap_or(0);
    let is_cut = text.chars().map(cells_of).sum::<usize>() > width;
    let ellipsis_cells = usize::from(is_cut);

    let mut kept = String::new();
    let mut room = width;
    for character in text.chars() {
        if cells_of(character) + ellipsis_cells > room {
            break;
        }
        room -= cells_of(character);
        kept.push(character);
    }

    let ending = if is_cut && room > 0 { "…" } else { "" };
    format!("{kept}{ending:<room$}")
}

/// A row of a list begins with a blank, where the cursor's mark goes.
pub(super) fn with_cursor<'a>(mut row: Line<'a>, theme: &Theme) -> Line<'a> {
    row.spans[0] = Span::raw("›");
    theme.under_cursor(row)
}

/// A bid's first token and how many more it has, or else its kind. A swap is marked.
pub(super) fn token_span(
    valued: &ValuedPool,
    bid: &Bid,
    width: usize,
    theme: &Theme,
) -> Span<'static> {
    let Some((first, others)) = bid.tokens.split_first() else {
        return Span::styled(padded(bid.kind.name(), width), theme.dim());
    };
    let mark = if bid.kind == BidKind::Swap { "⇄" } else { "" };
    let label = &valued.tokens[first.token].label;
    let text = match others.len() {
        0 => format!("{mark}{label}"),
        more => format!("{mark}{label}+{more}"),
    };
    Span::styled(padded(&text, width), theme.token(first.token))
}

/// One bid in a short list.
pub(super) fn bid_line(valued: &ValuedPool, bid: &Bid, theme: &Theme) -> Line<'static> {
    let id = padded(&bid.short_id(8), 8);
    let face = format::amount(valued.unit, bid.face(), 6);
    let mut line = Line::from(vec![
        Span::raw(format!("{id} ")),
        token_span(valued, bid, 7, theme),
        Span::raw(format!("{face:>7}")),
    ]);
    if bid.liability > 0 {
        let liability = format::amount(valued.unit, bid.liability, 6);
        line.push_span(Span::styled(format!(" owes {liability}"), theme.dim()));
    }
    line
}

#[cfg(test)]
mod tests {
    use super::padded;

    #[test]
    fn wide_characters_take_exactly_their_room() {
        assert_eq!(padded("猫コイン", 8), "猫コイン");
        assert_eq!(padded("猫コイン", 6), "猫コ… ");
        assert_eq!(padded("ab", 4), "ab  ");
        assert_eq!(padded("ab", 0), "");
    }
}
