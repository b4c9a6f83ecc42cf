//! The block tab: the picture and the batches, and beside them what the block earns, what would
//! follow it, and what other algorithms would earn.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};

use super::parts::{draw_lines, fact, placeholder, section};
use super::{batches, earnings, picture};
use crate::builder::{BuiltBlock, Trial};
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;
use crate::market::Valuation;
use crate::select::Algorithm;

const NEXT_BLOCKS_HEIGHT: u16 = 4;
const ALGORITHMS_HEIGHT: u16 = 6;
/// From this height a blank line stands between the panels at the side.
const SPACED_FROM: u16 = 31;
/// From this width each algorithm's time is shown.
const TIMES_FROM: u16 = 45;

/// Hands out an area from the top. On a short screen the later panels give way, so that the
/// earlier ones stay whole.
struct PanelStack {
    rest: Rect,
    spacing: u16,
}

impl PanelStack {
    fn take(&mut self, height: u16) -> Rect {
        let panel = Rect {
            height: height.min(self.rest.height),
            ..self.rest
        };
        let below = Rect {
            y: panel.bottom() + self.spacing,
            ..self.rest
        };
        self.rest = self.rest.intersection(below);
        panel
    }
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, block: &BuiltBlock) {
    let side_width = (area.width * 2 / 7).clamp(35, 60);
    let [left, side] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(side_width)]).areas(area);

    let batches_height = batches::height(block, left.width).min(left.height * 2 / 5);
    let [upper, lower] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(batches_height)]).areas(left);
    picture::draw(frame, upper, app, block);
    batches::draw(frame, lower, app, block);

    let mut side = PanelStack {
        rest: side,
        spacing: u16::from(area.height >= SPACED_FROM),
    };
    earnings::draw(frame, side.take(earnings::height(block)), app, block);
    next_blocks(frame, side.take(NEXT_BLOCKS_HEIGHT), app, block);
    algorithms(frame, side.take(ALGORITHMS_HEIGHT), app, block);
    if side.rest.height > 2 {
        earnings::draw_tokens(frame, side.rest, app, block);
    }
}

fn next_blocks(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let area = section(frame, area, "Next, if nothing arrives", theme);
    let Some(trials) = &app.studies.next_blocks else {
        return placeholder(frame, area, "working", theme);
    };
    if trials.is_empty() {
        return placeholder(frame, area, "nothing is left that pays", theme);
    }

    let mut lines = Vec::new();
    for (trial, ahead) in trials.iter().zip(1..) {
        let percent = (trial.fill * 100.0).floor();
        let name = format!("+{ahead} {:>4} txs {percent:>3.0}% full", trial.candidates);
        let profit = format::money(block.valued.unit, trial.profit);
        lines.push(fact(&name, profit, area.width, theme));
    }
    draw_lines(frame, area, lines);
}

fn algorithms(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let title = if counts_chain_fees(block) {
        "Fees and margin by algorithm"
    } else {
        "Profit by algorithm"
    };
    let area = section(frame, area, title, app.theme());

    let lines = Algorithm::ALL.iter().map(|algorithm| {
        let result = result_of(*algorithm, area.width, app, block);
        fact(&algorithm.to_string(), result, area.width, app.theme())
    });
    draw_lines(frame, area, lines);
}

fn result_of(algorithm: Algorithm, width: u16, app: &App, block: &BuiltBlock) -> String {
    let Some(studied) = app.studies.algorithms.get(&algorithm) else {
        return "working".into();
    };
    let Ok(trial) = &studied.outcome else {
        return "refuses this pool".into();
    };

    let earned = earned_by(trial, block);
    let comparison = if algorithm == block.policy.algorithm {
        "in use".into()
    } else {
        let baseline = earned_by(&studied.baseline, block);
        let share = (earned - baseline) as f64 / baseline.unsigned_abs().max(1) as f64;
        format!("{:+.2}%", share * 100.0)
    };

    let amount = format::amount(block.valued.unit, earned, 9);
    if width >= TIMES_FROM {
        let time = format::milliseconds(trial.time);
        format!("{amount} {comparison:>8} {time:>8}")
    } else {
        format!("{amount} {comparison:>8}")
    }
}

fn earned_by(trial: &Trial, block: &BuiltBlock) -> i128 {
    if counts_chain_fees(block) {
        trial.utility
    } else {
        trial.profit
    }
}

/// A projection is chosen for the chain's fees too, so the margin alone would be no fair measure.
fn counts_chain_fees(block: &BuiltBlock) -> bool {
    block.valued.valuation == Valuation::Profit && block.valued.block_maker() == BlockMaker::Node
}
