//! Keys, pastes and the mouse, in each mode.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use ratatui::layout::Position;

use super::app::{App, Mode, Question, Target};
use super::cursor::Motion;
use super::keys::{Action, fixed_action};
use super::prompt::{Field, Prompt, PromptOutcome};

const WHEEL_LINES: isize = 3;

/// Whether the screen may have changed. A mouse that only moves must not cost a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Redraw {
    Needed,
    Needless,
}

impl App {
    pub(super) fn on_input(&mut self, input: &Event) -> Redraw {
        match (input, &mut self.mode) {
            (Event::Key(key), _) if key.kind != KeyEventKind::Release => {
                // Esc and a key that follows it closely arrive as that key with Alt.
                if key.modifiers.contains(KeyModifiers::ALT) {
                    self.on_key(&KeyCode::Esc.into());
                }
                self.on_key(key);
            }
            (Event::Paste(text), Mode::Typing(prompt)) => prompt.insert(text),
            (Event::Mouse(mouse), Mode::Browsing | Mode::Inspecting | Mode::Help) => {
                return self.on_mouse(*mouse);
            }
            (Event::Resize(..), _) => {}
            _ => return Redraw::Needless,
        }
        Redraw::Needed
    }

    /// The list follows the filter as it is typed. This runs once a frame, so quick typing is
    /// filtered once.
    pub(super) fn preview_filter(&mut self) {
        if let Mode::Typing(prompt) = &self.mode
            && let Field::Filter(_) = prompt.field
            && let Ok(filter) = prompt.text.parse()
        {
            self.rows.preview(filter, &self.snapshot);
        }
    }

    fn on_key(&mut self, key: &KeyEvent) {
        self.message = None;
        if let Some(action) = fixed_action(key) {
            return self.perform(action);
        }

        let action = self.keymap.action_for(key);
        let scrolls = action.is_some_and(Action::is_motion);
        // The key ends the mode, unless its arm puts the mode back.
        match std::mem::replace(&mut self.mode, Mode::Browsing) {
            Mode::Typing(prompt) => self.on_key_in_prompt(prompt, key),
            Mode::Confirming(question) => self.on_answer(question, key),
            Mode::Help if !scrolls => self.scroll.index = 0,
            mode @ (Mode::Browsing | Mode::Inspecting | Mode::Help) => {
                self.mode = mode;
                if let Some(action) = action {
                    self.perform(action);
                }
            }
        }
    }

    fn on_key_in_prompt(&mut self, mut prompt: Prompt, key: &KeyEvent) {
        match prompt.on_key(key) {
            PromptOutcome::Editing => self.mode = Mode::Typing(prompt),
            PromptOutcome::Cancelled => {
                if let Field::Filter(filter_before) = prompt.field {
                    self.rows.filter_by(filter_before, &self.snapshot);
                }
            }
            PromptOutcome::Entered => {
                if let Err(error) = self.apply_typed(&prompt.field, prompt.text.trim()) {
                    prompt.complaint = Some(error.to_string());
                    self.mode = Mode::Typing(prompt);
                }
            }
        }
    }

    fn on_answer(&mut self, question: Question, key: &KeyEvent) {
        match key.code {
            KeyCode::Char('y' | 'Y') => self.ask(question.effect),
            _ => self.say("nothing was done"),
        }
    }

    fn on_mouse(&mut self, mouse: MouseEvent) -> Redraw {
        match mouse.kind {
            MouseEventKind::ScrollUp => self.go(Motion::Lines(-WHEEL_LINES)),
            MouseEventKind::ScrollDown => self.go(Motion::Lines(WHEEL_LINES)),
            MouseEventKind::Down(MouseButton::Left) => {
                self.on_click(Position::new(mouse.column, mouse.row));
            }
            _ => return Redraw::Needless,
        }
        Redraw::Needed
    }

    fn on_click(&mut self, place: Position) {
        let clicked = self.targets.iter().find(|(area, _)| area.contains(place));
        let Some(&(area, target)) = clicked else {
            return;
        };
        match target {
            Target::Tab(tab) => self.show(tab),
            Target::Heading(column) => self.rows.sort_by(column, &self.snapshot),
            Target::List(top) => {
                let screen_line = usize::from(place.y - area.y);
                self.mode = Mode::Browsing;
                self.go(Motion::To(top + screen_line));
            }
        }
    }
}
