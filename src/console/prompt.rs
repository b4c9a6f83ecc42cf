//! The line in which the operator types a value.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::filter::Filter;
use crate::builder::ValuedToken;
use crate::text::clean;

const MOST_CHARS: usize = 200;

#[derive(Clone, Debug)]
pub(super) enum Field {
    Reserve,
    Epsilon,
    /// With the filter to go back to.
    Filter(Filter),
    Tick,
    Rate(Box<ValuedToken>),
    Depth(Box<ValuedToken>),
}

#[derive(Clone, Debug)]
pub(super) struct Prompt {
    pub field: Field,
    pub text: String,
    /// Why the text was not taken. It stays, to be corrected.
    pub complaint: Option<String>,
}

pub(super) enum PromptOutcome {
    Editing,
    Entered,
    Cancelled,
}

impl Field {
    pub(super) fn label(&self) -> String {
        match self {
            Self::Reserve => "reserve".into(),
            Self::Epsilon => "epsilon".into(),
            Self::Filter(_) => "filter".into(),
            Self::Tick => "go to tick".into(),
            Self::Rate(token) if token.terms.ticker.is_none() => {
                format!("rate of one smallest unit of {}", token.label)
            }
            Self::Rate(token) => format!("rate of {}", token.label),
            Self::Depth(token) => format!("depth of {}", token.label),
        }
    }

    /// What may be typed.
    pub(super) fn examples(&self) -> &'static str {
        match self {
            Self::Reserve => "25ada or 25000000",
            Self::Epsilon => "0.1% or 0.001",
            Self::Filter(_) => "text, token:DJED, size>1000, !chosen",
            Self::Tick => "a number",
            Self::Rate(_) => "2.5 ada each, or 0.4 per ada",
            Self::Depth(_) => "400ada, or none",
        }
    }
}

impl Prompt {
    pub(super) fn new(field: Field) -> Self {
        Self {
            field,
            text: String::new(),
            complaint: None,
        }
    }

    pub(super) fn on_key(&mut self, key: &KeyEvent) -> PromptOutcome {
        self.complaint = None;
        let has_control = key.modifiers.contains(KeyModifiers::CONTROL);
        match key.code {
            KeyCode::Enter => return PromptOutcome::Entered,
            KeyCode::Esc => return PromptOutcome::Cancelled,
            KeyCode::Backspace => self.delete_character(),
            KeyCode::Char(character) if !has_control => self.insert(&character.to_string()),
            // With Ctrl, as in a shell.
            KeyCode::Char('j') => return PromptOutcome::Entered,
            KeyCode::Char('h') => self.delete_character(),
            KeyCode::Char('w') => self.delete_word(),
            KeyCode::Char('u') => self.text.clear(),
            _ => {}
        }
        PromptOutcome::Editing
    }

    pub(super) fn insert(&mut self, text: &str) {
        let room = MOST_CHARS.saturating_sub(self.text.chars().count());
        let typed: String = text
            .chars()
            .filter(|character| !character.is_control())
            .take(room)
            .collect();
        self.text.push_str(&clean(&typed, room));
    }

    fn delete_character(&mut self) {
        self.text.pop();
    }

    fn delete_word(&mut self) {
        let word_start = match self.text.trim_end().rfind(' ') {
            Some(space) => space + 1,
            None => 0,
        };
        self.text.truncate(word_start);
    }
}
