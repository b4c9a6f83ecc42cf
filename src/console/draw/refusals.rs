//! The transactions that the pool has lately refused or dropped, and why.

use std::borrow::Cow;
use std::cmp::Reverse;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{draw_lines, scroll_position, section};
use crate::console::app::App;
use crate::console::theme::Theme;
use crate::mempool::JournalEntry;

/// Of the tick, the id and the outcome together.
const LABEL_WIDTH: usize = 24;
const LEAST_REASON_WIDTH: usize = 20;

/// Only the lines that are scrolled into view are formatted.
struct ReasonLine<'a> {
    /// `None` where a long reason goes on under itself.
    entry: Option<&'a JournalEntry>,
    text: Cow<'a, str>,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let Some(pool) = &app.snapshot.pool else {
        return;
    };
    let journal = &pool.journal;
    let title = format!(
        "{} refused, {} dropped: by tick, latest first",
        journal.refused, journal.dropped
    );
    let area = section(frame, area, &title, theme);

    let mut entries: Vec<&JournalEntry> = journal.refusals.iter().rev().collect();
    entries.extend(journal.drops.iter().rev());
    entries.sort_by_key(|entry| Reverse(entry.tick));

    let room = usize::from(area.width).saturating_sub(LABEL_WIDTH);
    let mut lines = Vec::new();
    for entry in entries {
        let pieces = textwrap::wrap(&entry.reason, room.max(LEAST_REASON_WIDTH));
        for (index, text) in pieces.into_iter().enumerate() {
            let entry = (index == 0).then_some(entry);
            lines.push(ReasonLine { entry, text });
        }
    }

    let shown = app.scroll.text_window(area.height.into(), lines.len());
    scroll_position(frame, area, &shown, lines.len(), theme);
    let formatted = lines[shown].iter().map(|line| line.formatted(theme));
    draw_lines(frame, area, formatted);
}

impl ReasonLine<'_> {
    fn formatted(&self, theme: &Theme) -> Line<'_> {
        let label = self.entry.map(label).unwrap_or_default();
        Line::from(vec![
            Span::styled(format!("{label:<LABEL_WIDTH$}"), theme.dim()),
            Span::raw(&*self.text),
        ])
    }
}

fn label(entry: &JournalEntry) -> String {
    let id = match entry.tx {
        Some(id) => id.short(),
        None => "-".into(),
    };
    format!("{:>6} {id:<8.8} {}", entry.tick, entry.outcome.name())
}
