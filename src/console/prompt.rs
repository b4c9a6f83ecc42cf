//! The line in which the operator types a value.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::filter::Filter;
use crate::builder::ValuedToken;

const LONGEST: usize = 200;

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

pub(super) enum Typed {
    Editing,
    Entered,
    Cancelled,
}

impl Field {
    /// Its name, and what may be typed.
    pub(super) fn label(&self) -> (String, &'static str) {
        match self {
            Self::Reserve => ("reserve".into(), "25ada or 25000000"),
            Self::Epsilon => ("epsilon".into(), "0.1% or 0.001"),
            Self::Filter(_) => ("filter".into(), "text, token:DJED, size>1000, !chosen"),
            Self::Tick => ("go to tick".into(), "a number"),
            Self::Rate(token) if token.terms.ticker.is_none() => (
                format!("rate of one smallest unit of {}", token.label),
                "2.5 ada each, or 0.4 per ada",
            ),
            Self::Rate(token) => (
                format!("rate of {}", token.label),
                "2.5 ada each, or 0.4 per ada",
            ),
            Self::Depth(token) => (format!("depth of {}", token.label), "400ada, or none"),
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

    pub(super) fn on_key(&mut self, key: &KeyEvent) -> Typed {
        self.complaint = None;
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Enter, _) | (KeyCode::Char('j'), true) => return Typed::Entered,
            (KeyCode::Esc, _) => return Typed::Cancelled,
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => drop(self.text.pop()),
            (KeyCode::Char('w'), true) => self
                .text
                .truncate(self.text.trim_end().rfind(' ').map_or(0, |at| at + 1)),
            (KeyCode::Char('u'), true) => self.text.clear(),
            (KeyCode::Char(character), false) => self.insert(&character.to_string()),
            _ => {}
        }
        Typed::Editing
    }

    pub(super) fn insert(&mut self, text: &str) {
        let room = LONGEST.saturating_sub(self.text.chars().count());
        let typed: String = text
            .chars()
            .filter(|character| !character.is_control())
            .take(room)
            .collect();
        self.text.push_str(&crate::text::clean(&typed, room));
    }
}
