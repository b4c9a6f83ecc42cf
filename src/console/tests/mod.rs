mod behaviour;
mod legibility;
mod panic;
mod screens;

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crossterm::event::{Event, KeyCode};
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;

use super::Preferences;
use super::app::{App, Effect};
use crate::asset::{Bundle, SecretKey};
use crate::builder::{Finding, SolveControl, Trial, build_from};
use crate::chain::Output;
use crate::chain::paper::address_of;
use crate::engine::{Activity, Command, Snapshot, State, Tuning, View};
use crate::select::Epsilon;
use crate::synthetic::{Scenario, Simulation};

const FIXED_TIME: Duration = Duration::from_millis(2);

/// A small synthetic market at tick 9, and its course until then.
static MARKET: LazyLock<(State, Activity)> = LazyLock::new(|| {
    let funds = Output::new(
        address_of(&SecretKey::demo().public()),
        Bundle::of_primary(100_000_000),
    );
    let scenario = Scenario {
        seed: 5,
        backlog: 30,
        load: 220,
        buyers: 6,
        ..Scenario::default()
    };
    let (mut market, mut activity) = (
        Simulation::new(&scenario, vec![funds]).unwrap(),
        Activity::default(),
    );
    for tick in 1..=9 {
        market.next_tick().unwrap();
        activity.note(
            &market.state().status().unwrap(),
            Some(8_000_000 + tick * 100_000),
        );
    }
    let mut state = market.state().clone();
    state.settings.key = Some(SecretKey::demo());
    (state, activity)
});

/// The console, with an engine that answers at once.
struct Rig {
    app: App,
    state: State,
    /// What it asked for, apart from new settings and studies.
    effects: Vec<Effect>,
}

impl Rig {
    fn new(preferences: Preferences) -> Self {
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
            state: MARKET.0.clone(),
            effects: Vec::new(),
        };
        rig.state.settings.tuning = tuning;
        rig.solve();
        rig
    }

    fn solve(&mut self) {
        let (valued, tuning) = (
            self.state.valued().unwrap().unwrap(),
            self.state.settings.tuning.clone(),
        );
        let block = build_from(
            &valued,
            &self.state.policy(&tuning),
            self.state.settings.key.as_ref(),
            SolveControl::default(),
        )
        .map(|mut block| {
            block.solve_time = FIXED_TIME;
            Arc::new(block)
        });
        self.app.on_snapshot(Snapshot {
            view: Some(Arc::new(View::new(tuning, &valued, block, None))),
            pool: self.state.status(),
            buyers: Arc::clone(self.state.buyers()),
            activity: MARKET.1.clone(),
            replay: Some(crate::engine::ReplayStatus {
                paused: true,
                ended: false,
                speed: 1.0,
                first_tick: 0,
                last_tick: 99,
            }),
            ..Snapshot::default()
        });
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
        while let effects = self.app.take_effects()
            && !effects.is_empty()
        {
            effects
                .into_iter()
                .for_each(|effect| self.bring_about(effect));
        }
    }

    fn bring_about(&mut self, effect: Effect) {
        match effect {
            Effect::Engine(Command::Tune(tuning)) => {
                self.state.settings.tuning = *tuning;
                self.solve();
            }
            Effect::Study(assignment) => {
                assignment.run(|finding| self.app.studies.take(Some(without_times(finding))));
                self.app.studies.take(None);
            }
            other => self.effects.push(other),
        }
    }

    fn draw(&mut self, width: u16, height: u16) -> Buffer {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal
            .draw(|frame| super::draw::frame(frame, &mut self.app))
            .unwrap()
            .buffer
            .clone()
    }

    fn screen_of(&mut self, width: u16, height: u16) -> String {
        let buffer = self.draw(width, height);
        let line = |cells: &[ratatui::buffer::Cell]| {
            cells
                .iter()
                .map(|cell| cell.symbol())
                .collect::<String>()
                .trim_end()
                .to_owned()
                + "\n"
        };
        buffer.content.chunks(width.into()).map(line).collect()
    }

    fn screen(&mut self) -> String {
        self.screen_of(80, 24)
    }
}

/// How long a trial takes, and how far it gets within its time, is up to the machine.
fn without_times(finding: Finding) -> Finding {
    let timed = |trial: Trial| Trial {
        time: FIXED_TIME,
        ..trial
    };
    match finding {
        Finding::Algorithm(algorithm, trial) => Finding::Algorithm(algorithm, trial.map(timed)),
        Finding::Epsilons(trials) => Finding::Epsilons(
            trials
                .into_iter()
                .map(|trial| Trial {
                    gap: trial.epsilon.as_f64() / 2.0,
                    is_certified: true,
                    ..timed(trial)
                })
                .collect(),
        ),
        other => other,
    }
}
