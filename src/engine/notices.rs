//! Things that happened once, for the console's message line and the service's log.

const KEPT: usize = 50;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Notice {
    pub is_failure: bool,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Notices {
    latest: imbl::Vector<Notice>,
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
    pub(super) fn extend(&mut self, notices: impl IntoIterator<Item = Notice>) {
        for notice in notices {
            self.count += 1;
            self.latest.push_back(notice);
            if self.latest.len() > KEPT {
                self.latest.pop_front();
            }
        }
    }

    /// Whether it is among the last few, as a failure that repeats is.
    pub(crate) fn has(&self, notice: &Notice) -> bool {
        self.latest
            .iter()
            .rev()
            .take(8)
            .any(|known| known == notice)
    }

    /// Those that `earlier` did not have yet, oldest first.
    pub(crate) fn since(&self, earlier: &Self) -> impl DoubleEndedIterator<Item = &Notice> {
        self.latest.iter().skip(
            self.latest
                .len()
                .saturating_sub(self.count.saturating_sub(earlier.count)),
        )
    }
}
