//! What the buyers ask for one token.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::widgets::{Paragraph, Wrap};

use super::parts::{draw_lines, fact, placeholder, section};
use crate::asset::Decimal;
use crate::builder::ValuedToken;
use crate::console::app::App;
use crate::market::percentile;

const QUOTED_PERCENTS: [u64; 3] = [50, 70, 90];

pub(super) fn draw(frame: &mut Frame, area: Rect, app: &App, token: &ValuedToken) {
    let theme = app.theme();
    let rates = match &token.asset {
        Some(asset) => app.snapshot.buyers.rates_of(asset),
        None => Vec::new(),
    };
    if rates.is_empty() {
        let area = section(frame, area, "Buyers", theme);
        return placeholder(frame, area, "No buyer has published rates.", theme);
    }
    let area = section(frame, area, "Buyers ask, in tokens per ada", theme);

    let mut quotes = Vec::new();
    for percent in QUOTED_PERCENTS {
        let name = format!("{percent}% coverage");
        let rate = match percentile(&rates, percent.into()) {
            Some(rate) => rate.to_string(),
            None => "unreachable".into(),
        };
        quotes.push(fact(&name, rate, area.width, theme));
    }
    let own_rate = match token.terms.next_rate().and_then(|rate| rate.per_ada()) {
        Some(rate) => rate.to_string(),
        None => "not bought".into(),
    };
    quotes.push(fact("you", own_rate, area.width, theme));

    let quotes_height = Constraint::Length(quotes.len() as u16);
    let [upper, lower] = Layout::vertical([quotes_height, Constraint::Fill(1)]).areas(area);
    draw_lines(frame, upper, quotes);
    let published = Paragraph::new(published(rates))
        .style(theme.dim())
        .wrap(Wrap { trim: true });
    frame.render_widget(published, lower);
}

/// `rates` has an entry for each buyer, which is `None` if they do not buy the token.
fn published(mut rates: Vec<Option<Decimal>>) -> String {
    rates.sort_unstable();
    let asked: Vec<String> = rates.iter().flatten().map(ToString::to_string).collect();
    let count = format!("{} of {} buy it", asked.len(), rates.len());
    if asked.is_empty() {
        count
    } else {
        format!("{count}, at {}", asked.join(", "))
    }
}
