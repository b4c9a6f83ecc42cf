//! Records sources that are all there already.

use std::path::Path;
use std::time::Duration;

use super::{Settings, State, Step, play};
use crate::feed::{Feed, FeedError, Header, Recorder};

/// Writes `feed` as one recording, of its first `length` if that is given. Returns the number of events.
pub(crate) fn copy(feed: Feed, out: &Path, length: Option<Duration>) -> Result<u64, FeedError> {
    let (header, events) = match feed {
        Feed::Table(_, text) => {
            return Recorder::create(out, &Header::of_table(text)?)?
                .finish()
                .map(|()| 0);
        }
        Feed::Recording(header, events) => (header, events),
    };
    let (mut recorder, mut count) = (Recorder::create(out, &header)?, 0);
    let played = play(
        &mut State::of_recording(&header, Settings::default()),
        events,
        |_, decoded| {
            if length.is_some_and(|length| u128::from(decoded.event.ms) > length.as_millis()) {
                return Ok(Step::Stop);
            }
            count += 1;
            recorder.write(&decoded.event).map(|()| Step::Apply)
        },
    );
    played.and(recorder.finish()).map(|()| count)
}
