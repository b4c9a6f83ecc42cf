//! The pool over time, the sources, and the latest refusals.

use std::iter::repeat;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Sparkline;

use super::parts::{lines, scrolling, section};
use crate::asset::Unit;
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;
use crate::console::theme::Theme;
use crate::mempool::JournalEntry;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let states = sources(app, area.width.saturating_sub(2).into());
    if app.snapshot.pool.is_none() {
        let area = section(frame, area, "Sources and notes", app.theme());
        return lines(frame, area, states);
    }
    let heights = [
        Constraint::Length((area.height / 3).max(4)),
        Constraint::Length(1 + (states.len() as u16).min(area.height / 3)),
        Constraint::Fill(1),
    ];
    let [charts, middle, bottom] = Layout::vertical(heights).areas(area);
    history(frame, charts, app);
    let middle = section(frame, middle, "Sources and notes", app.theme());
    lines(frame, middle, states);
    refusals(frame, bottom, app);
}

fn history(frame: &mut Frame, area: Rect, app: &App) {
    let [first, second, third] = Layout::horizontal([Constraint::Fill(1); 3]).areas(area);
    let samples = app.snapshot.activity.samples();
    let pending: Vec<u64> = samples
        .clone()
        .map(|sample| sample.pending as u64)
        .collect();
    let arrivals = samples
        .clone()
        .zip(samples.clone().skip(1))
        .map(|(old, new)| (new.admitted - old.admitted) / (new.tick - old.tick));
    let profits: Vec<u64> = samples
        .filter_map(|sample| Some(u64::try_from(sample.profit?).unwrap_or(0)))
        .collect();
    let count = |count: u64| count.to_string();
    spark(frame, first, "Pending", &pending, count, app.theme());
    spark(
        frame,
        second,
        "Arrivals a tick",
        &arrivals.collect::<Vec<_>>(),
        count,
        app.theme(),
    );
    spark(
        frame,
        third,
        "Profit",
        &profits,
        |profit| format::amount(Unit::Ada, profit, 6),
        app.theme(),
    );
}

/// A column for each tick, the latest at the right, over a floor a little under the least.
fn spark(
    frame: &mut Frame,
    area: Rect,
    name: &str,
    values: &[u64],
    show: impl Fn(u64) -> String,
    theme: &Theme,
) {
    let area = section(
        frame,
        area,
        format!(
            "{name} {}",
            values.last().copied().map(&show).unwrap_or_default()
        )
        .trim_end(),
        theme,
    );
    let values = &values[values.len().saturating_sub(area.width.into())..];
    let (Some(&least), Some(&most)) = (values.iter().min(), values.iter().max()) else {
        return;
    };
    let floor = least.saturating_sub(((most - least) / 4).max(1));
    let [chart, range] = Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(area);
    frame.render_widget(
        Sparkline::default()
            .data(values.iter().map(|value| value - floor))
            .style(theme.accent()),
        chart,
    );
    frame.render_widget(
        Line::styled(
            format!("low {}, high {}", show(least), show(most)),
            theme.dim(),
        ),
        range,
    );
}

fn sources(app: &App, width: usize) -> Vec<Line<'static>> {
    let (snapshot, theme) = (&app.snapshot, app.theme());
    let stored = match snapshot.replay {
        Some(replay) => Some(format!(
            "{} is a recording of ticks {} to {}",
            app.title, replay.first_tick, replay.last_tick
        )),
        None => snapshot
            .sources
            .is_empty()
            .then(|| format!("{} is a table, so it has no history", app.title)),
    };
    let well = snapshot
        .sources
        .iter()
        .filter(|source| source.state.is_well())
        .map(ToString::to_string);
    let adopted = snapshot
        .operator
        .map(|operator| match snapshot.block_maker() {
            BlockMaker::Node => format!("the node accepted {} of your batches", operator.adopted),
            BlockMaker::Operator => format!(
                "you are a buyer; {} of your blocks were adopted",
                operator.adopted
            ),
        });
    let calm = stored
        .into_iter()
        .chain(well)
        .chain(adopted)
        .map(|text| (text, theme.text()));
    let wrapped = calm
        .chain(app.notes().map(|note| (note, theme.warning())))
        .flat_map(|(text, style)| {
            let pieces =
                textwrap::wrap(&text, textwrap::Options::new(width).subsequent_indent("  "));
            pieces
                .into_iter()
                .map(|piece| Line::styled(piece.into_owned(), style))
                .collect::<Vec<_>>()
        });
    wrapped.collect()
}

fn refusals(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let Some(journal) = app.snapshot.pool.as_ref().map(|pool| &pool.journal) else {
        return;
    };
    let area = section(
        frame,
        area,
        format!(
            "{} refused, {} dropped: by tick, latest first",
            journal.refused, journal.dropped
        ),
        theme,
    );
    let mut latest: Vec<&JournalEntry> = journal
        .refusals
        .iter()
        .rev()
        .chain(journal.drops.iter().rev())
        .collect();
    latest.sort_by_key(|refusal| std::cmp::Reverse(refusal.tick));
    // A reason that is too long for its line goes on under itself.
    let room = usize::from(area.width).saturating_sub(24).max(20);
    let pieces = latest.iter().flat_map(|refusal| {
        textwrap::wrap(&refusal.reason, room)
            .into_iter()
            .zip([Some(*refusal)].into_iter().chain(repeat(None)))
    });
    let pieces: Vec<_> = pieces.collect();
    scrolling(frame, area, (&mut app.scroll, theme), pieces.len(), |at| {
        let (piece, refusal) = &pieces[at];
        let head = refusal.map(|refusal| {
            let id = refusal.tx.map_or_else(|| "-".into(), |id| id.short());
            format!("{:>6} {id:<8.8} {}", refusal.tick, refusal.outcome.name())
        });
        Line::from(vec![
            Span::styled(format!("{:<24}", head.unwrap_or_default()), theme.dim()),
            Span::raw(piece.clone()),
        ])
    });
}
