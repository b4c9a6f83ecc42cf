//! How long an offer waits when some buyers censor its token (the paper's section 4.4 and appendix D).

use std::fmt;
use std::str::FromStr;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::percentile;
use crate::asset::{Decimal, ParseError};

/// Honest rates are drawn from here, in hundredths of a percent of the market's.
const HONEST_RATES: std::ops::Range<u64> = 10_000..13_500;
const FALSE_RATE: u64 = 5_000;

/// From 0 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Share(pub Decimal);

/// A spot market of buyers with equal power, each round's issuer drawn from among them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Contest {
    pub buyers: usize,
    pub adversaries: usize,
    /// The paper's μ: the chance that an honest block stays in the chain.
    pub quality: f64,
    /// Whether an attracted buyer publishes its batch, so that any honest issuer can include it.
    pub relays: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Waits {
    /// The round in which each offer landed, ascending. The first round is 1.
    pub landed: Vec<u32>,
    /// The offers that had not landed when the rounds ran out.
    pub starved: usize,
    /// The offers that attracted an honest buyer.
    pub attractive: usize,
}

impl Share {
    /// Rounded down.
    pub(crate) fn of(self, count: usize) -> usize {
        (self.0.numerator() * count as u128 / self.0.denominator()) as usize
    }

    pub(crate) fn fraction(self) -> f64 {
        self.0.numerator() as f64 / self.0.denominator() as f64
    }
}

impl Contest {
    /// The mean wait of an offer that `attracted` buyers say they take, if the adversaries are among those.
    pub(crate) fn expected_rounds(&self, attracted: usize) -> Option<f64> {
        let honest = attracted
            .checked_sub(self.adversaries)
            .filter(|honest| *honest > 0)?;
        if self.relays {
            self.bound()
        } else {
            Some(self.buyers as f64 / (self.quality * honest as f64))
        }
    }

    /// m / (μ·(m − t)): the rounds in which the chain gains one honest block.
    pub(crate) fn bound(&self) -> Option<f64> {
        let honest = self.buyers - self.adversaries;
        (honest > 0).then(|| self.buyers as f64 / (self.quality * honest as f64))
    }

    /// Each offer is quoted from freshly drawn rates, and then waits for at most `rounds`.
    pub(crate) fn simulate(
        &self,
        coverage: Decimal,
        offers: usize,
        rounds: u32,
        seed: u64,
    ) -> Waits {
        let (mut random, mut waits) = (ChaCha8Rng::seed_from_u64(seed), Waits::default());
        for _ in 0..offers {
            let rate = |buyer| {
                if buyer < self.adversaries {
                    FALSE_RATE
                } else {
                    random.random_range(HONEST_RATES)
                }
            };
            let rates: Vec<Option<Decimal>> = (0..self.buyers)
                .map(rate)
                .map(|rate| Some(rate.into()))
                .collect();
            let offered = percentile(&rates, coverage);
            let is_honest = |buyer: usize| buyer >= self.adversaries;
            let buys = |buyer: usize| is_honest(buyer) && rates[buyer] <= offered;
            let is_attractive = (0..self.buyers).any(buys);
            let mut lands = |_: &u32| {
                let issuer = random.random_range(0..self.buyers);
                (buys(issuer) || (self.relays && is_honest(issuer)))
                    && random.random_bool(self.quality)
            };
            waits.attractive += usize::from(is_attractive);
            match is_attractive
                .then(|| (1..=rounds).find(&mut lands))
                .flatten()
            {
                Some(round) => waits.landed.push(round),
                None => waits.starved += 1,
            }
        }
        waits.landed.sort_unstable();
        waits
    }
}

impl Waits {
    pub(crate) fn offers(&self) -> usize {
        self.landed.len() + self.starved
    }

    /// Of those that landed.
    pub(crate) fn mean(&self) -> Option<f64> {
        let total: f64 = self.landed.iter().copied().map(f64::from).sum();
        (!self.landed.is_empty()).then(|| total / self.landed.len() as f64)
    }

    /// The round by which `percent` of all the offers had landed, if so many did.
    pub(crate) fn by(&self, percent: usize) -> Option<u32> {
        self.landed
            .get((self.offers() * percent).div_ceil(100).checked_sub(1)?)
            .copied()
    }

    /// Each round in which offers landed, and how many did.
    pub(crate) fn distribution(&self) -> impl Iterator<Item = (u32, usize)> {
        self.landed
            .chunk_by(|a, b| a == b)
            .map(|run| (run[0], run.len()))
    }
}

impl FromStr for Share {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let share = match text.trim().strip_suffix('%') {
            Some(percent) => percent
                .parse::<Decimal>()
                .and_then(|percent| format!("{percent}e-2").parse())?,
            None => text.parse()?,
        };
        let too_large = || ParseError::new(text, "is not a share from 0 to 1; write 0.3 or 30%");
        Some(Self(share))
            .filter(|share| share.0 <= Decimal::ONE)
            .ok_or_else(too_large)
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contest(buyers: usize, adversaries: usize) -> Contest {
        Contest {
            buyers,
            adversaries,
            quality: 1.0,
            relays: true,
        }
    }

    #[test]
    fn with_an_honest_majority_half_coverage_attracts_an_honest_buyer_and_lands() {
        for buyers in 1..=24 {
            for adversaries in (0..buyers).filter(|adversaries| 2 * adversaries < buyers) {
                let waits = contest(buyers, adversaries).simulate(50.into(), 40, 200, 1);
                assert_eq!(
                    (waits.attractive, waits.starved),
                    (40, 0),
                    "{adversaries} of {buyers}"
                );
            }
        }
    }

    #[test]
    fn a_coverage_that_the_adversary_fills_starves() {
        let starved = |adversaries, coverage: u64| {
            contest(10, adversaries)
                .simulate(coverage.into(), 40, 200, 1)
                .starved
        };
        assert_eq!(
            [
                starved(3, 30),
                starved(3, 31),
                starved(5, 50),
                starved(10, 100)
            ],
            [40, 0, 40, 40]
        );
    }

    #[test]
    fn the_mean_wait_is_the_expected_one() {
        for (relays, quality, expected) in [
            (true, 1.0, 10.0 / 7.0),
            (true, 0.5, 20.0 / 7.0),
            (false, 1.0, 10.0 / 3.0),
        ] {
            let contest = Contest {
                relays,
                quality,
                ..contest(10, 3)
            };
            let mean = contest.simulate(60.into(), 20_000, 1000, 2).mean().unwrap();
            assert!((contest.expected_rounds(6).unwrap() - expected).abs() < 1e-9);
            assert!(
                (mean / expected - 1.0).abs() < 0.03,
                "{mean} for {expected}"
            );
        }
    }

    #[test]
    fn a_share_is_a_fraction_or_a_percentage() {
        assert_eq!("30%".parse::<Share>(), "0.3".parse());
        assert!("30".parse::<Share>().is_err() && "-1".parse::<Share>().is_err());
        assert_eq!("0.49".parse::<Share>().unwrap().of(6), 2);
    }
}
