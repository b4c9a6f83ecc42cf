//! What each action does.

use super::app::{App, Colouring, Effect, Mode, Tab};
use super::columns::Column;
use super::cursor::Motion;
use super::filter::Filter;
use super::keys::Action;
use super::prompt::{Field, Prompt};
use crate::engine::Command;
use crate::market::Valuation;
use crate::select::Algorithm;

/// Longer than the id of any transaction.
const MOST_COPIED_CHARS: usize = 200;

impl App {
    pub(super) fn perform(&mut self, action: Action) {
        match action {
            Action::Quit => self.ask(Effect::Quit),
            Action::Suspend => self.ask(Effect::Suspend),
            Action::Help => self.enter_mode(Mode::Help),
            Action::Back => self.go_back(),
            Action::Show(tab) => self.show(tab),
            Action::NextView => self.show(after(self.tab, Tab::ALL)),
            Action::PreviousView => self.show(after(self.tab, Tab::ALL.into_iter().rev())),
            Action::Up => self.go(Motion::Lines(-1)),
            Action::Down => self.go(Motion::Lines(1)),
            Action::PageUp => self.go(Motion::Pages(-1)),
            Action::PageDown => self.go(Motion::Pages(1)),
            Action::Top => self.go(Motion::To(0)),
            Action::Bottom => self.go(Motion::To(usize::MAX)),
            Action::Detail => self.toggle_detail(),
            Action::Filter => self.prompt_for_filter(),
            Action::NextSort => self.sort_by_next_column(),
            Action::ReverseSort => self.rows.sort_by(self.rows.sort, &self.snapshot),
            Action::Pin => self.toggle_pin(),
            Action::Ban => self.toggle_ban(),
            Action::Copy => self.copy(),
            Action::TypeReserve => self.prompt_for(Field::Reserve),
            Action::TypeEpsilon => self.prompt_for(Field::Epsilon),
            Action::TypeTick => self.prompt_for(Field::Tick),
            Action::NudgeReserve(nudge) => self.nudge_reserve(nudge),
            Action::NudgeEpsilon(nudge) => self.nudge_epsilon(nudge),
            Action::NextAlgorithm => self.use_next_algorithm(),
            Action::NextValuation => self.use_next_valuation(),
            Action::Undo => self.undo(),
            Action::Save => self.ask_to_save(),
            Action::TypeRate => self.prompt_for_rate(),
            Action::TypeDepth => self.prompt_for_depth(),
            Action::SwitchToken => self.switch_token(),
            Action::Colouring => self.toggle_colouring(),
            Action::Export => self.export(),
            Action::Submit => self.ask_to_submit(),
            Action::Halt => self.halt(),
            Action::Resume => self.ask_to_resume(),
            Action::Replay(command) => self.ask(Effect::Engine(Command::Replay(command))),
            Action::NextTheme => self.use_next_theme(),
            Action::Mouse => self.toggle_mouse(),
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
        self.mode = mode;
        self.scroll.index = 0;
    }

    fn go_back(&mut self) {
        if matches!(self.mode, Mode::Browsing) {
            self.rows.filter_by(Filter::default(), &self.snapshot);
        }
        self.enter_mode(Mode::Browsing);
    }

    fn toggle_detail(&mut self) {
        if self.tab != Tab::Mempool {
            return;
        }
        self.rows.follow_current(&self.snapshot);
        match self.mode {
            Mode::Inspecting => self.enter_mode(Mode::Browsing),
            _ => self.enter_mode(Mode::Inspecting),
        }
    }

    fn prompt_for_filter(&mut self) {
        self.show(Tab::Mempool);
        let mut prompt = Prompt::new(Field::Filter(self.rows.filter.clone()));
        prompt.text = self.rows.filter.text.clone();
        self.mode = Mode::Typing(prompt);
    }

    fn sort_by_next_column(&mut self) {
        let column = match &self.snapshot.view {
            Some(view) => after(self.rows.sort, Column::of(view)),
            None => Column::default(),
        };
        self.rows.sort_by(column, &self.snapshot);
    }

    fn use_next_algorithm(&mut self) {
        let next = after(self.tuning.algorithm, Algorithm::ALL.iter().copied());
        self.tune(|tuning| tuning.algorithm = next);
    }

    fn use_next_valuation(&mut self) {
        let next = after(self.tuning.valuation, [Valuation::Profit, Valuation::Paper]);
        self.tune(|tuning| tuning.valuation = next);
    }

    fn use_next_theme(&mut self) {
        self.themes.rotate_left(1);
        self.say(format!("theme: {}", self.theme().name));
    }

    fn toggle_colouring(&mut self) {
        if let Some(block) = self.block()
            && block.valued.tokens.is_empty()
        {
            return self.say("there are no tokens, so the picture is by value");
        }
        self.colouring = after(self.colouring, [Colouring::Token, Colouring::Value]);
    }

    fn toggle_mouse(&mut self) {
        let is_on = !self.preferences.mouse;
        self.preferences.mouse = is_on;
        self.ask(Effect::Mouse(is_on));
        if is_on {
            self.say("the mouse is on");
        } else {
            self.say("the mouse is off, so text can be selected");
        }
    }

    fn copy(&mut self) {
        let Some(id) = self.id_to_copy() else {
            return self.complain("there is no id here to copy");
        };
        self.say(format!("copied {id}"));
        self.ask(Effect::Copy(id));
    }

    fn id_to_copy(&self) -> Option<String> {
        match self.tab {
            Tab::Mempool => {
                let row = self.rows.current(&self.snapshot)?;
                Some(row.bid().short_id(MOST_COPIED_CHARS))
            }
            Tab::Tokens => {
                let token = self.picked_token()?;
                match token.asset {
                    Some(asset) => Some(asset.to_string()),
                    None => Some(token.label),
                }
            }
            Tab::Block => {
                let block = self.block().filter(|block| !block.is_plan())?;
                let first = block.fee_txs().first()?;
                Some(first.tx.id().to_string())
            }
            Tab::Tuning | Tab::Activity => None,
        }
    }
}

/// The choice after `current`, or the first.
fn after<T: Copy + PartialEq>(current: T, choices: impl IntoIterator<Item = T>) -> T {
    let choices = Vec::from_iter(choices);
    let next = match choices.iter().position(|choice| *choice == current) {
        Some(index) => (index + 1) % choices.len(),
        None => 0,
    };
    choices.get(next).copied().unwrap_or(current)
}
