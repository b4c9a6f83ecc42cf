//! Everything that wakes the console arrives on one bounded channel.
//!
//! Snapshots do not queue in it. Each takes the place of the one before, so a terminal that has
//! stopped reading holds up no engine, and keeps no old pools in memory.

use std::io;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;

use super::exporting::Exported;
use crate::builder::Finding;
use crate::engine::Snapshot;
use crate::tasks;

/// Past this many unread events, a sender waits.
const CAPACITY: usize = 256;

pub(super) enum ConsoleEvent {
    Input(crossterm::event::Event),
    /// There is a snapshot to take.
    Published,
    Exported(Exported),
    Found(Box<Finding>),
    StudyEnded,
    Suspend,
    /// A signal, or the terminal has gone.
    End,
}

#[derive(Clone)]
pub(super) struct EventSender {
    events: SyncSender<ConsoleEvent>,
    unread: UnreadSnapshot,
}

pub(super) struct EventReceiver {
    events: Receiver<ConsoleEvent>,
    unread: UnreadSnapshot,
}

#[derive(Clone, Default)]
struct UnreadSnapshot(Arc<Mutex<Option<Snapshot>>>);

pub(super) fn channel() -> (EventSender, EventReceiver) {
    let (sending_end, receiving_end) = mpsc::sync_channel(CAPACITY);
    let unread = UnreadSnapshot::default();
    let sender = EventSender {
        events: sending_end,
        unread: unread.clone(),
    };
    let receiver = EventReceiver {
        events: receiving_end,
        unread,
    };
    (sender, receiver)
}

impl EventSender {
    /// Waits for room. Once the console has ended, the event is dropped.
    pub(super) fn send(&self, event: ConsoleEvent) {
        let _ = self.events.send(event);
    }

    /// Never waits for the console.
    pub(super) fn publish(&self, snapshot: Snapshot) {
        let replaced = self.unread.lock().replace(snapshot);
        if replaced.is_none() {
            // A full channel wakes the console as well, and it looks for a snapshot at every wake.
            let _ = self.events.try_send(ConsoleEvent::Published);
        }
    }
}

impl EventReceiver {
    /// Waits for one event, and adds those behind it. They are limited, so that a flood of input
    /// cannot put off the next frame for ever.
    pub(super) fn wait(&self) -> Vec<ConsoleEvent> {
        let mut events = Vec::from_iter(self.events.recv());
        events.extend(self.events.try_iter().take(CAPACITY));
        events
    }

    /// To be called after every [`wait`](Self::wait).
    pub(super) fn take_snapshot(&self) -> Option<Snapshot> {
        self.unread.lock().take()
    }
}

impl UnreadSnapshot {
    fn lock(&self) -> MutexGuard<'_, Option<Snapshot>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// To be called before the terminal is taken, so that no signal can end the process while it is
/// raw.
pub(super) fn watch_signals(sender: EventSender) -> io::Result<()> {
    let mut signals = Signals::new([SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGTSTP])?;
    tasks::thread("signals", move || {
        for signal in signals.forever() {
            match signal {
                SIGTSTP => sender.send(ConsoleEvent::Suspend),
                _ => sender.send(ConsoleEvent::End),
            }
        }
    });
    Ok(())
}

/// The thread is never joined: once the terminal is gone, crossterm's reader spins and does not
/// return.
pub(super) fn watch_input(sender: EventSender) {
    tasks::thread("input", move || {
        while let Ok(input) = crossterm::event::read() {
            sender.send(ConsoleEvent::Input(input));
        }
        sender.send(ConsoleEvent::End);
    });
}

/// SIGHUP does not reach a process that has left the terminal's foreground, but a poll sees the
/// hang-up.
pub(super) fn watch_hang_up(sender: EventSender) {
    tasks::thread("hang-up", move || {
        let stdout = io::stdout();
        let mut watched = [PollFd::new(&stdout, PollFlags::HUP)];
        while poll(&mut watched, None) == Err(Errno::INTR) {}

        let happened = watched[0].revents();
        if happened.intersects(PollFlags::HUP | PollFlags::ERR) {
            sender.send(ConsoleEvent::End);
        }
    });
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::TrySendError;

    use super::*;

    fn snapshot_named(name: impl ToString) -> Snapshot {
        Snapshot {
            notes: vec![name.to_string()],
            ..Snapshot::default()
        }
    }

    #[test]
    fn only_the_latest_snapshot_is_kept_and_it_wakes_the_console_once() {
        let (sender, receiver) = channel();
        for number in 1..=1000 {
            sender.publish(snapshot_named(number));
        }
        assert!(matches!(receiver.wait()[..], [ConsoleEvent::Published]));
        assert_eq!(receiver.take_snapshot().unwrap().notes, ["1000"]);
        assert!(receiver.take_snapshot().is_none());

        sender.publish(snapshot_named("next"));
        assert!(matches!(receiver.wait()[..], [ConsoleEvent::Published]));
    }

    #[test]
    fn a_full_channel_neither_holds_up_a_snapshot_nor_loses_it() {
        let (sender, receiver) = channel();
        for _ in 0..CAPACITY {
            sender.send(ConsoleEvent::StudyEnded);
        }
        let one_more = sender.events.try_send(ConsoleEvent::StudyEnded);
        assert!(matches!(one_more, Err(TrySendError::Full(_))));

        sender.publish(snapshot_named("latest"));
        assert_eq!(receiver.wait().len(), CAPACITY);
        assert_eq!(receiver.take_snapshot().unwrap().notes, ["latest"]);
    }
}
