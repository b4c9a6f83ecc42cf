//! Saves the policy that the routes set, and puts it back in force after a start.

use super::Runner;
use crate::engine::kept_policy::{Configured, KeptValues, Restoration, STORE_KEY};
use crate::engine::{Notice, PolicyKey, Tuning};
use crate::store::Store;

impl Runner {
    /// `keys` are those that a route has set in `tuning`.
    pub(super) fn set_policy(&mut self, keys: &[PolicyKey], tuning: Tuning) {
        for key in keys {
            self.kept_policy.set(*key, &tuning);
        }
        self.set_tuning(tuning);
        self.save_policy();
    }

    /// Call it at the start, and whenever the config has changed.
    pub(super) fn note_configured_policy(&mut self) {
        let mut is_any_beaten = false;
        for key in PolicyKey::ALL {
            let configured = match &self.reloader {
                Some(reloader) => reloader.configured(key, &self.tuning_at_start),
                None => Configured::Flag(key.value_in(&self.tuning_at_start)),
            };
            is_any_beaten |= self.kept_policy.configure(key, configured);
        }
        if is_any_beaten {
            self.save_policy();
        }
    }

    /// The saved policy may be stricter than the config's, so spending halts if it cannot be read.
    pub(super) fn restore_policy(&mut self, store: &Store) {
        let restored = self.apply_stored_policy(store);
        self.kept_policy.note_store_read();
        match restored {
            Ok(restoration) => {
                self.tell_of(&restoration);
                self.save_policy();
            }
            Err(error) => {
                let reason = format!("the saved policy cannot be read: {error}");
                self.halt("the store".into(), Some(reason));
            }
        }
    }

    fn apply_stored_policy(&mut self, store: &Store) -> anyhow::Result<Restoration> {
        let stored: KeptValues = store.get(STORE_KEY)?.unwrap_or_default();
        let mut tuning = self.state.settings.tuning.clone();
        let restoration = self.kept_policy.restore(stored, &mut tuning)?;
        if tuning != self.state.settings.tuning {
            // So that a console takes it over.
            self.retunings_by_config += 1;
            self.set_tuning(tuning);
        }
        Ok(restoration)
    }

    fn tell_of(&mut self, restoration: &Restoration) {
        if !restoration.beaten.is_empty() {
            self.notices.push(Notice::done(format!(
                "set through the routes, and dropped since a flag or the config has changed: {}",
                restoration.beaten.join(", ")
            )));
        }
        if !restoration.applied.is_empty() {
            self.notices.push(Notice::done(format!(
                "the policy that was set through the routes is restored: {}",
                restoration.applied.join(", ")
            )));
        }
    }

    fn save_policy(&mut self) {
        if let Some(values) = self.kept_policy.to_save() {
            self.treasury.save(STORE_KEY, values);
        }
    }
}
