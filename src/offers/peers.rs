//! Other services' streams as sources of offers.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::reception::{Reception, lock};
use super::refusal::{Code, OfferRefusal};
use crate::engine::{SourceState, SourceStatus};
use crate::feed::{Heard, OfferStream, Url};

const WHILE_UNREADY: Duration = Duration::from_millis(500);

/// How each way in for offers is doing.
#[derive(Clone, Default)]
pub(super) struct SourceStatuses(Arc<Mutex<Vec<SourceStatus>>>);

impl SourceStatuses {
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

    fn set(&self, position: usize, state: SourceState, detail: String) {
        let status = &mut lock(&self.0)[position];
        status.state = state;
        status.detail = detail;
    }
}

/// Another service, whose stream of offers is followed.
pub(super) struct Peer {
    stream: OfferStream,
    statuses: SourceStatuses,
    /// Its position in `statuses`.
    position: usize,
    taken: u64,
    refused: u64,
    last_refusal: Option<OfferRefusal>,
}

impl Peer {
    pub(super) fn new(url: Url, statuses: &SourceStatuses) -> Self {
        Self {
            position: statuses.add(url.to_string(), SourceState::Connecting),
            stream: OfferStream::new(url),
            statuses: statuses.clone(),
            taken: 0,
            refused: 0,
            last_refusal: None,
        }
    }

    pub(super) async fn follow(mut self, reception: Arc<Reception>) {
        loop {
            match self.stream.hear().await {
                Heard::Connected => self.show(SourceState::Live, String::new()),
                Heard::Lost { cause, after } => {
                    let detail = SourceStatus::retry_detail(&cause, after);
                    self.show(SourceState::Retrying, detail);
                }
                Heard::Malformed => {
                    let refusal = Code::Malformed.because("the event is not lowercase hex");
                    self.count(Err(refusal));
                }
                Heard::Envelope(envelope) => {
                    let outcome = receive_patiently(&reception, &envelope).await;
                    self.count(outcome);
                }
            }
            reception.wake_engine().await;
        }
    }

    fn count(&mut self, outcome: Result<(), OfferRefusal>) {
        match outcome {
            Ok(()) => self.taken += 1,
            Err(refusal) => {
                self.refused += 1;
                self.last_refusal = Some(refusal);
            }
        }
        let mut detail = format!("{} taken, {} refused", self.taken, self.refused);
        if let Some(refusal) = &self.last_refusal {
            detail += &format!(", the last as {refusal}");
        }
        self.show(SourceState::Live, detail);
    }

    fn show(&self, state: SourceState, detail: String) {
        self.statuses.set(self.position, state, detail);
    }
}

/// A stream does not send an offer twice, so it waits for as long as this service is not ready.
async fn receive_patiently(reception: &Reception, envelope: &[u8]) -> Result<(), OfferRefusal> {
    loop {
        match reception.receive(envelope.to_vec()).await {
            Ok(_) => return Ok(()),
            Err(refusal) if refusal.reason != Code::NotReady => return Err(refusal),
            Err(_) => tokio::time::sleep(WHILE_UNREADY).await,
        }
    }
}
