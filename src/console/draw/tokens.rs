//! The tokens, with their terms and how much of each the block takes.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::parts::{lines, padded};
use super::token_detail;
use crate::console::app::{App, Target};
use crate::console::format;
use crate::console::theme::Theme;
use crate::engine::View;

/// From this width the detail stands beside the list.
const SIDE_BY_SIDE_FROM: u16 = 170;
const EVERY_CURVE_FROM: u16 = 50;
const WHOLE_LIST_FROM: u16 = 79;
const LIST_WIDTH: u16 = 82;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    let theme = &app.themes[0];
    if view.token_order.is_empty() {
        return lines(
            frame,
            area,
            [Line::styled(" This source has no tokens.", theme.dim())],
        );
    }
    let [area, curves] = match area.height >= EVERY_CURVE_FROM {
        true => Layout::vertical([Constraint::Fill(2), Constraint::Fill(3)]).areas(area),
        false => [area, Rect::ZERO],
    };
    token_detail::every_curve(frame, curves, app, view);
    let [list, detail] = match area.width >= SIDE_BY_SIDE_FROM {
        true => {
            Layout::horizontal([Constraint::Length(LIST_WIDTH), Constraint::Fill(1)]).areas(area)
        }
        false => Layout::vertical([Constraint::Fill(4), Constraint::Fill(5)]).areas(area),
    };
    let [top, body] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(list);
    let is_narrow = list.width < WHOLE_LIST_FROM;
    let heading = figures(
        ["rate", "age", "depth", "offers", "face", "worth"].map(Into::into),
        is_narrow,
    );
    frame.render_widget(
        Line::styled(format!(" {:<13}{heading}state", "token"), theme.dim()),
        top,
    );
    let shown = app
        .token_cursor
        .window(body.height.into(), view.token_order.len());
    app.targets.push((body, Target::List(shown.start)));
    lines(
        frame,
        body,
        shown.map(|at| {
            line(
                view,
                view.token_order[at],
                at == app.token_cursor.at,
                is_narrow,
                theme,
            )
        }),
    );
    token_detail::draw(
        frame,
        detail,
        app,
        view,
        view.token_order[app.token_cursor.at],
    );
}

/// A narrow list leaves columns out rather than cut a number.
fn figures([rate, age, depth, offers, face, worth]: [String; 6], is_narrow: bool) -> String {
    match is_narrow {
        true => format!(" {} {depth:>7} {worth:>7} ", padded(&rate, 22)),
        false => format!(
            " {} {age:>4} {depth:>7} {offers:>6} {face:>7} {worth:>7} ",
            padded(&rate, 22)
        ),
    }
}

fn line(view: &View, at: usize, is_current: bool, is_narrow: bool, theme: &Theme) -> Line<'static> {
    let (unit, token) = (view.valued.unit, &view.valued.tokens[at]);
    let taken = view
        .block
        .as_ref()
        .map(|block| block.earnings().taken[at])
        .unwrap_or_default();
    let rate = match (token.terms.rate, token.asset) {
        (Some(rate), _) => rate.to_string(),
        (None, Some(_)) => "none".into(),
        (None, None) => "worth given".into(),
    };
    let cells = [
        rate,
        token
            .terms
            .age
            .elapsed_ms()
            .map(format::age)
            .unwrap_or_default(),
        token
            .terms
            .depth
            .map_or_else(|| "flat".into(), |depth| format::amount(unit, depth, 7)),
        taken.offers.to_string(),
        format::amount(unit, taken.face.cast_signed(), 7),
        format::amount(unit, taken.worth.cast_signed(), 7),
    ];
    let state = match (token.terms.switched_off, token.terms.age.is_stale()) {
        (true, _) => Span::styled("off", theme.warning()),
        (false, true) => Span::styled("stale", theme.bad()),
        (false, false) => Span::styled(
            if token.terms.rate.is_some() || token.asset.is_none() {
                "on"
            } else {
                ""
            },
            theme.good(),
        ),
    };
    let line = Line::from(vec![
        Span::raw(if is_current { "›" } else { " " }),
        Span::styled(padded(&token.label, 13), theme.token(at)),
        Span::raw(figures(cells, is_narrow)),
        state,
    ]);
    if is_current {
        theme.under_cursor(line)
    } else {
        line
    }
}
