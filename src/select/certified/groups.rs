//! A model with one limit and no curves, as groups that each offer a choice of one among several sets of columns.

use crate::select::Problem;
use crate::select::lp::Model;

/// A cluster with more valid sets than this is left to branching.
const MOST_SETS: usize = 1 << 14;

/// Some of a group's columns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    pub weight: i64,
    pub profit: i64,
    /// Bit `k` stands for the group's column `k`, and the last bit for all further ones.
    set: u64,
}

pub struct Group {
    columns: Vec<usize>,
    /// By rising weight and profit, from a weight of 0.
    pub choices: Vec<Choice>,
}

impl Group {
    fn new(columns: Vec<usize>, mut choices: Vec<Choice>) -> Self {
        choices.sort_unstable_by_key(|choice| (choice.weight, -choice.profit, choice.set));
        choices.dedup_by(|heavier, kept| heavier.profit <= kept.profit);
        Self { columns, choices }
    }

    pub fn columns_of(&self, choice: usize) -> impl Iterator<Item = usize> {
        let set = self.choices[choice].set;
        self.columns
            .iter()
            .enumerate()
            .filter(move |(place, _)| set >> place.min(&63) & 1 == 1)
            .map(|(_, &c)| c)
    }
}

/// `None` if a cluster is too large, or if the sums might not fit in 64 bits.
pub fn of(problem: &Problem, model: &Model, limit: usize) -> Option<Vec<Group>> {
    let amounts = model.region.free.iter().map(|&item| {
        (
            problem.item_takes(item, limit) as i128,
            problem.item_value(item),
        )
    });
    if amounts
        .clone()
        .map(|(weight, profit)| weight + profit.abs())
        .sum::<i128>()
        >= 1 << 60
    {
        return None;
    }
    let amounts: Vec<(i64, i64)> = amounts
        .map(|(weight, profit)| (weight as i64, profit as i64))
        .collect();
    let (mut groups, mut loners) = (Vec::new(), Vec::new());
    let mut is_placed = vec![false; model.len()];
    for column in 0..model.len() {
        if !is_placed[column] {
            let cluster = cluster_of(model, column)?;
            cluster.iter().for_each(|&member| is_placed[member] = true);
            match cluster.len() {
                1 => loners.push((amounts[column], column)),
                _ => groups.push(Group::new(
                    cluster.clone(),
                    valid_sets(model, &cluster, &amounts)?,
                )),
            }
        }
    }
    loners.sort_unstable();
    for mut equal in loners.chunk_by(|a, b| a.0 == b.0) {
        // Bundles of 1, 2, 4 and so on make up any number of equal columns.
        let ((weight, profit), mut count) = (equal[0].0, 1);
        while !equal.is_empty() {
            let columns: Vec<usize> = equal
                .split_off(..count.min(equal.len()))?
                .iter()
                .map(|e| e.1)
                .collect();
            let times = columns.len() as i64;
            let all = Choice {
                weight: times * weight,
                profit: times * profit,
                set: u64::MAX,
            };
            groups.push(Group::new(columns, vec![Choice::default(), all]));
            count *= 2;
        }
    }
    Some(groups)
}

/// A column and all its relatives, parents first.
fn cluster_of(model: &Model, column: usize) -> Option<Vec<usize>> {
    let (mut cluster, mut next) = (vec![column], 0);
    while let Some(&member) = cluster.get(next) {
        for relative in model
            .parents(member)
            .chain(model.children(member))
            .chain(model.rivals(member))
        {
            if !cluster.contains(&relative) {
                cluster.push(relative);
            }
            if cluster.len() > 64 {
                return None;
            }
        }
        next += 1;
    }
    cluster.sort_unstable();
    Some(cluster)
}

fn valid_sets(model: &Model, cluster: &[usize], amounts: &[(i64, i64)]) -> Option<Vec<Choice>> {
    let with = |set: u64, column: usize| {
        cluster
            .binary_search(&column)
            .map_or(set, |place| set | 1 << place)
    };
    let mut sets = vec![Choice::default()];
    for &column in cluster {
        let (parents, rivals) = (
            model.parents(column).fold(0, with),
            model.rivals(column).fold(0, with),
        );
        let (weight, profit) = amounts[column];
        for index in 0..sets.len() {
            let old = sets[index];
            if old.set & (parents | rivals) == parents && parents & rivals == 0 {
                sets.push(Choice {
                    weight: old.weight + weight,
                    profit: old.profit + profit,
                    set: with(old.set, column),
                });
            }
        }
        if sets.len() > MOST_SETS {
            return None;
        }
    }
    Some(sets)
}
