//! The one key table: dispatch, the hint line, the help and the config's `[keys]` all come from it.

use super::Action;
use super::Nudge::{Less, More};
use crate::console::app::Tab;
use crate::engine::ReplayCommand::{
    Faster, NextBlock, PreviousBlock, Slower, Step, StepBack, TogglePause,
};

pub(in crate::console) struct Binding {
    pub action: Action,
    /// Its name in the config.
    pub name: &'static str,
    /// The default keys, with spaces between.
    pub keys: &'static str,
    pub help: &'static str,
}

/// The help's groups, each with its heading.
pub(in crate::console) const GROUPS: [(&str, &[Binding]); 6] = [
    ("The block", BLOCK),
    ("Mempool", MEMPOOL),
    ("Tokens", TOKENS),
    ("Replay", REPLAY),
    ("Moving", MOVING),
    ("The console", CONSOLE),
];

#[rustfmt::skip]
const BLOCK: &[Binding] = &[
    bind(Action::TypeReserve,        "reserve",      "r",   "type the reserve"),
    bind(Action::NudgeReserve(More), "more_reserve", "+ =", "raise the reserve a step"),
    bind(Action::NudgeReserve(Less), "less_reserve", "-",   "lower the reserve a step"),
    bind(Action::TypeEpsilon,        "epsilon",      "e",   "type epsilon"),
    bind(Action::NudgeEpsilon(More), "more_epsilon", "]",   "larger epsilon: quicker"),
    bind(Action::NudgeEpsilon(Less), "less_epsilon", "[",   "smaller epsilon: closer to best"),
    bind(Action::NextAlgorithm,      "algorithm",    "a",   "use the next algorithm"),
    bind(Action::NextValuation,      "valuation",    "v",   "value by profit or by the paper"),
    bind(Action::Undo,               "undo",         "u",   "undo the last change"),
    bind(Action::Save,               "save",         "w",   "save the settings to the config"),
    bind(Action::Export,             "export",       "x",   "export the block to a file"),
    bind(Action::Submit,             "submit",       "S",   "submit the block, after asking"),
    bind(Action::Halt,               "halt",         "H",   "halt all spending at once"),
    bind(Action::Resume,             "resume",       "U",   "resume spending, after asking"),
];

#[rustfmt::skip]
const MEMPOOL: &[Binding] = &[
    bind(Action::Filter,      "filter",  "/",     "filter the list"),
    bind(Action::Detail,      "detail",  "enter", "open or close the detail"),
    bind(Action::NextSort,    "sort",    "s",     "sort by the next column"),
    bind(Action::ReverseSort, "reverse", "o",     "reverse the order"),
    bind(Action::Pin,         "pin",     "p",     "pin into the block, or unpin"),
    bind(Action::Ban,         "ban",     "b",     "ban from the block, or unban"),
    bind(Action::Copy,        "copy",    "y",     "copy the id to the clipboard"),
];

#[rustfmt::skip]
const TOKENS: &[Binding] = &[
    bind(Action::TypeRate,    "token_rate",   "R", "type the token's rate"),
    bind(Action::TypeDepth,   "token_depth",  "D", "type its market's depth"),
    bind(Action::SwitchToken, "token_switch", "O", "stop or resume buying it"),
];

#[rustfmt::skip]
const REPLAY: &[Binding] = &[
    bind(Action::Replay(TogglePause),   "pause",          "space", "pause or resume, live too"),
    bind(Action::Replay(Step),          "step",           ".",     "step forward"),
    bind(Action::Replay(StepBack),      "step_back",      ",",     "step back"),
    bind(Action::Replay(Faster),        "faster",         ">",     "play twice as fast"),
    bind(Action::Replay(Slower),        "slower",         "<",     "play half as fast"),
    bind(Action::Replay(NextBlock),     "next_block",     "n",     "skip to the next block"),
    bind(Action::Replay(PreviousBlock), "previous_block", "N",     "go back a block"),
    bind(Action::TypeTick,              "seek",           ":",     "type a tick to go to"),
];

#[rustfmt::skip]
const MOVING: &[Binding] = &[
    bind(Action::Show(Tab::Mempool),  "mempool",       "1",              "show the mempool"),
    bind(Action::Show(Tab::Block),    "block",         "2",              "show the block"),
    bind(Action::Show(Tab::Tuning),   "tuning",        "3",              "show the tuning charts"),
    bind(Action::Show(Tab::Tokens),   "tokens",        "4",              "show the tokens"),
    bind(Action::Show(Tab::Activity), "activity",      "5",              "show the activity"),
    bind(Action::NextView,            "next_view",     "right l tab",    "next view"),
    bind(Action::PreviousView,        "previous_view", "left h backtab", "previous view"),
    bind(Action::Up,                  "up",            "up k",           "line up"),
    bind(Action::Down,                "down",          "down j",         "line down"),
    bind(Action::PageUp,              "page_up",       "pgup ctrl-u",    "page up"),
    bind(Action::PageDown,            "page_down",     "pgdn ctrl-d",    "page down"),
    bind(Action::Top,                 "top",           "home g",         "first line"),
    bind(Action::Bottom,              "bottom",        "end G",          "last line"),
];

#[rustfmt::skip]
const CONSOLE: &[Binding] = &[
    bind(Action::Help,      "help",      "?",   "show this help"),
    bind(Action::Back,      "back",      "esc", "go back, or clear the filter"),
    bind(Action::Colouring, "colouring", "c",   "picture by token or by value"),
    bind(Action::NextTheme, "theme",     "t",   "use the next theme"),
    bind(Action::Mouse,     "mouse",     "m",   "turn the mouse off or on"),
    bind(Action::Quit,      "quit",      "q",   "quit; so does ctrl-c"),
];

const fn bind(
    action: Action,
    name: &'static str,
    keys: &'static str,
    help: &'static str,
) -> Binding {
    Binding {
        action,
        name,
        keys,
        help,
    }
}

pub(in crate::console) fn bindings() -> impl Iterator<Item = &'static Binding> + Clone {
    GROUPS.iter().flat_map(|(_, bindings)| *bindings)
}

impl Binding {
    pub(super) fn default_keys(&self) -> Vec<String> {
        self.keys.split(' ').map(String::from).collect()
    }
}
