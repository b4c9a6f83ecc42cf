//! The operator's changes to the settings, each of which can be undone.

use std::sync::Arc;

use anyhow::ensure;

use super::app::{App, Effect, Mode, Tab};
use super::keys::Action;
use super::prompt::{Field, Prompt};
use crate::asset::{Decimal, parse_amount};
use crate::builder::ValuedToken;
use crate::config::Depth;
use crate::engine::{Command, Tuning};
use crate::market::{Rate, TokenOverride};
use crate::select::Epsilon;

/// The steps of epsilon, in millionths.
const EPSILONS: [u64; 12] = [
    0, 10, 20, 50, 100, 200, 500, 1_000, 2_000, 5_000, 10_000, 50_000,
];
const UNDO_DEPTH: usize = 1000;

impl App {
    pub(super) fn tune(&mut self, change: impl FnOnce(&mut Tuning)) {
        let old = self.tuning.clone();
        self.originals.reserve = self
            .originals
            .reserve
            .or(self.block().map(|block| block.policy.reserve));
        change(&mut self.tuning);
        if self.tuning != old {
            self.undo
                .drain(..self.undo.len().saturating_sub(UNDO_DEPTH));
            self.undo.push(old);
            self.ask(Effect::Engine(Command::Tune(Box::new(self.tuning.clone()))));
        }
    }

    pub(super) fn undo(&mut self) {
        let Some(old) = self.undo.pop() else {
            return self.complain("there is nothing to undo");
        };
        self.tuning = old.clone();
        self.ask(Effect::Engine(Command::Tune(Box::new(old))));
    }

    pub(super) fn set(&mut self, field: &Field, text: &str) -> anyhow::Result<()> {
        match field {
            Field::Reserve => parse_amount(text)
                .map(|reserve| self.tune(|tuning| tuning.reserve = Some(reserve)))?,
            Field::Epsilon => text
                .parse()
                .map(|epsilon| self.tune(|tuning| tuning.epsilon = epsilon))?,
            Field::Depth(token) => text
                .parse()
                .map(|Depth(depth)| self.tune_token(token, |edit| edit.depth = Some(depth)))?,
            Field::Rate(token) => {
                let (rate, decimals) = (parse_rate(text)?, token.terms.decimals);
                self.tune_token(token, |edit| {
                    (edit.rate, edit.decimals) = (Some(rate), Some(decimals))
                });
            }
            Field::Filter(_) | Field::Tick => {}
        }
        Ok(())
    }

    pub(super) fn nudge_reserve(&mut self, up: bool) {
        let Some(view) = &self.snapshot.view else {
            return;
        };
        let Some(reserve) = self
            .tuning
            .reserve
            .or(self.block().map(|block| block.policy.reserve))
        else {
            return;
        };
        let least_step = 10u64.pow(view.valued.unit.decimals().into());
        self.tune(|tuning| tuning.reserve = Some(nudged(reserve, least_step, up)));
    }

    pub(super) fn nudge_epsilon(&mut self, up: bool) {
        let mut steps = EPSILONS
            .iter()
            .filter_map(|millionths| Epsilon::from_ratio(*millionths, 1_000_000));
        let now = self.tuning.epsilon;
        let next = if up {
            steps.find(|step| *step > now)
        } else {
            steps.rfind(|step| *step < now)
        };
        self.tune(|tuning| tuning.epsilon = next.unwrap_or(now));
    }

    /// Pins or bans the transaction under the cursor, or lifts that.
    pub(super) fn mark(&mut self, is_pin: bool) {
        let current = self
            .rows
            .current(&self.snapshot)
            .filter(|_| self.tab == Tab::Mempool);
        let Some(id) = current.map(|row| Arc::clone(&row.bid().id)) else {
            return self.complain("pick a transaction in the mempool view");
        };
        self.rows.follow_current(&self.snapshot);
        self.tune(|tuning| {
            let (marked, other) = if is_pin {
                (&mut tuning.pinned, &mut tuning.banned)
            } else {
                (&mut tuning.banned, &mut tuning.pinned)
            };
            other.remove(&id);
            if !marked.remove(&id) {
                marked.insert(id);
            }
        });
    }

    pub(super) fn current_token(&self) -> Option<&ValuedToken> {
        let view = self.snapshot.view.as_ref()?;
        view.token_order
            .get(self.token_cursor.at)
            .map(|token| &view.valued.tokens[*token])
    }

    pub(super) fn edit_token(&mut self, action: Action) {
        let Some(token) = self
            .current_token()
            .filter(|_| self.tab == Tab::Tokens)
            .cloned()
        else {
            return self.complain("pick a token in the tokens view");
        };
        match action {
            Action::TypeRate if token.asset.is_none() => {
                self.complain("a table gives worths, so its tokens have no rate")
            }
            Action::TypeRate => self.mode = Mode::Typing(Prompt::new(Field::Rate(Box::new(token)))),
            Action::TypeDepth => {
                self.mode = Mode::Typing(Prompt::new(Field::Depth(Box::new(token))))
            }
            _ => self.tune_token(&token, |edit| {
                edit.enabled = Some(
                    edit.enabled
                        .map_or(token.terms.switched_off, |enabled| !enabled),
                )
            }),
        }
    }

    fn tune_token(&mut self, token: &ValuedToken, change: impl FnOnce(&mut TokenOverride)) {
        let name = token
            .terms
            .ticker
            .clone()
            .or(token.asset.map(|asset| asset.to_string()))
            .unwrap_or_else(|| token.label.clone());
        let original = TokenOverride {
            name,
            asset: token.asset,
            rate: token.terms.rate,
            depth: Some(token.terms.depth),
            enabled: Some(!token.terms.switched_off),
            ..TokenOverride::default()
        };
        self.tune(|tuning| change(original.entry_in(&mut tuning.tokens)));
        if !self
            .originals
            .tokens
            .iter()
            .any(|known| known.is_about(&original))
        {
            self.originals.tokens.push(original);
        }
    }
}

/// `2.5`, `2.5 ada` or `2.5 ada each` is a price; `0.4/ada` or `0.4 per ada` is the other direction.
fn parse_rate(text: &str) -> anyhow::Result<Rate> {
    let lower = text.to_lowercase().replace(' ', "");
    let per_ada = lower
        .strip_suffix("/ada")
        .or_else(|| lower.strip_suffix("perada"));
    let number: Decimal = per_ada
        .unwrap_or_else(|| lower.trim_end_matches("each").trim_end_matches("ada"))
        .parse()?;
    ensure!(
        !number.is_zero(),
        "a rate is above 0; to stop buying a token, switch it off"
    );
    Ok(if per_ada.is_some() {
        Rate::PerAda(number)
    } else {
        Rate::Price(number)
    })
}

/// Changes the second digit, so that a step up and a step down undo each other.
fn nudged(reserve: u64, least_step: u64, up: bool) -> u64 {
    let step_at = |amount: u64| 10u64.pow(amount.max(10).ilog10() - 1).max(least_step);
    if up {
        reserve.saturating_add(step_at(reserve))
    } else {
        reserve.saturating_sub(step_at(reserve.saturating_sub(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nudge_down_undoes_a_nudge_up() {
        for ada in [0, 1, 25, 99, 100, 990, 1000] {
            let up = nudged(ada * 1_000_000, 1_000_000, true);
            assert!(up > ada * 1_000_000);
            assert_eq!(nudged(up, 1_000_000, false), ada * 1_000_000);
        }
    }

    #[test]
    fn a_rate_is_read_back_as_it_is_shown() {
        for rate in [Rate::Price(2.into()), Rate::PerAda(4.into())] {
            assert_eq!(parse_rate(&rate.to_string()).unwrap(), rate);
        }
    }
}
