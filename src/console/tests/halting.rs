//! Halting takes one key, and resuming an answer.

use std::sync::Arc;

use super::Rig;
use crate::books::Halt;
use crate::console::app::Effect;
use crate::engine::{Command, OperatorStatus, SourceState, SourceStatus};

fn halted() -> Rig {
    let mut rig = Rig::new();
    rig.publish(|snapshot| {
        snapshot.operator = Some(OperatorStatus {
            has_turn: false,
            will_submit: true,
            adopted: 0,
        });
        Arc::make_mut(&mut snapshot.treasury).halt = Some(Halt {
            by: "the limit max_loss".into(),
            reason: None,
            at: 0,
        });
    });
    rig
}

#[test]
fn a_console_that_spends_nothing_does_not_claim_to_halt() {
    let mut rig = Rig::new();
    rig.press("H").assert_shows("this console spends nothing");
    rig.press("U").assert_shows("spending is not halted");
    assert!(rig.effects.is_empty());
}

#[test]
fn a_resume_needs_a_yes() {
    let mut rig = halted();
    rig.press("U").assert_shows("halted by the limit max_loss");
    rig.press("n");
    assert!(rig.effects.is_empty());
    rig.press("Uy");
    assert!(matches!(rig.effects[..], [Effect::Engine(Command::Resume)]));
}

#[test]
fn a_halt_shows_beside_a_more_pressing_trouble() {
    let mut rig = halted();
    rig.assert_shows("trouble: spending was halted by the limit max_loss");
    rig.assert_shows("U resume spending");
    rig.publish(|snapshot| {
        snapshot.sources = vec![SourceStatus {
            name: "node".into(),
            state: SourceState::Retrying,
            detail: String::new(),
        }];
    });
    rig.assert_shows("retrying  halted");
}
