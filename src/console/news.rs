//! What a new snapshot changes in the console.

use std::sync::Arc;

use super::app::{App, Effect};
use super::changes::Change;
use crate::engine::{Command, Notice, Snapshot, View};

impl App {
    pub(super) fn on_snapshot(&mut self, snapshot: Snapshot) {
        let old = std::mem::replace(&mut self.snapshot, snapshot);
        if self.snapshot.retunings_by_config != old.retunings_by_config {
            self.take_configs_tuning();
        }
        self.update_message(&old);

        let Some(view) = self.snapshot.view.clone() else {
            return;
        };
        match &old.view {
            Some(old_view) if Arc::ptr_eq(old_view, &view) => {}
            old_view => self.on_new_view(old_view.as_deref(), &view),
        }
    }

    fn take_configs_tuning(&mut self) {
        self.tuning = self.snapshot.tuning.clone();
        // A tuning that was on its way to the engine must not undo the config's.
        let tuning = Box::new(self.tuning.clone());
        self.ask(Effect::Engine(Command::Tune(tuning)));
    }

    fn update_message(&mut self, old: &Snapshot) {
        let new = &self.snapshot;
        // What lasts, such as a stale rate, must not hide behind an old message.
        let has_source_changed = new.changed_sources(old).next().is_some();
        if has_source_changed || new.notes != old.notes {
            self.message = None;
        }

        let is_news = |notice: &&Notice| !notice.is_failure || !old.notices.has(notice);
        if let Some(latest) = new.notices.since(&old.notices).rfind(is_news) {
            self.message = Some(latest.clone());
        }
    }

    fn on_new_view(&mut self, old: Option<&View>, new: &View) {
        self.rows.arrange(&self.snapshot);
        let token_count = new.token_order.len();
        self.token_cursor
            .place(self.token_cursor.index, token_count);

        if self.saved_tuning.as_ref() == Some(&new.tuning) {
            self.saved_tuning = None;
        } else if let Some(old) = old
            && old.tuning != new.tuning
            && let Some(change) = Change::between(old, new)
        {
            self.say(change.summary());
            self.last_change = Some(change);
        }
        self.export_if_current();
    }
}
