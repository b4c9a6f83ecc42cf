//! Saves the settings to the config. From then on the config speaks for them, and undo still goes back past that.

use std::path::Path;

use super::app::{App, Effect, Mode, Question};
use crate::asset::Unit;
use crate::config::RateSettings;
use crate::engine::{Command, Tuning};
use crate::files::shown;
use crate::market::TokenOverride;

/// What the source or the config said, before the operator changed it.
#[derive(Debug, Default)]
pub(super) struct Originals {
    pub reserve: Option<u64>,
    pub tokens: Vec<TokenOverride>,
}

impl App {
    /// Pins and bans are about passing transactions, so they are not saved.
    pub(super) fn ask_to_save(&mut self) {
        let Some(path) = self.preferences.config.clone() else {
            return self.complain("there is no config file; give --config");
        };
        let Tuning {
            reserve,
            epsilon,
            algorithm,
            valuation,
            tokens,
            ..
        } = self.tuning.clone();
        let mut settings = vec![
            ("epsilon", epsilon.to_string()),
            ("algorithm", algorithm.to_string()),
            ("valuation", valuation.to_string()),
        ];
        let unit = self
            .snapshot
            .view
            .as_ref()
            .map_or(Unit::Ada, |view| view.valued.unit);
        settings.extend(reserve.map(|reserve| ("reserve", unit.show(reserve))));
        settings.extend(
            self.theme()
                .built_in_name()
                .map(|name| ("theme", name.into())),
        );
        let situation = format!("Settings and token edits go to {}", shown(&path));
        self.mode = Mode::Confirming(Question {
            situation,
            question: "Save?",
            effect: Effect::Save {
                path,
                settings,
                tokens,
            },
        });
    }

    pub(super) fn on_saved(&mut self, path: &Path, config: RateSettings) {
        let (originals, saved) = (
            std::mem::take(&mut self.originals),
            std::mem::take(&mut self.tuning.tokens),
        );
        let is_polled = |edit: &TokenOverride| {
            config
                .tokens
                .iter()
                .any(|token| token.is_polled && token.asset.is_some() && token.asset == edit.asset)
        };
        for edit in saved {
            if edit.rate.is_some() && is_polled(&edit) {
                *edit.entry_in(&mut self.tuning.tokens) = TokenOverride {
                    depth: None,
                    enabled: None,
                    ..edit.clone()
                };
            }
            let Some(original) = originals
                .tokens
                .iter()
                .find(|original| original.is_about(&edit))
            else {
                continue;
            };
            for earlier in self
                .undo
                .iter_mut()
                .map(|tuning| edit.entry_in(&mut tuning.tokens))
            {
                earlier.rate = earlier
                    .rate
                    .or(edit.rate.filter(|_| !is_polled(&edit)).and(original.rate));
                earlier.decimals = earlier.decimals.or(edit.decimals);
                earlier.depth = earlier.depth.or(edit.depth.and(original.depth));
                earlier.enabled = earlier.enabled.or(edit.enabled.and(original.enabled));
            }
        }
        let reserve = self.tuning.reserve.and(originals.reserve);
        self.undo
            .iter_mut()
            .for_each(|earlier| earlier.reserve = earlier.reserve.or(reserve));
        let unsaved: Vec<&str> = self.tuning.tokens.iter().map(|edit| &*edit.name).collect();
        let but = if unsaved.is_empty() {
            String::new()
        } else {
            format!(
                ", but not the rate of {}, which is polled",
                unsaved.join(", ")
            )
        };
        self.say(format!("saved to {}{but}", shown(path)));
        self.saved_tuning = Some(self.tuning.clone());
        self.ask(Effect::Engine(Command::Reload(config)));
        self.ask(Effect::Engine(Command::Tune(Box::new(self.tuning.clone()))));
    }
}
