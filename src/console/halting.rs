//! Halts spending at one key, and asks before it resumes.

use super::app::{App, Effect, Mode, Question};
use crate::engine::Command;

impl App {
    pub(super) fn halt(&mut self) {
        if self.snapshot.operator.is_none() {
            return self.complain("this console spends nothing; `babeltop halt` halts a service");
        }
        if let Some(halt) = &self.snapshot.treasury.halt {
            self.say(halt.to_string());
        }
        // Also under a halt, since a resume may be on its way to the engine.
        self.ask(Effect::Engine(Command::Halt {
            by: "the console".into(),
            reason: None,
        }));
    }

    pub(super) fn ask_to_resume(&mut self) {
        let Some(halt) = &self.snapshot.treasury.halt else {
            return self.say("spending is not halted");
        };
        self.mode = Mode::Confirming(Question {
            situation: halt.to_string(),
            question: "Resume spending?",
            effect: Effect::Engine(Command::Resume),
        });
    }
}
