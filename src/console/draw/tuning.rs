//! What the reserve and epsilon buy, and what the last change did.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::parts::{bid_line, lines, scrolling, section};
use super::plot::Plot;
use crate::builder::{BuiltBlock, Trial};
use crate::console::app::App;
use crate::console::format;
use crate::console::keys::Action;

const EPSILONS_HEIGHT: u16 = 11;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, block: &BuiltBlock) {
    let [upper, lower] = Layout::vertical([Constraint::Fill(2), Constraint::Fill(1)]).areas(area);
    let [left, right] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length((area.width / 3).clamp(29, 70)),
    ])
    .areas(upper);
    reserve(frame, left, app, block);
    let [first, second] =
        Layout::vertical([Constraint::Length(EPSILONS_HEIGHT), Constraint::Fill(1)]).areas(right);
    epsilons(frame, first, app, block);
    if second.height > EPSILONS_HEIGHT {
        reserves(frame, second, app, block);
    }
    last_change(frame, lower, app);
}

fn reserve(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let (theme, unit) = (app.theme(), block.valued.unit);
    let area = section(frame, area, "Utility against reserve", theme);
    let Some((points, enough)) = &app.studies.reserve_curve else {
        return lines(frame, area, [Line::styled("working", theme.dim())]);
    };
    if *enough == 0 {
        return lines(
            frame,
            area,
            [Line::styled(
                "The best block needs no reserve.",
                theme.dim(),
            )],
        );
    }
    let [chart, legend] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(2)]).areas(area);
    let point = |trial: &Trial| (trial.reserve as f64, trial.utility as f64);
    let curve: Vec<(f64, f64)> = points.iter().map(point).collect();
    let now = (block.reserve as f64, block.utility() as f64);
    let knee = points.iter().find(|trial| trial.reserve == *enough);
    let marks: Vec<_> = knee
        .map(|knee| (point(knee), '◆', theme.warning()))
        .into_iter()
        .chain([(now, '●', theme.good())])
        .collect();
    let lowest = curve
        .iter()
        .fold(now.1, |lowest, point| lowest.min(point.1));
    Plot {
        curve: &curve,
        marks: &marks,
        origin: (0.0, lowest),
        style: theme.accent(),
    }
    .draw(frame, chart, theme, |amount| {
        format::amount(unit, amount as i128, 5)
    });
    let most = knee.map_or_else(String::new, |knee| {
        format!(" ({})", format::amount(unit, knee.utility, 9))
    });
    let explained = [
        (
            Span::styled("● ", theme.good()),
            format!(
                "now: {} buys {}",
                format::money(unit, block.reserve),
                format::amount(unit, block.utility(), 9)
            ),
        ),
        (
            Span::styled("◆ ", theme.warning()),
            format!(
                "past {}, more buys nothing{most}",
                format::money(unit, *enough)
            ),
        ),
    ];
    lines(
        frame,
        legend,
        explained.map(|(mark, text)| Line::from(vec![mark, Span::raw(text)])),
    );
}

/// The curve's points as figures.
fn reserves(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let Some((points, 1..)) = &app.studies.reserve_curve else {
        return;
    };
    let (theme, unit) = (app.theme(), block.valued.unit);
    let area = section(frame, area, "Profit by reserve", theme);
    let row = |cells: [String; 3]| cells.map(|cell| format!("{cell:>9}")).concat();
    let heading = Line::styled(
        row(["reserve", "profit", "change"].map(Into::into)),
        theme.dim(),
    );
    let stride = points.len().div_ceil(usize::from(area.height - 1)).max(1);
    let rows = points.iter().step_by(stride).map(|trial| {
        let amounts = [
            trial.reserve.into(),
            trial.profit,
            trial.profit - block.profit(),
        ];
        Line::raw(row(amounts.map(|amount| format::amount(unit, amount, 8))))
    });
    lines(frame, area, [heading].into_iter().chain(rows));
}

fn epsilons(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let area = section(frame, area, "Gap and time by epsilon", theme);
    let Some(trials) = &app.studies.epsilons else {
        return lines(frame, area, [Line::styled("working", theme.dim())]);
    };
    let slowest = trials
        .iter()
        .map(|trial| trial.time)
        .max()
        .unwrap_or_default()
        .as_secs_f64()
        .max(1e-9);
    let bar_room = f64::from(area.width.saturating_sub(28));
    let rows = trials.iter().map(|trial| {
        let mark = if trial.epsilon == block.policy.epsilon {
            "›"
        } else {
            " "
        };
        let (gap, cut) = (
            format::gap(trial.gap),
            if trial.is_certified { " " } else { "*" },
        );
        let text = format!(
            "{mark}{:>7} {gap:>7}{cut} {:>8} ",
            trial.epsilon.to_string(),
            format::milliseconds(trial.time)
        );
        Line::from(vec![
            Span::raw(text),
            Span::styled(
                "■".repeat((trial.time.as_secs_f64() / slowest * bar_room).ceil() as usize),
                theme.accent(),
            ),
        ])
    });
    let heading = Line::styled(
        format!(" {:>7} {:>7}  {:>8}", "epsilon", "gap", "time"),
        theme.dim(),
    );
    let note = trials
        .iter()
        .any(|trial| !trial.is_certified)
        .then(|| Line::styled("* stopped before a proof", theme.dim()));
    lines(frame, area, [heading].into_iter().chain(rows).chain(note));
}

fn last_change(frame: &mut Frame, area: Rect, app: &mut App) {
    let theme = &app.themes[0];
    let Some(change) = &app.last_change else {
        let area = section(frame, area, "Last change", theme);
        let [more, less] = [true, false].map(|up| app.keymap.key_of(Action::NudgeReserve { up }));
        return lines(
            frame,
            area,
            [Line::styled(
                format!("None yet. Nudge the reserve with {more} and {less}."),
                theme.dim(),
            )],
        );
    };
    let area = section(frame, area, format!("Last change: {}", change.what), theme);
    let [entered, left] = Layout::horizontal([Constraint::Fill(1); 2]).areas(area);
    let count = 1 + change.entered.len().max(change.left.len());
    let columns = [
        (
            entered,
            format!("{} entered, profit {}", change.entered.len(), change.gain()),
            &change.entered,
            &change.after.valued,
            theme.good(),
        ),
        (
            left,
            format!("{} left", change.left.len()),
            &change.left,
            &change.before.valued,
            theme.warning(),
        ),
    ];
    for (at, (column, heading, bids, valued, style)) in columns.into_iter().enumerate() {
        let line = |at: usize| match at.checked_sub(1) {
            None => Line::styled(heading.clone(), style),
            Some(at) => bids
                .get(at)
                .map_or_else(Line::default, |bid| bid_line(valued, bid, theme)),
        };
        match at {
            0 => lines(
                frame,
                column,
                app.scroll.scrolled(column.height.into(), count).map(line),
            ),
            _ => scrolling(frame, column, (&mut app.scroll, theme), count, line),
        }
    }
}
