//! Draws a frame from the console's state: a file for each panel.

mod activity;
mod ascii;
mod batches;
mod block;
mod detail;
mod footer;
mod header;
mod help;
mod hints;
mod mempool;
mod parts;
mod picture;
mod plot;
mod tabs;
mod token_detail;
mod tokens;
mod tuning;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::{Block, Paragraph, Wrap};

use super::app::{App, Mode, Tab};
use super::keys::Action;

const LEAST_WIDTH: u16 = 60;
const LEAST_HEIGHT: u16 = 16;

pub(super) fn frame(frame: &mut Frame, app: &mut App) {
    let area = frame.area();
    app.targets.clear();
    app.preview_filter();
    frame.render_widget(Block::new().style(app.theme().base()), area);
    if area.width < LEAST_WIDTH || area.height < LEAST_HEIGHT {
        let notice = format!(
            "Too small: needs {LEAST_WIDTH}x{LEAST_HEIGHT}. {} quits.",
            app.keymap.key_of(Action::Quit)
        );
        return frame.render_widget(Paragraph::new(notice).wrap(Wrap { trim: true }), area);
    }
    let rows = [
        Constraint::Length(header::HEIGHT),
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(footer::HEIGHT),
    ];
    let [top, tab_line, body, bottom] = Layout::vertical(rows).areas(area);
    header::draw(frame, top, app);
    if matches!(app.mode, Mode::Help) {
        help::draw(frame, tab_line.union(body), app);
    } else {
        tabs::draw(frame, tab_line, app);
        view(frame, body, app);
    }
    footer::draw(frame, bottom, app);
    if app.preferences.ascii {
        ascii::restrict(frame.buffer_mut());
    }
}

fn view(frame: &mut Frame, area: Rect, app: &mut App) {
    let view = app.snapshot.view.clone();
    match (
        app.tab,
        &view,
        view.as_ref().and_then(|view| view.block.as_ref().ok()),
    ) {
        (Tab::Activity, ..) => activity::draw(frame, area, app),
        (Tab::Mempool, Some(view), _) => mempool::draw(frame, area, app, view),
        (Tab::Tokens, Some(view), _) => tokens::draw(frame, area, app, view),
        (Tab::Block, _, Some(block)) => block::draw(frame, area, app, block),
        (Tab::Tuning, _, Some(block)) => tuning::draw(frame, area, app, block),
        _ => frame.render_widget(Line::styled(" There is no block.", app.theme().dim()), area),
    }
}
