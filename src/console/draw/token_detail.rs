//! One token's curve, and what the buyers ask for it.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect, Size};
use ratatui::text::Line;
use ratatui::widgets::{Paragraph, Wrap};

use super::parts::{fact, lines, section};
use super::plot::Plot;
use crate::builder::ValuedToken;
use crate::console::app::App;
use crate::console::format;
use crate::engine::View;
use crate::market::percentile;
use crate::select::diminished;

const CURVE_STEPS: u128 = 64;
const SMALL_CURVE: Size = Size::new(48, 12);
const QUOTED: [u64; 3] = [50, 70, 90];

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, view: &View, at: usize) {
    let [left, right] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length((area.width / 3).clamp(34, 50)),
    ])
    .areas(area);
    let title = format!(
        "{}: worth against face, ● taken",
        view.valued.tokens[at].label
    );
    let left = section(frame, left, title, app.theme());
    curve(frame, left, app, view, at);
    buyers(frame, right, app, &view.valued.tokens[at]);
}

/// Small curves of the tokens that the block takes most of, as many as fit.
pub(super) fn every_curve(frame: &mut Frame, area: Rect, app: &App, view: &View) {
    let (Ok(block), false) = (&view.block, area.is_empty()) else {
        return;
    };
    let taken = &block.earnings().taken;
    let mut tokens: Vec<usize> = view
        .token_order
        .iter()
        .copied()
        .filter(|at| taken[*at].offers > 0)
        .collect();
    tokens.sort_by_key(|at| std::cmp::Reverse(taken[*at].face));
    let split = |length: u16, least: u16| vec![Constraint::Fill(1); (length / least).into()];
    let (across, down) = (
        split(area.width, SMALL_CURVE.width),
        split(area.height, SMALL_CURVE.height),
    );
    let rows = Layout::vertical(down).split(area);
    let cells = rows
        .iter()
        .flat_map(|row| Layout::horizontal(&across).split(*row).to_vec());
    for (at, cell) in tokens.into_iter().zip(cells) {
        let kept = taken[at].worth as f64 / taken[at].face.max(1) as f64 * 100.0;
        let cell = section(
            frame,
            cell,
            format!("{} keeps {kept:.0}% of face", view.valued.tokens[at].label),
            app.theme(),
        );
        curve(frame, cell, app, view, at);
    }
}

fn curve(frame: &mut Frame, area: Rect, app: &App, view: &View, at: usize) {
    let (theme, token) = (app.theme(), &view.valued.tokens[at]);
    let taken = view
        .block
        .as_ref()
        .map_or(0, |block| block.earnings().taken[at].face);
    let widest = taken
        .saturating_mul(2)
        .max(token.terms.depth.unwrap_or(0).into())
        .max(CURVE_STEPS);
    let point = |face: u128| (face as f64, diminished(face, token.terms.depth) as f64);
    let curve: Vec<(f64, f64)> = (0..=CURVE_STEPS)
        .map(|step| point(widest / CURVE_STEPS * step))
        .collect();
    let plot = Plot {
        curve: &curve,
        marks: &[(point(taken), '●', theme.good())],
        origin: (0.0, 0.0),
        style: theme.token(at),
    };
    plot.draw(frame, area, theme, |amount| {
        format::amount(view.valued.unit, amount as i128, 5)
    });
}

fn buyers(frame: &mut Frame, area: Rect, app: &App, token: &ValuedToken) {
    let theme = app.theme();
    let mut rates = token
        .asset
        .map(|asset| app.snapshot.buyers.rates_of(&asset))
        .unwrap_or_default();
    let area = section(
        frame,
        area,
        if rates.is_empty() {
            "Buyers"
        } else {
            "Buyers ask, in tokens per ada"
        },
        theme,
    );
    if rates.is_empty() {
        return lines(
            frame,
            area,
            [Line::styled("No buyer has published rates.", theme.dim())],
        );
    }
    let [quotes, published] =
        Layout::vertical([Constraint::Length(4), Constraint::Fill(1)]).areas(area);
    let quoted = QUOTED.map(|percent| {
        let rate = percentile(&rates, percent.into())
            .map_or_else(|| "unreachable".into(), |rate| rate.to_string());
        fact(&format!("{percent}% coverage"), rate, area.width, theme)
    });
    let own = token
        .terms
        .buying_rate()
        .and_then(|rate| rate.per_ada())
        .map_or_else(|| "not bought".into(), |rate| rate.to_string());
    lines(
        frame,
        quotes,
        quoted
            .into_iter()
            .chain([fact("you", own, area.width, theme)]),
    );
    rates.sort_unstable();
    let asked: Vec<String> = rates.iter().flatten().map(ToString::to_string).collect();
    let text = format!(
        "{} of {} buy it{}",
        asked.len(),
        rates.len(),
        if asked.is_empty() { "" } else { ", at " }
    );
    let each = Paragraph::new(text + &asked.join(", "))
        .style(theme.dim())
        .wrap(Wrap { trim: true });
    frame.render_widget(each, published);
}
