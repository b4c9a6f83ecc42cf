//! The line of views.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::{Line, Span};

use crate::console::app::{App, Tab, Target};
use crate::console::keys::Action;

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &mut App) {
    let mut line = Line::default();
    for tab in Tab::ALL {
        let label = format!("{} {tab:?}", app.keymap.key_of(Action::Show(tab)));
        let span = match tab == app.tab {
            true => Span::styled(
                format!("[{label}]"),
                app.theme().heading().add_modifier(Modifier::REVERSED),
            ),
            false => Span::styled(format!(" {label} "), app.theme().dim()),
        };
        let place = Rect {
            x: area.x + line.width() as u16,
            width: span.width() as u16,
            ..area
        };
        app.targets.push((place, Target::Tab(tab)));
        line.push_span(span);
    }
    let count =
        app.snapshot
            .view
            .as_ref()
            .map_or_else(String::new, |view| match (app.tab, app.block()) {
                (Tab::Tokens, _) if !view.token_order.is_empty() => {
                    format!(
                        "token {} of {} ",
                        app.token_cursor.at + 1,
                        view.token_order.len()
                    )
                }
                (tab, Some(block)) if tab != Tab::Mempool || app.rows.filter.is_empty() => {
                    format!(
                        "{} of {} chosen ",
                        block.selected().len(),
                        view.ranking.len()
                    )
                }
                _ => format!("{} of {} shown ", app.rows.len(), view.ranking.len()),
            });
    if let Some(room) = usize::from(area.width)
        .checked_sub(line.width())
        .filter(|room| *room >= count.len())
    {
        line.push_span(Span::styled(format!("{count:>room$}"), app.theme().dim()));
    }
    frame.render_widget(line, area);
}
