//! The state and the scheduler, fed by hand from a stored recording.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use serde_json::{Value, json};

use super::scheduler::Scheduler;
use super::solver::{Job, SolverReport};
use super::{Settings, State, View};
use crate::builder::{SolveControl, build_from};
use crate::feed::{Attribution, Decoder, Header, Located, Origin};

const RECORDING: &str = include_str!("../../tests/formats/recording-1-paper.jsonl");
const SOURCES: usize = 3;

/// A state with a chain and two contributors, which are sources 0, 1 and 2.
struct Rig {
    state: State,
    decoder: Decoder,
    attributions: Vec<Attribution>,
}

/// The recording's events of these types, up to its first block.
fn recorded(types: &[&str]) -> Vec<Value> {
    let lines = RECORDING.lines().skip(1);
    let events = lines.map(|line| serde_json::from_str::<Value>(line).unwrap());
    events
        .take_while(|event| event["tick"] == 0)
        .filter(|event| types.iter().any(|kind| event["type"] == *kind))
        .collect()
}

fn chain_without_pool() -> Vec<Value> {
    recorded(&["start", "outputs", "rates"])
}

fn arrivals() -> Vec<Value> {
    recorded(&["arrival"])
}

impl Rig {
    fn new() -> Self {
        let header = Header::new(String::new(), true);
        let mut rig = Self {
            state: State::of_recording(&header, Settings::default()),
            decoder: Decoder::default(),
            attributions: (0..SOURCES)
                .map(|index| Attribution::of_source(index, SOURCES))
                .collect(),
        };
        rig.hear(0, chain_without_pool());
        rig
    }

    fn hear(&mut self, source: usize, events: impl IntoIterator<Item = Value>) {
        for event in events {
            let mut event = serde_json::from_value(event).unwrap();
            self.attributions[source].mark(&mut event);
            let origin = Origin::of(format!("source {source}"));
            for decoded in self.decoder.decode(vec![Located { origin, event }]) {
                self.state.apply(&decoded).unwrap();
            }
        }
    }

    fn pending(&self) -> usize {
        self.state.pool().unwrap().len()
    }
}

#[test]
fn all_that_a_contributor_may_not_say_is_counted_and_changes_nothing() {
    let mut rig = Rig::new();
    rig.hear(0, arrivals());
    let block = rig.state.build().unwrap();
    let revision = rig.state.revision();

    let mut dear = recorded(&["rates"])[0]["tokens"][0].clone();
    dear["price"] = json!("1000");
    let poll = json!({"token": "DJED", "price": "1000", "max_age_ms": 1000});
    let forbidden = [
        json!({"type": "rates", "tokens": [dear]}),
        json!({"type": "polled", "rates": [poll], "said_by": "operator"}),
        json!({"type": "outputs", "outputs": [], "said_by": "chain"}),
        json!({"type": "parameters", "parameters": {"block_size": 1}}),
        json!({"type": "buyer", "address": "00", "per_ada": {}}),
        json!({"type": "turn", "issuer": "00", "until": 5}),
        json!({"type": "block", "issuer": "00", "txs": []}),
        json!({"type": "settled"}),
        json!({"type": "rollback", "height": 0}),
    ];
    for mut event in forbidden.clone() {
        event["tick"] = json!(1_000_000);
        event["ms"] = json!(1_000_000);
        rig.hear(1, [event]);
    }
    rig.hear(1, [json!({"tick": 1_000_000, "type": "tick"})]);

    assert_eq!(rig.state.revision(), revision);
    assert_eq!(rig.state.now_ms(), 0);
    assert_eq!(rig.state.pool().unwrap().tick(), 0);
    assert_eq!(rig.state.build().unwrap().utility(), block.utility());

    let ignored = rig.state.ignored().sources().next().unwrap();
    assert_eq!(&*ignored.source, "source 1");
    assert_eq!(ignored.counts.len(), forbidden.len());
}

#[test]
fn a_contributors_transactions_outlive_a_new_start_of_the_chain() {
    let mut rig = Rig::new();
    rig.hear(1, arrivals());
    let contributed = rig.pending();
    assert!(contributed > 5);

    rig.hear(0, chain_without_pool());
    assert_eq!(rig.pending(), contributed);
}

#[test]
fn the_chains_own_transactions_do_not_outlive_its_new_start() {
    let mut rig = Rig::new();
    rig.hear(0, arrivals());
    rig.hear(0, chain_without_pool());
    assert_eq!(rig.pending(), 0);
}

#[test]
fn a_contributor_that_starts_again_takes_back_only_what_nobody_else_gave() {
    let start = || recorded(&["start"]);
    for other in [0, 2] {
        let mut rig = Rig::new();
        rig.hear(other, arrivals().into_iter().take(3));
        let of_other = rig.pending();

        rig.hear(1, arrivals());
        assert!(rig.pending() > of_other);
        rig.hear(1, start());
        assert_eq!(rig.pending(), of_other, "beside source {other}");
    }
}

#[test]
fn only_a_new_tick_or_a_rate_that_grows_stale_makes_a_heartbeat_count() {
    let mut rig = Rig::new();
    rig.state.settings.rates.max_age = Some(std::time::Duration::from_secs(5));
    let mut counts = |tick: u64, ms: u64| {
        let before = rig.state.revision();
        rig.hear(0, [json!({"tick": tick, "ms": ms, "type": "tick"})]);
        rig.state.revision() != before
    };
    assert!(!counts(0, 1000));
    assert!(counts(1, 2000));
    assert!(!counts(1, 5000));
    assert!(counts(1, 5001));
    assert!(!counts(1, 9000));
}

/// A scheduler whose first job has shown a block and still runs.
fn searching(state: &State) -> (Scheduler, Job, Receiver<Job>) {
    let (sender, jobs) = mpsc::sync_channel(1);
    let mut scheduler = Scheduler::new(sender);
    scheduler.dispatch(state);
    let job = jobs.try_recv().unwrap();

    let key = state.settings.key.as_ref();
    let block = build_from(&job.valued, &job.policy, key, SolveControl::default());
    let view = View::new(job.tuning.clone(), &job.valued, block.map(Arc::new), None);
    scheduler.accept(SolverReport::SoFar(Arc::new(view)));
    (scheduler, job, jobs)
}

#[test]
fn a_search_is_cancelled_only_for_another_problem() {
    let mut rig = Rig::new();
    let mut later = arrivals();
    rig.hear(0, later.drain(..5));
    let (mut scheduler, job, _jobs) = searching(&rig.state);

    // The same rates again, and a transaction that is pending already.
    rig.hear(0, recorded(&["rates"]));
    rig.hear(1, arrivals().into_iter().take(1));
    scheduler.rates_changed();
    scheduler.dispatch(&rig.state);
    assert!(!job.is_cancelled());

    rig.hear(1, later);
    scheduler.rates_changed();
    scheduler.dispatch(&rig.state);
    assert!(job.is_cancelled());
}
