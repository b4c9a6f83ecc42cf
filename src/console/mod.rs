//! The terminal dashboard.

mod actions;
mod app;
mod changes;
mod columns;
mod cursor;
mod draw;
mod events;
mod exporting;
mod filter;
mod format;
mod input;
mod keys;
mod prompt;
mod rows;
mod saving;
mod studies;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod tuning;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};

use app::{App, Effect};
use events::Event;
use terminal::Screen;

use crate::engine::{Engine, Launch};
use crate::feed::Source;
use crate::offers::Offers;

#[derive(Clone, Debug, Default)]
pub(crate) struct Preferences {
    pub out: Option<PathBuf>,
    /// Where settings are saved.
    pub config: Option<PathBuf>,
    pub theme: Option<String>,
    pub no_color: bool,
    pub ascii: bool,
    pub mouse: bool,
    pub keys: BTreeMap<String, Vec<String>>,
}

struct Console {
    app: App,
    screen: Screen,
    events: Sender<Event>,
    is_ending: bool,
}

pub(crate) fn run(launch: Launch, offers: Offers, preferences: Preferences) -> anyhow::Result<()> {
    let title = launch
        .sources
        .iter()
        .map(Source::short_name)
        .collect::<Vec<_>>()
        .join(" + ");
    let app = App::new(title, launch.settings.tuning.clone(), preferences)?;
    let (events, inbox) = mpsc::channel();
    let snapshots = events.clone();
    let engine = offers.start(launch, move |snapshot| {
        drop(snapshots.send(Event::Snapshot(Box::new(snapshot))))
    })?;

    events::watch_signals(&events)?;
    let screen = Screen::take(app.preferences.mouse)?;
    events::watch_terminal(&events);
    let mut console = Console {
        app,
        screen,
        events,
        is_ending: false,
    };
    let mut has_changed = true;
    // An export that was asked for is finished first.
    while !console.is_ending || console.app.is_exporting() {
        if std::mem::take(&mut has_changed)
            && console
                .screen
                .draw(|frame| draw::frame(frame, &mut console.app))
                .is_err()
        {
            console.is_ending = true;
        }
        let waiting: Vec<Event> = inbox.recv().into_iter().chain(inbox.try_iter()).collect();
        let latest_snapshot = waiting
            .iter()
            .rposition(|event| matches!(event, Event::Snapshot(_)));
        for (at, event) in waiting.into_iter().enumerate() {
            if !matches!(event, Event::Snapshot(_)) || Some(at) == latest_snapshot {
                has_changed |= console.take(event)?;
            }
        }
        // One effect may ask for another.
        while let effects = console.app.take_effects()
            && !effects.is_empty()
        {
            effects
                .into_iter()
                .try_for_each(|effect| console.bring_about(effect, &engine))?;
        }
    }
    drop(console);
    Ok(engine.stop()?)
}

impl Console {
    /// Returns whether the screen may have changed.
    fn take(&mut self, event: Event) -> std::io::Result<bool> {
        match event {
            Event::Input(input) => return Ok(self.app.on_input(&input)),
            Event::Snapshot(snapshot) => self.app.on_snapshot(*snapshot),
            Event::Exported(exported) => self.app.on_exported(exported),
            Event::Studied(finding) => self.app.studies.take(finding.map(|finding| *finding)),
            Event::Suspend => self.screen.suspend()?,
            Event::End => self.is_ending = true,
        }
        Ok(true)
    }

    fn bring_about(&mut self, effect: Effect, engine: &Engine) -> std::io::Result<()> {
        let events = self.events.clone();
        match effect {
            Effect::Engine(command) => engine.remote().send(command),
            Effect::Export(export) => drop(std::thread::spawn(move || {
                drop(events.send(Event::Exported(export.write())))
            })),
            Effect::Study(assignment) => drop(std::thread::spawn(move || {
                assignment
                    .run(|finding| drop(events.send(Event::Studied(Some(Box::new(finding))))));
                assignment.rest();
                drop(events.send(Event::Studied(None)));
            })),
            Effect::Save {
                path,
                settings,
                tokens,
            } => match crate::config::save(&path, &settings, &tokens) {
                Ok(rates) => self.app.on_saved(&path, rates),
                Err(error) => self.app.complain(format!("{error:#}")),
            },
            Effect::Copy(text) => self.screen.copy(&text)?,
            Effect::Mouse(is_on) => self.screen.set_mouse(is_on)?,
            Effect::Suspend => self.screen.suspend()?,
            Effect::Quit => self.is_ending = true,
        }
        Ok(())
    }
}
