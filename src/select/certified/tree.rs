//! Branch and bound on a core.
//!
//! It assumes that every block outside the core has been pruned, or is covered by the incumbent's
//! `bound_elsewhere`. Otherwise the bound that it leaves would be false.
//!
//! The search takes the open node with the highest bound, and dives from it to a leaf. Whenever all
//! that is left lies in one node with far fewer free columns, it *restarts* on a model of that node
//! alone, in which every step is cheaper and the floats are more precise.
//!
//! A node is closed only if it is empty, if its bound is within the cutoff, or if it is a single
//! block, which the incumbent evaluates exactly. So where floats cannot tell blocks apart, the
//! search goes on down to them. A node costs a few passes over the model and usually a few pivots,
//! but there may be exponentially many.

use std::collections::BTreeMap;

use super::branching::{Branching, BranchingRule, Rounding};
use super::dominance::{self, DominanceClasses};
use super::fixing::{self, Fathomed};
use super::incumbent::Incumbent;
use super::lp_solution::LpSolution;
use super::{heuristic, knapsack};
use crate::select::lp::{
    BranchNode, CountRows, Fix, IntegralityLosses, LagrangianBound, LpModel, Simplex, Subproblem,
    Variable,
};

/// Beyond this many bytes of open nodes the search goes depth first, which opens few more.
const MOST_OPEN_BYTES: usize = 128 << 20;
/// About what an open node takes, beside a byte for each column.
const NODE_OVERHEAD_BYTES: usize = 256;
/// A core that is still open after this many nodes is offered to dynamic programming.
const NODES_BEFORE_KNAPSACK: usize = 24;

/// A restart pays only in a model of more columns than this.
const RESTART_ABOVE_COLUMNS: usize = 32;
/// A restart pays once less than this share of the columns is free.
const RESTART_SHARE: f64 = 0.7;
/// A restart that throws open nodes away pays once less than this share is free.
const COSTLY_RESTART_SHARE: f64 = 0.5;

/// The heuristic runs at ever longer intervals, which start at this many nodes.
const SHORTEST_HEURISTIC_INTERVAL: usize = 2;
/// The most nodes by which the interval of the heuristic grows.
const MOST_HEURISTIC_BACKOFF: usize = 400;
/// From this many nodes on, the heuristic is worth a wider search.
const NODES_BEFORE_WIDE_HEURISTIC: usize = 64;

/// How a search of a subproblem ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchEnd {
    /// Every block of it has been offered or pruned.
    Exhausted,
    /// The nodes or the time ran out, or the incumbent is certified.
    Stopped,
}

/// Searches a subproblem. `token_prices` are guesses, for the first basis.
pub fn search(
    best: &mut Incumbent,
    mut subproblem: Subproblem,
    token_prices: &[f64],
    most_nodes: Option<usize>,
) -> SearchEnd {
    let problem = best.problem;
    let epsilon = best.epsilon.as_f64();
    let mut token_prices = token_prices.to_vec();
    let mut visited = 0;
    loop {
        dominance::drop_dominated(problem, &mut subproblem);
        let model = LpModel::new(problem, subproblem, epsilon, CountRows::ForBranching);
        if model.room.iter().any(|&room| room < 0) {
            return SearchEnd::Exhausted;
        }

        let mut tree = Tree::new(&model, &token_prices, visited);
        match tree.run(best, most_nodes) {
            TreeEnd::Done(end) => return end,
            TreeEnd::Restart(node) => subproblem = model.subproblem_of(&node),
        }
        tree.lp.write_token_prices(&mut token_prices);
        visited = tree.visited;
    }
}

enum TreeEnd {
    Done(SearchEnd),
    /// All that is left lies in this node, which is small enough for a model of its own.
    Restart(BranchNode),
}

/// A node that has not been searched yet, with the bound of its parent.
struct OpenNode {
    node: BranchNode,
    bound: i128,
}

/// The open nodes, in bounded memory.
#[derive(Default)]
struct OpenNodes {
    /// By bound, then by when they were made.
    best_first: BTreeMap<(i128, usize), BranchNode>,
    /// Those made while `best_first` is full. No bound is higher than the one below it.
    depth_first: Vec<OpenNode>,
}

impl OpenNodes {
    /// `serial` must be higher than any given before.
    fn push(&mut self, open: OpenNode, serial: usize) {
        let bytes = self.best_first.len() * (open.node.fixes.len() + NODE_OVERHEAD_BYTES);
        if self.depth_first.is_empty() && bytes < MOST_OPEN_BYTES {
            self.best_first.insert((open.bound, serial), open.node);
        } else {
            self.depth_first.push(open);
        }
    }

    fn pop(&mut self) -> Option<OpenNode> {
        if let Some(deepest) = self.depth_first.pop() {
            return Some(deepest);
        }
        let ((bound, _), node) = self.best_first.pop_last()?;
        Some(OpenNode { node, bound })
    }

    /// No block of an open node earns more. It is `i128::MIN` if there is none.
    fn bound(&self) -> i128 {
        let mut highest = i128::MIN;
        if let Some((&(bound, _), _)) = self.best_first.last_key_value() {
            highest = bound;
        }
        if let Some(shallowest) = self.depth_first.first() {
            highest = highest.max(shallowest.bound);
        }
        highest
    }
}

/// The last node that held every block still worth finding, with its bound.
struct EffectiveRoot {
    node: BranchNode,
    bound: LagrangianBound,
}

/// The search of one model.
struct Tree<'a> {
    model: &'a LpModel,
    lp: Simplex<'a>,
    /// That of the node at hand.
    bound: LagrangianBound,
    rule: BranchingRule,
    /// Made at the first branching, which many models never come to.
    classes: Option<DominanceClasses>,
    open: OpenNodes,
    effective_root: Option<EffectiveRoot>,
    /// The nodes so far, those before a restart included.
    visited: usize,
    /// The value of `visited` at which the heuristic next runs.
    next_heuristic: usize,
}

impl<'a> Tree<'a> {
    fn new(model: &'a LpModel, token_prices: &[f64], visited: usize) -> Self {
        Self {
            model,
            lp: Simplex::new(model, token_prices),
            bound: LagrangianBound::default(),
            rule: BranchingRule::new(model),
            classes: None,
            open: OpenNodes::default(),
            effective_root: None,
            visited,
            next_heuristic: visited + SHORTEST_HEURISTIC_INTERVAL,
        }
    }

    fn run(&mut self, best: &mut Incumbent, most_nodes: Option<usize>) -> TreeEnd {
        let knapsack_node = NODES_BEFORE_KNAPSACK.max(self.visited + 1);
        let mut dive = Some(OpenNode {
            node: self.model.root.clone(),
            bound: i128::MAX,
        });

        loop {
            let next = dive.take().or_else(|| self.open.pop());
            let Some(OpenNode { mut node, bound }) = next else {
                return TreeEnd::Done(SearchEnd::Exhausted);
            };
            if best.try_prune(bound) {
                continue;
            }
            let bound_of_others = self.open.bound();
            best.note_open_bound(bound.max(bound_of_others));
            let cutoff_before = best.cutoff;
            self.visited += 1;

            // Dynamic programming runs to its end, so it does not suit a brief search.
            if self.visited == knapsack_node && most_nodes.is_none() {
                let end = knapsack::search(best, self.model);
                if end == SearchEnd::Exhausted {
                    return TreeEnd::Done(end);
                }
            }
            if most_nodes.is_some_and(|most| self.visited > most) || best.is_finished() {
                return TreeEnd::Done(SearchEnd::Stopped);
            }

            let evaluated = self.evaluate(best, &mut node);
            if let Ok(own_bound) = evaluated {
                let bound = bound.min(own_bound);
                // If every other open node can be pruned, this one holds all that is left.
                let is_only_node = best.try_prune(bound_of_others);
                if is_only_node {
                    best.note_open_bound(bound);
                    if self.is_worth_restarting(&node, RESTART_SHARE) {
                        return TreeEnd::Restart(node);
                    }
                    self.effective_root = Some(EffectiveRoot {
                        node: node.clone(),
                        bound: self.bound.clone(),
                    });
                }
                dive = self.branch(best, node, bound);
            }

            if best.cutoff > cutoff_before
                && let Some(end) = self.revisit_root(best)
            {
                return end;
            }
        }
    }

    /// A higher cutoff fixes more columns at the effective root, which may end this tree.
    fn revisit_root(&self, best: &mut Incumbent) -> Option<TreeEnd> {
        let root = self.effective_root.as_ref()?;
        if best.try_prune(root.bound.value()) {
            return Some(TreeEnd::Done(SearchEnd::Exhausted));
        }

        let mut node = root.node.clone();
        match fixing::by_reduced_profit(best, self.model, &mut node, &root.bound) {
            Err(Fathomed) => Some(TreeEnd::Done(SearchEnd::Exhausted)),
            Ok(()) if self.is_worth_restarting(&node, COSTLY_RESTART_SHARE) => {
                Some(TreeEnd::Restart(node))
            }
            Ok(()) => None,
        }
    }

    fn is_worth_restarting(&self, node: &BranchNode, share: f64) -> bool {
        let columns = self.model.column_count();
        let free = node.fixes.iter().filter(|&&fix| fix == Fix::Free).count();
        columns > RESTART_ABOVE_COLUMNS && (free as f64) < share * columns as f64
    }

    /// Bounds a node, looks for blocks in it, and fixes what it can. Returns its bound.
    fn evaluate(&mut self, best: &mut Incumbent, node: &mut BranchNode) -> Result<i128, Fathomed> {
        let model = self.model;
        fixing::by_room(model, node)?;
        self.lp.solve(node, best.clock);
        let prices = self.lp.bounding_prices();
        self.bound.evaluate(model, node, prices);
        self.prune_by_bound(best)?;

        // The heuristic wants the reduced profits as they are before the losses shrink them.
        let is_heuristic_due = self.visited >= self.next_heuristic;
        let solution = is_heuristic_due.then(|| LpSolution::new(&self.lp, &self.bound));
        let gap = self.bound.gap_to(best.utility());
        let losses = IntegralityLosses::deduct(model, node, prices, gap, &mut self.bound);
        self.prune_by_bound(best)?;

        if let Some(mut solution) = solution {
            solution.take_whole_offers(&losses);
            self.run_heuristic(best, &solution);
        } else if self.lp.fractional().is_empty() {
            let is_chosen = |&column: &usize| self.lp.levels[column] > 0.5;
            best.offer(model, (0..model.column_count()).filter(is_chosen));
        }
        self.prune_by_bound(best)?;

        fixing::by_reduced_profit(best, model, node, &self.bound)?;
        Ok(self.bound.value())
    }

    /// Prunes the node at hand if its bound is within the cutoff.
    fn prune_by_bound(&self, best: &mut Incumbent) -> Result<(), Fathomed> {
        if best.try_prune(self.bound.value()) {
            return Err(Fathomed);
        }
        Ok(())
    }

    fn run_heuristic(&mut self, best: &mut Incumbent, solution: &LpSolution) {
        let backoff = (self.visited / 2).min(MOST_HEURISTIC_BACKOFF);
        self.next_heuristic = self.visited + SHORTEST_HEURISTIC_INTERVAL + backoff;

        let width = if self.visited < NODES_BEFORE_WIDE_HEURISTIC {
            heuristic::NARROW_WIDTH
        } else {
            heuristic::WIDE_WIDTH
        };
        heuristic::round_and_improve(best, self.model, solution, width);
    }

    /// Splits the node at hand, keeps one child for later and returns the other. A node with no
    /// free column is offered instead.
    fn branch(&mut self, best: &mut Incumbent, node: BranchNode, bound: i128) -> Option<OpenNode> {
        let model = self.model;
        let gap = self.bound.gap_to(best.cutoff);
        let Some(Branching { on, first }) = self.rule.choose(&mut self.lp, &node, gap) else {
            best.offer(model, node.columns_with(Fix::In));
            return None;
        };

        let classes = self
            .classes
            .get_or_insert_with(|| DominanceClasses::new(best.problem, model));
        let child = |mut node: BranchNode, rounding: Rounding| -> Result<OpenNode, Fathomed> {
            match on.variable {
                Variable::Row(row) => rounding.narrow_count(&mut node, row, on.value),
                Variable::Column(column) => {
                    classes.decide(model, &mut node, column, rounding.fix())?;
                }
            }
            Ok(OpenNode { node, bound })
        };

        if let Ok(later) = child(node.clone(), first.opposite()) {
            self.open.push(later, self.visited);
        }
        child(node, first).ok()
    }
}
