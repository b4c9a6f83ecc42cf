//! What a key can do.

use crate::console::app::Tab;
use crate::engine::ReplayCommand;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::console) enum Action {
    Quit,
    Suspend,
    Help,
    Back,
    Show(Tab),
    NextView,
    PreviousView,
    Up,
    Down,
    PageUp,
    PageDown,
    Top,
    Bottom,
    Detail,
    Filter,
    NextSort,
    ReverseSort,
    Pin,
    Ban,
    Copy,
    TypeReserve,
    NudgeReserve(Nudge),
    TypeEpsilon,
    NudgeEpsilon(Nudge),
    NextAlgorithm,
    NextValuation,
    Undo,
    Save,
    TypeRate,
    TypeDepth,
    SwitchToken,
    Colouring,
    Export,
    Submit,
    Halt,
    Resume,
    Replay(ReplayCommand),
    TypeTick,
    NextTheme,
    Mouse,
}

/// Which way a setting moves, by one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::console) enum Nudge {
    More,
    Less,
}

impl Action {
    pub(in crate::console) fn is_motion(self) -> bool {
        matches!(
            self,
            Self::Up | Self::Down | Self::PageUp | Self::PageDown | Self::Top | Self::Bottom
        )
    }
}
