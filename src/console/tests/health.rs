//! The console shows the engine's health, and what the engine has ignored.

use std::time::Duration;

use super::Rig;
use crate::chain::Unspendable;
use crate::engine::{Fault, Snapshot, SourceState, SourceStatus};
use crate::feed::{Change, Decoder, Event, FeedError, Located, Origin, Role};

fn source(name: &str, state: SourceState, detail: &str) -> SourceStatus {
    SourceStatus {
        name: name.into(),
        state,
        detail: detail.into(),
    }
}

impl Rig {
    /// With a chain and a contributor, which are both live.
    fn live() -> Self {
        let mut rig = Self::new();
        rig.publish(|snapshot| {
            snapshot.replay = None;
            snapshot.sources = vec![
                source("node", SourceState::Live, ""),
                source("peer", SourceState::Live, ""),
            ];
        });
        rig
    }

    fn top_line(&mut self) -> String {
        self.screen().lines().next().unwrap().into()
    }

    fn status_line(&mut self) -> String {
        self.screen().lines().nth_back(1).unwrap().into()
    }

    fn hear(&mut self, source: &str, event: Event) {
        let origin = Origin::of(source);
        for decoded in Decoder::default().decode(vec![Located { origin, event }]) {
            self.state.apply(&decoded).unwrap();
        }
    }

    fn hear_from_contributor(&mut self, source: &str, change: Change) {
        self.hear(source, Event::new(9, 0, change).said_by(Role::OFFERS));
        let ignored = self.state.ignored().clone();
        self.publish(|snapshot| snapshot.ignored = ignored);
    }
}

/// `change` makes one trouble, which the top line calls `word`.
#[track_caller]
fn assert_trouble(word: &str, status: &str, change: impl FnOnce(&mut Snapshot)) {
    let mut rig = Rig::live();
    rig.publish(change);
    let top_line = rig.top_line();
    assert!(top_line.ends_with(&format!("  {word}")), "{top_line}");
    assert!(!top_line.contains("live"), "{top_line}");
    assert_eq!(rig.status_line(), status);

    let health = rig.app.snapshot.health();
    let [trouble] = health.troubles() else {
        panic!("{health:?}")
    };
    rig.press("5").assert_shows(&format!("trouble: {trouble}"));
}

#[test]
fn a_healthy_process_is_live_and_names_no_trouble() {
    let mut rig = Rig::live();
    assert!(rig.top_line().ends_with("tick 9  live"));
    rig.press("5").assert_shows("node is live\n peer is live\n");
    assert!(!rig.screen().contains("trouble"));
}

#[test]
fn a_source_that_is_down_is_a_trouble() {
    let status = " trouble: node is retrying: refused";
    assert_trouble("retrying", status, |snapshot| {
        snapshot.sources[0] = source("node", SourceState::Retrying, "refused");
    });
    assert_trouble("failed", " trouble: peer has failed", |snapshot| {
        snapshot.sources[1].state = SourceState::Failed;
    });
}

#[test]
fn live_sources_do_not_hide_what_else_stops_the_work() {
    let status = " trouble: no offer can be settled: the operator's funds do not cover a fee";
    assert_trouble("no funds", status, |snapshot| snapshot.funds = Some(Ok(0)));

    let status = " trouble: no offer can be settled: the key is not that of the address";
    assert_trouble("no funds", status, |snapshot| {
        snapshot.funds = Some(Err(Unspendable::WrongKey));
    });

    let status = " trouble: there is no block yet";
    assert_trouble("starting", status, |snapshot| snapshot.view = None);

    let status = " trouble: it is paused, so the block does not follow the pool";
    assert_trouble("paused", status, |snapshot| snapshot.is_paused = true);

    assert_trouble("error", " error: the disk is full", |snapshot| {
        snapshot.fault = Some(Fault::Recording(FeedError("the disk is full".into())));
    });
}

#[test]
fn rates_that_are_all_stale_are_a_trouble() {
    let mut rig = Rig::new();
    rig.state.settings.rates.max_age = Some(Duration::ZERO);
    let later = Event::new(9, rig.state.now_ms() + 1000, Change::Tick);
    rig.hear("node", later);
    rig.solve();

    assert!(rig.top_line().ends_with("  no rates"));
    rig.assert_shows("trouble: no token is bought: every rate is stale");
}

#[test]
fn a_chain_that_has_ended_is_a_trouble_only_when_the_engine_says_so() {
    let mut rig = Rig::live();
    rig.publish(|snapshot| snapshot.sources[0].state = SourceState::Ended);
    assert!(rig.top_line().ends_with("  ended"));
    assert!(!rig.press("5").screen().contains("trouble"));

    rig.publish(|snapshot| snapshot.takes_offers = true);
    rig.assert_shows("trouble: node has ended");
    assert!(!rig.screen().contains("\n node has ended"));
}

#[test]
fn the_most_pressing_trouble_comes_first_and_the_activity_view_has_them_all() {
    let mut rig = Rig::live();
    rig.publish(|snapshot| {
        snapshot.sources[0].state = SourceState::Stale;
        snapshot.funds = Some(Ok(0));
        snapshot.is_paused = true;
        snapshot.notes.push("a note".into());
    });
    assert!(rig.top_line().ends_with("tick 9  stale  paused"));
    let status = " trouble 1 of 3 (and a note): node is stale";
    assert_eq!(rig.status_line(), status);

    rig.press("5");
    for trouble in rig.app.snapshot.health().troubles() {
        rig.assert_shows(&format!("\n trouble: {trouble}\n"));
    }
    rig.assert_shows("\n peer is live\n a note\n");
    assert!(rig.screen_of(60, 16).contains(" more lines"));
}

#[test]
fn a_new_trouble_replaces_a_message_and_one_that_goes_on_does_not() {
    let mut rig = Rig::live();
    rig.press("t").assert_shows("theme: ");
    rig.publish(|snapshot| snapshot.funds = Some(Ok(0)));
    rig.assert_shows("trouble: no offer can be settled");

    let silent = |detail| source("node", SourceState::Stale, detail);
    rig.publish(|snapshot| snapshot.sources[0] = silent("silent for 5 s"));
    rig.press("t");
    rig.publish(|snapshot| snapshot.sources[0] = silent("silent for 6 s"));
    rig.assert_shows("theme: ");
}

#[test]
fn a_trouble_that_has_passed_leaves_the_screen() {
    let mut rig = Rig::live();
    let healthy = rig.screen();
    rig.publish(|snapshot| snapshot.funds = Some(Ok(0)));
    assert_ne!(rig.screen(), healthy);
    rig.publish(|snapshot| snapshot.funds = Some(Ok(100_000_000)));
    assert_eq!(rig.screen(), healthy);
}

#[test]
fn what_was_ignored_is_counted_by_source_and_is_no_trouble() {
    let mut rig = Rig::live();
    rig.hear_from_contributor("peer", Change::Rollback { height: 0 });
    rig.hear_from_contributor("peer", Change::Rates { tokens: Vec::new() });
    rig.hear_from_contributor("peer", Change::Rates { tokens: Vec::new() });
    let of_peer = "peer: ignored what a contributor may not say: rates (2), rollback (1)";
    assert_eq!(rig.status_line(), format!(" note: {of_peer}"));
    assert!(rig.top_line().ends_with("  live"));

    rig.hear_from_contributor("other", Change::Polled { rates: Vec::new() });
    rig.press("5").assert_shows("note 1 of 2: peer: ignored");
    rig.assert_shows(&format!("\n {of_peer}\n"));
    rig.assert_shows("\n other: ignored what a contributor may not say: polled (1)\n");
}

#[test]
fn a_new_kind_of_ignored_event_replaces_a_message_and_a_growing_count_does_not() {
    let mut rig = Rig::live();
    rig.press("t");
    rig.hear_from_contributor("peer", Change::Rollback { height: 0 });
    rig.assert_shows("rollback (1)");

    rig.press("t");
    rig.hear_from_contributor("peer", Change::Rollback { height: 0 });
    rig.assert_shows("theme: ");
}
