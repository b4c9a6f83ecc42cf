//! How long to wait before a price provider is asked again.

use std::time::Duration;

use crate::feed::HttpError;

/// A rate outlasts this many failed polls by default, so they keep their pace.
const FAILURES_AT_FULL_PACE: u32 = 2;
/// A provider that is down is still asked this often, in intervals, so that its return is seen.
const SLOWEST_WHEN_DOWN: u32 = 4;
const LONGEST_WHEN_REFUSED: Duration = Duration::from_secs(300);

pub(crate) struct Pace {
    every: Duration,
    failures_in_a_row: u32,
}

impl Pace {
    pub(crate) fn new(every: Duration) -> Self {
        Self {
            every,
            failures_in_a_row: 0,
        }
    }

    /// The pause doubles with each failure. A refusal, such as 429, slows it at once and further,
    /// since providers ban those who go on.
    pub(crate) fn pause_after(&mut self, failure: Option<&HttpError>) -> Duration {
        let Some(failure) = failure else {
            self.failures_in_a_row = 0;
            return self.every;
        };
        self.failures_in_a_row = self.failures_in_a_row.saturating_add(1);

        let mut doublings = self.failures_in_a_row;
        let mut longest = self.every.saturating_mul(SLOWEST_WHEN_DOWN);
        if failure
            .status
            .is_some_and(|status| status.is_client_error())
        {
            longest = longest.max(LONGEST_WHEN_REFUSED);
        } else {
            doublings = doublings.saturating_sub(FAILURES_AT_FULL_PACE);
        }

        let pause = self.every.saturating_mul(2u32.saturating_pow(doublings));
        let asked_for = failure.retry_after.unwrap_or_default();
        pause.min(longest).max(asked_for)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answered(status: u16) -> HttpError {
        HttpError {
            status: Some(status.try_into().unwrap()),
            ..HttpError::new("refused")
        }
    }

    fn pauses(pace: &mut Pace, failure: &HttpError, count: usize) -> Vec<u64> {
        let pauses = (0..count).map(|_| pace.pause_after(Some(failure)).as_secs());
        pauses.collect()
    }

    #[test]
    fn a_refusal_slows_the_polls_at_once_and_an_answer_restores_them() {
        let mut pace = Pace::new(Duration::from_secs(30));
        assert_eq!(pauses(&mut pace, &answered(429), 4), [60, 120, 240, 300]);
        assert_eq!(pauses(&mut pace, &answered(429), 100), [300; 100]);
        assert_eq!(pace.pause_after(None).as_secs(), 30);
        assert_eq!(pauses(&mut pace, &answered(403), 1), [60]);
    }

    #[test]
    fn an_outage_slows_them_later_and_less() {
        for failure in [answered(503), HttpError::new("connection refused")] {
            let mut pace = Pace::new(Duration::from_secs(30));
            assert_eq!(pauses(&mut pace, &failure, 5), [30, 30, 60, 120, 120]);
        }
    }

    #[test]
    fn the_provider_may_ask_for_a_longer_pause() {
        let failure = HttpError {
            retry_after: Some(Duration::from_secs(200)),
            ..answered(503)
        };
        let mut pace = Pace::new(Duration::from_secs(1));
        assert_eq!(pauses(&mut pace, &failure, 1), [200]);
    }
}
