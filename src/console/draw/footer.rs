//! The message or prompt, and the hint line.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, Clear, Padding, Paragraph};

use super::hints;
use super::parts::padded;
use crate::console::app::{App, Mode, Tab};

pub(super) const HEIGHT: u16 = 2;
/// A long message, such as a path, grows upwards over the view.
const LONGEST_MESSAGE: u16 = 4;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App) {
    let [upper, lower] = Layout::vertical([Constraint::Length(1); 2]).areas(area);
    let theme = app.theme();
    match &app.mode {
        Mode::Typing(prompt) => {
            let (name, example) = prompt.field.label();
            let line = Line::from(vec![
                Span::styled(format!(" {name}: "), theme.heading()),
                Span::raw(&prompt.text),
            ]);
            let hidden = (line.width() as u16 + 1).saturating_sub(area.width);
            frame.set_cursor_position((line.width() as u16 - hidden, upper.y));
            frame.render_widget(Paragraph::new(line).scroll((0, hidden)), upper);
            frame.render_widget(
                Line::styled(
                    format!(" {example}; Enter applies, Esc cancels"),
                    theme.dim(),
                ),
                lower,
            );
            if let Some(complaint) = &prompt.complaint {
                message(
                    frame,
                    Rect {
                        y: upper.y - 1,
                        ..upper
                    },
                    complaint,
                    theme.bad(),
                    app,
                );
            }
        }
        Mode::Confirming(asked) => {
            message(frame, upper, &asked.situation, theme.warning(), app);
            frame.render_widget(
                Line::raw(format!(
                    " {} y for yes, any other key for no",
                    asked.question
                )),
                lower,
            );
        }
        Mode::Browsing | Mode::Inspecting | Mode::Help => {
            match (&app.message, &app.snapshot.fault) {
                (Some(notice), _) if !notice.is_failure => {
                    message(frame, upper, &notice.text, theme.good(), app)
                }
                (Some(notice), _) => message(
                    frame,
                    upper,
                    &format!("error: {}", notice.text),
                    theme.bad(),
                    app,
                ),
                (None, Some(fault)) => {
                    message(frame, upper, &format!("error: {fault}"), theme.bad(), app)
                }
                (None, None) => frame.render_widget(status(app, area.width), upper),
            }
            frame.render_widget(hints::line(app, area.width), lower);
        }
    }
}

fn message(frame: &mut Frame, line: Rect, text: &str, style: Style, app: &App) {
    let wrapped = textwrap::wrap(text, usize::from(line.width - 1));
    let height = wrapped.len().min(LONGEST_MESSAGE.into()) as u16;
    let area = Rect {
        y: line.bottom() - height,
        height,
        ..line
    };
    let block = Block::new()
        .style(app.theme().base())
        .padding(Padding::left(1));
    frame.render_widget(Clear, area);
    frame.render_widget(
        Paragraph::new(
            wrapped
                .into_iter()
                .map(|piece| Line::styled(piece, style))
                .collect::<Vec<_>>(),
        )
        .block(block),
        area,
    );
}

/// The filter, if rows are hidden by one, and the most pressing thing that holds now.
fn status(app: &App, width: u16) -> Line<'static> {
    let mut line = Line::default();
    if app.tab == Tab::Mempool && !app.rows.filter.is_empty() {
        line.push_span(Span::styled(
            format!(" filter: {} ", app.rows.filter.text),
            app.theme().accent(),
        ));
    }
    let mut notes = app.notes();
    let (text, style) = match (notes.next(), notes.count(), &app.snapshot.pool) {
        (Some(note), 0, _) => (format!(" note: {note}"), app.theme().warning()),
        (Some(note), more, _) => (
            format!(" note 1 of {}: {note}", more + 1),
            app.theme().warning(),
        ),
        (None, _, Some(pool)) => {
            let (pending, kb, journal) = (pool.pending, pool.bytes / 1000, &pool.journal);
            let text = format!(
                " {pending} pending in {kb} kB, {} waiting for a parent, {} refused, {} dropped",
                pool.waiting, journal.refused, journal.dropped
            );
            (text, app.theme().dim())
        }
        (None, _, None) => return line,
    };
    line.push_span(Span::styled(
        padded(&text, usize::from(width).saturating_sub(line.width())),
        style,
    ));
    line
}
