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
        let label = label(tab, app);
        let place = Rect {
            x: area.x + line.width() as u16,
            width: label.width() as u16,
            ..area
        };
        app.targets.push((place, Target::Tab(tab)));
        line.push_span(label);
    }

    let room = usize::from(area.width).saturating_sub(line.width());
    if let Some(count) = count(app)
        && count.len() <= room
    {
        line.push_span(Span::styled(format!("{count:>room$}"), app.theme().dim()));
    }
    frame.render_widget(line, area);
}

fn label(tab: Tab, app: &App) -> Span<'static> {
    let key = app.keymap.key_of(Action::Show(tab));
    if tab == app.tab {
        let style = app.theme().heading().add_modifier(Modifier::REVERSED);
        Span::styled(format!("[{key} {tab:?}]"), style)
    } else {
        Span::styled(format!(" {key} {tab:?} "), app.theme().dim())
    }
}

/// How many there are of what the tab lists.
fn count(app: &App) -> Option<String> {
    let view = app.snapshot.view.as_ref()?;
    let tokens = view.token_order.len();
    if app.tab == Tab::Tokens && tokens > 0 {
        return Some(format!("token {} of {tokens} ", app.token_cursor.index + 1));
    }

    let all = view.ranking.len();
    match &view.block {
        Ok(block) if !app.shows_filtered_list() => {
            Some(format!("{} of {all} chosen ", block.selected().len()))
        }
        _ => Some(format!("{} of {all} shown ", app.rows.len())),
    }
}
