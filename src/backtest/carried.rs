//! Takes every policy through the recording, each with a state of its own.

use rayon::prelude::*;

use super::assumptions::Assumptions;
use super::policy_run::PolicyRun;
use super::script::Script;
use super::turns::TurnDraw;
use super::{BacktestError, BacktestReport, Grid, Round};
use crate::builder::Policy;
use crate::engine::{State, Step, play};
use crate::feed::Events;

/// The policies stay this many events behind the script, since a recording says only afterwards
/// when the run built.
const LOOKAHEAD: usize = 8192;

/// The policies, which begin once the recording has suggested its reserve.
struct Field<'a> {
    blank: State,
    grid: &'a Grid,
    policies: Vec<Policy>,
    runs: Vec<PolicyRun>,
}

pub(super) fn run(
    mut recorded: State,
    events: Events,
    grid: &Grid,
    draw: TurnDraw,
    mut progress: impl FnMut(u64),
) -> Result<BacktestReport, BacktestError> {
    let mut script = Script::new(draw);
    let mut field = Field {
        blank: recorded.clone(),
        grid,
        policies: Vec::new(),
        runs: Vec::new(),
    };
    play::<BacktestError>(&mut recorded, events, |state, next| {
        progress(next.origin.line.unwrap_or(0));
        if script.waiting() >= 2 * LOOKAHEAD {
            field.play(&mut script, LOOKAHEAD, state)?;
        }
        script.read(state, next)?;
        Ok(Step::Apply)
    })?;
    let rest = script.waiting();
    field.play(&mut script, rest, &recorded)?;

    let out_of_reach: Vec<usize> = field.runs.iter().map(PolicyRun::out_of_reach).collect();
    let assumptions = Assumptions {
        recorded: &recorded,
        script: &script,
        most_out_of_reach: out_of_reach.iter().copied().max().unwrap_or(0),
    };
    Ok(BacktestReport {
        assumptions: assumptions.sentences(),
        recorded_rounds: script.ended_turns,
        rounds: rounds_of(script, field.runs),
        policies: field.policies,
        out_of_reach,
        notes: recorded.all_notes(),
    })
}

impl Field<'_> {
    fn play(
        &mut self,
        script: &mut Script,
        count: usize,
        recorded: &State,
    ) -> Result<(), BacktestError> {
        if self.runs.is_empty() {
            let usual = recorded.policy(&recorded.settings.tuning);
            self.policies = self.grid.policies(&usual);
            for policy in &self.policies {
                self.runs.push(PolicyRun::new(self.blank.clone(), policy));
            }
        }
        let cues = script.take(count);
        self.runs.par_iter_mut().try_for_each(|run| run.play(&cues))
    }
}

/// A round whose block was rolled back earned nothing, for anybody.
fn rounds_of(script: Script, runs: Vec<PolicyRun>) -> Vec<Round> {
    let mut results: Vec<_> = runs.into_iter().map(PolicyRun::into_results).collect();
    let mut rounds = Vec::new();
    for turn in script.operators_turns {
        let built = results.iter_mut().filter_map(Iterator::next).collect();
        if !turn.is_rolled_back {
            rounds.push(Round {
                tick: turn.tick,
                height: turn.height,
                landed: turn.landed,
                built,
            });
        }
    }
    rounds
}
