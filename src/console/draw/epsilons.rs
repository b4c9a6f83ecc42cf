//! The gap that each epsilon leaves, and the time that it takes.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{draw_lines, placeholder, section};
use crate::builder::{BuiltBlock, Trial};
use crate::console::app::App;
use crate::console::format;

pub(super) const HEIGHT: u16 = 11;
/// What a line takes before its bar.
const FIGURES_WIDTH: u16 = 28;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let area = section(frame, area, "Gap and time by epsilon", theme);
    let Some(trials) = &app.studies.epsilons else {
        return placeholder(frame, area, "working", theme);
    };

    let headings = format!(" {:>7} {:>7}  {:>8}", "epsilon", "gap", "time");
    let mut lines = vec![Line::styled(headings, theme.dim())];

    let seconds_of = |trial: &Trial| trial.time.as_secs_f64();
    // Above zero, since it divides.
    let slowest = trials.iter().map(seconds_of).fold(1e-9, f64::max);
    let longest_bar = f64::from(area.width.saturating_sub(FIGURES_WIDTH));
    for trial in trials {
        let bar_cells = (seconds_of(trial) / slowest * longest_bar).ceil() as usize;
        lines.push(Line::from(vec![
            Span::raw(figures(trial, block)),
            Span::styled("■".repeat(bar_cells), theme.accent()),
        ]));
    }

    if trials.iter().any(|trial| !trial.is_certified) {
        lines.push(Line::styled("* stopped before a proof", theme.dim()));
    }
    draw_lines(frame, area, lines);
}

fn figures(trial: &Trial, block: &BuiltBlock) -> String {
    let is_in_use = trial.epsilon == block.policy.epsilon;
    let mark = if is_in_use { "›" } else { " " };
    let epsilon = trial.epsilon.to_string();
    let gap = format::gap(trial.gap);
    let star = if trial.is_certified { " " } else { "*" };
    let time = format::milliseconds(trial.time);
    format!("{mark}{epsilon:>7} {gap:>7}{star} {time:>8} ")
}
