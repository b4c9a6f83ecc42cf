//! The hint line: the keys that are of use here and now.

use ratatui::text::{Line, Span};

use crate::console::app::{App, Mode, Tab};
use crate::console::keys::Action;
use crate::engine::ReplayCommand;

/// Actions whose keys share one word.
type Hint = (&'static [Action], &'static str);

const RESERVE: Hint = (&[Action::TypeReserve], "reserve");
const EPSILON: Hint = (&[Action::TypeEpsilon], "epsilon");
const EXPORT: Hint = (&[Action::Export], "export");
const SCROLL: Hint = (&[Action::Up, Action::Down], "scroll");
const UNDO: Hint = (&[Action::Undo], "undo");
const SAVE: Hint = (&[Action::Save], "save");
const PIN: Hint = (&[Action::Pin], "pin");
const BAN: Hint = (&[Action::Ban], "ban");
const COPY: Hint = (&[Action::Copy], "copy id");
const REPLAY: [Hint; 4] = [
    (
        &[
            Action::Replay(ReplayCommand::StepBack),
            Action::Replay(ReplayCommand::Step),
        ],
        "step",
    ),
    (
        &[
            Action::Replay(ReplayCommand::Slower),
            Action::Replay(ReplayCommand::Faster),
        ],
        "speed",
    ),
    (
        &[
            Action::Replay(ReplayCommand::PreviousBlock),
            Action::Replay(ReplayCommand::NextBlock),
        ],
        "block",
    ),
    (&[Action::TypeTick], "go to tick"),
];

/// As many whole hints as fit.
pub(super) fn line(app: &App, width: u16) -> Line<'static> {
    let mut line = Line::default();
    for (actions, word) in useful(app) {
        let keys = actions
            .iter()
            .map(|action| app.keymap.key_of(*action))
            .collect::<Vec<_>>()
            .join(" ");
        if line.width() + keys.len() + word.len() + 2 > width.into() {
            break;
        }
        if !keys.trim().is_empty() {
            line.push_span(Span::styled(format!(" {keys}"), app.theme().accent()));
            line.push_span(Span::styled(format!(" {word} "), app.theme().dim()));
        }
    }
    line
}

/// The most useful first.
fn useful(app: &App) -> Vec<Hint> {
    let snapshot = &app.snapshot;
    let mut hints: Vec<Hint> = vec![(&[Action::Help], "help"), (&[Action::Quit], "quit")];
    match app.mode {
        Mode::Help => return vec![(&[Action::Back], "close"), SCROLL],
        Mode::Inspecting => {
            return [
                &hints[..],
                &[(&[Action::Back], "back"), SCROLL, PIN, BAN, COPY],
            ]
            .concat();
        }
        _ if app.tab == Tab::Mempool && !app.rows.filter.is_empty() => {
            hints.push((&[Action::Back], "clear filter"))
        }
        _ => {}
    }
    if snapshot.operator.is_some_and(|operator| operator.has_turn) {
        hints.push((&[Action::Submit], "submit"));
    }
    hints.extend_from_slice(of_view(app.tab));
    if snapshot.pool.is_some() {
        let is_paused = snapshot.is_held || snapshot.replay.is_some_and(|replay| replay.paused);
        hints.push((
            &[Action::Replay(ReplayCommand::TogglePause)],
            if is_paused { "resume" } else { "pause" },
        ));
    }
    hints.extend(REPLAY.into_iter().filter(|_| snapshot.replay.is_some()));
    hints.push((&[Action::NextTheme], "theme"));
    hints
}

fn of_view(tab: Tab) -> &'static [Hint] {
    match tab {
        Tab::Mempool => &[
            RESERVE,
            EPSILON,
            EXPORT,
            (&[Action::Filter], "filter"),
            (&[Action::Detail], "detail"),
            (&[Action::NextSort], "sort"),
            PIN,
            BAN,
            COPY,
            UNDO,
        ],
        Tab::Block => &[
            RESERVE,
            EXPORT,
            (&[Action::NextAlgorithm], "algorithm"),
            (&[Action::NextValuation], "valuation"),
            (&[Action::Colouring], "colours"),
            SCROLL,
        ],
        Tab::Tuning => &[
            (
                &[
                    Action::TypeReserve,
                    Action::NudgeReserve { up: false },
                    Action::NudgeReserve { up: true },
                ],
                "reserve",
            ),
            (
                &[
                    Action::TypeEpsilon,
                    Action::NudgeEpsilon { up: false },
                    Action::NudgeEpsilon { up: true },
                ],
                "epsilon",
            ),
            UNDO,
            SAVE,
            EXPORT,
        ],
        Tab::Tokens => &[
            (&[Action::TypeRate], "rate"),
            (&[Action::TypeDepth], "depth"),
            (&[Action::SwitchToken], "on/off"),
            UNDO,
            SAVE,
            COPY,
        ],
        Tab::Activity => &[],
    }
}
