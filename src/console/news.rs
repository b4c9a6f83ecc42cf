//! What a new snapshot changes in the console.

use std::mem::{discriminant, replace};
use std::sync::Arc;

use super::app::App;
use super::changes::TuningEffect;
use crate::engine::{Health, Notice, Snapshot, Trouble, View};

impl App {
    pub(super) fn on_snapshot(&mut self, snapshot: Snapshot) {
        let old_health = replace(&mut self.health, snapshot.health());
        let old = replace(&mut self.snapshot, snapshot);

        // What lasts, such as a stale rate, must not hide behind an old message.
        if has_new_trouble(&self.health, &old_health) || has_other_notes(&self.snapshot, &old) {
            self.message = None;
        }
        self.show_latest_notice(&old);
        if self.snapshot.retunings_by_config != old.retunings_by_config {
            self.take_reloaded_tuning();
        }

        let Some(view) = self.snapshot.view.clone() else {
            return;
        };
        match &old.view {
            Some(old_view) if Arc::ptr_eq(old_view, &view) => {}
            old_view => self.on_new_view(old_view.as_deref(), &view),
        }
    }

    fn show_latest_notice(&mut self, old: &Snapshot) {
        let is_news = |notice: &&Notice| !notice.is_failure || !old.notices.has(notice);
        if let Some(latest) = self.snapshot.notices.since(&old.notices).rfind(is_news) {
            self.message = Some(latest.clone());
        }
    }

    fn take_reloaded_tuning(&mut self) {
        let old = replace(&mut self.tuning, self.snapshot.tuning.clone());
        if old != self.tuning {
            self.keep_for_undo(old);
        }
        // A tuning that was on its way to the engine must not undo the config's.
        self.send_tuning();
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
            && let Some(change) = TuningEffect::between(old, new)
        {
            self.say(change.summary());
            self.last_change = Some(change);
        }
        self.export_if_current();
    }
}

/// Only its kind counts: the words of one trouble, such as "silent for 5 s", change all the time.
fn has_new_trouble(new: &Health, old: &Health) -> bool {
    let is_known = |trouble: &Trouble| {
        let mut known = old.troubles().iter().map(discriminant);
        known.any(|kind| kind == discriminant(trouble))
    };
    !new.troubles().iter().all(is_known)
}

/// A count that only grows is no news.
fn has_other_notes(new: &Snapshot, old: &Snapshot) -> bool {
    new.notes != old.notes
        || new.changed_sources(old).next().is_some()
        || new.ignored.new_since(&old.ignored).next().is_some()
}
