//! The operator's changes to the settings, each of which can be undone.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::app::{App, Effect, Mode, Tab};
use super::keys::Nudge;
use super::prompt::{Field, Prompt};
use crate::builder::ValuedToken;
use crate::engine::{Command, Tuning};
use crate::market::TokenOverride;
use crate::select::Epsilon;

const EPSILON_STEPS_IN_MILLIONTHS: [u64; 12] = [
    0, 10, 20, 50, 100, 200, 500, 1_000, 2_000, 5_000, 10_000, 50_000,
];
const UNDO_DEPTH: usize = 1000;
const NO_TRANSACTION: &str = "pick a transaction in the mempool view";
const NO_TOKEN: &str = "pick a token in the tokens view";

impl App {
    pub(super) fn tune(&mut self, change: impl FnOnce(&mut Tuning)) {
        if self.originals.reserve.is_none() {
            self.originals.reserve = self.reserve_of_block();
        }

        let old = self.tuning.clone();
        change(&mut self.tuning);
        if self.tuning != old {
            self.keep_for_undo(old);
            self.send_tuning();
        }
    }

    pub(super) fn keep_for_undo(&mut self, tuning: Tuning) {
        if self.undo.len() > UNDO_DEPTH {
            self.undo.remove(0);
        }
        self.undo.push(tuning);
    }

    pub(super) fn undo(&mut self) {
        let Some(old) = self.undo.pop() else {
            return self.complain("there is nothing to undo");
        };
        self.tuning = old;
        self.send_tuning();
    }

    pub(super) fn send_tuning(&mut self) {
        let tuning = Box::new(self.tuning.clone());
        self.ask(Effect::Engine(Command::Tune(tuning)));
    }

    fn reserve_of_block(&self) -> Option<u64> {
        Some(self.block()?.policy.reserve)
    }

    pub(super) fn nudge_reserve(&mut self, nudge: Nudge) {
        let Some(view) = &self.snapshot.view else {
            return;
        };
        let Some(reserve) = self.tuning.reserve.or(self.reserve_of_block()) else {
            return;
        };
        let whole_unit = 10u64.pow(view.valued.unit.decimals().into());
        self.tune(|tuning| tuning.reserve = Some(nudged(reserve, whole_unit, nudge)));
    }

    pub(super) fn nudge_epsilon(&mut self, nudge: Nudge) {
        let mut steps = EPSILON_STEPS_IN_MILLIONTHS
            .into_iter()
            .filter_map(|millionths| Epsilon::from_ratio(millionths, 1_000_000));
        let current = self.tuning.epsilon;
        let next = match nudge {
            Nudge::More => steps.find(|step| *step > current),
            Nudge::Less => steps.rfind(|step| *step < current),
        };
        self.tune(|tuning| tuning.epsilon = next.unwrap_or(current));
    }

    pub(super) fn toggle_pin(&mut self) {
        let Some(id) = self.picked_id() else {
            return self.complain(NO_TRANSACTION);
        };
        self.rows.follow_current(&self.snapshot);
        self.tune(|tuning| {
            tuning.banned.remove(&id);
            toggle(&mut tuning.pinned, id);
        });
    }

    pub(super) fn toggle_ban(&mut self) {
        let Some(id) = self.picked_id() else {
            return self.complain(NO_TRANSACTION);
        };
        self.rows.follow_current(&self.snapshot);
        self.tune(|tuning| {
            tuning.pinned.remove(&id);
            toggle(&mut tuning.banned, id);
        });
    }

    /// Of the transaction under the cursor, if the mempool is on screen.
    fn picked_id(&self) -> Option<Arc<str>> {
        if self.tab != Tab::Mempool {
            return None;
        }
        let row = self.rows.current(&self.snapshot)?;
        Some(Arc::clone(&row.bid().id))
    }

    /// The token under the cursor, if the tokens are on screen.
    pub(super) fn picked_token(&self) -> Option<ValuedToken> {
        if self.tab != Tab::Tokens {
            return None;
        }
        let view = self.snapshot.view.as_ref()?;
        let token = view.token_order.get(self.token_cursor.index)?;
        Some(view.valued.tokens[*token].clone())
    }

    pub(super) fn prompt_for_rate(&mut self) {
        let Some(token) = self.picked_token() else {
            return self.complain(NO_TOKEN);
        };
        if token.asset.is_none() {
            return self.complain("a table gives worths, so its tokens have no rate");
        }
        self.prompt_for(Field::Rate(Box::new(token)));
    }

    pub(super) fn prompt_for_depth(&mut self) {
        let Some(token) = self.picked_token() else {
            return self.complain(NO_TOKEN);
        };
        self.prompt_for(Field::Depth(Box::new(token)));
    }

    pub(super) fn prompt_for(&mut self, field: Field) {
        self.mode = Mode::Typing(Prompt::new(field));
    }

    pub(super) fn switch_token(&mut self) {
        let Some(token) = self.picked_token() else {
            return self.complain(NO_TOKEN);
        };
        self.tune_token(&token, |edit| {
            // The view may not show the last edit yet.
            let was_enabled = edit.enabled.unwrap_or(!token.terms.switched_off);
            edit.enabled = Some(!was_enabled);
        });
    }

    pub(super) fn tune_token(
        &mut self,
        token: &ValuedToken,
        change: impl FnOnce(&mut TokenOverride),
    ) {
        let original = TokenOverride {
            name: name_in_config(token),
            asset: token.asset,
            rate: token.terms.quotation().rate,
            depth: Some(token.terms.quotation().depth),
            enabled: Some(!token.terms.switched_off),
            ..TokenOverride::default()
        };
        self.tune(|tuning| change(original.entry_in(&mut tuning.tokens)));

        if self.originals.token(&original).is_none() {
            self.originals.tokens.push(original);
        }
    }
}

fn toggle(ids: &mut BTreeSet<Arc<str>>, id: Arc<str>) {
    let was_present = ids.remove(&id);
    if !was_present {
        ids.insert(id);
    }
}

fn name_in_config(token: &ValuedToken) -> String {
    match (&token.terms.ticker, token.asset) {
        (Some(ticker), _) => ticker.clone(),
        (None, Some(asset)) => asset.to_string(),
        (None, None) => token.label.clone(),
    }
}

/// Changes the second digit, so that a step up and a step down undo each other.
fn nudged(reserve: u64, least_step: u64, nudge: Nudge) -> u64 {
    let step_at = |amount: u64| {
        let second_digit = 10u64.pow(amount.max(10).ilog10() - 1);
        second_digit.max(least_step)
    };
    match nudge {
        Nudge::More => reserve.saturating_add(step_at(reserve)),
        // From 100 the step down is that of 99.
        Nudge::Less => reserve.saturating_sub(step_at(reserve.saturating_sub(1))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADA: u64 = 1_000_000;

    #[test]
    fn a_nudge_down_undoes_a_nudge_up() {
        for whole_ada in [0, 1, 25, 99, 100, 990, 1000] {
            let reserve = whole_ada * ADA;
            let raised = nudged(reserve, ADA, Nudge::More);
            assert!(raised > reserve);
            assert_eq!(nudged(raised, ADA, Nudge::Less), reserve);
        }
    }
}
