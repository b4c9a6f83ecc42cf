//! Runs a recording as fast as it can be read.

use std::sync::Arc;
use std::sync::mpsc;

use futures_util::future::join_all;

use super::{Settings, State, authority};
use crate::chain::Tick;
use crate::feed::{Decoded, Decoder, Events, Feed, FeedError, Item, RateFeed, Source, as_events};
use crate::tasks;

/// Enough events to keep every core busy with signatures.
const CHUNK_EVENTS: usize = 512;
const CHUNKS_AHEAD: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Apply,
    Stop,
}

#[derive(Default)]
pub(super) struct Chunk {
    pub events: Vec<Decoded>,
    pub notes: Vec<String>,
    /// What ended the source after these events.
    pub fault: Option<FeedError>,
}

/// The state after every event up to and including tick `at`, or after all of them.
pub(crate) fn load(
    sources: &[Source],
    at: Option<Tick>,
    settings: Settings,
) -> Result<State, FeedError> {
    let (feed, node) = Feed::open_with_node(sources, &settings.cardano)?;
    let first = &sources[0];
    let (header, events) = match feed {
        Feed::Table(..) if at.is_some() => {
            return Err(first.error("a table has no ticks, so --at does not apply"));
        }
        Feed::Table(table, _) => return Ok(State::of_table(*table, settings)),
        Feed::Recording(header, events) => (header, events),
    };
    let mut state = State::of_recording(&header, settings);
    poll_once(&mut state);

    let stopped_before = play_until(&mut state, events, at)?;
    if stopped_before.is_none()
        && let Some(mut node) = node
    {
        let answers = tasks::wait(node.resolve(&state.interest()))?;
        play_until(&mut state, as_events(answers), None)?;
    }

    let Some(last) = state.pool().map(|pool| pool.tick()) else {
        return Err(match stopped_before {
            Some(tick) => first.error(format_args!("the recording begins at tick {tick}")),
            None => first.error("the recording has no `start` event"),
        });
    };
    let at = at.unwrap_or(last);
    if at > last && stopped_before.is_none() {
        return Err(first.error(format_args!("the recording ends at tick {last}")));
    }
    state.advance_to(at);
    Ok(state)
}

/// Applies events in order. `before` sees the state and the event that is about to change it, and
/// never an event that is ignored.
pub(crate) fn play<E: From<FeedError>>(
    state: &mut State,
    events: Events,
    mut before: impl FnMut(&State, &Decoded) -> Result<Step, E>,
) -> Result<(), E> {
    for chunk in decode_ahead(events, state) {
        for decoded in &chunk.events {
            if authority::may_say(&decoded.event) && before(state, decoded)? == Step::Stop {
                return Ok(());
            }
            state.follow_recorded_clock(&decoded.event);
            state.apply(decoded)?;
        }
        for note in chunk.notes {
            state.add_note(note);
        }
        if let Some(fault) = chunk.fault {
            return Err(fault.into());
        }
    }
    Ok(())
}

/// For a run that does not go on: each rate feed is asked once, and all at the same time.
pub(super) fn poll_once(state: &mut State) {
    let feeds = state.settings.rates.feeds.clone();
    if feeds.is_empty() {
        return;
    }
    let polls = tasks::wait(join_all(feeds.iter().map(RateFeed::poll)));
    for (feed, poll) in feeds.iter().zip(polls) {
        state.take_only_poll(feed, poll);
    }
}

/// Gives the tick of the first event that was not applied, if there is one.
fn play_until(
    state: &mut State,
    events: Events,
    last: Option<Tick>,
) -> Result<Option<Tick>, FeedError> {
    let mut stopped_before = None;
    play::<FeedError>(state, events, |_, next| {
        if last.is_some_and(|last| next.event.tick > last) {
            stopped_before = Some(next.event.tick);
            return Ok(Step::Stop);
        }
        Ok(Step::Apply)
    })?;
    Ok(stopped_before)
}

/// Reads and decodes on other threads, while the caller applies what came before to `state`.
pub(super) fn decode_ahead(mut events: Events, state: &State) -> mpsc::Receiver<Chunk> {
    let ledger = state.pool().map(|pool| Arc::clone(pool.chain().ledger()));
    let mut decoder = Decoder::under(ledger);
    let (sender, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
    tasks::thread("decoder", move || {
        loop {
            let chunk = next_chunk(&mut events, &mut decoder);
            let is_last = chunk.events.len() < CHUNK_EVENTS;
            if sender.send(chunk).is_err() || is_last {
                return;
            }
        }
    });
    chunks
}

fn next_chunk(events: &mut Events, decoder: &mut Decoder) -> Chunk {
    let mut chunk = Chunk::default();
    let mut located = Vec::with_capacity(CHUNK_EVENTS);
    while located.len() < CHUNK_EVENTS && chunk.fault.is_none() {
        match events.next() {
            Some(Ok(Item::Event(event))) => located.push(*event),
            Some(Ok(Item::Note(note))) => chunk.notes.push(note),
            Some(Err(fault)) => chunk.fault = Some(fault),
            None => break,
        }
    }
    chunk.events = decoder.decode(located);
    chunk
}
