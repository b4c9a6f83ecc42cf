//! What the next block earns, how full it is, and what holds it back.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};

use super::parts::padded;
use crate::asset::Unit;
use crate::builder::BuiltBlock;
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;
use crate::console::keys::Action;
use crate::console::theme::Theme;
use crate::market::Valuation;
use crate::select::Algorithm;

pub(super) const HEIGHT: u16 = 4;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let [title, gauges, earnings, limits] =
        Layout::vertical([Constraint::Length(1); 4]).areas(area);
    let (theme, clock) = (app.theme(), clock(app));
    let [name, time] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length(clock.width() as u16),
    ])
    .areas(title);
    frame.render_widget(source(app, name.width), name);
    frame.render_widget(clock, time);
    match app.snapshot.view.as_ref().map(|view| &view.block) {
        None => frame.render_widget(
            Line::styled(" waiting for the first block", theme.dim()),
            earnings,
        ),
        Some(Err(error)) => {
            let text = format!(
                "no block: {error} ({} undoes the last change)",
                app.keymap.key_of(Action::Undo)
            );
            frame.render_widget(
                Paragraph::new(text)
                    .style(theme.bad())
                    .wrap(Wrap { trim: false }),
                gauges.union(limits).inner(Margin::new(1, 0)),
            );
        }
        Some(Ok(block)) => {
            let [size, reserve] = Layout::horizontal([Constraint::Fill(1); 2]).areas(gauges);
            let bytes = format!("{}/{}", block.size(), block.block_size);
            frame.render_widget(
                gauge(
                    "block",
                    block.size(),
                    block.block_size,
                    bytes,
                    size.width,
                    theme,
                ),
                size,
            );
            let unit = block.valued.unit;
            let capped = if block.is_capped() { " capped" } else { "" };
            let spent = format!(
                "{}/{}{capped}",
                format::amount(unit, block.reserve_used(), 9),
                format::money(unit, block.reserve)
            );
            frame.render_widget(
                gauge(
                    "reserve",
                    block.reserve_used(),
                    block.reserve,
                    spent,
                    reserve.width,
                    theme,
                ),
                reserve,
            );
            frame.render_widget(proof(block, area.width, app), earnings);
            frame.render_widget(prices(block, area.width, theme), limits);
        }
    }
}

/// A long name is cut, and never what is said of it.
fn source(app: &App, width: u16) -> Line<'static> {
    let theme = app.theme();
    let mut line = Line::from(Span::styled(" babeltop ", theme.heading()));
    if app
        .snapshot
        .view
        .as_ref()
        .is_some_and(|view| view.valued.synthetic)
    {
        line.push_span(Span::styled(" (synthetic)", theme.dim()));
    }
    if app
        .block()
        .is_some_and(|block| block.is_plan() && !block.fee_txs().is_empty())
    {
        line.push_span(Span::styled(" plan", theme.warning()));
    }
    if app.tuning.algorithm != Algorithm::default() {
        line.push_span(Span::styled(
            format!(" {}", app.tuning.algorithm),
            theme.warning(),
        ));
    }
    let room = usize::from(width)
        .saturating_sub(line.width())
        .min(Span::raw(&app.title).width());
    line.spans.insert(1, Span::raw(padded(&app.title, room)));
    line
}

fn clock(app: &App) -> Line<'static> {
    let theme = app.theme();
    let mut spans = Vec::new();
    if let Some(pool) = &app.snapshot.pool {
        let place = if pool.block_maker == BlockMaker::Node {
            "projection  slot".into()
        } else {
            format!("block {}  tick", pool.height.saturating_add(1))
        };
        spans.push(Span::raw(format!(" {place} {}", pool.tick)));
    }
    if let Some(replay) = app.snapshot.replay {
        spans.push(Span::raw(format!("/{}  ", replay.last_tick)));
        spans.push(match (replay.paused, replay.ended) {
            (true, _) => Span::styled("paused", theme.warning()),
            (false, true) => Span::styled("ended", theme.dim()),
            (false, false) => Span::styled(format!("playing x{}", replay.speed), theme.good()),
        });
    }
    if let Some(operator) = app.snapshot.operator {
        spans.push(match (operator.has_turn, operator.will_submit) {
            (true, _) if app.snapshot.block_maker() == BlockMaker::Node => {
                Span::styled("  can submit", theme.heading())
            }
            (true, _) => Span::styled("  your turn", theme.heading()),
            (false, true) => Span::styled("  will submit", theme.dim()),
            (false, false) => Span::styled("  joined", theme.dim()),
        });
    }
    if let Some(worst) = app
        .snapshot
        .sources
        .iter()
        .min_by_key(|source| source.state.is_well())
    {
        let style = if worst.state.is_well() {
            theme.good()
        } else {
            theme.bad()
        };
        spans.push(Span::styled(format!("  {}", worst.state.name()), style));
    }
    if app.snapshot.is_held {
        spans.push(Span::styled("  paused", theme.warning()));
    }
    spans.push(Span::raw(" "));
    Line::from(spans)
}

fn gauge(
    name: &str,
    used: u64,
    limit: u64,
    figures: String,
    width: u16,
    theme: &Theme,
) -> Line<'static> {
    let cells = usize::from(width).saturating_sub(name.len() + figures.len() + 4);
    let filled = (u128::from(used.min(limit)) * cells as u128 * 2 / u128::from(limit.max(1)))
        .div_ceil(2) as usize;
    Line::from(vec![
        Span::styled(format!(" {name} "), theme.dim()),
        Span::styled("█".repeat(filled), theme.accent()),
        Span::styled("░".repeat(cells - filled), theme.border()),
        Span::raw(format!(" {figures}")),
    ])
}

fn proof(block: &BuiltBlock, width: u16, app: &App) -> Line<'static> {
    let (theme, unit) = (app.theme(), block.valued.unit);
    let label = |text: &'static str| Span::styled(text, theme.dim());
    let mut spans = vec![label(if block.valued.valuation == Valuation::Profit {
        " utility "
    } else {
        " score "
    })];
    spans.extend(match block.valued.valuation {
        Valuation::Profit if block.valued.block_maker() == BlockMaker::Node => vec![
            format::amount(unit, block.utility(), 7).bold(),
            label(" margin "),
            format::money(unit, block.profit()).bold(),
        ],
        Valuation::Profit => vec![format::money(unit, block.utility()).bold()],
        _ => vec![
            format::amount(unit, block.utility(), 7).bold(),
            label(" profit "),
            format::money(unit, block.profit()).bold(),
        ],
    });
    spans.extend([
        label("  gap "),
        Span::raw(format::gap(block.gap())),
        label("  epsilon "),
        Span::raw(block.policy.epsilon.to_string()),
    ]);
    let is_behind = app
        .snapshot
        .view
        .as_ref()
        .is_some_and(|view| view.tuning != app.tuning);
    spans.push(match block.is_certified() {
        true if !is_behind => Span::styled("  certified", theme.good()),
        _ if is_behind || app.snapshot.solving => Span::styled("  solving", theme.warning()),
        _ => Span::styled("  not certified", theme.warning()),
    });
    let (mut line, time) = (
        Line::from(spans),
        format!("  {}", format::milliseconds(block.solve_time)),
    );
    if line.width() + time.len() <= width.into() {
        line.push_span(Span::styled(time, theme.dim()));
    }
    line
}

/// The limits that bind, and about what a little more of each would bring.
fn prices(block: &BuiltBlock, width: u16, theme: &Theme) -> Line<'static> {
    let prices = block.prices();
    let binding: Vec<&str> = block
        .binding()
        .iter()
        .map(|limit| block.valued.limit_name(*limit))
        .collect();
    let mut line = Line::from(vec![
        Span::styled(" limited by ", theme.dim()),
        Span::raw(if binding.is_empty() {
            "nothing".into()
        } else {
            binding.join(", ")
        }),
    ]);
    let worths = match (block.valued.unit, block.valued.valuation) {
        (Unit::Ada, Valuation::Profit) => [
            ("byte earns", prices.per_byte, " lovelace"),
            ("ada earns", prices.per_reserve, " ada"),
        ],
        (Unit::Ada, _) => [
            ("kB scores", prices.per_byte / 1000.0, ""),
            ("ada scores", prices.per_reserve, ""),
        ],
        _ => [
            ("byte earns", prices.per_byte, ""),
            ("reserve earns", prices.per_reserve, ""),
        ],
    };
    for (more, price, unit) in worths.into_iter().filter(|(_, price, _)| *price > 0.0) {
        let (name, worth) = (
            format!("  +1 {more} "),
            format!("{}{unit}", format::ratio(price, 8)),
        );
        if line.width() + name.len() + worth.len() <= width.into() {
            line.extend([Span::styled(name, theme.dim()), Span::raw(worth)]);
        }
    }
    line
}
