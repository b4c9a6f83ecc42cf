//! The block: its picture and batches, what it earns, what would follow it, and what other algorithms would earn.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Stylize;
use ratatui::text::Line;

use super::parts::{fact, lines, section};
use super::{batches, picture};
use crate::builder::{BuiltBlock, Trial};
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;
use crate::market::Valuation;
use crate::select::Algorithm;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App, block: &BuiltBlock) {
    let side_width = (area.width * 2 / 7).clamp(35, 60);
    let [left, side] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(side_width)]).areas(area);
    let batches_height = batches::height(block, left.width).min(left.height * 2 / 5);
    let [upper, lower] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(batches_height)]).areas(left);
    picture::draw(frame, upper, app, block);
    batches::draw(frame, lower, app, block);
    // On a short screen the later panels give way, so that the earnings stay whole.
    let (gap, mut rest) = (u16::from(area.height > 30), side);
    let mut take = |height: u16| {
        let panel = Rect {
            height: height.min(rest.height),
            ..rest
        };
        rest = rest.intersection(Rect {
            y: panel.bottom() + gap,
            ..rest
        });
        panel
    };
    let earned = earnings(block);
    let panel = section(
        frame,
        take(earned.len() as u16 + 1),
        "Earnings",
        app.theme(),
    );
    let line = |(name, amount, is_total)| {
        let line = fact(
            name,
            format::money(block.valued.unit, amount),
            panel.width,
            app.theme(),
        );
        if is_total { line.bold() } else { line }
    };
    lines(frame, panel, earned.into_iter().map(line));
    next_blocks(frame, take(4), app, block);
    algorithms(frame, take(6), app, block);
    if rest.height > 2 {
        tokens_taken(frame, rest, app, block);
    }
}

/// Each figure with its name, and whether it is the total. In a projection the fees are not the operator's, and stand apart.
fn earnings(block: &BuiltBlock) -> Vec<(&'static str, i128, bool)> {
    let earned = block.earnings();
    let node_makes_block = block.valued.block_maker() == BlockMaker::Node;
    let parts = [
        Some((
            if node_makes_block {
                "ada from offers"
            } else {
                "fees kept"
            },
            earned.fees,
        ))
        .filter(|(_, fees)| !node_makes_block || *fees != 0),
        Some(("tokens at face", earned.tokens_face)),
        Some(("lost to depth", earned.tokens_worth - earned.tokens_face)),
        Some(("liabilities", -earned.liabilities)),
        Some(("tokens sold", -earned.tokens_sold)).filter(|(_, sold)| *sold != 0),
        Some(("settling", -earned.settlement)),
    ];
    let total = (
        if node_makes_block {
            "your margin"
        } else {
            "real profit"
        },
        earned.profit(),
        true,
    );
    let fees = block.node_choice().map(|node| {
        [
            ("chain's fees", earned.others_fees, false),
            ("if oldest first", node.fees.0, false),
        ]
    });
    parts
        .into_iter()
        .flatten()
        .map(|(name, amount)| (name, amount, false))
        .chain([total])
        .chain(fees.into_iter().flatten())
        .collect()
}

fn next_blocks(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    let area = section(frame, area, "Next, if nothing arrives", theme);
    match app.studies.next_blocks.as_deref() {
        None => lines(frame, area, [Line::styled("working", theme.dim())]),
        Some([]) => lines(
            frame,
            area,
            [Line::styled("nothing is left that pays", theme.dim())],
        ),
        Some(trials) => {
            let projected = trials.iter().zip(1..).map(|(trial, ahead)| {
                let name = format!(
                    "+{ahead} {:>4} txs {:>3.0}% full",
                    trial.candidates,
                    (trial.fill * 100.0).floor()
                );
                fact(
                    &name,
                    format::money(block.valued.unit, trial.profit),
                    area.width,
                    theme,
                )
            });
            lines(frame, area, projected);
        }
    }
}

fn algorithms(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let theme = app.theme();
    // A projection is chosen for the chain's fees too, so the margin alone would be no fair measure.
    let (title, earned): (_, fn(&Trial) -> i128) = match block.valued.valuation {
        Valuation::Profit if block.valued.block_maker() == BlockMaker::Node => {
            ("Fees and margin by algorithm", |trial| trial.utility)
        }
        _ => ("Profit by algorithm", |trial| trial.profit),
    };
    let area = section(frame, area, title, theme);
    let each = Algorithm::ALL.iter().map(|algorithm| {
        let result = match app
            .studies
            .algorithms
            .iter()
            .find(|(known, ..)| known == algorithm)
        {
            None => "working".into(),
            Some((_, Err(_), _)) => "refuses this pool".into(),
            Some((_, Ok(trial), own)) => {
                let own = earned(own);
                let change = match *algorithm == block.policy.algorithm {
                    true => "in use".into(),
                    false => {
                        format!(
                            "{:+.2}%",
                            (earned(trial) - own) as f64 / own.unsigned_abs().max(1) as f64 * 100.0
                        )
                    }
                };
                let time = if area.width > 44 {
                    format!(" {:>8}", format::milliseconds(trial.time))
                } else {
                    String::new()
                };
                format!(
                    "{} {change:>8}{time}",
                    format::amount(block.valued.unit, earned(trial), 9)
                )
            }
        };
        fact(&algorithm.to_string(), result, area.width, theme)
    });
    lines(frame, area, each);
}

fn tokens_taken(frame: &mut Frame, area: Rect, app: &App, block: &BuiltBlock) {
    let (theme, valued) = (app.theme(), &block.valued);
    let area = section(frame, area, "Tokens collected", theme);
    let taken = app
        .snapshot
        .view
        .iter()
        .flat_map(|view| view.token_order.iter())
        .map(|at| (&valued.tokens[*at], block.earnings().taken[*at]));
    let each = taken
        .filter(|(_, taken)| taken.offers > 0)
        .map(|(token, taken)| {
            let figures = format!(
                "{:>4} offers {:>14}",
                taken.offers,
                format::money(valued.unit, taken.worth.cast_signed())
            );
            fact(&token.label, figures, area.width, theme)
        });
    lines(frame, area, each);
}
