//! The policies that a backtest compares.

use crate::builder::Policy;
use crate::select::{Algorithm, Epsilon};

/// Every combination is tried. An empty list is filled in from the settings.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grid {
    pub algorithms: Vec<Algorithm>,
    pub reserves: Vec<u64>,
    pub epsilons: Vec<Epsilon>,
}

impl Grid {
    /// An algorithm that does not look at epsilon runs once for each reserve.
    pub(super) fn policies(&self, usual: &Policy) -> Vec<Policy> {
        let half = usual.reserve / 2;
        let double = usual.reserve.saturating_mul(2);
        let one_percent = Epsilon::from_ratio(1, 100).unwrap_or(usual.epsilon);
        let reserves = given_or(&self.reserves, &[half, usual.reserve, double]);
        let algorithms = given_or(&self.algorithms, Algorithm::ALL);
        let epsilons = given_or(&self.epsilons, &[usual.epsilon, one_percent]);

        let mut policies = Vec::new();
        for &reserve in &reserves {
            for &algorithm in &algorithms {
                for &epsilon in &epsilons {
                    policies.push(Policy {
                        reserve,
                        algorithm,
                        epsilon,
                        ..usual.clone()
                    });
                    if !uses_epsilon(algorithm) {
                        break;
                    }
                }
            }
        }
        policies
    }
}

pub(super) fn uses_epsilon(algorithm: Algorithm) -> bool {
    matches!(algorithm, Algorithm::Certified | Algorithm::PaperApprox)
}

fn given_or<T: Clone + PartialEq>(given: &[T], default: &[T]) -> Vec<T> {
    let chosen = if given.is_empty() { default } else { given };
    let mut values = chosen.to_vec();
    values.dedup();
    values
}
