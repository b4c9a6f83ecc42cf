//! Synthetic pools, shaped like Cardano's traffic with babel offers mixed in.

use babeltop::select::{Candidate, Problem, ProblemBuilder, Setup};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const MAX_BLOCK_SIZE: u64 = 90_112;
const MAX_TX_SIZE: u64 = 16_384;
const FEE_PER_TX: u64 = 155_381;
const FEE_PER_BYTE: u64 = 44;

// The two execution budgets.
const MEMORY: usize = 0;
const STEPS: usize = 1;
const MAX_BLOCK_MEMORY: u64 = 62_000_000;
const MAX_BLOCK_STEPS: u64 = 20_000_000_000;
const MAX_TX_MEMORY: u64 = 14_000_000;

/// Relations stay inside a run of this many candidates.
const RUN: usize = 25;
const SPENDS_PER_RUN: usize = 2;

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

    /// A pool of `count` candidates. The same arguments give the same pool.
    pub fn generate(self, count: usize, seed: u64) -> Problem {
        let seed = seed ^ ((count as u64) << 20) ^ ((self as u64) << 56);
        let mut generator = PoolGenerator {
            family: self,
            rng: ChaCha8Rng::seed_from_u64(seed),
            builder: ProblemBuilder::new(),
        };
        generator.add_tokens();
        generator.add_setups_and_budgets();
        for index in 0..count {
            generator.push_candidate(index);
        }

        // A small pool gets a small block, so that not everything fits.
        let block_size = MAX_BLOCK_SIZE.min(200 * count as u64);
        let reserve_per_byte = if self == Self::Reserve { 100 } else { 330 };
        generator
            .builder
            .finish(block_size, block_size * reserve_per_byte)
            .expect("a generated problem is valid")
    }

    fn token_count(self) -> usize {
        match self {
            Self::Chains => 40,
            Self::Fees => 25,
            _ => 12,
        }
    }

    fn has_relations(self) -> bool {
        matches!(self, Self::Chains | Self::Fees)
    }
}

/// Makes one pool. Changing the order of its draws changes every pool, and so every figure.
struct PoolGenerator {
    family: Family,
    rng: ChaCha8Rng,
    builder: ProblemBuilder,
}

impl PoolGenerator {
    /// The logarithms of the depths are spread evenly.
    fn add_tokens(&mut self) {
        let depths: std::ops::Range<f64> = match self.family {
            Family::Thin => 2e6..2e7,
            _ => 2e7..2e9,
        };
        for _ in 0..self.family.token_count() {
            let depth = depths.start * (depths.end / depths.start).powf(self.uniform());
            self.builder.add_token(Some(depth as u64));
        }
    }

    fn add_setups_and_budgets(&mut self) {
        match self.family {
            Family::Fees => {
                // What each token adds to the fee transaction, then that transaction itself.
                for _ in 0..self.family.token_count() {
                    self.builder.add_setup(Setup::new(45, 2_000, 2_000));
                }
                self.builder.add_setup(Setup::new(220, 165_000, 165_000));
            }
            Family::Scripts => {
                self.builder.add_budget(MAX_BLOCK_MEMORY);
                self.builder.add_budget(MAX_BLOCK_STEPS);
            }
            _ => {}
        }
    }

    fn push_candidate(&mut self, index: usize) {
        let size = MAX_TX_SIZE.min(180 + self.log_normal(5.6, 1.0) as u64);
        let mut fee = FEE_PER_TX + FEE_PER_BYTE * size;

        let mut uses = Vec::new();
        if self.family == Family::Scripts && self.chance(0.45) {
            let memory = MAX_TX_MEMORY.min(self.log_normal(13.6, 0.9) as u64);
            let steps = memory * self.rng.random_range(220..480);
            uses = vec![(MEMORY, memory), (STEPS, steps)];
            fee += memory * 577 / 10_000 + steps * 721 / 10_000_000;
        }

        let mut candidate = Candidate::new(size, fee as i64);
        let mut tokens = Vec::new();
        if self.family != Family::Minfee {
            let pays_in_coin = self.chance(0.4);
            if pays_in_coin {
                let tip_share = -self.uniform().ln() / 8.0;
                candidate.value = (fee as f64 * (1.0 + tip_share)) as i64;
            } else {
                candidate.liability = self.liability(fee);
                candidate.value -= candidate.liability as i64;
                tokens = self.tokens_for(candidate.liability);
            }
        }

        let setups = self.setups_for(&tokens);
        let parents = self.parents(index);
        let spend = self.spend(index);
        candidate.tokens = &tokens;
        candidate.uses = &uses;
        candidate.setups = &setups;
        candidate.parents = &parents;
        candidate.spends = spend.as_slice();
        self.builder.push(candidate);
    }

    /// Most offers ask for just their fee, and the others for up to six times that.
    fn liability(&mut self, fee: u64) -> u64 {
        if self.chance(0.85) {
            return fee;
        }
        (fee as f64 * (1.0 + 5.0 * self.uniform())) as u64
    }

    /// Tokens whose face worth is usually somewhat above the liability.
    fn tokens_for(&mut self, liability: u64) -> Vec<(usize, u64)> {
        let count = if self.family.has_relations() {
            [1, 1, 1, 2, 3][self.rng.random_range(0..5)]
        } else {
            1
        };
        let worth = (liability as f64 * self.log_normal(0.3, 0.3)) as u64;

        let mut tokens = Vec::new();
        for _ in 0..count {
            let token = self.zipf(self.family.token_count());
            tokens.push((token, worth / count));
        }
        tokens
    }

    fn setups_for(&self, tokens: &[(usize, u64)]) -> Vec<usize> {
        if self.family != Family::Fees || tokens.is_empty() {
            return Vec::new();
        }
        let fee_transaction = self.family.token_count();
        let mut setups: Vec<usize> = tokens.iter().map(|&(token, _)| token).collect();
        setups.push(fee_transaction);
        setups
    }

    /// Up to two earlier candidates of the same run.
    fn parents(&mut self, index: usize) -> Vec<usize> {
        let earlier = index - index % RUN..index;
        if !self.family.has_relations() || earlier.is_empty() {
            return Vec::new();
        }
        let has_parents = self.chance(0.35);
        if !has_parents {
            return Vec::new();
        }

        let count = if self.chance(0.25) { 2 } else { 1 };
        (0..count)
            .map(|_| self.rng.random_range(earlier.clone()))
            .collect()
    }

    /// Now and then, one of the spends that the candidate's run shares.
    fn spend(&mut self, index: usize) -> Option<usize> {
        if self.family.has_relations() && self.chance(0.15) {
            let first_of_run = index / RUN * SPENDS_PER_RUN;
            return Some(first_of_run + self.rng.random_range(0..SPENDS_PER_RUN));
        }
        None
    }

    /// Above 0, up to 1.
    fn uniform(&mut self) -> f64 {
        1.0 - self.rng.random::<f64>()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// By the Box-Muller transform.
    fn log_normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let radius = (-2.0 * self.uniform().ln()).sqrt();
        let angle = std::f64::consts::TAU * self.uniform();
        let normal = radius * angle.cos();
        (mean + deviation * normal).exp()
    }

    /// An index below `count`, the k-th with a weight of 1/k.
    fn zipf(&mut self, count: usize) -> usize {
        let weight = |index: usize| 1.0 / (index + 1) as f64;
        let mut left = self.uniform() * (0..count).map(weight).sum::<f64>();
        for index in 0..count {
            left -= weight(index);
            if left <= 0.0 {
                return index;
            }
        }
        0
    }
}
