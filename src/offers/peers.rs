//! Other services' streams as sources of offers.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::reception::{Reception, lock};
use super::refusal::{Code, Refusal};
use crate::engine::{SourceState, SourceStatus};
use crate::feed::{Heard, Url, follow_offers};

const WHILE_UNREADY: Duration = Duration::from_millis(500);

/// How each way in for offers is doing.
#[derive(Clone, Default)]
pub(super) struct Statuses(Arc<Mutex<Vec<SourceStatus>>>);

impl Statuses {
    /// Returns its position.
    pub(super) fn add(&self, name: String, state: SourceState) -> usize {
        let mut all = lock(&self.0);
        all.push(SourceStatus {
            name: name.into(),
            state,
            detail: String::new(),
        });
        all.len() - 1
    }

    pub(super) fn all(&self) -> Vec<SourceStatus> {
        lock(&self.0).clone()
    }

    fn set(&self, at: usize, state: SourceState, detail: String) {
        let status = &mut lock(&self.0)[at];
        (status.state, status.detail) = (state, detail);
    }
}

pub(super) fn follow(url: Url, reception: Arc<Reception>, statuses: Statuses) {
    let at = statuses.add(url.to_string(), SourceState::Connecting);
    let (mut taken, mut refused, mut last_refusal) = (0u64, 0u64, String::new());
    let hear = move |heard| {
        let (state, detail) = match heard {
            Heard::Connected => (SourceState::Live, String::new()),
            Heard::Lost { cause, after } => (
                SourceState::Retrying,
                format!("{cause} (again in {:.1} s)", after.as_secs_f64()),
            ),
            Heard::Event(envelope) => {
                let envelope = envelope.map_err(|why| Code::Malformed.because(why));
                match envelope.and_then(|envelope| receive_patiently(&reception, &envelope)) {
                    Ok(()) => taken += 1,
                    Err(refusal) => {
                        (refused, last_refusal) = (refused + 1, format!(", the last as {refusal}"))
                    }
                }
                (
                    SourceState::Live,
                    format!("{taken} taken, {refused} refused{last_refusal}"),
                )
            }
        };
        statuses.set(at, state, detail);
        if reception.ask(|_| ()).is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    std::thread::spawn(move || follow_offers(&url, hear));
}

/// A stream does not send an offer twice, so it waits for as long as this service is not ready.
fn receive_patiently(reception: &Reception, envelope: &[u8]) -> Result<(), Refusal> {
    loop {
        match reception.receive(envelope) {
            Err(refusal) if refusal.reason == Code::NotReady => std::thread::sleep(WHILE_UNREADY),
            outcome => return outcome.map(drop),
        }
    }
}
