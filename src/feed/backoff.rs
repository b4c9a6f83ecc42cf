//! How long to wait before a source that failed is tried again.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

const FIRST_DELAY: Duration = Duration::from_millis(250);
/// Jitter lengthens a delay by up to itself, so that clients do not all return at once.
const LONGEST_BEFORE_JITTER: Duration = Duration::from_secs(4);

pub(super) struct Backoff(ExponentialBackoff);

impl Default for Backoff {
    fn default() -> Self {
        let delays = ExponentialBuilder::new()
            .with_min_delay(FIRST_DELAY)
            .with_max_delay(LONGEST_BEFORE_JITTER)
            .with_jitter()
            .without_max_times();
        Self(delays.build())
    }
}

impl Backoff {
    /// The next delay, or the server's `Retry-After` if that is longer.
    pub(super) fn next_delay(&mut self, retry_after: Option<Duration>) -> Duration {
        let delay = self.0.next().unwrap_or(LONGEST_BEFORE_JITTER);
        delay.max(retry_after.unwrap_or_default())
    }

    pub(super) fn reset(&mut self) {
        *self = Self::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_grow_to_eight_seconds_at_most_and_yield_to_the_server() {
        let mut backoff = Backoff::default();
        let delays: Vec<u128> = (0..100)
            .map(|_| backoff.next_delay(None).as_millis())
            .collect();
        assert!((250..=500).contains(&delays[0]));
        assert!(delays[4..].iter().all(|ms| (4000..=8000).contains(ms)));

        let minute = Duration::from_secs(60);
        assert_eq!(backoff.next_delay(Some(minute)), minute);
    }
}
