//! What the next block earns, how full it is, and what holds it back.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};

use super::title;
use crate::asset::Unit;
use crate::builder::{BuildError, BuiltBlock};
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::format;
use crate::console::keys::Action;
use crate::console::theme::Theme;
use crate::market::Valuation;

pub(super) const HEIGHT: u16 = 4;
/// The cells of a gauge that are left blank, around its name and its figures.
const GAUGE_BLANKS: usize = 4;

/// How much of a limit the block uses.
struct LimitGauge {
    name: &'static str,
    used: u64,
    limit: u64,
    figures: String,
}

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let theme = app.theme();
    let [top, gauges, earnings, limits] = Layout::vertical([Constraint::Length(1); 4]).areas(area);
    title::draw(frame, top, app);

    let Some(view) = &app.snapshot.view else {
        let waiting = Line::styled(" waiting for the first block", theme.dim());
        return frame.render_widget(waiting, earnings);
    };
    let block = match &view.block {
        Ok(block) => block,
        Err(error) => return draw_failure(frame, gauges.union(limits), error, app),
    };

    let [left, right] = Layout::horizontal([Constraint::Fill(1); 2]).areas(gauges);
    LimitGauge::of_size(block).draw(frame, left, theme);
    LimitGauge::of_reserve(block).draw(frame, right, theme);
    let is_behind = view.tuning != app.tuning;
    frame.render_widget(proof(block, is_behind, area.width, app), earnings);
    frame.render_widget(binding_limits(block, area.width, theme), limits);
}

fn draw_failure(frame: &mut Frame, area: Rect, error: &BuildError, app: &App) {
    let undo_key = app.keymap.key_of(Action::Undo);
    let text = format!("no block: {error} ({undo_key} undoes the last change)");
    let paragraph = Paragraph::new(text)
        .style(app.theme().bad())
        .wrap(Wrap { trim: false });
    frame.render_widget(paragraph, area.inner(Margin::new(1, 0)));
}

impl LimitGauge {
    fn of_size(block: &BuiltBlock) -> Self {
        Self {
            name: "block",
            used: block.size(),
            limit: block.block_size,
            figures: format!("{}/{}", block.size(), block.block_size),
        }
    }

    fn of_reserve(block: &BuiltBlock) -> Self {
        let used = format::amount(block.valued.unit, block.reserve_used(), 9);
        let limit = format::money(block.valued.unit, block.reserve);
        let capped = if block.is_capped() { " capped" } else { "" };
        Self {
            name: "reserve",
            used: block.reserve_used(),
            limit: block.reserve,
            figures: format!("{used}/{limit}{capped}"),
        }
    }

    fn draw(&self, frame: &mut Frame, area: Rect, theme: &Theme) {
        let text_cells = self.name.len() + self.figures.len() + GAUGE_BLANKS;
        let cells = usize::from(area.width).saturating_sub(text_cells);
        let filled = self.filled_of(cells);
        let line = Line::from(vec![
            Span::styled(format!(" {} ", self.name), theme.dim()),
            Span::styled("█".repeat(filled), theme.accent()),
            Span::styled("░".repeat(cells - filled), theme.border()),
            Span::raw(format!(" {}", self.figures)),
        ]);
        frame.render_widget(line, area);
    }

    /// To the nearest cell.
    fn filled_of(&self, cells: usize) -> usize {
        let used = u128::from(self.used.min(self.limit));
        let half_cells = 2 * cells as u128 * used / u128::from(self.limit.max(1));
        half_cells.div_ceil(2) as usize
    }
}

/// What the block earns, and how near to the best that is proven to be. A block `is_behind` while
/// it is of earlier settings.
fn proof(block: &BuiltBlock, is_behind: bool, width: u16, app: &App) -> Line<'static> {
    let theme = app.theme();
    let mut line = earned(block, theme);
    line.extend([
        Span::styled("  gap ", theme.dim()),
        Span::raw(format::gap(block.gap())),
        Span::styled("  epsilon ", theme.dim()),
        Span::raw(block.policy.epsilon.to_string()),
    ]);

    let verdict = if block.is_certified() && !is_behind {
        Span::styled("  certified", theme.good())
    } else if is_behind || app.snapshot.solving {
        Span::styled("  solving", theme.warning())
    } else {
        Span::styled("  not certified", theme.warning())
    };
    line.push_span(verdict);

    let time = format!("  {}", format::milliseconds(block.solve_time));
    if line.width() + time.len() <= width.into() {
        line.push_span(Span::styled(time, theme.dim()));
    }
    line
}

/// The utility, and beside it the operator's own gain where the two differ.
fn earned(block: &BuiltBlock, theme: &Theme) -> Line<'static> {
    let unit = block.valued.unit;
    let label = |text: &'static str| Span::styled(text, theme.dim());
    let utility = format::amount(unit, block.utility(), 7).bold();
    let profit = format::money(unit, block.profit()).bold();

    let spans = match (block.valued.valuation, block.valued.block_maker()) {
        (Valuation::Profit, BlockMaker::Operator) => {
            let utility = format::money(unit, block.utility()).bold();
            vec![label(" utility "), utility]
        }
        (Valuation::Profit, BlockMaker::Node) => {
            vec![label(" utility "), utility, label(" margin "), profit]
        }
        _ => vec![label(" score "), utility, label(" profit "), profit],
    };
    Line::from(spans)
}

/// The limits that bind, and about what a little more of each would bring.
fn binding_limits(block: &BuiltBlock, width: u16, theme: &Theme) -> Line<'static> {
    let mut names = Vec::new();
    for limit in block.binding().iter() {
        names.push(block.valued.limit_name(*limit));
    }
    if names.is_empty() {
        names.push("nothing");
    }
    let mut line = Line::from(vec![
        Span::styled(" limited by ", theme.dim()),
        Span::raw(names.join(", ")),
    ]);

    for (words, price, unit) in shadow_prices(block) {
        let label = format!("  +1 {words} ");
        let worth = format!("{}{unit}", format::ratio(price, 8));
        let fits = line.width() + label.len() + worth.len() <= width.into();
        if price > 0.0 && fits {
            line.extend([Span::styled(label, theme.dim()), Span::raw(worth)]);
        }
    }
    line
}

/// Of the size and of the reserve: the words before the price, the price, and its unit.
fn shadow_prices(block: &BuiltBlock) -> [(&'static str, f64, &'static str); 2] {
    let prices = block.prices();
    match (block.valued.unit, block.valued.valuation) {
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
    }
}
