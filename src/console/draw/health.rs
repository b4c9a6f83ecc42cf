//! Words and colours for the engine's health. Whether something is a trouble is not decided here.

use ratatui::style::Style;
use ratatui::text::Span;

use crate::console::app::App;
use crate::console::theme::Theme;
use crate::engine::Trouble;

/// For the top line: the most pressing trouble, or without one how the chain's source stands.
pub(super) fn in_brief(app: &App) -> Vec<Span<'static>> {
    let theme = app.theme();
    let span_of = |word: &str, style: Style| Span::styled(format!("  {word}"), style);
    let mut spans = Vec::new();
    if app.health.is_well()
        && let Some(chain) = app.snapshot.sources.first()
    {
        spans.push(span_of(chain.state.name(), theme.good()));
    }
    for (index, trouble) in app.health.troubles().iter().enumerate() {
        // Nothing happens under a pause or a halt, so neither is ever left out.
        if index == 0 || matches!(trouble, Trouble::Paused | Trouble::Halted(_)) {
            spans.push(span_of(word(trouble), style(trouble, theme)));
        }
    }
    spans
}

fn word(trouble: &Trouble) -> &'static str {
    match trouble {
        Trouble::Chain(source) | Trouble::Contributor(source) => source.state.name(),
        Trouble::ChainTakesNoOffers => "no offers",
        Trouble::Fault(_) => "error",
        Trouble::Halted(_) => "halted",
        Trouble::NoBlockYet => "starting",
        Trouble::NoBlock(_) => "no block",
        Trouble::Paused => "paused",
        Trouble::Unspendable(_) | Trouble::NoFunds => "no funds",
        Trouble::AllRatesStale | Trouble::OnlyHeldPrices => "no rates",
    }
}

/// What the operator expects is no cause for alarm.
pub(super) fn style(trouble: &Trouble, theme: &Theme) -> Style {
    match trouble {
        Trouble::NoBlockYet | Trouble::Paused => theme.warning(),
        _ => theme.bad(),
    }
}
