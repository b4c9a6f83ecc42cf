//! What an engine is started with.

use std::path::PathBuf;

use super::{ConfigFile, Settings};
use crate::chain::Tick;
use crate::feed::Source;

#[derive(Clone, Debug, Default)]
pub(crate) struct Launch {
    pub sources: Vec<Source>,
    pub settings: Settings,
    /// It is reloaded when it changes.
    pub config: Option<ConfigFile>,
    /// Where a replay begins.
    pub at: Option<Tick>,
    pub paused: bool,
    pub record: Option<PathBuf>,
    pub duty: Duty,
    /// The folder for what must outlive the process. Without it, that is kept in memory.
    pub state: Option<PathBuf>,
    /// Whether wallets or other services will give it offers.
    pub takes_offers: bool,
}

/// What the engine does beside following its sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Duty {
    /// It builds no blocks.
    Record,
    /// It builds blocks, and spends nothing.
    #[default]
    Watch,
    SubmitWhenAsked,
    SubmitAlways,
}

impl Duty {
    pub(crate) fn submits(self) -> bool {
        matches!(self, Self::SubmitWhenAsked | Self::SubmitAlways)
    }
}
