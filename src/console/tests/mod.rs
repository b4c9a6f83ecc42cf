mod behaviour;
mod halting;
mod health;
mod legibility;
mod panic;
mod screens;

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crossterm::event::{Event, KeyCode};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::{Buffer, Cell};

use super::Preferences;
use super::app::{App, Effect};
use crate::asset::{Bundle, SecretKey};
use crate::builder::{BuiltBlock, Finding, SolveControl, build_from};
use crate::chain::Output;
use crate::chain::paper::address_of;
use crate::engine::{Activity, Command, ReplayStatus, Snapshot, State, Tuning, View};
use crate::select::Epsilon;
use crate::synthetic::{Scenario, Simulation};

const FIXED_TIME: Duration = Duration::from_millis(2);

const PAUSED_REPLAY: ReplayStatus = ReplayStatus {
    paused: true,
    ended: false,
    speed: 1.0,
    first_tick: 0,
    last_tick: 99,
};

/// A small synthetic market at tick 9, and its course until then.
struct SampleMarket {
    state: State,
    activity: Activity,
}

static MARKET: LazyLock<SampleMarket> = LazyLock::new(|| {
    let key = SecretKey::demo();
    let funds = Output::new(address_of(&key.public()), Bundle::of_primary(100_000_000));
    let scenario = Scenario {
        seed: 5,
        backlog: 30,
        load: 220,
        buyers: 6,
        ..Scenario::default()
    };
    let mut simulation = Simulation::new(&scenario, vec![funds]).unwrap();

    let mut activity = Activity::default();
    for tick in 1..=9 {
        simulation.next_tick().unwrap();
        let pool = simulation.state().status().unwrap();
        activity.note(&pool, Some(8_000_000 + tick * 100_000));
    }

    let mut state = simulation.state().clone();
    state.settings.key = Some(key);
    SampleMarket { state, activity }
});

/// The console, with an engine that answers at once.
struct Rig {
    app: App,
    state: State,
    /// What it asked for, apart from new settings and studies.
    effects: Vec<Effect>,
}

impl Rig {
    fn new() -> Self {
        Self::with(Preferences::default())
    }

    fn with(preferences: Preferences) -> Self {
        // The optimum does not depend on how the solver finds it, so neither do the screens.
        let tuning = Tuning {
            epsilon: Epsilon::ZERO,
            reserve: Some(2_000_000),
            block_size: Some(7_000),
            time_limit: Duration::from_secs(3600),
            ..Tuning::default()
        };
        let app = App::new("test market".into(), tuning.clone(), preferences).unwrap();
        let mut rig = Self {
            app,
            state: MARKET.state.clone(),
            effects: Vec::new(),
        };
        rig.state.settings.tuning = tuning;
        rig.solve();
        rig
    }

    fn solve(&mut self) {
        let valued = self.state.valued().unwrap().unwrap();
        let tuning = self.state.settings.tuning.clone();
        let policy = self.state.policy(&tuning);
        let key = self.state.settings.key.as_ref();
        let mut block = build_from(&valued, &policy, key, SolveControl::default());
        if let Ok(block) = &mut block {
            block.solve_time = FIXED_TIME;
        }

        let view = View::new(tuning.clone(), &valued, block.map(Arc::new), None);
        self.app.on_snapshot(Snapshot {
            view: Some(Arc::new(view)),
            tuning,
            retunings_by_config: self.app.snapshot.retunings_by_config,
            pool: self.state.status(),
            now_ms: self.state.now_ms(),
            ignored: self.state.ignored().clone(),
            buyers: Arc::clone(self.state.buyers()),
            activity: MARKET.activity.clone(),
            replay: Some(PAUSED_REPLAY),
            ..Snapshot::default()
        });
    }

    /// The engine publishes the snapshot on screen again, with a change.
    fn publish(&mut self, change: impl FnOnce(&mut Snapshot)) -> &mut Self {
        let mut snapshot = self.app.snapshot.clone();
        change(&mut snapshot);
        self.app.on_snapshot(snapshot);
        self
    }

    /// A newline is Enter.
    fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            let code = match key {
                '\n' => KeyCode::Enter,
                '\x1b' => KeyCode::Esc,
                other => KeyCode::Char(other),
            };
            self.input(&Event::Key(code.into()));
        }
        self
    }

    fn input(&mut self, input: &Event) {
        self.draw(80, 24);
        self.app.on_input(input);
        while let Some(effect) = self.app.next_effect() {
            self.bring_about(effect);
        }
    }

    fn bring_about(&mut self, effect: Effect) {
        match effect {
            Effect::Engine(Command::Tune(tuning)) => {
                self.state.settings.tuning = *tuning;
                self.solve();
            }
            Effect::Study(assignment) => {
                assignment.run(|finding| self.app.studies.on_finding(without_times(finding)));
                self.app.studies.on_job_ended();
            }
            other => self.effects.push(other),
        }
    }

    fn draw(&mut self, width: u16, height: u16) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        let drawn = terminal.draw(|frame| super::draw::frame(frame, &mut self.app));
        drawn.unwrap().buffer.clone()
    }

    fn screen_of(&mut self, width: u16, height: u16) -> String {
        let mut screen = String::new();
        for cells in self.draw(width, height).content.chunks(width.into()) {
            let line: String = cells.iter().map(Cell::symbol).collect();
            screen.push_str(line.trim_end());
            screen.push('\n');
        }
        screen
    }

    fn screen(&mut self) -> String {
        self.screen_of(80, 24)
    }

    #[track_caller]
    fn assert_shows(&mut self, text: &str) {
        let screen = self.screen();
        assert!(screen.contains(text), "no {text:?} in\n{screen}");
    }

    fn block(&self) -> &Arc<BuiltBlock> {
        self.app.block().unwrap()
    }
}

/// How long a trial takes, and how far it gets within its time, is up to the machine.
fn without_times(mut finding: Finding) -> Finding {
    match &mut finding {
        Finding::Algorithm(_, Ok(trial)) => trial.time = FIXED_TIME,
        Finding::Epsilons(trials) => {
            for trial in trials {
                trial.time = FIXED_TIME;
                trial.gap = trial.epsilon.as_f64() / 2.0;
                trial.is_certified = true;
            }
        }
        _ => {}
    }
    finding
}
