//! The hint line: the keys that are of use here and now.

use ratatui::text::{Line, Span};

use crate::console::app::{App, Mode, Tab};
use crate::console::keys::Action;
use crate::console::keys::Nudge::{Less, More};
use crate::engine::ReplayCommand::{
    Faster, NextBlock, PreviousBlock, Slower, Step, StepBack, TogglePause,
};

/// A word, and the actions whose keys share it.
#[derive(Clone, Copy)]
struct KeyHint(&'static str, &'static [Action]);

const HELP: KeyHint = KeyHint("help", &[Action::Help]);
const QUIT: KeyHint = KeyHint("quit", &[Action::Quit]);
const RESERVE: KeyHint = KeyHint("reserve", &[Action::TypeReserve]);
const EXPORT: KeyHint = KeyHint("export", &[Action::Export]);
const SCROLL: KeyHint = KeyHint("scroll", &[Action::Up, Action::Down]);
const UNDO: KeyHint = KeyHint("undo", &[Action::Undo]);
const SAVE: KeyHint = KeyHint("save", &[Action::Save]);
const PIN: KeyHint = KeyHint("pin", &[Action::Pin]);
const BAN: KeyHint = KeyHint("ban", &[Action::Ban]);
const COPY: KeyHint = KeyHint("copy id", &[Action::Copy]);

const RESERVE_ACTIONS: &[Action] = &[
    Action::TypeReserve,
    Action::NudgeReserve(Less),
    Action::NudgeReserve(More),
];
const EPSILON_ACTIONS: &[Action] = &[
    Action::TypeEpsilon,
    Action::NudgeEpsilon(Less),
    Action::NudgeEpsilon(More),
];
const BLOCK_SKIPS: &[Action] = &[Action::Replay(PreviousBlock), Action::Replay(NextBlock)];

const IN_HELP: &[KeyHint] = &[KeyHint("close", &[Action::Back]), SCROLL];
const IN_DETAIL: &[KeyHint] = &[
    HELP,
    QUIT,
    KeyHint("back", &[Action::Back]),
    SCROLL,
    PIN,
    BAN,
    COPY,
];
const IN_REPLAY: &[KeyHint] = &[
    KeyHint("step", &[Action::Replay(StepBack), Action::Replay(Step)]),
    KeyHint("speed", &[Action::Replay(Slower), Action::Replay(Faster)]),
    KeyHint("block", BLOCK_SKIPS),
    KeyHint("go to tick", &[Action::TypeTick]),
];

/// As many whole hints as fit.
pub(super) fn line(app: &App, width: u16) -> Line<'static> {
    let hints = match app.mode {
        Mode::Help => IN_HELP,
        Mode::Inspecting => IN_DETAIL,
        _ => &while_browsing(app),
    };

    let mut line = Line::default();
    for KeyHint(word, actions) in hints {
        let keys: Vec<&str> = actions
            .iter()
            .map(|action| app.keymap.key_of(*action))
            .collect();
        let keys = keys.join(" ");
        if line.width() + keys.len() + word.len() + 2 > width.into() {
            break;
        }
        let is_bound = !keys.trim().is_empty();
        if is_bound {
            line.push_span(Span::styled(format!(" {keys}"), app.theme().accent()));
            line.push_span(Span::styled(format!(" {word} "), app.theme().dim()));
        }
    }
    line
}

/// The most useful first.
fn while_browsing(app: &App) -> Vec<KeyHint> {
    let snapshot = &app.snapshot;
    let mut hints = vec![HELP, QUIT];
    if app.shows_filtered_list() {
        hints.push(KeyHint("clear filter", &[Action::Back]));
    }
    if snapshot.treasury.halt.is_some() {
        hints.push(KeyHint("resume spending", &[Action::Resume]));
    } else if let Some(operator) = snapshot.operator {
        if operator.has_turn {
            hints.push(KeyHint("submit", &[Action::Submit]));
        }
        hints.push(KeyHint("halt", &[Action::Halt]));
    }
    hints.extend(of_tab(app.tab));
    if snapshot.pool.is_some() {
        let is_paused = snapshot.is_paused || snapshot.replay.is_some_and(|replay| replay.paused);
        let word = if is_paused { "resume" } else { "pause" };
        hints.push(KeyHint(word, &[Action::Replay(TogglePause)]));
    }
    if snapshot.replay.is_some() {
        hints.extend(IN_REPLAY);
    }
    hints.push(KeyHint("theme", &[Action::NextTheme]));
    hints
}

fn of_tab(tab: Tab) -> &'static [KeyHint] {
    match tab {
        Tab::Mempool => &[
            RESERVE,
            KeyHint("epsilon", &[Action::TypeEpsilon]),
            EXPORT,
            KeyHint("filter", &[Action::Filter]),
            KeyHint("detail", &[Action::Detail]),
            KeyHint("sort", &[Action::NextSort]),
            PIN,
            BAN,
            COPY,
            UNDO,
        ],
        Tab::Block => &[
            RESERVE,
            EXPORT,
            KeyHint("algorithm", &[Action::NextAlgorithm]),
            KeyHint("valuation", &[Action::NextValuation]),
            KeyHint("colours", &[Action::Colouring]),
            SCROLL,
        ],
        Tab::Tuning => &[
            KeyHint("reserve", RESERVE_ACTIONS),
            KeyHint("epsilon", EPSILON_ACTIONS),
            UNDO,
            SAVE,
            EXPORT,
        ],
        Tab::Tokens => &[
            KeyHint("rate", &[Action::TypeRate]),
            KeyHint("depth", &[Action::TypeDepth]),
            KeyHint("on/off", &[Action::SwitchToken]),
            UNDO,
            SAVE,
            COPY,
        ],
        Tab::Activity => &[],
    }
}
