//! Pieces that several panels use.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Borders, Padding, Paragraph};

use crate::builder::{Bid, BidKind, ValuedPool};
use crate::console::cursor::Cursor;
use crate::console::format;
use crate::console::theme::Theme;

/// Draws a titled rule across the top of `area`, and returns the room under it.
pub(super) fn section(
    frame: &mut Frame,
    area: Rect,
    title: impl Into<String>,
    theme: &Theme,
) -> Rect {
    let title = Line::styled(format!(" {} ", title.into()), theme.heading());
    let block = Block::new()
        .borders(Borders::TOP)
        .border_style(theme.border())
        .title(title)
        .padding(Padding::horizontal(1));
    let inner = block.inner(area);
    frame.render_widget(block, area);
    inner
}

pub(super) fn lines<'a>(frame: &mut Frame, area: Rect, lines: impl IntoIterator<Item = Line<'a>>) {
    frame.render_widget(
        Paragraph::new(
            lines
                .into_iter()
                .take(area.height.into())
                .collect::<Vec<_>>(),
        ),
        area,
    );
}

/// Draws those of `count` lines that are scrolled into view, and says above them when there are more.
pub(super) fn scrolling<'a>(
    frame: &mut Frame,
    area: Rect,
    (scroll, theme): (&mut Cursor, &Theme),
    count: usize,
    line: impl FnMut(usize) -> Line<'a>,
) {
    let shown = scroll.scrolled(area.height.into(), count);
    if shown.len() < count && !area.is_empty() {
        let place = Line::styled(
            format!(" {}-{} of {count} ", shown.start + 1, shown.end),
            theme.dim(),
        );
        let width = area.width.min(place.width() as u16);
        frame.render_widget(
            place,
            Rect {
                x: area.right() - width,
                y: area.y.saturating_sub(1),
                width,
                height: 1,
            },
        );
    }
    lines(frame, area, shown.map(line));
}

/// A dim name, and a value at the right edge of `width`.
pub(super) fn fact(name: &str, value: String, width: u16, theme: &Theme) -> Line<'static> {
    let room = usize::from(width).saturating_sub(value.chars().count());
    Line::from(vec![
        Span::styled(format!("{name:<room$.room$}"), theme.dim()),
        Span::raw(value),
    ])
}

/// Cuts or pads to exactly `width` cells, whatever the characters' widths.
pub(super) fn padded(text: &str, width: usize) -> String {
    let cells = |character: char| unicode_width::UnicodeWidthChar::width(character).unwrap_or(0);
    let is_cut = text.chars().map(cells).sum::<usize>() > width;
    let (mut kept, mut left) = (String::new(), width);
    for character in text.chars() {
        if cells(character) + usize::from(is_cut) > left {
            break;
        }
        left -= cells(character);
        kept.push(character);
    }
    format!("{kept}{:<left$}", if is_cut && left > 0 { "…" } else { "" })
}

/// A bid's first token and how many more it has, or else its kind. A swap is marked.
pub(super) fn token_span(
    valued: &ValuedPool,
    bid: &Bid,
    width: usize,
    theme: &Theme,
) -> Span<'static> {
    match &bid.tokens[..] {
        [] => Span::styled(padded(bid.kind.name(), width), theme.dim()),
        [first, more @ ..] => {
            let more = if more.is_empty() {
                String::new()
            } else {
                format!("+{}", more.len())
            };
            let mark = if bid.kind == BidKind::Swap { "⇄" } else { "" };
            Span::styled(
                padded(
                    &format!("{mark}{}{more}", valued.tokens[first.token].label),
                    width,
                ),
                theme.token(first.token),
            )
        }
    }
}

/// One bid in a short list.
pub(super) fn bid_line(valued: &ValuedPool, bid: &Bid, theme: &Theme) -> Line<'static> {
    let owes = if bid.liability == 0 {
        String::new()
    } else {
        format!(" owes {}", format::amount(valued.unit, bid.liability, 6))
    };
    Line::from(vec![
        Span::raw(format!("{} ", padded(&bid.short_id(8), 8))),
        token_span(valued, bid, 7, theme),
        Span::raw(format!("{:>7}", format::amount(valued.unit, bid.face(), 6))),
        Span::styled(owes, theme.dim()),
    ])
}

#[cfg(test)]
mod tests {
    use super::padded;

    #[test]
    fn wide_characters_take_exactly_their_room() {
        assert_eq!(
            [
                padded("猫コイン", 8),
                padded("猫コイン", 6),
                padded("ab", 4),
                padded("ab", 0)
            ],
            ["猫コイン", "猫コ… ", "ab  ", ""]
        );
    }
}
