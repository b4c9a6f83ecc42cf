//! A core with one limit and no curves: a Pareto list that grows outwards from the greedy block, in integers.

use std::cmp::Ordering;

use super::groups::{self, Choice, Group};
use super::incumbent::Incumbent;
use super::pareto::{Change, Pareto, State};
use crate::select::epsilon::gcd;
use crate::select::lp::{Kind, Model};

/// Shorter lists are kept exact.
const TRIM_FROM: usize = 2048;

/// Profit per weight, as a fraction.
#[derive(Clone, Copy)]
struct Rate(i64, i64);

impl Rate {
    const ZERO: Self = Self(0, 1);
    const INFINITE: Self = Self(1, 0);

    fn between(lighter: &Choice, heavier: &Choice) -> Self {
        Self(
            heavier.profit - lighter.profit,
            heavier.weight - lighter.weight,
        )
    }

    fn compare(self, other: Self) -> Ordering {
        (i128::from(self.0) * i128::from(other.1)).cmp(&(i128::from(other.0) * i128::from(self.1)))
    }
}

/// A step along the upper hull of a group's choices.
struct Rise {
    rate: Rate,
    group: usize,
    to: usize,
}

/// Searches the whole model if it has this shape. `Some` if nothing is left to find in it.
pub fn solve(best: &mut Incumbent, model: &Model) -> Option<()> {
    let [row] = &model.rows[model.count_rows()..model.first_relation] else {
        return None;
    };
    let Kind::Limit(limit) = row.kind else {
        return None;
    };
    let groups = groups::of(best.problem, model, limit)?;
    let unit = |amount: fn(&Choice) -> i64| {
        groups
            .iter()
            .flat_map(|group| &group.choices)
            .fold(0, |unit, c| gcd(unit, amount(c) as u64))
            .max(1) as i64
    };
    let (weight_unit, profit_unit) = (unit(|choice| choice.weight), unit(|choice| choice.profit));
    let capacity = model.room[limit] as i64 / weight_unit * weight_unit;
    let rises = rises(&groups);
    let (mut greedy, mut weight, mut taken) = (vec![0; groups.len()], 0, 0);
    while let Some(rise) = rises
        .get(taken)
        .filter(|rise| weight + rise.rate.1 <= capacity)
    {
        (greedy[rise.group], weight, taken) = (rise.to, weight + rise.rate.1, taken + 1);
    }
    let mut list = Pareto::new(
        weight,
        groups
            .iter()
            .zip(&greedy)
            .map(|(group, &c)| group.choices[c].profit)
            .sum(),
    );
    let beside_constant =
        |utility: i128| utility.saturating_sub(model.constant).clamp(-1, 1 << 61) as i64;
    let (mut lower, mut upper) = rises.split_at(taken);
    let (mut is_tried, mut untried) = (vec![false; groups.len()], groups.len() as i64);
    // The most that trimming has cost any block.
    let mut trimmed = 0;
    loop {
        let fitting = &list.states[..list
            .states
            .partition_point(|state| state.weight <= capacity)];
        if let Some(state) = fitting
            .last()
            .filter(|state| state.profit > beside_constant(best.utility()))
        {
            let mut choices = greedy.clone();
            list.changes(state)
                .for_each(|(group, choice)| choices[group as usize] = choice as usize);
            best.offer(
                model,
                groups
                    .iter()
                    .zip(choices)
                    .flat_map(|(group, choice)| group.columns_of(choice)),
            );
        }
        let next = if untried % 2 == 0 {
            upper.first().or(lower.last())
        } else {
            lower.last().or(upper.first())
        };
        let Some(&Rise { group, .. }) = next.filter(|_| !list.states.is_empty()) else {
            return best.dismisses(best.cutoff).then_some(());
        };
        is_tried[group] = true;
        upper = &upper[upper.iter().take_while(|rise| is_tried[rise.group]).count()..];
        lower = &lower[..lower.len()
            - lower
                .iter()
                .rev()
                .take_while(|rise| is_tried[rise.group])
                .count()];
        let cutoff = beside_constant(best.cutoff);
        let spare = (cutoff - beside_constant(best.utility())) / 4 * 3 - trimmed;
        let trim = if list.states.len() > TRIM_FROM {
            spare.max(0) / untried
        } else {
            0
        };
        (trimmed, untried) = (trimmed + trim, untried - 1);
        let target = ((cutoff - trimmed).div_euclid(profit_unit) + 1) * profit_unit;
        // The untried groups fill room at no better a rate than the one, and free it at no lower a rate than the other.
        let filling = upper.first().map_or(Rate::ZERO, |rise| rise.rate);
        let emptying = lower.last().map_or(Rate::INFINITE, |rise| rise.rate);
        let hopeful = |state: &State| {
            let rate = if state.weight <= capacity {
                filling
            } else {
                emptying
            };
            rate.compare(Rate(target - state.profit, capacity - state.weight))
                .is_ge()
        };
        list.expand(
            &changes(&groups[group], group, greedy[group]),
            trim,
            hopeful,
            || !best.is_finished(),
        )?;
    }
}

/// The steps along every group's hull, the steepest first.
fn rises(groups: &[Group]) -> Vec<Rise> {
    let mut rises = Vec::new();
    for (group, Group { choices, .. }) in groups.iter().enumerate() {
        let rate = |from: usize, to: usize| Rate::between(&choices[from], &choices[to]);
        let mut hull = vec![0];
        for next in 1..choices.len() {
            while matches!(hull[..], [.., a, b] if rate(a, b).compare(rate(b, next)).is_le()) {
                hull.pop();
            }
            hull.push(next);
        }
        rises.extend(hull.windows(2).map(|pair| Rise {
            rate: rate(pair[0], pair[1]),
            group,
            to: pair[1],
        }));
    }
    rises.sort_by(|a, b| b.rate.compare(a.rate));
    rises
}

/// The ways from one of a group's choices to its others.
fn changes(group: &Group, index: usize, from: usize) -> Vec<Change> {
    let others = (0..group.choices.len()).filter(|&other| other != from);
    let change = |other: usize| {
        let Rate(profit, weight) = Rate::between(&group.choices[from], &group.choices[other]);
        Change {
            weight,
            profit,
            name: (index as u32, other as u32),
        }
    };
    others.map(change).collect()
}
