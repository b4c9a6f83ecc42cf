//! How each source that goes on is doing.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::feed::Link;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SourceStatus {
    pub name: Arc<str>,
    pub state: SourceState,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceState {
    Connecting,
    Live,
    /// Connected, but silent.
    Stale,
    Retrying,
    Ended,
    Failed,
}

pub(super) struct WatchedLink {
    name: Arc<str>,
    pub link: Link,
    /// When it last gave an event.
    pub heard_at: Instant,
}

impl WatchedLink {
    pub(super) fn new(name: Arc<str>) -> Self {
        Self {
            name,
            link: Link::Connecting,
            heard_at: Instant::now(),
        }
    }

    pub(super) fn is_over(&self) -> bool {
        matches!(self.link, Link::Ended | Link::Failed(_))
    }

    pub(super) fn status(&self) -> SourceStatus {
        let silence = self.heard_at.elapsed();
        let (state, detail) = match &self.link {
            Link::Connecting => (SourceState::Connecting, String::new()),
            Link::Connected { patience } if silence > *patience => {
                let detail = format!("silent for {} s", silence.as_secs());
                (SourceState::Stale, detail)
            }
            Link::Connected { .. } => (SourceState::Live, String::new()),
            Link::Retrying { cause, after } => {
                let detail = SourceStatus::retry_detail(cause, *after);
                (SourceState::Retrying, detail)
            }
            Link::Ended => (SourceState::Ended, String::new()),
            Link::Failed(cause) => (SourceState::Failed, cause.clone()),
        };
        SourceStatus {
            name: Arc::clone(&self.name),
            state,
            detail,
        }
    }
}

impl SourceState {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Connecting => "connecting",
            Self::Live => "live",
            Self::Stale => "stale",
            Self::Retrying => "retrying",
            Self::Ended => "ended",
            Self::Failed => "failed",
        }
    }

    pub(crate) fn is_well(self) -> bool {
        matches!(self, Self::Live | Self::Ended)
    }

    /// Whether nothing more will come.
    pub(crate) fn is_over(self) -> bool {
        matches!(self, Self::Ended | Self::Failed)
    }
}

impl SourceStatus {
    pub(crate) fn retry_detail(cause: &str, after: Duration) -> String {
        format!("{cause} (again in {:.1} s)", after.as_secs_f64())
    }
}

impl fmt::Display for SourceStatus {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let verb = match self.state {
            SourceState::Ended | SourceState::Failed => "has",
            _ => "is",
        };
        write!(f, "{} {verb} {}", self.name, self.state.name())?;
        if !self.detail.is_empty() {
            write!(f, ": {}", self.detail)?;
        }
        Ok(())
    }
}
