//! The ranking. Only the rows on screen are looked at.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::parts::{draw_lines, padded, token_span, with_cursor};
use super::{detail, picture};
use crate::console::app::{App, Mode, Target};
use crate::console::columns::{CellValue, Column, ListRow};
use crate::console::format;
use crate::console::theme::Theme;
use crate::engine::View;

/// From this width the detail stands beside the list.
const SIDE_PANE_FROM: u16 = 160;
/// From this height the block's picture stands under that detail.
const SIDE_PICTURE_FROM: u16 = 40;

/// With too little room, columns drop out in this order.
const DROPPED: [Column; 4] = [
    Column::Age,
    Column::Coverage,
    Column::Liability,
    Column::Face,
];
/// Spare room goes to columns in this order, each time up to so many cells.
const GROWTH: [(Column, usize); 9] = [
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

/// Each column on screen with its width, which leaves out the blank before it.
type ColumnWidths = [(Column, usize)];

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    if area.width >= SIDE_PANE_FROM {
        draw_with_side_pane(frame, area, app, view);
    } else if matches!(app.mode, Mode::Inspecting) {
        detail::draw(frame, area, app);
    } else {
        draw_list(frame, area, app, view);
    }
}

fn draw_with_side_pane(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    let side_width = (area.width * 2 / 5).min(100);
    let [left, side] = Layout::horizontal([Constraint::Fill(1), Constraint::Length(side_width)])
        .spacing(1)
        .areas(area);
    draw_list(frame, left, app, view);

    let picture_height = if area.height >= SIDE_PICTURE_FROM {
        area.height * 3 / 5
    } else {
        0
    };
    let [upper, lower] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(picture_height)]).areas(side);
    detail::draw(frame, upper, app);
    if let Ok(block) = &view.block {
        picture::draw(frame, lower, app, block);
    }
}

fn draw_list(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    let [top, body] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let widths = widths(view, area.width);
    draw_headings(frame, top, app, &widths);

    let theme = &app.themes[0];
    let length = app.rows.len();
    let shown = app.rows.cursor.list_window(body.height.into(), length);
    app.targets.push((body, Target::List(shown.start)));

    let mut lines = Vec::with_capacity(shown.len());
    for index in shown {
        let Some(row) = app.rows.get(index, &app.snapshot) else {
            break;
        };
        let mut line = row_line(row, &widths, theme);
        if index == app.rows.cursor.index {
            line = with_cursor(line, theme);
        }
        lines.push(line);
    }

    if length == 0 {
        let why = if app.rows.filter.is_empty() {
            " The pool is empty."
        } else {
            " Nothing passes the filter."
        };
        lines.push(Line::styled(why, theme.dim()));
    }
    draw_lines(frame, body, lines);
}

fn draw_headings(frame: &mut Frame, area: Rect, app: &mut App, widths: &ColumnWidths) {
    let mut line = Line::default();
    for &(column, width) in widths {
        let place = Rect {
            x: area.x + line.width() as u16,
            width: width as u16 + 1,
            ..area
        };
        app.targets.push((place, Target::Heading(column)));
        line.push_span(heading(column, width + 1, app));
    }
    frame.render_widget(line, area);
}

fn heading(column: Column, width: usize, app: &App) -> Span<'static> {
    let (arrow, style) = if column != app.rows.sort {
        (' ', app.theme().dim())
    } else if app.rows.is_descending {
        ('▼', app.theme().heading())
    } else {
        ('▲', app.theme().heading())
    };

    let text = format!("{arrow}{}", column.heading());
    if column.is_text() {
        Span::styled(format!("{text:<width$}"), style)
    } else {
        Span::styled(format!("{text:>width$}"), style)
    }
}

fn widths(view: &View, total: u16) -> Vec<(Column, usize)> {
    let total = usize::from(total);
    let mut widths: Vec<(Column, usize)> = Column::of(view)
        .map(|column| (column, least_width(column, view)))
        .collect();

    for dropped in DROPPED {
        if cells_used(&widths) > total {
            widths.retain(|(column, _)| *column != dropped);
        }
    }
    for (grown, most) in GROWTH {
        let spare = total.saturating_sub(cells_used(&widths));
        if let Some((_, width)) = widths.iter_mut().find(|(column, _)| *column == grown) {
            *width += spare.min(most);
        }
    }
    widths
}

fn least_width(column: Column, view: &View) -> usize {
    match column {
        Column::Rank => view.ranking.len().to_string().len().max(4),
        Column::Id | Column::Token => 8,
        Column::Face | Column::Value | Column::Liability => 6,
        Column::PerByte | Column::Size => 5,
        Column::Coverage | Column::Age => 4,
        Column::Verdict => 9,
    }
}

fn cells_used(widths: &ColumnWidths) -> usize {
    widths.iter().map(|(_, width)| width + 1).sum()
}

fn row_line(row: ListRow, widths: &ColumnWidths, theme: &Theme) -> Line<'static> {
    let mut spans = Vec::with_capacity(2 * widths.len());
    for &(column, width) in widths {
        spans.push(Span::raw(" "));
        spans.push(cell_span(row, column, width, theme));
    }
    Line::from(spans)
}

fn cell_span(row: ListRow, column: Column, width: usize, theme: &Theme) -> Span<'static> {
    match column {
        Column::Id => Span::raw(padded(&row.bid().short_id(width), width)),
        Column::Token => token_span(&row.view.valued, row.bid(), width, theme),
        Column::Verdict if row.is_taken() => {
            let verdict = format!("✓ {}", row.verdict());
            Span::styled(padded(&verdict, width), theme.good())
        }
        Column::Verdict => Span::styled(padded(row.verdict(), width), theme.dim()),
        _ => Span::raw(format!("{:>width$}", figure(row, column, width))),
    }
}

fn figure(row: ListRow, column: Column, width: usize) -> String {
    let CellValue::Number(number) = row.cell(column) else {
        return String::new();
    };
    match column {
        Column::Liability if number == 0.0 => String::new(),
        Column::PerByte => format::ratio(number, width),
        Column::Coverage => format!("{number}%"),
        _ if column.is_money() => format::amount(row.view.valued.unit, number as i128, width),
        _ => format::fitted(number, 0, width),
    }
}
