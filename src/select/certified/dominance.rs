//! Dominance: thins out a crowd of similar candidates, which no bound can tell apart.
//!
//! A *plain* candidate has a size and a value, and needs nothing else. It dominates any childless
//! candidate that is no smaller and earns no more, since swapping the two keeps a block valid and
//! loses nothing. The same holds among candidates that differ in nothing but size and value. Ties
//! go to the lower index, so swapping cannot go round in a circle.
//!
//! So some best block takes a candidate only after all that dominate it, and never one whose
//! dominators fill the block by themselves. The search keeps to such blocks.
//!
//! All comparisons are in integers. Dropping candidates costs a sort of the core, and each
//! branching decision a pass over the candidates that are like its own.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use super::fixing::{self, Fathomed};
use crate::select::Problem;
use crate::select::curve::marginal_income;
use crate::select::lists::Lists;
use crate::select::lp::{BranchNode, Fix, LpModel, Subproblem};
use crate::select::problem::SIZE;

/// Smaller subproblems are not worth the sort.
const FEWEST_ITEMS: usize = 256;
/// The class of the plain candidates.
const PLAIN_CLASS: usize = 0;

/// What dominance compares. In this order, a candidate comes after all that dominate it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct DominanceKey<Value> {
    size: u64,
    value: Reverse<Value>,
    candidate: usize,
}

impl<Value: Ord> DominanceKey<Value> {
    fn dominates(&self, other: &Self) -> bool {
        self < other && self.value.0 >= other.value.0
    }
}

/// Drops the free candidates that do not fit beside the plain ones that dominate them, unless one
/// that stays needs them. It costs a sort of the free items, and a table as long as the pool.
pub fn drop_dominated(problem: &Problem, subproblem: &mut Subproblem) {
    if subproblem.free.len() < FEWEST_ITEMS {
        return;
    }
    let mut is_dropped = find_dominated(problem, subproblem);

    let mut kept = subproblem.free.clone();
    kept.retain(|&item| !is_dropped[item]);
    while let Some(item) = kept.pop() {
        for &parent in problem.pool.parents.get(item) {
            if is_dropped[parent] {
                is_dropped[parent] = false;
                kept.push(parent);
            }
        }
    }
    subproblem.free.retain(|&item| !is_dropped[item]);
}

/// By item: whether it is too large to join the plain candidates that dominate it.
fn find_dominated(problem: &Problem, subproblem: &Subproblem) -> Vec<bool> {
    let residual = subproblem.residual(problem);
    let key = |candidate: usize| DominanceKey {
        size: problem.pool.size[candidate],
        value: Reverse(most_earned(problem, &residual.worth, candidate)),
        candidate,
    };
    let items = subproblem.free.iter().copied();
    let candidates = items.filter(|&item| problem.is_candidate(item));
    let mut order: Vec<_> = candidates.map(key).collect();
    order.sort_unstable();

    let mut dominators = Dominators {
        room: residual.room[SIZE],
        least_valuable_first: BinaryHeap::new(),
        bytes: 0,
    };
    let mut is_dominated = vec![false; problem.item_count()];
    for key in order {
        let Reverse(value) = key.value;
        let size = i128::from(key.size);
        if dominators.crowd_out(value, size) {
            is_dominated[key.candidate] = true;
        } else if is_plain(problem, key.candidate) {
            dominators.add(value, size);
        }
    }
    is_dominated
}

/// The most valuable plain candidates so far, and no more of them than it takes to pass the room.
struct Dominators {
    room: i128,
    /// Each is a value and a size.
    least_valuable_first: BinaryHeap<Reverse<(i128, i128)>>,
    /// The sum of their sizes.
    bytes: i128,
}

impl Dominators {
    /// Whether all of them dominate a candidate that is no smaller than any, and leave it no room.
    fn crowd_out(&self, value: i128, size: i128) -> bool {
        let Some(&Reverse((least_value, _))) = self.least_valuable_first.peek() else {
            return false;
        };
        least_value >= value && self.bytes + size > self.room
    }

    fn add(&mut self, value: i128, size: i128) {
        self.least_valuable_first.push(Reverse((value, size)));
        self.bytes += size;
        while let Some(&Reverse((_, size))) = self.least_valuable_first.peek()
            && self.bytes - size > self.room
        {
            self.least_valuable_first.pop();
            self.bytes -= size;
        }
    }
}

/// The most that a candidate adds to a block that holds at least this worth of each token.
fn most_earned(problem: &Problem, held: &[u128], candidate: usize) -> i128 {
    let mut earned = i128::from(problem.pool.value[candidate]);
    for &(token, worth) in problem.pool.tokens.get(candidate) {
        // Rounding the curve down can make a later step one more than this one.
        earned += marginal_income(held[token], worth.into(), problem.depth(token)) as i128 + 1;
    }
    earned
}

fn is_plain(problem: &Problem, index: usize) -> bool {
    let candidate = problem.candidate(index);
    candidate.liability == 0
        && candidate.tokens.is_empty()
        && candidate.uses.is_empty()
        && candidate.parents.is_empty()
        && candidate.spends.is_empty()
        && candidate.setups.is_empty()
}

/// The childless candidates of a model, in classes that differ only in size and value.
pub struct DominanceClasses {
    /// By column. Setups and parents are in no class.
    columns: Vec<Option<ClassMember>>,
    /// By class: its columns.
    members: Lists<usize>,
}

#[derive(Clone, Copy)]
struct ClassMember {
    class: usize,
    key: DominanceKey<i64>,
}

impl DominanceClasses {
    pub fn new(problem: &Problem, model: &LpModel) -> Self {
        let mut classes = HashMap::new();
        let mut columns = vec![None; model.column_count()];
        for (column, &item) in model.subproblem.free.iter().enumerate() {
            if !problem.is_candidate(item) || model.children(column).len() > 0 {
                continue;
            }

            let candidate = problem.candidate(item);
            let class = if is_plain(problem, item) {
                PLAIN_CLASS
            } else {
                let amounts = (candidate.liability, candidate.tokens, candidate.uses);
                let relations = (candidate.parents, candidate.spends, candidate.setups);
                let new_class = PLAIN_CLASS + 1 + classes.len();
                *classes.entry((amounts, relations)).or_insert(new_class)
            };
            let key = DominanceKey {
                size: candidate.size,
                value: Reverse(candidate.value),
                candidate: item,
            };
            columns[column] = Some(ClassMember { class, key });
        }

        let by_class = || {
            let columns = columns.iter().enumerate();
            columns.filter_map(|(column, member)| member.map(|member| (member.class, column)))
        };
        let members = Lists::grouped(classes.len() + 1, by_class);
        Self { columns, members }
    }

    /// As [`fixing::decide`], but a column comes in with those of its class that dominate it, and
    /// goes out with those that it dominates. It costs a pass over the class.
    pub fn decide(
        &self,
        model: &LpModel,
        node: &mut BranchNode,
        column: usize,
        fix: Fix,
    ) -> Result<(), Fathomed> {
        if let Some(ClassMember { class, key }) = self.columns[column] {
            for &other in self.members.get(class) {
                let must_follow = match &self.columns[other] {
                    Some(other) if fix == Fix::In => other.key.dominates(&key),
                    Some(other) => key.dominates(&other.key),
                    None => false,
                };
                if must_follow {
                    fixing::decide(model, node, other, fix)?;
                }
            }
        }
        fixing::decide(model, node, column, fix)
    }
}
