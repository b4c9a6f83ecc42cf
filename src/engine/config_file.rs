//! Reloads the config while the engine runs.
//!
//! Only the keys that were edited are applied, so an edit does not undo what the operator has set
//! in the console or through a route. A key that cannot be applied is named.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::ensure;

use super::inbox::Message;
use super::kept_policy::Configured;
use super::{Notice, PolicyKey, Remote, Settings, Tuning};
use crate::config::{Config, ConfigKey};
use crate::files::shown;
use crate::tasks::{self, Task};

const LOOK_EVERY: Duration = Duration::from_millis(500);

#[derive(Clone, Debug)]
pub(crate) struct ConfigFile {
    /// There may be no file here yet.
    pub path: PathBuf,
    /// What it held when the process started.
    pub at_start: Config,
    /// The keys that a flag beats.
    pub flagged: Vec<ConfigKey>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReloadCause {
    FileChanged,
    Asked,
}

pub(super) struct Reloader {
    file: ConfigFile,
    /// The last version that could be read.
    loaded: Config,
    /// Why the present version cannot be.
    fault: Option<String>,
    /// Dropping it ends the watching.
    _watcher: Task,
}

impl Reloader {
    pub(super) fn new(file: ConfigFile, engine: Remote) -> Self {
        Self {
            _watcher: tasks::spawn(watch(file.path.clone(), engine)),
            loaded: file.at_start.clone(),
            fault: None,
            file,
        }
    }

    /// Applies the file's changes to `settings`, and says what came of each. A file with an error
    /// changes nothing.
    pub(super) fn reload(&mut self, cause: ReloadCause, settings: &mut Settings) -> Vec<Notice> {
        if self.is_without_config() {
            let text = "there is no config to reload".into();
            return vec![Notice::done(text)];
        }
        let config = match self.read() {
            Ok(config) => config,
            Err(error) => {
                let fault = format!("the config is not reloaded, so the old rates stay: {error:#}");
                self.fault = Some(fault.clone());
                return vec![Notice::failed(fault)];
            }
        };
        let was_broken = self.fault.take().is_some();
        let changed = self.loaded.changed_keys(&config);
        let wanted = Settings::of_config(&config);
        self.loaded = config;

        let mut applied = Vec::new();
        let mut beaten = Vec::new();
        for key in changed {
            if self.file.flagged.contains(&key) {
                beaten.push(key);
            } else if !key.needs_restart() {
                settings.take_key(key, &wanted);
                applied.push(key);
            }
        }

        let mut notices = Vec::new();
        if !applied.is_empty() {
            let text = format!("the config was reloaded: {}", listed(&applied));
            notices.push(Notice::done(text));
        } else if was_broken || cause == ReloadCause::Asked {
            let text = "the config was reloaded, with nothing to apply".into();
            notices.push(Notice::done(text));
        }
        if !beaten.is_empty() {
            let text = format!("not applied, since a flag beats it: {}", listed(&beaten));
            notices.push(Notice::failed(text));
        }
        notices
    }

    /// The console has written settings that are in force already. They are no news to apply, as
    /// the operator may have changed them again by the time that the file is looked at.
    pub(super) fn note_saved(&mut self) {
        if let Ok(config) = self.read() {
            self.file.at_start.theme = config.theme.clone();
            self.loaded = config;
            self.fault = None;
        }
    }

    /// `at_start` has the flags' values.
    pub(super) fn configured(&self, key: PolicyKey, at_start: &Tuning) -> Configured {
        let given_keys = Config::default().changed_keys(&self.loaded);
        if self.file.flagged.contains(&key.config_key()) {
            Configured::Flag(key.value_in(at_start))
        } else if given_keys.contains(&key.config_key()) {
            Configured::Config(key.value_in(&Settings::of_config(&self.loaded).tuning))
        } else {
            Configured::Nothing
        }
    }

    /// In what the running process differs from its config.
    pub(super) fn notes(&self) -> Vec<String> {
        let mut waiting = self.file.at_start.changed_keys(&self.loaded);
        waiting.retain(|key| key.needs_restart() && !self.file.flagged.contains(key));

        let mut notes = Vec::from_iter(self.fault.clone());
        if !waiting.is_empty() {
            let keys = listed(&waiting);
            notes.push(format!(
                "changed in the config, and needs a restart: {keys}"
            ));
        }
        notes
    }

    /// Whether there is no file, and none has said anything before.
    fn is_without_config(&self) -> bool {
        !self.file.path.exists() && self.loaded.changed_keys(&Config::default()).is_empty()
    }

    fn read(&self) -> anyhow::Result<Config> {
        // A pipe that was read to its end would pass for an empty config.
        let path = &self.file.path;
        ensure!(path.is_file(), "there is no file {}", shown(path));
        Config::read(path)
    }
}

fn listed(keys: &[ConfigKey]) -> String {
    let names: Vec<&str> = keys.iter().map(|key| key.name()).collect();
    names.join(", ")
}

/// What tells one version of a file from the next.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    modified: Option<SystemTime>,
    length: u64,
}

fn stamp_of(path: &Path) -> Option<Stamp> {
    let found = path.metadata().ok().filter(|found| found.is_file())?;
    Some(Stamp {
        modified: found.modified().ok(),
        length: found.len(),
    })
}

/// A version counts once it has stood still for one look, so that a half-saved config is not used.
/// The first version counts too, since the file may have been edited while the sources opened.
async fn watch(path: PathBuf, engine: Remote) {
    let mut reported = None;
    let mut last_seen = stamp_of(&path);
    loop {
        tokio::time::sleep(LOOK_EVERY).await;
        let now = stamp_of(&path);
        if now == last_seen && now != reported {
            reported = now;
            engine.post(Message::Reload(ReloadCause::FileChanged)).await;
        }
        last_seen = now;
    }
}
