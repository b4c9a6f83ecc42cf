//! How a token's worth falls behind its face value as more of it is taken.

use std::cmp::Reverse;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect, Size};

use super::parts::section;
use super::plot::{Plot, PlotMark, PlotPoint};
use crate::console::theme::Theme;
use crate::engine::View;
use crate::select::diminished;

const CURVE_STEPS: u128 = 64;
const SMALL_CURVE: Size = Size::new(48, 12);

pub(super) fn draw_one(frame: &mut Frame, area: Rect, view: &View, token: usize, theme: &Theme) {
    let label = &view.valued.tokens[token].label;
    let title = format!("{label}: worth against face, ● taken");
    let area = section(frame, area, &title, theme);
    draw_curve(frame, area, view, token, theme);
}

/// Small curves of the tokens that the block takes most of, as many as fit.
pub(super) fn draw_most_taken(frame: &mut Frame, area: Rect, view: &View, theme: &Theme) {
    let Ok(block) = &view.block else {
        return;
    };
    let taken = &block.earnings().taken;
    let mut tokens: Vec<usize> = view
        .token_order
        .iter()
        .copied()
        .filter(|token| taken[*token].offers > 0)
        .collect();
    tokens.sort_by_key(|token| Reverse(taken[*token].face));

    for (token, place) in tokens.into_iter().zip(grid(area)) {
        let label = &view.valued.tokens[token].label;
        let percent = taken[token].worth as f64 / taken[token].face.max(1) as f64 * 100.0;
        let title = format!("{label} keeps {percent:.0}% of face");
        let place = section(frame, place, &title, theme);
        draw_curve(frame, place, view, token, theme);
    }
}

/// The places of the small curves, line by line.
fn grid(area: Rect) -> Vec<Rect> {
    let equal_parts = |count: u16| vec![Constraint::Fill(1); count.into()];
    let across = Layout::horizontal(equal_parts(area.width / SMALL_CURVE.width));
    let down = Layout::vertical(equal_parts(area.height / SMALL_CURVE.height));

    let mut places = Vec::new();
    for row in down.split(area).iter() {
        places.extend_from_slice(&across.split(*row));
    }
    places
}

fn draw_curve(frame: &mut Frame, area: Rect, view: &View, token: usize, theme: &Theme) {
    let depth = view.valued.tokens[token].terms.depth;
    let taken_face = match &view.block {
        Ok(block) => block.earnings().taken[token].face,
        Err(_) => 0,
    };
    // Far enough to show both the mark and the bend.
    let most_face = taken_face
        .saturating_mul(2)
        .max(depth.unwrap_or(0).into())
        .max(CURVE_STEPS);

    let point_at = |face: u128| (face as f64, diminished(face, depth) as f64);
    let curve: Vec<PlotPoint> = (0..=CURVE_STEPS)
        .map(|step| point_at(most_face / CURVE_STEPS * step))
        .collect();
    let taken = PlotMark {
        point: point_at(taken_face),
        symbol: '●',
        style: theme.good(),
    };
    let plot = Plot {
        curve: &curve,
        marks: &[taken],
        least_y: 0.0,
        unit: view.valued.unit,
        style: theme.token(token),
    };
    plot.draw(frame, area, theme);
}
