//! How long an offer waits when some buyers censor its token (the paper's section 4.4 and
//! appendix D).

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::percentile;
use crate::asset::Decimal;

/// Honest rates are drawn from here, in hundredths of a percent of the market's.
const HONEST_RATES: Range<u64> = 10_000..13_500;
/// What an adversary publishes, to draw quotes below every honest rate.
const FALSE_RATE: u64 = 5_000;

/// A spot market of buyers with equal power, each round's issuer drawn from among them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LivenessModel {
    pub buyers: usize,
    /// So many of the buyers, the first ones, censor the token.
    pub adversaries: usize,
    /// The paper's μ: the chance that an honest block stays in the chain.
    pub quality: f64,
    /// Whether an attracted buyer publishes its batch, so that any honest issuer can include it.
    pub relays: bool,
}

/// How long the simulated offers waited.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Waits {
    /// The round in which each offer landed, ascending. The first round is 1.
    pub landed: Vec<u32>,
    /// The offers that had not landed when the rounds ran out.
    pub starved: usize,
    /// The offers that attracted an honest buyer.
    pub attractive: usize,
}

impl LivenessModel {
    /// The mean wait of an offer that `attracted` buyers say they take, if the adversaries are
    /// among those. `None` if that leaves no honest buyer.
    pub(crate) fn expected_rounds(&self, attracted: usize) -> Option<f64> {
        let attracted_honest = attracted.saturating_sub(self.adversaries);
        if attracted_honest == 0 {
            None
        } else if self.relays {
            self.rounds_per_honest_block()
        } else {
            self.rounds_per_block_from(attracted_honest)
        }
    }

    /// The paper's bound, m / (μ·(m − t)). `None` if no buyer is honest.
    pub(crate) fn rounds_per_honest_block(&self) -> Option<f64> {
        self.rounds_per_block_from(self.buyers - self.adversaries)
    }

    /// The rounds in which the chain gains one block from so many honest issuers.
    fn rounds_per_block_from(&self, issuers: usize) -> Option<f64> {
        if issuers == 0 {
            return None;
        }
        Some(self.buyers as f64 / (self.quality * issuers as f64))
    }

    /// Each offer is quoted from freshly drawn rates, and then waits for at most `rounds`.
    pub(crate) fn simulate(
        &self,
        coverage: Decimal,
        offers: usize,
        rounds: u32,
        seed: u64,
    ) -> Waits {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut waits = Waits::default();

        for _ in 0..offers {
            let rates = self.draw_rates(&mut random);
            let offered = percentile(&rates, coverage);
            let buys = |buyer: usize| self.is_honest(buyer) && rates[buyer] <= offered;
            if !(0..self.buyers).any(buys) {
                waits.starved += 1;
                continue;
            }

            waits.attractive += 1;
            match self.draw_landing_round(buys, rounds, &mut random) {
                Some(round) => waits.landed.push(round),
                None => waits.starved += 1,
            }
        }

        waits.landed.sort_unstable();
        waits
    }

    fn is_honest(&self, buyer: usize) -> bool {
        buyer >= self.adversaries
    }

    /// Each buyer's published rate. Nobody refuses the token openly.
    fn draw_rates(&self, random: &mut ChaCha8Rng) -> Vec<Option<Decimal>> {
        let mut rates = Vec::with_capacity(self.buyers);
        for buyer in 0..self.buyers {
            let rate = if self.is_honest(buyer) {
                random.random_range(HONEST_RATES)
            } else {
                FALSE_RATE
            };
            rates.push(Some(rate.into()));
        }
        rates
    }

    /// The first round whose issuer includes the offer in a block that stays in the chain.
    fn draw_landing_round(
        &self,
        buys: impl Fn(usize) -> bool,
        rounds: u32,
        random: &mut ChaCha8Rng,
    ) -> Option<u32> {
        for round in 1..=rounds {
            let issuer = random.random_range(0..self.buyers);
            let is_included = buys(issuer) || (self.relays && self.is_honest(issuer));
            if !is_included {
                continue;
            }

            let block_stays = random.random_bool(self.quality);
            if block_stays {
                return Some(round);
            }
        }
        None
    }
}

impl Waits {
    pub(crate) fn offers(&self) -> usize {
        self.landed.len() + self.starved
    }

    /// The mean wait of the offers that landed.
    pub(crate) fn mean(&self) -> Option<f64> {
        if self.landed.is_empty() {
            return None;
        }
        let total: f64 = self.landed.iter().copied().map(f64::from).sum();
        Some(total / self.landed.len() as f64)
    }

    /// The round by which `percent` of all the offers had landed, if so many did.
    pub(crate) fn percentile(&self, percent: usize) -> Option<u32> {
        let rank = (self.offers() * percent).div_ceil(100);
        self.landed.get(rank.checked_sub(1)?).copied()
    }

    /// Each round in which offers landed, and how many did.
    pub(crate) fn distribution(&self) -> impl Iterator<Item = (u32, usize)> {
        self.landed
            .chunk_by(|round, next| round == next)
            .map(|same_round| (same_round[0], same_round.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn model(buyers: usize, adversaries: usize) -> LivenessModel {
        LivenessModel {
            buyers,
            adversaries,
            quality: 1.0,
            relays: true,
        }
    }

    fn forty_offers(model: LivenessModel, coverage: u64) -> Waits {
        model.simulate(coverage.into(), 40, 200, 1)
    }

    #[test]
    fn with_an_honest_majority_half_coverage_attracts_an_honest_buyer_and_lands() {
        for buyers in 1..=24 {
            for adversaries in (0..buyers).filter(|adversaries| 2 * adversaries < buyers) {
                let waits = forty_offers(model(buyers, adversaries), 50);
                assert_eq!(waits.attractive, 40, "{adversaries} of {buyers}");
                assert_eq!(waits.starved, 0, "{adversaries} of {buyers}");
            }
        }
    }

    #[test]
    fn a_coverage_that_the_adversary_fills_starves() {
        assert_eq!(forty_offers(model(10, 3), 30).starved, 40);
        assert_eq!(forty_offers(model(10, 3), 31).starved, 0);
        assert_eq!(forty_offers(model(10, 5), 50).starved, 40);
        assert_eq!(forty_offers(model(10, 10), 100).starved, 40);
    }

    #[track_caller]
    fn assert_mean_wait(model: LivenessModel, expected: f64) {
        assert!((model.expected_rounds(6).unwrap() - expected).abs() < 1e-9);

        let mean = model.simulate(60.into(), 20_000, 1000, 2).mean().unwrap();
        let error = (mean / expected - 1.0).abs();
        assert!(error < 0.03, "{mean} for {expected}");
    }

    #[test]
    fn the_mean_wait_is_the_expected_one() {
        let usual = model(10, 3);
        assert_mean_wait(usual, 10.0 / 7.0);

        let losing_blocks = LivenessModel {
            quality: 0.5,
            ..usual
        };
        assert_mean_wait(losing_blocks, 20.0 / 7.0);

        let without_relay = LivenessModel {
            relays: false,
            ..usual
        };
        assert_mean_wait(without_relay, 10.0 / 3.0);
    }
}
