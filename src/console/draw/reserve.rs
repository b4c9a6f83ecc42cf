//! What more or less reserve would buy.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::parts::{draw_lines, placeholder, section};
use super::plot::{Plot, PlotMark, PlotPoint};
use crate::builder::{BuiltBlock, Trial};
use crate::console::app::App;
use crate::console::format;
use crate::console::studies::ReserveCurve;
use crate::console::theme::Theme;

const NOW: char = '●';
const ENOUGH: char = '◆';

pub(super) fn draw_chart(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let area = section(frame, area, "Utility against reserve", theme);
    let Some(curve) = &app.studies.reserve_curve else {
        return placeholder(frame, area, "working", theme);
    };
    if curve.enough == 0 {
        return placeholder(frame, area, "The best block needs no reserve.", theme);
    }

    let [upper, lower] = Layout::vertical([Constraint::Fill(1), Constraint::Length(2)]).areas(area);
    draw_plot(frame, upper, curve, block, theme);
    draw_lines(frame, lower, legend(curve, block, theme));
}

fn draw_plot(
    frame: &mut Frame,
    area: Rect,
    curve: &ReserveCurve,
    block: &BuiltBlock,
    theme: &Theme,
) {
    let point_of = |trial: &Trial| (trial.reserve as f64, trial.utility as f64);
    let points: Vec<PlotPoint> = curve.points.iter().map(point_of).collect();

    let mut marks = Vec::new();
    if let Some(trial) = curve.at_enough() {
        marks.push(PlotMark {
            point: point_of(trial),
            symbol: ENOUGH,
            style: theme.warning(),
        });
    }
    marks.push(PlotMark {
        point: (block.reserve as f64, block.utility() as f64),
        symbol: NOW,
        style: theme.good(),
    });

    let utilities = curve.points.iter().map(|trial| trial.utility);
    let least_utility = utilities.fold(block.utility(), i128::min);
    let plot = Plot {
        curve: &points,
        marks: &marks,
        least_y: least_utility as f64,
        unit: block.valued.unit,
        style: theme.accent(),
    };
    plot.draw(frame, area, theme);
}

fn legend(curve: &ReserveCurve, block: &BuiltBlock, theme: &Theme) -> [Line<'static>; 2] {
    let unit = block.valued.unit;
    let reserve = format::money(unit, block.reserve);
    let utility = format::amount(unit, block.utility(), 9);
    let now_line = Line::from(vec![
        Span::styled(format!("{NOW} "), theme.good()),
        Span::raw(format!("now: {reserve} buys {utility}")),
    ]);

    let enough = format::money(unit, curve.enough);
    let mut enough_line = Line::from(vec![
        Span::styled(format!("{ENOUGH} "), theme.warning()),
        Span::raw(format!("past {enough}, more buys nothing")),
    ]);
    if let Some(trial) = curve.at_enough() {
        enough_line.push_span(format!(" ({})", format::amount(unit, trial.utility, 9)));
    }
    [now_line, enough_line]
}

/// The curve's points as figures: all of them, or as many as fit at even steps.
pub(super) fn draw_table(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let curve = match &app.studies.reserve_curve {
        Some(curve) if curve.enough > 0 => curve,
        _ => return,
    };
    let area = section(frame, area, "Profit by reserve", app.theme());
    let headings = format!("{:>9}{:>9}{:>9}", "reserve", "profit", "change");
    let mut lines = vec![Line::styled(headings, app.theme().dim())];

    let unit = block.valued.unit;
    let room = usize::from(area.height - 1);
    let step = curve.points.len().div_ceil(room).max(1);
    for trial in curve.points.iter().step_by(step) {
        let reserve = format::amount(unit, trial.reserve, 8);
        let profit = format::amount(unit, trial.profit, 8);
        let change = format::amount(unit, trial.profit - block.profit(), 8);
        lines.push(Line::raw(format!("{reserve:>9}{profit:>9}{change:>9}")));
    }
    draw_lines(frame, area, lines);
}
