//! Every key, from the key table, and what the words on the screen mean.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{draw_scrolled, labelled, padded, section};
use crate::console::app::App;
use crate::console::keys::{Binding, GROUPS};

const MOST_COLUMNS: usize = 3;
const NARROWEST_COLUMN: usize = 39;
const WIDEST_COLUMN: usize = 50;
const NARROWEST_KEYS: usize = 6;
const WORD_WIDTH: usize = 11;

#[rustfmt::skip]
const WORDS: [(&str, &str); 14] = [
    ("reserve",    "the most that you spend on one block's offers"),
    ("utility",    "what the block earns; under the paper's valuation, a score"),
    ("gap",        "no block is better than this one by more, and that is proven"),
    ("epsilon",    "the gap that is good enough; within it, a block is certified"),
    ("limited by", "the limits that hold the block back, and about what more would earn"),
    ("face",       "a transaction's value with its tokens at their full rate"),
    ("value",      "the same, diminished by the tokens that rank above it"),
    ("depth",      "how much a token's market absorbs: the less, the faster it diminishes"),
    ("owes",       "an offer's liability, which the reserve pays"),
    ("cov",        "the share of buyers who would take the offer"),
    ("age",        "ticks since the transaction arrived"),
    ("outbid",     "left out, because others pay more for their bytes"),
    ("parent",     "left out, because it does not pay for a transaction that it needs"),
    ("rival",      "left out, because a chosen transaction spends the same output"),
];

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let area = section(frame, area, "Help", theme);
    let width = usize::from(area.width);

    let mut lines = keys(app, width);
    lines.push(Line::styled("Words", theme.heading()));
    for (word, meaning) in WORDS {
        let word = Span::styled(padded(word, WORD_WIDTH), theme.accent());
        lines.extend(labelled(word, meaning, width));
    }
    draw_scrolled(frame, area, lines, &mut app.scroll, theme);
}

/// Each group goes under the shortest column so far.
fn keys(app: &App, width: usize) -> Vec<Line<'static>> {
    let column_count = (width / NARROWEST_COLUMN).clamp(1, MOST_COLUMNS);
    let column_width = (width / column_count).min(WIDEST_COLUMN);
    let blank = Line::raw(" ".repeat(column_width));

    let mut columns: Vec<Vec<Line>> = vec![Vec::new(); column_count];
    for (heading, bindings) in GROUPS {
        if let Some(shortest) = columns.iter_mut().min_by_key(|column| column.len()) {
            let heading = Span::styled(padded(heading, column_width), app.theme().heading());
            shortest.push(Line::from(heading));
            shortest.extend(group(bindings, column_width, app));
            shortest.push(blank.clone());
        }
    }

    let height = columns.iter().map(Vec::len).max().unwrap_or(0);
    let mut lines = vec![Line::default(); height];
    for mut column in columns {
        column.resize(height, blank.clone());
        for (line, part) in lines.iter_mut().zip(column) {
            line.extend(part);
        }
    }
    lines
}

/// A line for each action that has a key.
fn group(bindings: &[Binding], width: usize, app: &App) -> Vec<Line<'static>> {
    let all_keys: Vec<String> = bindings
        .iter()
        .map(|binding| app.keymap.keys_of(binding.action).join(" "))
        .collect();
    let longest = all_keys.iter().map(String::len).max().unwrap_or(0);
    let keys_width = (longest + 1).clamp(NARROWEST_KEYS, width / 2);

    let mut lines = Vec::new();
    for (binding, keys) in bindings.iter().zip(all_keys) {
        if !keys.is_empty() {
            lines.push(Line::from(vec![
                Span::styled(padded(&keys, keys_width), app.theme().accent()),
                Span::raw(padded(binding.help, width - keys_width)),
            ]));
        }
    }
    lines
}
