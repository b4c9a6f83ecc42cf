//! What each action and each typed value does.

use std::sync::Arc;

use super::app::{App, Colouring, Effect, Mode, Question, Tab};
use super::columns::Column;
use super::cursor::Motion;
use super::filter::Filter;
use super::format;
use super::keys::Action;
use super::prompt::{Field, Prompt};
use crate::chain::BlockMaker;
use crate::engine::{Command, ReplayCommand};
use crate::market::Valuation;
use crate::select::Algorithm;

impl App {
    pub(super) fn perform(&mut self, action: Action) {
        match action {
            Action::Quit => self.ask(Effect::Quit),
            Action::Suspend => self.ask(Effect::Suspend),
            Action::Help => self.enter_mode(Mode::Help),
            Action::Back => self.go_back(),
            Action::Show(tab) => self.show(tab),
            Action::NextView => self.show(after(self.tab, Tab::ALL.into_iter())),
            Action::PreviousView => self.show(after(self.tab, Tab::ALL.into_iter().rev())),
            Action::Up => self.go(Motion::Lines(-1)),
            Action::Down => self.go(Motion::Lines(1)),
            Action::PageUp => self.go(Motion::Pages(-1)),
            Action::PageDown => self.go(Motion::Pages(1)),
            Action::Top => self.go(Motion::To(0)),
            Action::Bottom => self.go(Motion::To(usize::MAX)),
            Action::Detail => self.toggle_detail(),
            Action::Filter => {
                self.show(Tab::Mempool);
                let filter = self.rows.filter.clone();
                self.mode = Mode::Typing(Prompt {
                    text: filter.text.clone(),
                    ..Prompt::new(Field::Filter(filter))
                });
            }
            Action::NextSort => {
                let next = self
                    .snapshot
                    .view
                    .as_ref()
                    .map(|view| after(self.rows.sort, Column::of(view)));
                self.rows.sort_by(next.unwrap_or_default(), &self.snapshot);
            }
            Action::ReverseSort => self.rows.sort_by(self.rows.sort, &self.snapshot),
            Action::Pin | Action::Ban => self.mark(action == Action::Pin),
            Action::Copy => self.copy(),
            Action::TypeReserve => self.mode = Mode::Typing(Prompt::new(Field::Reserve)),
            Action::TypeEpsilon => self.mode = Mode::Typing(Prompt::new(Field::Epsilon)),
            Action::TypeTick => self.mode = Mode::Typing(Prompt::new(Field::Tick)),
            Action::NudgeReserve { up } => self.nudge_reserve(up),
            Action::NudgeEpsilon { up } => self.nudge_epsilon(up),
            Action::NextAlgorithm => self.tune(|tuning| {
                tuning.algorithm = after(tuning.algorithm, Algorithm::ALL.iter().copied())
            }),
            Action::NextValuation => self.tune(|tuning| {
                tuning.valuation = after(
                    tuning.valuation,
                    [Valuation::Profit, Valuation::Paper].into_iter(),
                )
            }),
            Action::Undo => self.undo(),
            Action::Save => self.ask_to_save(),
            Action::TypeRate | Action::TypeDepth | Action::SwitchToken => self.edit_token(action),
            Action::Colouring
                if self
                    .block()
                    .is_some_and(|block| block.valued.tokens.is_empty()) =>
            {
                self.say("there are no tokens, so the picture is by value")
            }
            Action::Colouring => {
                self.colouring = after(
                    self.colouring,
                    [Colouring::Token, Colouring::Value].into_iter(),
                )
            }
            Action::Export if self.snapshot.view.is_none() && !self.snapshot.solving => {
                self.complain("there is no block yet")
            }
            Action::Export => {
                self.wants_export = true;
                self.export_if_current();
            }
            Action::Submit => self.ask_to_submit(),
            Action::Replay(command) => self.ask(Effect::Engine(Command::Replay(command))),
            Action::NextTheme => {
                self.themes.rotate_left(1);
                self.say(format!("theme: {}", self.theme().name));
            }
            Action::Mouse => {
                self.preferences.mouse = !self.preferences.mouse;
                self.ask(Effect::Mouse(self.preferences.mouse));
                self.say(if self.preferences.mouse {
                    "the mouse is on"
                } else {
                    "the mouse is off, so text can be selected"
                });
            }
        }
    }

    pub(super) fn enter(&mut self, field: &Field, text: &str) -> Result<(), String> {
        match field {
            Field::Filter(_) => text
                .parse()
                .map(|filter| self.rows.filter_by(filter, &self.snapshot)),
            _ if text.is_empty() => Ok(()),
            Field::Tick => {
                let tick = text.parse().map_err(|_| "a tick is a whole number")?;
                self.perform(Action::Replay(ReplayCommand::Seek(tick)));
                Ok(())
            }
            setting => self.set(setting, text).map_err(|error| error.to_string()),
        }
    }

    pub(super) fn go(&mut self, motion: Motion) {
        match (self.tab, &self.mode) {
            (Tab::Mempool, Mode::Browsing) => self.rows.go(motion, &self.snapshot),
            (Tab::Tokens, Mode::Browsing) => self.token_cursor.go(motion),
            _ => self.scroll.go(motion),
        }
    }

    pub(super) fn show(&mut self, tab: Tab) {
        self.tab = tab;
        self.enter_mode(Mode::Browsing);
    }

    fn enter_mode(&mut self, mode: Mode) {
        (self.mode, self.scroll.at) = (mode, 0);
    }

    fn go_back(&mut self) {
        if matches!(self.mode, Mode::Browsing) {
            self.rows.filter_by(Filter::default(), &self.snapshot);
        }
        self.enter_mode(Mode::Browsing);
    }

    fn toggle_detail(&mut self) {
        if self.tab == Tab::Mempool {
            self.rows.follow_current(&self.snapshot);
            self.enter_mode(if matches!(self.mode, Mode::Inspecting) {
                Mode::Browsing
            } else {
                Mode::Inspecting
            });
        }
    }

    fn copy(&mut self) {
        let id = match self.tab {
            Tab::Mempool => self
                .rows
                .current(&self.snapshot)
                .map(|row| row.bid().short_id(200)),
            Tab::Tokens => self.current_token().map(|token| {
                token
                    .asset
                    .map_or_else(|| token.label.clone(), |asset| asset.to_string())
            }),
            Tab::Block => self
                .block()
                .filter(|block| !block.is_plan())
                .and_then(|block| Some(block.fee_txs().first()?.tx.id().to_string())),
            Tab::Tuning | Tab::Activity => None,
        };
        let Some(id) = id else {
            return self.complain("there is no id here to copy");
        };
        self.say(format!("copied {id}"));
        self.ask(Effect::Copy(id));
    }

    fn ask_to_submit(&mut self) {
        let Some((operator, block)) = self.snapshot.operator.zip(self.block()) else {
            return self.complain("to submit, watch a devnet or Ogmios with --join and --key");
        };
        if let Some(why) = block.plan() {
            let hint = if block.valued.block_maker() == BlockMaker::Node {
                ""
            } else {
                "; `babeltop faucet` gives ada"
            };
            return self.complain(format!(
                "this is a plan, and cannot be submitted: {why}{hint}"
            ));
        }
        let unit = block.valued.unit;
        let terms = format!(
            "spends {} and earns {}",
            format::money(unit, block.reserve_used()),
            format::money(unit, block.profit())
        );
        let (situation, question, command) = match operator.has_turn {
            true if block.valued.block_maker() == BlockMaker::Node => (
                format!("This block {terms}."),
                "Submit its batches?",
                Command::SubmitBatches(Arc::clone(block)),
            ),
            true => (
                format!("It is your turn. Now the block {terms}."),
                "Submit the latest block?",
                Command::SubmitOnThisTurn,
            ),
            false => (
                format!("It is not your turn. Now the block {terms}."),
                "Submit the block of your next turn?",
                Command::SubmitOnNextTurn,
            ),
        };
        self.mode = Mode::Confirming(Question {
            situation,
            question,
            effect: Effect::Engine(command),
        });
    }
}

/// The choice after `current`, or the first.
fn after<T: Copy + PartialEq>(current: T, mut choices: impl Iterator<Item = T> + Clone) -> T {
    choices
        .clone()
        .skip_while(|choice| *choice != current)
        .nth(1)
        .or_else(|| choices.next())
        .unwrap_or(current)
}
