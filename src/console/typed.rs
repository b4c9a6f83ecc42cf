//! Reads what was typed in a prompt, and applies it.

use super::app::App;
use super::filter::RowFilterError;
use super::keys::Action;
use super::prompt::Field;
use crate::asset::{Decimal, ParseError, parse_amount};
use crate::config::Depth;
use crate::engine::ReplayCommand;
use crate::market::Rate;
use crate::select::ParseEpsilonError;

#[derive(Debug, thiserror::Error)]
pub(super) enum PromptError {
    #[error(transparent)]
    Filter(#[from] RowFilterError),
    #[error(transparent)]
    Number(#[from] ParseError),
    #[error(transparent)]
    Epsilon(#[from] ParseEpsilonError),
    #[error("a tick is a whole number")]
    NotATick,
    #[error("a rate is above 0; to stop buying a token, switch it off")]
    ZeroRate,
}

impl App {
    /// An empty text clears the filter, and leaves anything else as it is.
    pub(super) fn apply_typed(&mut self, field: &Field, text: &str) -> Result<(), PromptError> {
        match field {
            Field::Filter(_) => self.rows.filter_by(text.parse()?, &self.snapshot),
            _ if text.is_empty() => {}
            Field::Tick => {
                let tick = text.parse().map_err(|_| PromptError::NotATick)?;
                self.perform(Action::Replay(ReplayCommand::Seek(tick)));
            }
            Field::Reserve => {
                let reserve = parse_amount(text)?;
                self.tune(|tuning| tuning.reserve = Some(reserve));
            }
            Field::Epsilon => {
                let epsilon = text.parse()?;
                self.tune(|tuning| tuning.epsilon = epsilon);
            }
            Field::Depth(token) => {
                let Depth(depth) = text.parse()?;
                self.tune_token(token, |edit| edit.depth = Some(depth));
            }
            Field::Rate(token) => {
                let rate = parse_rate(text)?;
                self.tune_token(token, |edit| {
                    edit.rate = Some(rate);
                    edit.decimals = Some(token.terms.decimals);
                });
            }
        }
        Ok(())
    }
}

/// `2.5`, `2.5 ada` or `2.5 ada each` is a price; `0.4/ada` or `0.4 per ada` is the inverse.
fn parse_rate(text: &str) -> Result<Rate, PromptError> {
    let text = text.to_lowercase().replace(' ', "");
    for suffix in ["/ada", "perada"] {
        if let Some(number) = text.strip_suffix(suffix) {
            return Ok(Rate::PerAda(parse_above_zero(number)?));
        }
    }
    let number = text.trim_end_matches("each").trim_end_matches("ada");
    Ok(Rate::Price(parse_above_zero(number)?))
}

fn parse_above_zero(text: &str) -> Result<Decimal, PromptError> {
    let number: Decimal = text.parse()?;
    if number.is_zero() {
        return Err(PromptError::ZeroRate);
    }
    Ok(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_read_back_as_it_is_shown() {
        for rate in [Rate::Price(2.into()), Rate::PerAda(4.into())] {
            assert_eq!(parse_rate(&rate.to_string()).unwrap(), rate);
        }
    }
}
