//! A rate limit for each client address.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, Instant};

/// A client may send this long's worth of requests at once.
const BURST: Duration = Duration::from_secs(2);
/// Idle clients are forgotten once this many are known.
const SWEEP_FROM: usize = 4096;

#[derive(Debug)]
pub(super) struct Limiter {
    spacing: Duration,
    /// When each client will have paid off the requests that it has sent.
    paid_at: HashMap<IpAddr, Instant>,
    sweep_at: usize,
}

impl Limiter {
    pub(super) fn new(per_second: u32) -> Self {
        Self {
            spacing: Duration::from_secs(1) / per_second.max(1),
            paid_at: HashMap::new(),
            sweep_at: SWEEP_FROM,
        }
    }

    /// Passes, or says how long to wait.
    pub(super) fn admit(&mut self, client: IpAddr, now: Instant) -> Result<(), Duration> {
        if self.paid_at.len() >= self.sweep_at {
            self.paid_at.retain(|_, paid_at| *paid_at > now);
            self.sweep_at = SWEEP_FROM.max(2 * self.paid_at.len());
        }
        let paid_at = self.paid_at.entry(client).or_insert(now);
        let debt = paid_at.saturating_duration_since(now) + self.spacing;
        if debt > BURST {
            return Err(debt - BURST);
        }
        *paid_at = now + debt;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_gets_its_burst_and_then_its_rate_without_slowing_another() {
        let (mut limiter, start) = (Limiter::new(5), Instant::now());
        let (busy, other) = (IpAddr::from([127, 0, 0, 1]), IpAddr::from([127, 0, 0, 2]));
        assert_eq!(
            (0..100)
                .filter(|_| limiter.admit(busy, start).is_ok())
                .count(),
            10
        );
        assert_eq!(limiter.admit(busy, start), Err(Duration::from_millis(200)));
        assert_eq!(limiter.admit(other, start), Ok(()));
        assert_eq!(
            (0..100)
                .filter(|_| limiter.admit(busy, start + Duration::from_secs(1)).is_ok())
                .count(),
            5
        );
    }
}
