//! The tokens, with their terms, the operator's position, and how much of each the block takes.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::parts::{draw_lines, padded, placeholder, with_cursor};
use super::{buyers, token_curves};
use crate::builder::ValuedToken;
use crate::console::app::{App, Target};
use crate::console::format;
use crate::console::theme::Theme;
use crate::engine::View;
use crate::market::RateAge;

/// From this width the detail stands beside the list.
const SIDE_BY_SIDE_FROM: u16 = 170;
/// From this height small curves of several tokens stand under the rest.
const SMALL_CURVES_FROM: u16 = 50;
/// From this width the list has all its columns.
const WHOLE_LIST_FROM: u16 = 104;
/// From this width it has all but what is held, the offers and their face worth.
const MAIN_COLUMNS_FROM: u16 = 79;
const LIST_WIDTH: u16 = 106;
const LABEL_WIDTH: usize = 13;
const RATE_WIDTH: usize = 22;
const SHORT_RATE_WIDTH: usize = 20;

/// The columns between a token's label and its state.
struct TokenFigures {
    rate: String,
    age: String,
    depth: String,
    held: String,
    position: String,
    /// The price of the next unit.
    next: String,
    offers: String,
    face: String,
    worth: String,
}

pub(super) fn draw(frame: &mut Frame, mut area: Rect, app: &mut App, view: &View) {
    if view.token_order.is_empty() {
        return placeholder(frame, area, " This source has no tokens.", app.theme());
    }
    if area.height >= SMALL_CURVES_FROM {
        let [upper, lower] =
            Layout::vertical([Constraint::Fill(2), Constraint::Fill(3)]).areas(area);
        token_curves::draw_most_taken(frame, lower, view, app.theme());
        area = upper;
    }

    let layout = if area.width >= SIDE_BY_SIDE_FROM {
        Layout::horizontal([Constraint::Length(LIST_WIDTH), Constraint::Fill(1)])
    } else {
        Layout::vertical([Constraint::Fill(4), Constraint::Fill(5)])
    };
    let [list, detail] = layout.areas(area);
    draw_list(frame, list, app, view);

    let current = view.token_order[app.token_cursor.index];
    let buyers_width = (detail.width / 3).clamp(34, 50);
    let [left, right] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(buyers_width)]).areas(detail);
    token_curves::draw_one(frame, left, view, current, app.theme());
    buyers::draw(frame, right, app, &view.valued.tokens[current]);
}

fn draw_list(frame: &mut Frame, area: Rect, app: &mut App, view: &View) {
    let theme = &app.themes[0];
    let [top, body] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
    let headings = TokenFigures::headings().joined(area.width);
    let headings = format!(" {:<LABEL_WIDTH$}{headings}state", "token");
    frame.render_widget(Line::styled(headings, theme.dim()), top);

    let length = view.token_order.len();
    let shown = app.token_cursor.list_window(body.height.into(), length);
    app.targets.push((body, Target::List(shown.start)));

    let mut lines = Vec::with_capacity(shown.len());
    for place in shown {
        let index = view.token_order[place];
        let token = &view.valued.tokens[index];
        // The pool is not valued again for every moment that passes, so the view's clock is behind.
        let age = RateAge {
            now_ms: app.snapshot.now_ms,
            ..token.terms.age
        };
        let figures = TokenFigures::of(view, index, age);
        let mut line = Line::from(vec![
            Span::raw(" "),
            Span::styled(padded(&token.label, LABEL_WIDTH), theme.token(index)),
            Span::raw(figures.joined(area.width)),
            state(token, theme),
        ]);
        if place == app.token_cursor.index {
            line = with_cursor(line, theme);
        }
        lines.push(line);
    }
    draw_lines(frame, body, lines);
}

fn state(token: &ValuedToken, theme: &Theme) -> Span<'static> {
    // A table gives the worths of its tokens, which then need no rate.
    let has_worth = token.terms.rate.is_some() || token.asset.is_none();
    if token.terms.switched_off {
        Span::styled("off", theme.warning())
    } else if token.terms.held.is_some() {
        Span::styled("held", theme.bad())
    } else if token.terms.age.is_stale() {
        Span::styled("stale", theme.bad())
    } else if has_worth {
        Span::styled("on", theme.good())
    } else {
        Span::default()
    }
}

impl TokenFigures {
    fn headings() -> Self {
        Self {
            rate: "rate".into(),
            age: "age".into(),
            depth: "depth".into(),
            held: "held".into(),
            position: "position".into(),
            next: "next at".into(),
            offers: "offers".into(),
            face: "face".into(),
            worth: "worth".into(),
        }
    }

    fn of(view: &View, index: usize, age: RateAge) -> Self {
        let unit = view.valued.unit;
        let token = &view.valued.tokens[index];
        let taken = match &view.block {
            Ok(block) => block.earnings().taken[index],
            Err(_) => Default::default(),
        };
        let quotation = token.terms.quotation();
        let rate = match quotation.rate {
            Some(rate) => rate.to_string(),
            None if token.asset.is_none() => "worth given".into(),
            None => "none".into(),
        };
        let depth = match quotation.depth {
            Some(depth) => format::amount(unit, depth, 7),
            None => "flat".into(),
        };
        let next = match token.terms.next_rate() {
            Some(rate) => format::price(rate.price(), 7),
            None if token.terms.room_to_hold() == Some(0) => "full".into(),
            None => String::new(),
        };
        let in_tokens = |quantity| match token.terms.rate {
            None if quantity == 0 => String::new(),
            _ => format::tokens(quantity, token.terms.decimals, 7),
        };

        Self {
            rate,
            age: age.elapsed_ms().map(format::age).unwrap_or_default(),
            depth,
            held: in_tokens(token.terms.position.held),
            position: in_tokens(token.terms.position.weighing),
            next,
            offers: taken.offers.to_string(),
            face: format::amount(unit, taken.face.cast_signed(), 7),
            worth: format::amount(unit, taken.worth.cast_signed(), 7),
        }
    }

    /// A narrow list leaves columns out rather than cut a number.
    fn joined(&self, list_width: u16) -> String {
        let Self {
            age,
            depth,
            held,
            position,
            next,
            offers,
            face,
            worth,
            ..
        } = self;
        let rate = padded(&self.rate, RATE_WIDTH);
        if list_width < MAIN_COLUMNS_FROM {
            return format!(" {rate} {depth:>7} {worth:>7} ");
        }
        if list_width < WHOLE_LIST_FROM {
            let rate = padded(&self.rate, SHORT_RATE_WIDTH);
            return format!(" {rate} {age:>4} {depth:>7} {position:>8} {next:>7} {worth:>7} ");
        }
        format!(
            " {rate} {age:>4} {depth:>7} {held:>7} {position:>8} {next:>7} {offers:>6} {face:>7} \
             {worth:>7} "
        )
    }
}
