//! Follows a node for as long as the engine runs.

use std::time::{Duration, Instant};

use super::{Mirror, reason};
use crate::feed::live::{FIRST_BACKOFF, LONGEST_BACKOFF, jittered};
use crate::feed::{Change, Decoder, Delivery, Interest, Link, Reply};

/// The longest that a new offer, or a new block, goes unnoticed.
const STEP: Duration = Duration::from_millis(250);
/// A busy mempool is listed no more often than this.
const SHORTEST_STEP: Duration = Duration::from_millis(100);
/// A mempool may rest for minutes. The node is well as long as it says where its tip is.
const SIGN_OF_LIFE: Duration = Duration::from_secs(2);
const PATIENCE: Duration = Duration::from_secs(10);

/// `interest` gives `None` once the engine has stopped.
pub(crate) fn follow_node(
    mut mirror: Mirror,
    interest: impl Fn() -> Option<Interest>,
    mut deliver: impl FnMut(Delivery) -> Reply,
) {
    let (mut decoder, mut backoff) = (Decoder::default(), FIRST_BACKOFF);
    let (mut heard, mut complaint) = (None::<Instant>, None);
    while let Some(interest) = interest() {
        let began = Instant::now();
        if let Err(error) = mirror.look_for_funds(&interest, false)
            && complaint.replace(error.clone()).is_none()
        {
            deliver(Delivery::Note(error.0));
        }
        let mut events = match mirror.step(&interest, STEP) {
            Ok(events) => events,
            Err(error) => {
                let after = jittered(backoff);
                (heard, backoff) = (None, LONGEST_BACKOFF.min(backoff * 2));
                deliver(Delivery::Link(Link::Retrying {
                    cause: reason(&error),
                    after,
                }));
                std::thread::sleep(after);
                continue;
            }
        };
        if events.is_empty() && heard.is_none_or(|heard| heard.elapsed() > SIGN_OF_LIFE) {
            events = mirror.located(vec![Change::Tick]);
        }
        if !events.is_empty() {
            if let Reply::Rejected(cause) = deliver(Delivery::Events(decoder.decode(events))) {
                deliver(Delivery::Link(Link::Failed(cause)));
                return;
            }
            match heard.replace(Instant::now()) {
                None => drop(deliver(Delivery::Link(Link::Connected {
                    patience: PATIENCE,
                }))),
                Some(_) => backoff = FIRST_BACKOFF,
            }
        }
        std::thread::sleep(SHORTEST_STEP.saturating_sub(began.elapsed()));
    }
}
