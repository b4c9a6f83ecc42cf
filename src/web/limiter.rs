//! A rate limit for each client address, by the generic cell rate algorithm.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use hashlink::LruCache;

/// A client may send this long's worth of requests at once.
const BURST: Duration = Duration::from_secs(2);
/// Past this many, the client that has been quiet longest is forgotten, and has a new burst.
const MOST_CLIENTS: usize = 16_384;

#[derive(Debug)]
pub(super) struct RateLimiter {
    /// The time that one request costs.
    spacing: Duration,
    /// When each client will have paid off the requests that it has sent.
    paid_at: LruCache<IpAddr, Instant>,
}

impl RateLimiter {
    pub(super) fn new(per_second: u32) -> Self {
        Self {
            spacing: Duration::from_secs(1) / per_second.max(1),
            paid_at: LruCache::new(MOST_CLIENTS),
        }
    }

    /// Counts a request, or says how long the client must wait.
    pub(super) fn admit(&mut self, client: IpAddr, now: Instant) -> Result<(), Duration> {
        let paid_at = self.paid_at.get(&client).copied().unwrap_or(now);
        let debt = paid_at.saturating_duration_since(now) + self.spacing;
        if debt > BURST {
            return Err(debt - BURST);
        }

        self.paid_at.insert(client, now + debt);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admitted_of_a_hundred(limiter: &mut RateLimiter, client: IpAddr, now: Instant) -> usize {
        let mut admitted = 0;
        for _ in 0..100 {
            if limiter.admit(client, now).is_ok() {
                admitted += 1;
            }
        }
        admitted
    }

    #[test]
    fn a_client_gets_its_burst_and_then_its_rate_without_slowing_another() {
        let mut limiter = RateLimiter::new(5);
        let busy = IpAddr::from([127, 0, 0, 1]);
        let other = IpAddr::from([127, 0, 0, 2]);

        let start = Instant::now();
        assert_eq!(admitted_of_a_hundred(&mut limiter, busy, start), 10);
        assert_eq!(limiter.admit(busy, start), Err(Duration::from_millis(200)));
        assert_eq!(limiter.admit(other, start), Ok(()));

        let later = start + Duration::from_secs(1);
        assert_eq!(admitted_of_a_hundred(&mut limiter, busy, later), 5);
    }

    #[test]
    fn many_clients_take_bounded_memory_and_do_not_free_a_busy_one() {
        let mut limiter = RateLimiter::new(5);
        let busy = IpAddr::from([127, 0, 0, 1]);
        let now = Instant::now();
        assert_eq!(admitted_of_a_hundred(&mut limiter, busy, now), 10);

        for number in 0..=u16::MAX {
            let [high, low] = number.to_be_bytes();
            let passer_by = IpAddr::from([127, 1, high, low]);
            assert_eq!(limiter.admit(passer_by, now), Ok(()));
            assert!(limiter.admit(busy, now).is_err());
        }
        assert_eq!(limiter.paid_at.len(), MOST_CLIENTS);
    }
}
