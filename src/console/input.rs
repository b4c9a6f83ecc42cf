//! Keys, pastes and the mouse, in each mode.

use crossterm::event::{
    Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};

use super::app::{App, Mode, Target};
use super::cursor::Motion;
use super::keys::{Action, fixed_action};
use super::prompt::{Field, Prompt, Typed};

const WHEEL_LINES: isize = 3;

impl App {
    /// Returns whether the screen may have changed.
    pub(super) fn on_input(&mut self, input: &Event) -> bool {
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
            _ => return false,
        }
        true
    }

    /// The list follows the filter as it is typed. This runs once a frame, so quick typing is filtered once.
    pub(super) fn preview_filter(&mut self) {
        if let Mode::Typing(Prompt {
            field: Field::Filter(_),
            text,
            ..
        }) = &self.mode
            && let Ok(filter) = text.parse()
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
        match std::mem::take(&mut self.mode) {
            Mode::Help if !action.is_some_and(Action::is_motion) => self.scroll.at = 0,
            mode @ (Mode::Browsing | Mode::Inspecting | Mode::Help) => {
                self.mode = mode;
                action.into_iter().for_each(|action| self.perform(action));
            }
            Mode::Typing(mut prompt) => match prompt.on_key(key) {
                Typed::Editing => self.mode = Mode::Typing(prompt),
                Typed::Cancelled => {
                    if let Field::Filter(before) = prompt.field {
                        self.rows.filter_by(before, &self.snapshot);
                    }
                }
                Typed::Entered => {
                    if let Err(complaint) = self.enter(&prompt.field, prompt.text.trim()) {
                        self.mode = Mode::Typing(Prompt {
                            complaint: Some(complaint),
                            ..prompt
                        });
                    }
                }
            },
            Mode::Confirming(question) if matches!(key.code, KeyCode::Char('y' | 'Y')) => {
                self.ask(question.effect)
            }
            Mode::Confirming(_) => self.say("nothing was done"),
        }
    }

    fn on_mouse(&mut self, mouse: MouseEvent) -> bool {
        let target = self
            .targets
            .iter()
            .find(|(area, _)| area.contains((mouse.column, mouse.row).into()))
            .copied();
        match (mouse.kind, target) {
            (MouseEventKind::ScrollUp, _) => self.go(Motion::Lines(-WHEEL_LINES)),
            (MouseEventKind::ScrollDown, _) => self.go(Motion::Lines(WHEEL_LINES)),
            (MouseEventKind::Down(MouseButton::Left), Some((area, target))) => match target {
                Target::Tab(tab) => self.perform(Action::Show(tab)),
                Target::Heading(column) => self.rows.sort_by(column, &self.snapshot),
                Target::List(top) => {
                    self.mode = Mode::Browsing;
                    self.go(Motion::To(top + usize::from(mouse.row - area.y)));
                }
            },
            _ => return false,
        }
        true
    }
}
