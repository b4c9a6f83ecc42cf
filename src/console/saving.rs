//! Saves the settings to the config. From then on the config speaks for them, and undo still goes
//! back past that.

use std::path::{Path, PathBuf};

use super::app::{App, Effect, Mode, Question};
use crate::asset::Unit;
use crate::config::RateSettings;
use crate::engine::Command;
use crate::files::shown;
use crate::market::TokenOverride;

pub(super) struct SaveRequest {
    pub path: PathBuf,
    /// Each key of the config with its value.
    pub settings: Vec<(&'static str, String)>,
    pub tokens: Vec<TokenOverride>,
}

/// What the source or the config said, before the operator changed it.
#[derive(Debug, Default)]
pub(super) struct Originals {
    pub reserve: Option<u64>,
    pub tokens: Vec<TokenOverride>,
}

impl Originals {
    pub(super) fn token(&self, edit: &TokenOverride) -> Option<&TokenOverride> {
        self.tokens.iter().find(|original| original.is_about(edit))
    }
}

impl App {
    pub(super) fn ask_to_save(&mut self) {
        let Some(path) = self.preferences.config.clone() else {
            return self.complain("there is no config file; give --config");
        };
        let situation = format!("Settings and token edits go to {}", shown(&path));
        let request = SaveRequest {
            path,
            settings: self.settings_to_save(),
            tokens: self.tuning.tokens.clone(),
        };
        self.mode = Mode::Confirming(Question {
            situation,
            question: "Save?",
            effect: Effect::Save(request),
        });
    }

    /// Pins and bans are about passing transactions, so they are not saved.
    fn settings_to_save(&self) -> Vec<(&'static str, String)> {
        let mut settings = vec![
            ("epsilon", self.tuning.epsilon.to_string()),
            ("algorithm", self.tuning.algorithm.to_string()),
            ("valuation", self.tuning.valuation.to_string()),
        ];
        if let Some(reserve) = self.tuning.reserve {
            let unit = match &self.snapshot.view {
                Some(view) => view.valued.unit,
                None => Unit::Ada,
            };
            settings.push(("reserve", unit.show(reserve)));
        }
        if let Some(name) = self.theme().built_in_name() {
            settings.push(("theme", name.into()));
        }
        settings
    }

    pub(super) fn on_saved(&mut self, path: &Path, config: RateSettings) {
        let originals = std::mem::take(&mut self.originals);
        if self.tuning.reserve.is_some() {
            for earlier in &mut self.undo {
                earlier.reserve = earlier.reserve.or(originals.reserve);
            }
        }

        for mut edit in std::mem::take(&mut self.tuning.tokens) {
            // The config takes no rate for a polled token, so that rate stays an edit.
            if edit.rate.is_some() && is_polled(&edit, &config) {
                self.tuning.tokens.push(TokenOverride {
                    depth: None,
                    enabled: None,
                    ..edit.clone()
                });
                edit.rate = None;
            }
            if let Some(original) = originals.token(&edit) {
                for earlier in &mut self.undo {
                    spell_out(edit.entry_in(&mut earlier.tokens), &edit, original);
                }
            }
        }

        self.say(saved_message(path, &self.tuning.tokens));
        self.saved_tuning = Some(self.tuning.clone());
        self.ask(Effect::Engine(Command::ConfigSaved(config)));
        self.send_tuning();
    }
}

fn is_polled(edit: &TokenOverride, config: &RateSettings) -> bool {
    let mut polled = config.tokens.iter().filter(|token| token.is_polled);
    edit.asset.is_some() && polled.any(|token| token.asset == edit.asset)
}

/// Where an earlier tuning left a term to the config, and the config now has a `saved` one, the
/// earlier tuning gets the original. Undo then brings that back.
fn spell_out(earlier: &mut TokenOverride, saved: &TokenOverride, original: &TokenOverride) {
    if saved.rate.is_some() {
        earlier.rate = earlier.rate.or(original.rate);
    }
    if saved.depth.is_some() {
        earlier.depth = earlier.depth.or(original.depth);
    }
    if saved.enabled.is_some() {
        earlier.enabled = earlier.enabled.or(original.enabled);
    }
    earlier.decimals = earlier.decimals.or(saved.decimals);
}

fn saved_message(path: &Path, unsaved: &[TokenOverride]) -> String {
    let saved = format!("saved to {}", shown(path));
    if unsaved.is_empty() {
        return saved;
    }
    let names: Vec<&str> = unsaved.iter().map(|edit| &*edit.name).collect();
    let names = names.join(", ");
    format!("{saved}, but not the rate of {names}, which is polled")
}
