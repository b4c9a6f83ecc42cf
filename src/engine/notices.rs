//! Things that happened once, for the console's message line and the service's log.

const KEPT_NOTICES: usize = 50;
/// A notice is a repeat if it is among this many of the latest.
const REPEAT_WINDOW: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Notice {
    pub is_failure: bool,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Notices {
    latest: imbl::Vector<Notice>,
    /// Since the start.
    count: usize,
}

impl Notice {
    pub(crate) fn done(text: String) -> Self {
        Self {
            is_failure: false,
            text,
        }
    }

    pub(crate) fn failed(text: String) -> Self {
        Self {
            is_failure: true,
            text,
        }
    }
}

impl Notices {
    pub(super) fn push(&mut self, notice: Notice) {
        self.count += 1;
        self.latest.push_back(notice);
        if self.latest.len() > KEPT_NOTICES {
            self.latest.pop_front();
        }
    }

    /// Whether it is among the last few, as a failure that repeats is.
    pub(crate) fn has(&self, notice: &Notice) -> bool {
        let mut last_few = self.latest.iter().rev().take(REPEAT_WINDOW);
        last_few.any(|known| known == notice)
    }

    /// Those that `earlier` did not have yet, oldest first.
    pub(crate) fn since(&self, earlier: &Self) -> impl DoubleEndedIterator<Item = &Notice> {
        let new = self.count.saturating_sub(earlier.count);
        let old = self.latest.len().saturating_sub(new);
        self.latest.iter().skip(old)
    }
}
