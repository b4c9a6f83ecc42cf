//! The terminal dashboard.
//!
//! [`App`] is its whole state. Events change it, `draw` shows it, and what it wants done it asks
//! for as effects. Only the loop in this file touches the terminal, the engine and the disk.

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
mod halting;
mod input;
mod keys;
mod news;
mod prompt;
mod rows;
mod saving;
mod studies;
mod submitting;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod tuning;
mod typed;

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;

use app::{App, Effect};
use events::{ConsoleEvent, EventReceiver, EventSender};
use exporting::Export;
use input::Redraw;
use saving::SaveRequest;
use studies::Assignment;
use terminal::Screen;

use crate::engine::{Engine, Launch};
use crate::feed::Source;
use crate::offers::Offers;
use crate::tasks;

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

struct Console<'a> {
    app: App,
    screen: Screen,
    engine: &'a Engine,
    /// For the threads that it starts.
    sender: EventSender,
    needs_redraw: bool,
    is_ending: bool,
}

pub(crate) fn run(launch: Launch, offers: Offers, preferences: Preferences) -> anyhow::Result<()> {
    let names: Vec<_> = launch.sources.iter().map(Source::short_name).collect();
    let tuning = launch.settings.tuning.clone();
    let app = App::new(names.join(" + "), tuning, preferences)?;

    let (sender, receiver) = events::channel();
    let publisher = sender.clone();
    let engine = offers.start(launch, move |snapshot| publisher.publish(snapshot))?;

    events::watch_signals(sender.clone())?;
    let screen = Screen::take(app.preferences.mouse)?;
    events::watch_input(sender.clone());
    events::watch_hang_up(sender.clone());

    let console = Console {
        app,
        screen,
        engine: &engine,
        sender,
        needs_redraw: true,
        is_ending: false,
    };
    console.run(&receiver)?;
    Ok(engine.stop()?)
}

impl Console<'_> {
    /// Gives the terminal back when it returns.
    fn run(mut self, receiver: &EventReceiver) -> io::Result<()> {
        // An export that was asked for is finished first.
        while !self.is_ending || self.app.is_exporting() {
            if self.needs_redraw {
                self.redraw();
            }
            // Keys come before the snapshot, since they are about what is on screen.
            for event in receiver.wait() {
                self.on_event(event)?;
            }
            if let Some(snapshot) = receiver.take_snapshot() {
                self.is_ending |= snapshot.has_ended;
                self.app.on_snapshot(snapshot);
                self.needs_redraw = true;
            }
            while let Some(effect) = self.app.next_effect() {
                self.bring_about(effect)?;
            }
        }
        Ok(())
    }

    fn redraw(&mut self) {
        self.needs_redraw = false;
        let drawn = self.screen.draw(|frame| draw::frame(frame, &mut self.app));
        if drawn.is_err() {
            self.is_ending = true;
        }
    }

    fn on_event(&mut self, event: ConsoleEvent) -> io::Result<()> {
        match event {
            ConsoleEvent::Input(input) => {
                let redraw = self.app.on_input(&input);
                if redraw == Redraw::Needless {
                    return Ok(());
                }
            }
            ConsoleEvent::Published => return Ok(()),
            ConsoleEvent::Exported(exported) => self.app.on_exported(exported),
            ConsoleEvent::Found(finding) => self.app.studies.on_finding(*finding),
            ConsoleEvent::StudyEnded => self.app.studies.on_job_ended(),
            ConsoleEvent::Suspend => self.screen.suspend()?,
            ConsoleEvent::End => self.is_ending = true,
        }
        self.needs_redraw = true;
        Ok(())
    }

    fn bring_about(&mut self, effect: Effect) -> io::Result<()> {
        match effect {
            Effect::Engine(command) => self.engine.remote().send(command),
            Effect::Export(export) => self.start_export(export),
            Effect::Study(assignment) => self.start_study(assignment),
            Effect::Save(request) => self.save(&request),
            Effect::Copy(text) => self.screen.copy(&text)?,
            Effect::Mouse(is_on) => self.screen.set_mouse(is_on)?,
            Effect::Suspend => self.screen.suspend()?,
            Effect::Quit => self.is_ending = true,
        }
        Ok(())
    }

    fn start_export(&self, export: Export) {
        let sender = self.sender.clone();
        tasks::thread("export", move || {
            let exported = export.write();
            sender.send(ConsoleEvent::Exported(exported));
        });
    }

    fn start_study(&self, assignment: Assignment) {
        let sender = self.sender.clone();
        tasks::thread("study", move || {
            assignment.run(|finding| sender.send(ConsoleEvent::Found(Box::new(finding))));
            assignment.rest();
            sender.send(ConsoleEvent::StudyEnded);
        });
    }

    fn save(&mut self, request: &SaveRequest) {
        match crate::config::save(&request.path, &request.settings, &request.tokens) {
            Ok(rates) => self.app.on_saved(&request.path, rates),
            Err(error) => self.app.complain(format!("{error:#}")),
        }
    }
}
