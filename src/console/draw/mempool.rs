//! The ranking. Only the rows on screen are looked at.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::parts::{lines, padded, token_span};
use super::{detail, picture};
use crate::console::app::{App, Mode, Target};
use crate::console::columns::{Cell, Column, Row};
use crate::console::format;
use crate::console::theme::Theme;
use crate::engine::View;

/// From this width the detail stands beside the list, and from this height the block's picture under it.
const SIDE_PANE_FROM: u16 = 160;
const SIDE_PICTURE_FROM: u16 = 40;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    if area.width < SIDE_PANE_FROM {
        return if matches!(app.mode, Mode::Inspecting) {
            detail::draw(frame, area, app)
        } else {
            list(frame, area, app, view)
        };
    }
    let [left, side] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length((area.width * 2 / 5).min(100)),
    ])
    .spacing(1)
    .areas(area);
    list(frame, left, app, view);
    let picture_height = if area.height < SIDE_PICTURE_FROM {
        0
    } else {
        area.height * 3 / 5
    };
    let [upper, lower] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(picture_height)]).areas(side);
    detail::draw(frame, upper, app);
    view.block
        .iter()
        .for_each(|block| picture::draw(frame, lower, app, block));
}

fn list(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    let [top, body] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let (widths, theme) = (widths(view, area.width), &app.themes[0]);
    let mut headings = Line::raw("");
    for &(column, width) in &widths {
        let arrow = if app.rows.is_descending { "▼" } else { "▲" };
        let (name, is_sorted) = (column.names()[0], column == app.rows.sort);
        let text = match (column.is_text(), is_sorted) {
            (true, _) => format!("{}{name:<width$}", if is_sorted { arrow } else { " " }),
            (false, true) => format!("{:>1$}", format!("{arrow}{name}"), width + 1),
            (false, false) => format!(" {name:>width$}"),
        };
        app.targets.push((
            Rect {
                x: top.x + headings.width() as u16,
                width: width as u16 + 1,
                ..top
            },
            Target::Heading(column),
        ));
        headings.push_span(Span::styled(
            text,
            if is_sorted {
                theme.heading()
            } else {
                theme.dim()
            },
        ));
    }
    frame.render_widget(headings, top);

    let shown = app.rows.cursor.window(body.height.into(), app.rows.len());
    app.targets.push((body, Target::List(shown.start)));
    let rows = shown.filter_map(|at| {
        let is_current = at == app.rows.cursor.at;
        let line = line(app.rows.get(at, &app.snapshot)?, &widths, is_current, theme);
        Some(if is_current {
            theme.under_cursor(line)
        } else {
            line
        })
    });
    lines(frame, body, rows);
    if app.rows.len() == 0 {
        let why = if app.rows.filter.is_empty() {
            " The pool is empty."
        } else {
            " Nothing passes the filter."
        };
        frame.render_widget(Line::styled(why, theme.dim()), body);
    }
}

/// Columns drop out when there is too little room, and grow when there is more.
fn widths(view: &View, total: u16) -> Vec<(Column, usize)> {
    let least = |column| match column {
        Column::Rank => view.ranking.len().to_string().len().max(4),
        Column::Id | Column::Token => 8,
        Column::Face | Column::Value | Column::Liability => 6,
        Column::PerByte | Column::Size => 5,
        Column::Coverage | Column::Age => 4,
        Column::Verdict => 9,
    };
    let mut widths: Vec<(Column, usize)> = Column::of(view)
        .map(|column| (column, least(column)))
        .collect();
    let spare = |widths: &[(Column, usize)]| {
        usize::from(total).checked_sub(widths.iter().map(|(_, width)| width + 1).sum())
    };
    for dropped in [
        Column::Age,
        Column::Coverage,
        Column::Liability,
        Column::Face,
    ] {
        if spare(&widths).is_none() {
            widths.retain(|(column, _)| *column != dropped);
        }
    }
    let growth = [
        (Column::Verdict, 3),
        (Column::Token, 4),
        (Column::Face, 3),
        (Column::Value, 3),
        (Column::Size, 2),
        (Column::PerByte, 2),
        (Column::Liability, 3),
        (Column::Id, 56),
        (Column::Token, 10),
    ];
    for (grown, most) in growth {
        let more = spare(&widths).unwrap_or(0).min(most);
        widths
            .iter_mut()
            .filter(|(column, _)| *column == grown)
            .for_each(|(_, width)| *width += more);
    }
    widths
}

fn line(row: Row, widths: &[(Column, usize)], is_current: bool, theme: &Theme) -> Line<'static> {
    let spans = widths
        .iter()
        .enumerate()
        .flat_map(|(at, &(column, width))| {
            [
                Span::raw(if at == 0 && is_current { "›" } else { " " }),
                span(row, column, width, theme),
            ]
        });
    spans.collect()
}

fn span(row: Row, column: Column, width: usize, theme: &Theme) -> Span<'static> {
    let (valued, bid) = (&row.view.valued, row.bid());
    let text = match (column, row.cell(column)) {
        (Column::Id, _) => return Span::raw(padded(&bid.short_id(width), width)),
        (Column::Token, _) => return token_span(valued, bid, width, theme),
        (_, Cell::Text(verdict)) if matches!(&*verdict, "chosen" | "pinned") => {
            return Span::styled(padded(&format!("✓ {verdict}"), width), theme.good());
        }
        (_, Cell::Text(verdict)) => return Span::styled(padded(&verdict, width), theme.dim()),
        (_, Cell::Empty) | (Column::Liability, Cell::Number(0.0)) => String::new(),
        (Column::PerByte, Cell::Number(number)) => format::ratio(number, width),
        (Column::Coverage, Cell::Number(percent)) => format!("{percent}%"),
        (_, Cell::Number(amount)) if column.is_money() => {
            format::amount(valued.unit, amount as i128, width)
        }
        (_, Cell::Number(count)) => format::fitted(count, 0, width),
    };
    Span::raw(format!("{text:>width$}"))
}
