//! Everything that wakes the console arrives on one channel.

use std::io;
use std::sync::mpsc::Sender;
use std::thread::spawn;

use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;

use super::exporting::Exported;
use crate::builder::Finding;
use crate::engine::Snapshot;

pub(super) enum Event {
    Input(crossterm::event::Event),
    Snapshot(Box<Snapshot>),
    Exported(Exported),
    /// `None` ends a study.
    Studied(Option<Box<Finding>>),
    Suspend,
    /// A signal, or the terminal has gone.
    End,
}

/// Before the terminal is taken, so that no signal can end the process while it is raw.
pub(super) fn watch_signals(events: &Sender<Event>) -> io::Result<()> {
    let (mut signals, events) = (
        Signals::new([SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGTSTP])?,
        events.clone(),
    );
    spawn(move || {
        signals.forever().try_for_each(|signal| {
            events.send(if signal == SIGTSTP {
                Event::Suspend
            } else {
                Event::End
            })
        })
    });
    Ok(())
}

/// The threads are never joined: crossterm's reader spins, and does not return, once the terminal is gone.
pub(super) fn watch_terminal(events: &Sender<Event>) {
    let (inputs, hang_ups) = (events.clone(), events.clone());
    spawn(move || {
        while crossterm::event::read().is_ok_and(|input| inputs.send(Event::Input(input)).is_ok()) {
        }
        drop(inputs.send(Event::End));
    });
    // SIGHUP does not reach a process that has left the terminal's foreground, but a poll sees the hang-up.
    spawn(move || {
        let stdout = io::stdout();
        let mut watched = [PollFd::new(&stdout, PollFlags::HUP)];
        while poll(&mut watched, None) == Err(rustix::io::Errno::INTR) {}
        if watched[0]
            .revents()
            .intersects(PollFlags::HUP | PollFlags::ERR)
        {
            drop(hang_ups.send(Event::End));
        }
    });
}
