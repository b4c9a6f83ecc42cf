//! Turns a model with one limit and no curves into a multiple-choice knapsack.
//!
//! A *cluster* is a set of columns that parents and rivals connect. It becomes a group, with a
//! choice for each valid subset that no other dominates. The groups then share only the limit.

use crate::select::Problem;
use crate::select::lp::LpModel;

/// The weights and the magnitudes of the profits add up to less than this, so no sum overflows.
pub const MOST_TOTAL: i128 = 1 << 60;
/// A cluster with more columns, or with more valid subsets, is left to branching.
const MOST_COLUMNS: usize = u64::BITS as usize;
const MOST_SUBSETS: usize = 1 << 14;

/// Some of a group's columns.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice {
    pub weight: i64,
    pub profit: i64,
    /// Bit `k` stands for the group's column `k`, and the last bit for all further ones.
    set: u64,
}

/// A block makes exactly one choice in each group.
pub struct Group {
    columns: Vec<usize>,
    /// By rising weight and profit, from a weight of 0.
    pub choices: Vec<Choice>,
}

/// What one column takes from the limit, and earns.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct KnapsackItem {
    weight: i64,
    profit: i64,
}

impl Group {
    /// Drops the dominated choices. `choices` must hold the empty one.
    fn new(columns: Vec<usize>, mut choices: Vec<Choice>) -> Self {
        choices.sort_unstable_by_key(|choice| (choice.weight, -choice.profit, choice.set));
        choices.dedup_by(|heavier, kept| heavier.profit <= kept.profit);
        Self { columns, choices }
    }

    /// All or none of some columns that are each this item.
    fn bundle(columns: Vec<usize>, item: KnapsackItem) -> Self {
        let count = columns.len() as i64;
        let all = Choice {
            weight: count * item.weight,
            profit: count * item.profit,
            set: u64::MAX,
        };
        Self::new(columns, vec![Choice::default(), all])
    }

    /// The columns that a choice takes.
    pub fn columns_of(&self, choice: usize) -> impl Iterator<Item = usize> {
        let set = self.choices[choice].set;
        let is_taken = move |index: usize| (set >> index.min(MOST_COLUMNS - 1)) & 1 == 1;
        let columns = self.columns.iter().enumerate();
        columns
            .filter(move |&(index, _)| is_taken(index))
            .map(|(_, &column)| column)
    }
}

/// The groups of a model. `None` if a cluster is too large, or if the sums might overflow.
pub fn of(problem: &Problem, model: &LpModel, limit: usize) -> Option<Vec<Group>> {
    let items = knapsack_items(problem, model, limit)?;

    let mut groups = Vec::new();
    let mut unrelated = Vec::new();
    let mut is_placed = vec![false; model.column_count()];
    for column in 0..model.column_count() {
        if is_placed[column] {
            continue;
        }
        let cluster = cluster_of(model, column)?;
        for &member in &cluster {
            is_placed[member] = true;
        }
        if cluster.len() == 1 {
            unrelated.push((items[column], column));
        } else {
            let choices = valid_subsets(model, &cluster, &items)?;
            groups.push(Group::new(cluster, choices));
        }
    }

    unrelated.sort_unstable();
    for equals in unrelated.chunk_by(|a, b| a.0 == b.0) {
        push_bundles(equals, &mut groups);
    }
    Some(groups)
}

/// By column. `None` if they add up to [`MOST_TOTAL`].
fn knapsack_items(problem: &Problem, model: &LpModel, limit: usize) -> Option<Vec<KnapsackItem>> {
    let mut items = Vec::with_capacity(model.column_count());
    let mut total = 0;
    for column in 0..model.column_count() {
        let weight = problem.item_takes(model.item(column), limit) as i128;
        let profit = problem.item_value(model.item(column));
        total += weight + profit.abs();
        if total >= MOST_TOTAL {
            return None;
        }
        items.push(KnapsackItem {
            weight: weight as i64,
            profit: profit as i64,
        });
    }
    Some(items)
}

/// Binary splitting: bundles of 1, 2, 4 and so on can make up any number of equal columns.
fn push_bundles(mut equals: &[(KnapsackItem, usize)], groups: &mut Vec<Group>) {
    let mut count = 1;
    while let Some(&(item, _)) = equals.first() {
        let (bundle, rest) = equals.split_at(count.min(equals.len()));
        let columns = bundle.iter().map(|&(_, column)| column).collect();
        groups.push(Group::bundle(columns, item));
        equals = rest;
        count *= 2;
    }
}

/// A column and all its relatives, parents first. `None` if they are too many.
fn cluster_of(model: &LpModel, column: usize) -> Option<Vec<usize>> {
    let mut cluster = vec![column];
    let mut next = 0;
    while let Some(&member) = cluster.get(next) {
        let family = model.parents(member).chain(model.children(member));
        for relative in family.chain(model.rivals(member)) {
            if !cluster.contains(&relative) {
                cluster.push(relative);
            }
            if cluster.len() > MOST_COLUMNS {
                return None;
            }
        }
        next += 1;
    }
    cluster.sort_unstable();
    Some(cluster)
}

/// The subsets of a cluster that hold their parents and no rivals. `None` if they are too many.
fn valid_subsets(
    model: &LpModel,
    cluster: &[usize],
    items: &[KnapsackItem],
) -> Option<Vec<Choice>> {
    let mut subsets = vec![Choice::default()];
    for (bit, &column) in cluster.iter().enumerate() {
        let parents = set_of(cluster, model.parents(column));
        let rivals = set_of(cluster, model.rivals(column));
        for index in 0..subsets.len() {
            let without = subsets[index];
            let holds_parents = without.set & parents == parents;
            let holds_rival = without.set & rivals != 0;
            if holds_parents && !holds_rival {
                subsets.push(Choice {
                    weight: without.weight + items[column].weight,
                    profit: without.profit + items[column].profit,
                    set: without.set | (1 << bit),
                });
            }
        }
        if subsets.len() > MOST_SUBSETS {
            return None;
        }
    }
    Some(subsets)
}

/// Some columns of a sorted cluster, as bits.
fn set_of(cluster: &[usize], columns: impl Iterator<Item = usize>) -> u64 {
    let mut set = 0;
    for column in columns {
        if let Ok(bit) = cluster.binary_search(&column) {
            set |= 1 << bit;
        }
    }
    set
}
