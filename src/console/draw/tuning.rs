//! The tuning tab: what the reserve and epsilon buy, and what the last change did.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;

use super::parts::{bid_line, draw_lines, placeholder, scroll_position, section};
use super::{epsilons, reserve};
use crate::builder::{Bid, BuiltBlock, ValuedPool};
use crate::console::app::App;
use crate::console::keys::{Action, Nudge};
use crate::console::theme::Theme;

/// The bids that entered the block, or those that left it.
struct MovedBids<'a> {
    heading: Line<'static>,
    bids: &'a [Bid],
    valued: &'a ValuedPool,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, block: &BuiltBlock) {
    let [upper, lower] = Layout::vertical([Constraint::Fill(2), Constraint::Fill(1)]).areas(area);
    let side_width = (area.width / 3).clamp(29, 70);
    let [left, side] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(side_width)]).areas(upper);
    let [side_top, side_rest] =
        Layout::vertical([Constraint::Length(epsilons::HEIGHT), Constraint::Fill(1)]).areas(side);

    reserve::draw_chart(frame, left, app, block);
    epsilons::draw(frame, side_top, app, block);
    if side_rest.height > epsilons::HEIGHT {
        reserve::draw_table(frame, side_rest, app, block);
    }
    draw_last_change(frame, lower, app);
}

fn draw_last_change(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let Some(change) = &app.last_change else {
        let area = section(frame, area, "Last change", theme);
        let more = app.keymap.key_of(Action::NudgeReserve(Nudge::More));
        let less = app.keymap.key_of(Action::NudgeReserve(Nudge::Less));
        let advice = format!("None yet. Nudge the reserve with {more} and {less}.");
        return placeholder(frame, area, &advice, theme);
    };
    let title = format!("Last change: {}", change.description);
    let area = section(frame, area, &title, theme);

    let heading = format!("{} entered, profit {}", change.entered.len(), change.gain());
    let entered = MovedBids {
        heading: Line::styled(heading, theme.good()),
        bids: &change.entered,
        valued: &change.after.valued,
    };
    let left = MovedBids {
        heading: Line::styled(format!("{} left", change.left.len()), theme.warning()),
        bids: &change.left,
        valued: &change.before.valued,
    };

    // The two lists scroll together, each with its heading as its first line.
    let count = 1 + entered.bids.len().max(left.bids.len());
    let shown = app.scroll.text_window(area.height.into(), count);
    let [first, second] = Layout::horizontal([Constraint::Fill(1); 2]).areas(area);
    scroll_position(frame, second, &shown, count, theme);
    entered.draw(frame, first, shown.clone(), theme);
    left.draw(frame, second, shown, theme);
}

impl MovedBids<'_> {
    fn draw(&self, frame: &mut Frame, area: Rect, shown: Range<usize>, theme: &Theme) {
        let mut lines = Vec::new();
        for index in shown {
            if index == 0 {
                lines.push(self.heading.clone());
            } else if let Some(bid) = self.bids.get(index - 1) {
                lines.push(bid_line(self.valued, bid, theme));
            }
        }
        draw_lines(frame, area, lines);
    }
}
