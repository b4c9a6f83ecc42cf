//! The linear relaxation of a multiple-choice knapsack.
//!
//! Only the choices on a group's upper convex hull matter to it. Taking the steps between them by
//! falling efficiency solves it, and the first step that does not fit is the *break*.

use std::cmp::Ordering;

use super::groups::{Choice, Group};

/// Profit per weight, as an exact fraction. The weight is never negative.
#[derive(Clone, Copy)]
pub struct Efficiency {
    pub profit: i64,
    pub weight: i64,
}

impl Efficiency {
    pub const ZERO: Self = Self {
        profit: 0,
        weight: 1,
    };
    pub const INFINITE: Self = Self {
        profit: 1,
        weight: 0,
    };

    fn between(lighter: &Choice, heavier: &Choice) -> Self {
        Self {
            profit: heavier.profit - lighter.profit,
            weight: heavier.weight - lighter.weight,
        }
    }

    fn compare(self, other: Self) -> Ordering {
        product(self.profit, other.weight).cmp(&product(other.profit, self.weight))
    }

    /// Whether `weight` earns at least `profit` at this efficiency. Either may be negative.
    pub fn earns_at_least(self, profit: i64, weight: i64) -> bool {
        product(self.profit, weight) >= product(profit, self.weight)
    }
}

fn product(a: i64, b: i64) -> i128 {
    i128::from(a) * i128::from(b)
}

/// A step from one choice on a group's hull to the next.
pub struct HullStep {
    /// What the step adds.
    pub efficiency: Efficiency,
    pub group: usize,
    pub to_choice: usize,
}

/// The steps of all groups, the most efficient first. Each group's own come in their order.
pub fn steps_by_efficiency(groups: &[Group]) -> Vec<HullStep> {
    let mut steps = Vec::new();
    for (group, Group { choices, .. }) in groups.iter().enumerate() {
        for pair in upper_hull(choices).windows(2) {
            steps.push(HullStep {
                efficiency: Efficiency::between(&choices[pair[0]], &choices[pair[1]]),
                group,
                to_choice: pair[1],
            });
        }
    }
    steps.sort_by(|a, b| b.efficiency.compare(a.efficiency));
    steps
}

/// The indexes of the choices on the hull, between which the efficiency falls strictly.
fn upper_hull(choices: &[Choice]) -> Vec<usize> {
    let efficiency = |from: usize, to: usize| Efficiency::between(&choices[from], &choices[to]);
    let mut hull = vec![0];
    for next in 1..choices.len() {
        while let [.., before, last] = hull[..]
            && efficiency(before, last)
                .compare(efficiency(last, next))
                .is_le()
        {
            hull.pop();
        }
        hull.push(next);
    }
    hull
}
