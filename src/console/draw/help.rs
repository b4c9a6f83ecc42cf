//! Every key, from the key table, and what the words on the screen mean.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{padded, scrolling, section};
use crate::console::app::App;
use crate::console::keys::GROUPS;
use crate::console::theme::Theme;

const MOST_COLUMNS: usize = 3;
const NARROWEST_COLUMN: usize = 39;
const WIDEST_COLUMN: usize = 50;
const WORD_WIDTH: usize = 11;
const WORDS: [(&str, &str); 14] = [
    ("reserve", "the most that you spend on one block's offers"),
    (
        "utility",
        "what the block earns; under the paper's valuation, a score",
    ),
    (
        "gap",
        "no block is better than this one by more, and that is proven",
    ),
    (
        "epsilon",
        "the gap that is good enough; within it, a block is certified",
    ),
    (
        "limited by",
        "the limits that hold the block back, and about what more would earn",
    ),
    (
        "face",
        "a transaction's value with its tokens at their full rate",
    ),
    (
        "value",
        "the same, diminished by the tokens that rank above it",
    ),
    (
        "depth",
        "how much a token's market absorbs: the less, the faster it diminishes",
    ),
    ("owes", "an offer's liability, which the reserve pays"),
    ("cov", "the share of buyers who would take the offer"),
    ("age", "ticks since the transaction arrived"),
    (
        "outbid",
        "left out, because others pay more for their bytes",
    ),
    (
        "parent",
        "left out, because it does not pay for a transaction that it needs",
    ),
    (
        "rival",
        "left out, because a chosen transaction spends the same output",
    ),
];

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let area = section(frame, area, "Help", app.theme());
    let mut text = keys(app, area.width.into());
    text.extend(words(area.width.into(), app.theme()));
    scrolling(
        frame,
        area,
        (&mut app.scroll, &app.themes[0]),
        text.len(),
        |at| text[at].clone(),
    );
}

/// Each group goes under the shortest column so far.
fn keys(app: &App, width: usize) -> Vec<Line<'static>> {
    let theme = app.theme();
    let mut columns: Vec<Vec<Line>> =
        vec![Vec::new(); (width / NARROWEST_COLUMN).clamp(1, MOST_COLUMNS)];
    let width = (width / columns.len()).min(WIDEST_COLUMN);
    for (heading, bindings) in GROUPS {
        let Some(column) = columns.iter_mut().min_by_key(|column| column.len()) else {
            break;
        };
        let keys: Vec<String> = bindings
            .iter()
            .map(|binding| app.keymap.keys_of(binding.action).join(" "))
            .collect();
        let key_width = keys
            .iter()
            .map(|keys| keys.len() + 1)
            .max()
            .unwrap_or(0)
            .clamp(6, width / 2);
        column.push(Line::from(Span::styled(
            padded(heading, width),
            theme.heading(),
        )));
        column.extend(
            bindings
                .iter()
                .zip(&keys)
                .filter(|(_, keys)| !keys.is_empty())
                .map(|(binding, keys)| {
                    let help = padded(binding.help, width - key_width);
                    Line::from(vec![
                        Span::styled(padded(keys, key_width), theme.accent()),
                        Span::raw(help),
                    ])
                }),
        );
        column.push(Line::raw(padded("", width)));
    }
    let (height, blank) = (
        columns.iter().map(Vec::len).max().unwrap_or(0),
        Line::raw(padded("", width)),
    );
    let row = |at: usize| {
        columns
            .iter()
            .flat_map(|column| column.get(at).unwrap_or(&blank).spans.clone())
            .collect()
    };
    (0..height).map(row).collect()
}

fn words(width: usize, theme: &Theme) -> Vec<Line<'static>> {
    let meanings = WORDS.into_iter().flat_map(|(word, meaning)| {
        let pieces = textwrap::wrap(meaning, width.saturating_sub(WORD_WIDTH)).into_iter();
        pieces
            .zip([word].into_iter().chain(std::iter::repeat("")))
            .map(|(piece, word)| {
                Line::from(vec![
                    Span::styled(padded(word, WORD_WIDTH), theme.accent()),
                    Span::raw(piece),
                ])
            })
    });
    [Line::styled("Words", theme.heading())]
        .into_iter()
        .chain(meanings)
        .collect()
}
