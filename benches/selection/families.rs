//! Synthetic pools, shaped like Cardano's traffic with babel offers mixed in.

use babeltop::select::{Candidate, Problem, ProblemBuilder, Setup};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const FEE_PER_TX: u64 = 155_381;
const FEE_PER_BYTE: u64 = 44;
/// Relations stay inside a run of this many candidates.
const RUN: usize = 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Size and reserve both bind.
    Market,
    /// The reserve covers a fifth of a block of offers.
    Reserve,
    /// A token loses half its worth within one block.
    Thin,
    /// No offers, and everyone pays the minimum fee.
    Minfee,
    /// Parents, rivals and offers of several tokens.
    Chains,
    /// Two execution budgets.
    Scripts,
    /// Chains, with a fee transaction as setups.
    Fees,
}

impl Family {
    pub const ALL: [Self; 7] = [
        Self::Market,
        Self::Reserve,
        Self::Thin,
        Self::Minfee,
        Self::Chains,
        Self::Scripts,
        Self::Fees,
    ];

    fn token_count(self) -> usize {
        match self {
            Self::Chains => 40,
            Self::Fees => 25,
            _ => 12,
        }
    }

    pub fn generate(self, count: usize, seed: u64) -> Problem {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(
            seed ^ (count as u64) << 20 ^ (self as u64) << 56,
        ));
        let mut builder = ProblemBuilder::new();
        let (low, high): (f64, f64) = if self == Self::Thin {
            (2e6, 2e7)
        } else {
            (2e7, 2e9)
        };
        for _ in 0..self.token_count() {
            builder.add_token(Some((low * (high / low).powf(dice.unit())) as u64));
        }
        if self == Self::Fees {
            (0..self.token_count())
                .for_each(|_| _ = builder.add_setup(Setup::new(45, 2_000, 2_000)));
            builder.add_setup(Setup::new(220, 165_000, 165_000));
        }
        if self == Self::Scripts {
            builder.add_budget(62_000_000);
            builder.add_budget(20_000_000_000);
        }
        (0..count).for_each(|index| self.push(&mut builder, &mut dice, index));
        let block_size = 90_112.min(200 * count as u64);
        let reserve = block_size * if self == Self::Reserve { 100 } else { 330 };
        builder
            .finish(block_size, reserve)
            .expect("a generated problem is valid")
    }

    fn push(self, builder: &mut ProblemBuilder, dice: &mut Dice, index: usize) {
        let related = matches!(self, Self::Chains | Self::Fees);
        let size = 16_384.min(180 + dice.log_normal(5.6, 1.0) as u64);
        let mut fee = FEE_PER_TX + FEE_PER_BYTE * size;
        let (mut uses, mut tokens, mut setups) = (Vec::new(), Vec::new(), Vec::new());
        if self == Self::Scripts && dice.unit() < 0.45 {
            let memory = 14_000_000.min(dice.log_normal(13.6, 0.9) as u64);
            let steps = memory * dice.0.random_range(220..480);
            uses = vec![(0, memory), (1, steps)];
            fee += memory * 577 / 10_000 + steps * 721 / 10_000_000;
        }
        let mut candidate = Candidate::new(size, fee as i64);
        if self != Self::Minfee && dice.unit() < 0.4 {
            candidate.value = (fee as f64 * (1.0 - dice.unit().ln() / 8.0)) as i64;
        } else if self != Self::Minfee {
            let owed = if dice.unit() < 0.85 {
                fee
            } else {
                (fee as f64 * (1.0 + 5.0 * dice.unit())) as u64
            };
            let kinds = if related {
                [1, 1, 1, 2, 3][dice.0.random_range(0..5)]
            } else {
                1
            };
            let worth = (owed as f64 * dice.log_normal(0.3, 0.3)) as u64;
            tokens = (0..kinds)
                .map(|_| (dice.popular(self.token_count()), worth / kinds))
                .collect();
            (candidate.value, candidate.liability) = (fee as i64 - owed as i64, owed);
        }
        if self == Self::Fees && !tokens.is_empty() {
            setups = tokens
                .iter()
                .map(|&(token, _)| token)
                .chain([self.token_count()])
                .collect();
        }
        let earlier = index - index % RUN..index;
        let has_parents = related && !earlier.is_empty() && dice.unit() < 0.35;
        let parent_count = if has_parents {
            1 + usize::from(dice.unit() < 0.25)
        } else {
            0
        };
        let parents: Vec<usize> = (0..parent_count)
            .map(|_| dice.0.random_range(earlier.clone()))
            .collect();
        let spend =
            (related && dice.unit() < 0.15).then(|| index / RUN * 2 + dice.0.random_range(0..2));
        (candidate.tokens, candidate.uses, candidate.setups) = (&tokens, &uses, &setups);
        (candidate.parents, candidate.spends) = (&parents, spend.as_slice());
        builder.push(candidate);
    }
}

struct Dice(ChaCha8Rng);

impl Dice {
    /// Above 0, up to 1.
    fn unit(&mut self) -> f64 {
        1.0 - self.0.random::<f64>()
    }

    fn log_normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let normal = (-2.0 * self.unit().ln()).sqrt() * (std::f64::consts::TAU * self.unit()).cos();
        (mean + deviation * normal).exp()
    }

    /// One of `count`, the k-th with a weight of 1/k.
    fn popular(&mut self, count: usize) -> usize {
        let weight = |index: usize| 1.0 / (index + 1) as f64;
        let mut left = self.unit() * (0..count).map(weight).sum::<f64>();
        let reaches = |index: &usize| {
            left -= weight(*index);
            left <= 0.0
        };
        (0..count).find(reaches).unwrap_or(0)
    }
}
