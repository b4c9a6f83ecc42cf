//! The top line: the sources' names at the left, and how the engine stands at the right.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::health;
use super::parts::padded;
use crate::chain::BlockMaker;
use crate::console::app::App;
use crate::console::theme::Theme;
use crate::engine::{OperatorStatus, PoolStatus, ReplayStatus};
use crate::select::Algorithm;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let states = states(app);
    let states_width = Constraint::Length(states.width() as u16);
    let [left, right] = Layout::horizontal([Constraint::Fill(1), states_width]).areas(area);
    frame.render_widget(name(app, left.width), left);
    frame.render_widget(states, right);
}

/// A long name is cut, and never what is said of it.
fn name(app: &App, width: u16) -> Line<'static> {
    let theme = app.theme();
    let mut line = Line::from(Span::styled(" babeltop ", theme.heading()));
    if let Some(view) = &app.snapshot.view
        && view.valued.synthetic
    {
        line.push_span(Span::styled(" (synthetic)", theme.dim()));
    }
    if let Some(block) = app.block()
        && block.is_plan()
        && !block.fee_txs().is_empty()
    {
        line.push_span(Span::styled(" plan", theme.warning()));
    }
    if app.tuning.algorithm != Algorithm::default() {
        let algorithm = format!(" {}", app.tuning.algorithm);
        line.push_span(Span::styled(algorithm, theme.warning()));
    }

    let room = usize::from(width).saturating_sub(line.width());
    let name_width = Span::raw(&app.title).width().min(room);
    let name = Span::raw(padded(&app.title, name_width));
    line.spans.insert(1, name);
    line
}

fn states(app: &App) -> Line<'static> {
    let theme = app.theme();
    let snapshot = &app.snapshot;
    let mut line = Line::default();
    if let Some(pool) = &snapshot.pool {
        line.push_span(place_on_chain(pool));
    }
    if let Some(replay) = snapshot.replay {
        line.push_span(format!("/{}  ", replay.last_tick));
        line.push_span(replay_state(replay, theme));
    }
    if let Some(operator) = snapshot.operator {
        line.push_span(turn(operator, snapshot.block_maker(), theme));
    }
    line.extend(health::in_brief(app));
    line.push_span(" ");
    line
}

fn place_on_chain(pool: &PoolStatus) -> String {
    let next_block = pool.height.saturating_add(1);
    match pool.block_maker {
        BlockMaker::Operator => format!(" block {next_block}  tick {}", pool.tick),
        BlockMaker::Node => format!(" projection  slot {}", pool.tick),
    }
}

fn replay_state(replay: ReplayStatus, theme: &Theme) -> Span<'static> {
    if replay.paused {
        Span::styled("paused", theme.warning())
    } else if replay.ended {
        Span::styled("ended", theme.dim())
    } else {
        Span::styled(format!("playing x{}", replay.speed), theme.good())
    }
}

fn turn(operator: OperatorStatus, block_maker: BlockMaker, theme: &Theme) -> Span<'static> {
    if operator.has_turn {
        match block_maker {
            BlockMaker::Operator => Span::styled("  your turn", theme.heading()),
            BlockMaker::Node => Span::styled("  can submit", theme.heading()),
        }
    } else if operator.will_submit {
        Span::styled("  will submit", theme.dim())
    } else {
        Span::styled("  joined", theme.dim())
    }
}
