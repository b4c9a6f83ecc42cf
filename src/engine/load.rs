//! Runs a recording as fast as it can be read.

use std::sync::mpsc;

use super::{Settings, State};
use crate::chain::Tick;
use crate::feed::{Decoded, Decoder, Events, Feed, FeedError, Item, Source, as_events};

/// Enough events to keep every core busy with signatures.
const CHUNK: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Apply,
    Stop,
}

#[derive(Default)]
struct Chunk {
    events: Vec<Decoded>,
    notes: Vec<String>,
    fault: Option<FeedError>,
}

/// The state after every event up to and including tick `at`, or after all of them.
pub(crate) fn load(
    sources: &[Source],
    at: Option<Tick>,
    settings: Settings,
) -> Result<State, FeedError> {
    let (feed, node) = Feed::open_with_node(sources, &settings.cardano)?;
    let (header, events) = match feed {
        Feed::Table(..) if at.is_some() => {
            return Err(sources[0].error("a table has no ticks, so --at does not apply"));
        }
        Feed::Table(table, _) => return Ok(State::of_table(*table, settings)),
        Feed::Recording(header, events) => (header, events),
    };
    let mut state = State::of_recording(&header, settings);
    state.poll_once();
    let mut next_tick = None;
    play::<FeedError>(&mut state, events, |_, next| {
        next_tick = Some(next.event.tick).filter(|tick| at.is_some_and(|at| *tick > at));
        Ok(if next_tick.is_some() {
            Step::Stop
        } else {
            Step::Apply
        })
    })?;
    if let Some(mut node) = node.filter(|_| next_tick.is_none()) {
        let answers = node.resolve(&state.interest())?;
        play::<FeedError>(&mut state, as_events(answers), |_, _| Ok(Step::Apply))?;
    }
    match (state.pool().map(|pool| pool.tick()), at, next_tick) {
        (None, _, Some(first)) => {
            Err(sources[0].error(format_args!("the recording begins at tick {first}")))
        }
        (None, ..) => Err(sources[0].error("the recording has no `start` event")),
        (Some(last), Some(at), None) if at > last => {
            Err(sources[0].error(format_args!("the recording ends at tick {last}")))
        }
        (Some(last), ..) => {
            state.advance_to(at.unwrap_or(last));
            Ok(state)
        }
    }
}

/// Applies events in order. `before` sees the state and the event that is about to change it.
pub(crate) fn play<E: From<FeedError>>(
    state: &mut State,
    events: Events,
    mut before: impl FnMut(&State, &Decoded) -> Result<Step, E>,
) -> Result<(), E> {
    for mut chunk in decode_ahead(events) {
        for decoded in &chunk.events {
            if before(state, decoded)? == Step::Stop {
                return Ok(());
            }
            state.apply(decoded)?;
        }
        state.notes.append(&mut chunk.notes);
        chunk.fault.map_or(Ok(()), Err)?;
    }
    Ok(())
}

/// Reads and decodes on other threads, while the caller applies what came before.
fn decode_ahead(mut events: Events) -> mpsc::Receiver<Chunk> {
    let (sender, chunks) = mpsc::sync_channel(2);
    std::thread::spawn(move || {
        let mut decoder = Decoder::default();
        loop {
            let (mut chunk, mut located) = (Chunk::default(), Vec::with_capacity(CHUNK));
            let mut is_last = true;
            for item in events.by_ref() {
                match item {
                    Ok(Item::Event(event)) => located.push(*event),
                    Ok(Item::Note(note)) => chunk.notes.push(note),
                    Err(error) => chunk.fault = Some(error),
                }
                is_last = located.len() < CHUNK;
                if !is_last || chunk.fault.is_some() {
                    break;
                }
            }
            chunk.events = decoder.decode(located);
            if sender.send(chunk).is_err() || is_last {
                return;
            }
        }
    });
    chunks
}
