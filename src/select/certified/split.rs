//! Branching on the whole pool.
//!
//! When the gap leaves thousands of candidates in doubt, a model of them all is slow. Often one
//! decision, such as how many offers a block holds, causes most of that gap. Then the pool is split
//! on it, and each half gets column generation of its own, which leaves a far smaller core.
//!
//! The core only suggests the decision. The two halves hold every block of the branch between them,
//! so a poor suggestion costs time and nothing else.
//!
//! Looking for a decision costs a model of the core, and up to two solves for each that is tried.

use std::collections::BTreeSet;

use super::branching::Rounding;
use super::fixing;
use super::incumbent::Incumbent;
use crate::select::Problem;
use crate::select::lp::{
    BranchNode, CountRanges, CountRows, Fix, Fractional, IntegralityLosses, LagrangianBound,
    LpModel, Simplex, Subproblem, Variable,
};

/// How many more variables are tried than there are counts. Each trial costs up to two solves.
const MOST_COLUMN_TRIALS: usize = 4;

/// The blocks of the whole pool that obey some decisions. The default is all of them.
#[derive(Clone, Default)]
pub struct PoolBranch {
    /// Items, with their ancestors.
    taken: BTreeSet<usize>,
    excluded: Vec<usize>,
    counts: CountRanges,
}

impl PoolBranch {
    /// The blocks of `master` that lie in this branch.
    pub fn restrict(&self, master: &Subproblem) -> Subproblem {
        let mut restricted = master.clone();
        restricted.counts = self.counts;
        restricted.taken.retain(|item| !self.taken.contains(item));
        restricted.taken.extend(&self.taken);
        restricted
            .free
            .retain(|item| !self.taken.contains(item) && !self.excluded.contains(item));
        restricted
    }

    /// The lower and the upper half of this branch, by a decision that at least halves the gap of
    /// `core` on both sides. `None` if no such decision is found.
    pub fn split(
        &self,
        best: &Incumbent,
        core: Subproblem,
        token_prices: &[f64],
    ) -> Option<[Self; 2]> {
        let epsilon = best.epsilon.as_f64();
        let model = LpModel::new(best.problem, core, epsilon, CountRows::ForBranching);
        let mut lp = Simplex::new(&model, token_prices);
        lp.solve(&model.root, best.clock);
        let promising = most_promising(&mut lp);

        let mut bound = LagrangianBound::default();
        let gap = gap_of(best, &mut lp, &mut bound, &model.root);
        if gap <= 0 {
            return None;
        }

        for on in promising {
            let down = child_of_root(&model, on, Rounding::Down);
            let up = child_of_root(&model, on, Rounding::Up);
            let (Some(down), Some(up)) = (down, up) else {
                continue;
            };
            let gap_down = gap_of(best, &mut lp, &mut bound, &down);
            if gap_down > gap / 2 {
                continue;
            }
            let gap_up = gap_of(best, &mut lp, &mut bound, &up);
            if gap_up > gap / 2 {
                continue;
            }
            return Some([down, up].map(|node| self.with_decisions(best.problem, &model, &node)));
        }
        None
    }

    /// This branch with the decisions of a node. What fixing had settled in the node's model is
    /// open again, since the new prices will judge it afresh.
    fn with_decisions(&self, problem: &Problem, model: &LpModel, node: &BranchNode) -> Self {
        let mut branch = self.clone();
        branch.counts = model.subproblem_of(node).counts;
        branch.excluded.extend(model.items_with(node, Fix::Out));

        let mut needed: Vec<usize> = model.items_with(node, Fix::In).collect();
        while let Some(item) = needed.pop() {
            let is_new = branch.taken.insert(item);
            if is_new {
                needed.extend(problem.item_parents(item));
            }
        }
        branch
    }
}

/// The fractional counts, then a few columns, by how far the bound falls on their milder side.
fn most_promising(lp: &mut Simplex) -> Vec<Fractional> {
    let mut ranked = Vec::new();
    for on in lp.fractional() {
        let promise = match on.variable {
            Variable::Row(_) => f64::INFINITY,
            Variable::Column(_) => {
                let falls = lp.probe(on);
                falls.down.min(falls.up)
            }
        };
        ranked.push((promise, on));
    }

    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.truncate(lp.model.count_rows() + MOST_COLUMN_TRIALS);
    ranked.into_iter().map(|(_, on)| on).collect()
}

/// The root with one variable rounded, unless that contradicts itself.
fn child_of_root(model: &LpModel, on: Fractional, rounding: Rounding) -> Option<BranchNode> {
    let mut node = model.root.clone();
    match on.variable {
        Variable::Row(row) => rounding.narrow_count(&mut node, row, on.value),
        Variable::Column(column) => {
            fixing::decide(model, &mut node, column, rounding.fix()).ok()?;
        }
    }
    Some(node)
}

/// Solves a node, and returns how far its bound is above the cutoff. `bound` is scratch space.
fn gap_of(
    best: &Incumbent,
    lp: &mut Simplex,
    bound: &mut LagrangianBound,
    node: &BranchNode,
) -> i128 {
    lp.solve(node, best.clock);
    let prices = lp.bounding_prices();
    bound.evaluate(lp.model, node, prices);
    let gap = bound.gap_to(best.utility());
    IntegralityLosses::deduct(lp.model, node, prices, gap, bound);
    bound.value().saturating_sub(best.cutoff)
}
