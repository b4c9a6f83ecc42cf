//! The message or prompt, and the hint line.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Padding, Paragraph};

use super::parts::padded;
use super::{health, hints};
use crate::console::app::{App, Mode, Question};
use crate::console::prompt::Prompt;
use crate::console::theme::Theme;
use crate::engine::{PoolStatus, Trouble};

pub(super) const HEIGHT: u16 = 2;
/// A long message, such as a path, grows upwards over the view.
const MOST_MESSAGE_LINES: usize = 4;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    match &app.mode {
        Mode::Typing(prompt) => draw_prompt(frame, area, prompt, app.theme()),
        Mode::Confirming(asked) => draw_question(frame, area, asked, app.theme()),
        Mode::Browsing | Mode::Inspecting | Mode::Help => {
            let [upper, lower] = two_lines(area);
            draw_news(frame, upper, app);
            frame.render_widget(hints::line(app, area.width), lower);
        }
    }
}

fn two_lines(area: Rect) -> [Rect; 2] {
    Layout::vertical([Constraint::Length(1); 2]).areas(area)
}

fn draw_prompt(frame: &mut Frame, area: Rect, prompt: &Prompt, theme: &Theme) {
    let [upper, lower] = two_lines(area);
    let line = Line::from(vec![
        Span::styled(format!(" {}: ", prompt.field.label()), theme.heading()),
        Span::raw(&prompt.text),
    ]);

    // A long text moves to the left, so that the cursor after it stays on screen.
    let end = line.width() as u16;
    let hidden = (end + 1).saturating_sub(area.width);
    frame.set_cursor_position((end - hidden, upper.y));
    frame.render_widget(Paragraph::new(line).scroll((0, hidden)), upper);

    let advice = format!(" {}; Enter applies, Esc cancels", prompt.field.examples());
    frame.render_widget(Line::styled(advice, theme.dim()), lower);

    if let Some(complaint) = &prompt.complaint {
        let above = Rect {
            y: upper.y - 1,
            ..upper
        };
        draw_message(frame, above, complaint, theme.bad(), theme);
    }
}

fn draw_question(frame: &mut Frame, area: Rect, asked: &Question, theme: &Theme) {
    let [upper, lower] = two_lines(area);
    draw_message(frame, upper, &asked.situation, theme.warning(), theme);
    let question = format!(" {} y for yes, any other key for no", asked.question);
    frame.render_widget(Line::raw(question), lower);
}

/// What has just happened, or else what holds now.
fn draw_news(frame: &mut Frame, line: Rect, app: &App) {
    let theme = app.theme();
    let is_fault = |trouble: &&Trouble| matches!(trouble, Trouble::Fault(_));
    match &app.message {
        Some(notice) if notice.is_failure => draw_error(frame, line, &notice.text, theme),
        Some(notice) => draw_message(frame, line, &notice.text, theme.good(), theme),
        None => match app.health.troubles().iter().find(is_fault) {
            // It may name a long path, so it is not cut to one line.
            Some(fault) => draw_error(frame, line, &fault.to_string(), theme),
            None => frame.render_widget(status(app, line.width), line),
        },
    }
}

fn draw_error(frame: &mut Frame, line: Rect, error: &str, theme: &Theme) {
    draw_message(frame, line, &format!("error: {error}"), theme.bad(), theme);
}

/// The text ends on `last_line`.
fn draw_message(frame: &mut Frame, last_line: Rect, text: &str, style: Style, theme: &Theme) {
    let lines: Vec<Line> = textwrap::wrap(text, usize::from(last_line.width - 1))
        .into_iter()
        .map(|piece| Line::styled(piece, style))
        .collect();
    let height = lines.len().min(MOST_MESSAGE_LINES) as u16;
    let area = Rect {
        y: last_line.bottom() - height,
        height,
        ..last_line
    };

    let background = Block::new().style(theme.base()).padding(Padding::left(1));
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).block(background), area);
}

/// The filter, if rows are hidden by one, and the most pressing thing that holds now.
fn status(app: &App, width: u16) -> Line<'static> {
    let theme = app.theme();
    let mut line = Line::default();
    if app.shows_filtered_list() {
        let filter = format!(" filter: {} ", app.rows.filter.text);
        line.push_span(Span::styled(filter, theme.accent()));
    }

    let room = usize::from(width).saturating_sub(line.width());
    if let Some((text, style)) = most_pressing(app) {
        line.push_span(Span::styled(padded(&text, room), style));
    }
    line
}

/// A trouble, or else a note, or else the size of the pool.
fn most_pressing(app: &App) -> Option<(String, Style)> {
    let theme = app.theme();
    let troubles = app.health.troubles();
    let notes = app.notes();
    if let Some(trouble) = troubles.first() {
        let label = first_of("trouble", troubles.len());
        let hidden = match notes.len() {
            0 => String::new(),
            1 => " (and a note)".into(),
            count => format!(" (and {count} notes)"),
        };
        let text = format!(" {label}{hidden}: {trouble}");
        return Some((text, health::style(trouble, theme)));
    }
    if let Some(note) = notes.first() {
        let label = first_of("note", notes.len());
        return Some((format!(" {label}: {note}"), theme.warning()));
    }
    let pool = app.snapshot.pool.as_ref()?;
    Some((pool_counts(pool), theme.dim()))
}

fn first_of(name: &str, count: usize) -> String {
    match count {
        1 => name.into(),
        _ => format!("{name} 1 of {count}"),
    }
}

fn pool_counts(pool: &PoolStatus) -> String {
    format!(
        " {} pending in {} kB, {} waiting for a parent, {} refused, {} dropped",
        pool.pending,
        pool.bytes / 1000,
        pool.waiting,
        pool.journal.refused,
        pool.journal.dropped
    )
}
