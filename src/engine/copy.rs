//! Records sources that are all there already.

use std::path::Path;
use std::time::Duration;

use super::{Ignored, Settings, State, Step, play};
use crate::feed::{Feed, FeedError, Header, Recorder};

#[derive(Default)]
pub(crate) struct Copied {
    pub events: u64,
    /// It is not in the copy.
    pub ignored: Ignored,
}

/// Writes `feed` as one recording, of its first `length` if that is given.
pub(crate) fn copy(feed: Feed, out: &Path, length: Option<Duration>) -> Result<Copied, FeedError> {
    let (header, events) = match feed {
        Feed::Recording(header, events) => (header, events),
        Feed::Table(_, text) => {
            Recorder::create(out, &Header::of_table(text)?)?.finish()?;
            return Ok(Copied::default());
        }
    };
    let mut recorder = Recorder::create(out, &header)?;
    let mut state = State::of_recording(&header, Settings::default());
    let mut count = 0;
    let played = play::<FeedError>(&mut state, events, |_, decoded| {
        let time = Duration::from_millis(decoded.event.ms);
        if length.is_some_and(|length| time > length) {
            return Ok(Step::Stop);
        }
        recorder.write(&decoded.event)?;
        count += 1;
        Ok(Step::Apply)
    });

    // What came before a fault is kept.
    let finished = recorder.finish();
    played?;
    finished?;
    Ok(Copied {
        events: count,
        ignored: state.ignored().clone(),
    })
}
