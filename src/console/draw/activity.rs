//! The activity tab: the pool over time, the troubles, sources and notes, and the latest refusals.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Sparkline;

use super::parts::{draw_lines, section};
use super::{health, refusals};
use crate::asset::Unit;
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;
use crate::console::theme::Theme;
use crate::engine::{SourceStatus, Trouble};

const LEAST_CHART_HEIGHT: u16 = 4;
/// The refusals give way to the troubles and notes, down to this.
const LEAST_REFUSALS_HEIGHT: u16 = 2;

/// A figure for each tick, oldest first.
struct TickSeries {
    name: &'static str,
    values: Vec<u64>,
    show: fn(u64) -> String,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let sources = sources_and_notes(app, area.width.saturating_sub(2).into());
    if app.snapshot.pool.is_none() {
        return draw_sources(frame, area, sources, app.theme());
    }

    let chart_height = (area.height / 3).max(LEAST_CHART_HEIGHT);
    let room = area
        .height
        .saturating_sub(chart_height + LEAST_REFUSALS_HEIGHT);
    let wanted = u16::try_from(1 + sources.len()).unwrap_or(u16::MAX);
    let [top, middle, bottom] = Layout::vertical([
        Constraint::Length(chart_height),
        Constraint::Length(wanted.min(room)),
        Constraint::Fill(1),
    ])
    .areas(area);

    let places: [Rect; 3] = Layout::horizontal([Constraint::Fill(1); 3]).areas(top);
    for (series, place) in history(app).iter().zip(places) {
        series.draw(frame, place, app.theme());
    }
    draw_sources(frame, middle, sources, app.theme());
    refusals::draw(frame, bottom, app);
}

fn history(app: &App) -> [TickSeries; 3] {
    let samples = || app.snapshot.activity.samples();
    let pending = samples().map(|sample| sample.pending as u64);
    let arrivals = samples()
        .zip(samples().skip(1))
        .map(|(old, new)| (new.admitted - old.admitted) / (new.tick - old.tick));
    // A sparkline cannot show a loss.
    let profits = samples()
        .filter_map(|sample| sample.profit)
        .map(|profit| u64::try_from(profit).unwrap_or(0));

    [
        TickSeries {
            name: "Pending",
            values: pending.collect(),
            show: |count| count.to_string(),
        },
        TickSeries {
            name: "Arrivals a tick",
            values: arrivals.collect(),
            show: |count| count.to_string(),
        },
        TickSeries {
            name: "Profit",
            values: profits.collect(),
            show: |profit| format::amount(Unit::Ada, profit, 6),
        },
    ]
}

impl TickSeries {
    /// A column for each tick, the latest at the right, over a floor a little under the least.
    fn draw(&self, frame: &mut Frame, area: Rect, theme: &Theme) {
        let show = self.show;
        let title = match self.values.last() {
            Some(latest) => format!("{} {}", self.name, show(*latest)),
            None => self.name.into(),
        };
        let area = section(frame, area, &title, theme);

        let first_shown = self.values.len().saturating_sub(area.width.into());
        let values = &self.values[first_shown..];
        let (Some(&least), Some(&most)) = (values.iter().min(), values.iter().max()) else {
            return;
        };
        let floor = least.saturating_sub(((most - least) / 4).max(1));

        let [chart, last_line] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(area);
        let sparkline = Sparkline::default()
            .data(values.iter().map(|value| value - floor))
            .style(theme.accent());
        frame.render_widget(sparkline, chart);
        let mut range = format!("low {}, high {}", show(least), show(most));
        if range.len() > last_line.width.into() {
            range = format!("{} to {}", show(least), show(most));
        }
        frame.render_widget(Line::styled(range, theme.dim()), last_line);
    }
}

fn draw_sources(frame: &mut Frame, area: Rect, mut lines: Vec<Line>, theme: &Theme) {
    let area = section(frame, area, "Sources and notes", theme);
    let height = usize::from(area.height);
    if lines.len() > height {
        let hidden = lines.split_off(height.saturating_sub(1)).len();
        let more = format!("+{hidden} more lines, on a taller screen");
        lines.push(Line::styled(more, theme.dim()));
    }
    draw_lines(frame, area, lines);
}

fn sources_and_notes(app: &App, width: usize) -> Vec<Line<'static>> {
    let theme = app.theme();
    let mut lines = Vec::new();
    for trouble in app.health.troubles() {
        let text = format!("trouble: {trouble}");
        lines.extend(wrapped(&text, width, health::style(trouble, theme)));
    }
    for text in what_is_well(app) {
        lines.extend(wrapped(&text, width, theme.text()));
    }
    for note in app.notes() {
        lines.extend(wrapped(&note, width, theme.warning()));
    }
    lines
}

fn what_is_well(app: &App) -> Vec<String> {
    let snapshot = &app.snapshot;
    let mut texts = Vec::new();
    if let Some(replay) = snapshot.replay {
        texts.push(format!(
            "{} is a recording of ticks {} to {}",
            app.title, replay.first_tick, replay.last_tick
        ));
    } else if snapshot.sources.is_empty() && snapshot.view.is_some() {
        texts.push(format!("{} is a table, so it has no history", app.title));
    }

    for source in &snapshot.sources {
        let mut troubles = app.health.troubles().iter();
        if !troubles.any(|trouble| is_about(trouble, source)) {
            texts.push(source.to_string());
        }
    }

    if let Some(operator) = snapshot.operator {
        let count = operator.adopted;
        let text = match snapshot.block_maker() {
            BlockMaker::Node => format!("{count} of your batches have landed"),
            BlockMaker::Operator => format!("you are a buyer; {count} of your blocks were adopted"),
        };
        texts.push(text);
    }
    texts
}

fn is_about(trouble: &Trouble, source: &SourceStatus) -> bool {
    matches!(trouble, Trouble::Chain(named) | Trouble::Contributor(named) if named == source)
}

fn wrapped(text: &str, width: usize, style: Style) -> Vec<Line<'static>> {
    let options = textwrap::Options::new(width).subsequent_indent("  ");
    textwrap::wrap(text, options)
        .into_iter()
        .map(|piece| Line::styled(piece.into_owned(), style))
        .collect()
}
