//! Draws a frame from the console's state: a file for each panel.

mod activity;
mod ascii;
mod batches;
mod block;
mod buyers;
mod detail;
mod earnings;
mod epsilons;
mod footer;
mod header;
mod health;
mod help;
mod hints;
mod mempool;
mod parts;
mod picture;
mod plot;
mod refusals;
mod reserve;
mod tabs;
mod title;
mod token_curves;
mod tokens;
mod treemap;
mod tuning;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::widgets::{Block, Paragraph, Wrap};

use super::app::{App, Mode, Tab};
use super::keys::Action;

const LEAST_WIDTH: u16 = 60;
const LEAST_HEIGHT: u16 = 16;

pub(super) fn frame(frame: &mut Frame, app: &mut App) {
    app.targets.clear();
    app.preview_filter();

    let area = frame.area();
    frame.render_widget(Block::new().style(app.theme().base()), area);
    if area.width < LEAST_WIDTH || area.height < LEAST_HEIGHT {
        return too_small(frame, area, app);
    }

    let [top, tab_line, body, bottom] = Layout::vertical([
        Constraint::Length(header::HEIGHT),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(footer::HEIGHT),
    ])
    .areas(area);
    header::draw(frame, top, app);
    if matches!(app.mode, Mode::Help) {
        help::draw(frame, tab_line.union(body), app);
    } else {
        tabs::draw(frame, tab_line, app);
        current_tab(frame, body, app);
    }
    footer::draw(frame, bottom, app);

    if app.preferences.ascii {
        ascii::restrict(frame.buffer_mut());
    }
}

fn too_small(frame: &mut Frame, area: Rect, app: &App) {
    let quit_key = app.keymap.key_of(Action::Quit);
    let notice = format!("Too small: needs {LEAST_WIDTH}x{LEAST_HEIGHT}. {quit_key} quits.");
    frame.render_widget(Paragraph::new(notice).wrap(Wrap { trim: true }), area);
}

fn current_tab(frame: &mut Frame, area: Rect, app: &mut App) {
    // Cloned, since a panel changes `app`: it notes how far it is scrolled, and where a click goes.
    let view = app.snapshot.view.clone();
    let block = app.block().cloned();
    match app.tab {
        Tab::Mempool if let Some(view) = &view => mempool::draw(frame, area, app, view),
        Tab::Block if let Some(block) = &block => block::draw(frame, area, app, block),
        Tab::Tuning if let Some(block) = &block => tuning::draw(frame, area, app, block),
        Tab::Tokens if let Some(view) = &view => tokens::draw(frame, area, app, view),
        Tab::Activity => activity::draw(frame, area, app),
        _ => parts::placeholder(frame, area, " There is no block.", app.theme()),
    }
}
