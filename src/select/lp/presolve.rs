//! Orders the free items of a subproblem, and drops those that none of its blocks can hold.
//!
//! Each test is exact, and drops an item only on proof, so the set of blocks stays the same. The
//! cost is a sort and one pass over the free items, with a table as long as the pool if any
//! candidate has a parent or a setup.

use super::subproblem::{Residual, Subproblem};
use crate::select::Problem;
use crate::select::lists::Lists;
use crate::select::problem::SIZE;

/// An item hands at most this many spends down to its children. Forgetting some only keeps items
/// that could have been dropped.
const MOST_INHERITED_SPENDS: usize = 16;

// The table of items holds one of these, or one more than the item's column. Being 0, `ABSENT`
// lets the table start as untouched memory.
const ABSENT: u32 = 0;
const TAKEN: u32 = u32::MAX;

/// A column that needs another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Precedence {
    pub child: u32,
    pub parent: u32,
}

/// Leaves the free items in the order of their columns: setups, then candidates, parents first.
/// Returns the precedences among them, by rising child.
pub fn presolve(
    problem: &Problem,
    subproblem: &mut Subproblem,
    residual: &Residual,
) -> Vec<Precedence> {
    let pool = &*problem.pool;
    subproblem.free.sort_unstable_by_key(|&item| {
        if problem.is_candidate(item) {
            problem.item_count() + pool.rank(item)
        } else {
            item
        }
    });
    subproblem
        .free
        .retain(|&item| residual.may_fit(problem, item));
    if pool.parents.items().is_empty() && pool.setups.items().is_empty() {
        return Vec::new();
    }

    let mut ancestry = AncestryCheck::new(problem, &subproblem.taken, residual.room[SIZE]);
    // `retain` visits the items in order, so each parent is judged before its children.
    subproblem.free.retain(|&item| ancestry.try_keep(item));
    ancestry.precedences
}

/// Judges items by their ancestors. It must be given the items parents first.
struct AncestryCheck<'a> {
    problem: &'a Problem,
    bytes_left: i128,
    /// By item: [`ABSENT`], [`TAKEN`], or one more than its column.
    columns: Vec<u32>,
    precedences: Vec<Precedence>,
    /// By column: the bytes of its heaviest chain of free ancestors, itself included.
    chain_bytes: Vec<i128>,
    /// By column: some of its own spends and its free ancestors', each with the item that names it.
    spends: Lists<(usize, usize)>,
    /// The same for the item at hand.
    package_spends: Vec<(usize, usize)>,
}

impl<'a> AncestryCheck<'a> {
    fn new(problem: &'a Problem, taken: &[usize], bytes_left: i128) -> Self {
        let mut columns = vec![ABSENT; problem.item_count()];
        for &item in taken {
            columns[item] = TAKEN;
        }
        Self {
            problem,
            bytes_left,
            columns,
            precedences: Vec::new(),
            chain_bytes: Vec::new(),
            spends: Lists::default(),
            package_spends: Vec::new(),
        }
    }

    /// Gives an item the next column, unless a parent is absent, a chain of its ancestors is too
    /// large for the block, or two of its package are rivals.
    fn try_keep(&mut self, item: usize) -> bool {
        let problem = self.problem;
        let is_absent = |parent: usize| self.columns[parent] == ABSENT;
        if problem.item_parents(item).any(is_absent) {
            return false;
        }

        let column = self.chain_bytes.len();
        let precedences_before = self.precedences.len();
        let own_spends = problem.pool.spends.get(item).iter();
        self.package_spends.clear();
        self.package_spends
            .extend(own_spends.map(|&spend| (spend, item)));

        let mut heaviest_chain = 0;
        for parent in problem.item_parents(item) {
            if self.columns[parent] == TAKEN {
                continue;
            }
            let parent = self.columns[parent] - 1;
            self.precedences.push(Precedence {
                child: column as u32,
                parent,
            });
            heaviest_chain = heaviest_chain.max(self.chain_bytes[parent as usize]);
            self.package_spends
                .extend_from_slice(self.spends.get(parent as usize));
        }

        self.package_spends.sort_unstable();
        self.package_spends.dedup();
        let mut neighbours = self.package_spends.windows(2);
        let holds_rivals = neighbours.any(|pair| pair[0].0 == pair[1].0);
        let chain_bytes = heaviest_chain + problem.item_takes(item, SIZE) as i128;
        if holds_rivals || chain_bytes > self.bytes_left {
            self.precedences.truncate(precedences_before);
            return false;
        }

        self.package_spends.truncate(MOST_INHERITED_SPENDS);
        self.spends.set(column, self.package_spends.iter().copied());
        self.chain_bytes.push(chain_bytes);
        self.columns[item] = column as u32 + 1;
        true
    }
}
