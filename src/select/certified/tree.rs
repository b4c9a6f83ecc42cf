//! Branch and bound on the core: the highest bound first, each followed down to a leaf.

use std::collections::BTreeMap;

use super::dominance::{self, Peers};

use super::incumbent::Incumbent;
use super::point::Point;
use super::{exchange, fixing, knapsack};
use crate::select::lp::{Bound, Fix, Lumps, Model, Node, Region, Simplex, Variable};

/// Beyond this many bytes of open nodes the search goes depth first, which opens few more.
const MOST_OPEN_BYTES: usize = 128 << 20;
/// A core with one limit that is still open after this many nodes goes to dynamic programming.
const NODES_BEFORE_KNAPSACK: usize = 24;
/// A variable is probed this often; then its mean is trusted.
const RELIABLE: f64 = 4.0;
const MUCH_SHARED: usize = 4;
const MOST_PROBES: usize = 8;

/// Searches a region. True if nothing is left to find there; false if the nodes or the time ran out, or if the
/// incumbent is certified.
pub fn search(
    best: &mut Incumbent,
    mut region: Region,
    token_prices: &[f64],
    most_nodes: usize,
) -> bool {
    let (mut visited, mut token_prices) = (0, token_prices.to_vec());
    loop {
        dominance::drop_dominated(best.problem, &mut region);
        let model = Model::new(best.problem, region, best.epsilon.as_f64(), true);
        if model.room.iter().any(|&room| room < 0) {
            return true;
        }
        let mut tree = Tree::new(&model, &token_prices, visited);
        match tree.run(best, most_nodes) {
            End::Exhausted => return true,
            End::Stopped => return false,
            End::Narrowed(node) => region = model.narrowed(&node),
        }
        tree.lp.write_token_prices(&mut token_prices);
        visited = tree.visited;
    }
}

enum End {
    Exhausted,
    Stopped,
    /// All that is left lies in this node, which is small enough for a model of its own.
    Narrowed(Node),
}

struct Tree<'a> {
    model: &'a Model,
    lp: Simplex<'a>,
    bound: Bound,
    peers: Option<Peers>,
    /// By bound, then by age.
    open: BTreeMap<(i128, usize), Node>,
    /// The nodes of the depth-first search, once `open` is full.
    stack: Vec<(i128, Node)>,
    /// The last node that held everything not set aside, with its bound.
    trunk: Option<(Node, Bound)>,
    /// By column, then by count: the falls per unit that probing saw, down and up, and how often it looked.
    falls: Vec<([f64; 2], f64)>,
    visited: usize,
    next_exchange: usize,
}

impl<'a> Tree<'a> {
    fn new(model: &'a Model, token_prices: &[f64], visited: usize) -> Self {
        Self {
            model,
            lp: Simplex::new(model, token_prices),
            bound: Bound::default(),
            peers: None,
            open: BTreeMap::new(),
            stack: Vec::new(),
            trunk: None,
            falls: vec![([0.0; 2], 0.0); model.len() + model.count_rows()],
            visited,
            next_exchange: visited + 2,
        }
    }

    fn run(&mut self, best: &mut Incumbent, most_nodes: usize) -> End {
        let mut next = Some((i128::MAX, self.model.root.clone()));
        let mut cutoff = best.cutoff;
        let knapsack_at = NODES_BEFORE_KNAPSACK.max(self.visited + 1);
        while let Some((inherited, mut node)) = next.take().or_else(|| self.pop()) {
            if best.dismisses(inherited) {
                continue;
            }
            let highest_open = self.open.last_key_value().map(|(key, _)| key.0);
            let others = highest_open.max(self.stack.first().map(|deepest| deepest.0));
            best.bound_the_rest(others.map_or(inherited, |others| others.max(inherited)));
            self.visited += 1;
            if self.visited == knapsack_at
                && most_nodes == usize::MAX
                && knapsack::solve(best, self.model).is_some()
            {
                return End::Exhausted;
            }
            if self.visited > most_nodes || best.is_finished() {
                return End::Stopped;
            }
            if let Some(bound) = self.tighten(best, &mut node) {
                let bound = bound.min(inherited);
                if others.is_none_or(|others| best.dismisses(others)) {
                    best.bound_the_rest(bound);
                    if self.is_much_smaller(&node, 0.7) {
                        return End::Narrowed(node);
                    }
                    self.trunk = Some((node.clone(), self.bound.clone()));
                }
                next = self.branch(best, node, bound);
            }
            if std::mem::replace(&mut cutoff, best.cutoff) < best.cutoff
                && let Some((mut trunk, bound)) = self.trunk.clone()
            {
                if best.dismisses(bound.value())
                    || fixing::by_reduced_profit(best, self.model, &mut trunk, &bound).is_none()
                {
                    return End::Exhausted;
                }
                if self.is_much_smaller(&trunk, 0.5) {
                    return End::Narrowed(trunk);
                }
            }
        }
        End::Exhausted
    }

    fn is_much_smaller(&self, node: &Node, share: f64) -> bool {
        let free = node.fixes.iter().filter(|&&fix| fix == Fix::Free).count();
        self.model.len() > 32 && (free as f64) < share * self.model.len() as f64
    }

    fn pop(&mut self) -> Option<(i128, Node)> {
        self.stack
            .pop()
            .or_else(|| self.open.pop_last().map(|((bound, _), node)| (bound, node)))
    }

    /// Bounds a node, looks for blocks in it and fixes what it can. `None` if nothing is left to find there.
    fn tighten(&mut self, best: &mut Incumbent, node: &mut Node) -> Option<i128> {
        fixing::by_room(self.model, node)?;
        self.lp.solve(node, best.clock);
        self.bound.evaluate(self.model, node, self.lp.proof());
        if best.dismisses(self.bound.value()) {
            return None;
        }
        let point = (self.visited >= self.next_exchange).then(|| Point::new(&self.lp, &self.bound));
        let allowance = self.bound.fatal_penalty(best.utility());
        let lumps = Lumps::deduct(
            self.model,
            node,
            self.lp.proof(),
            allowance,
            &mut self.bound,
        );
        if best.dismisses(self.bound.value()) {
            return None;
        }
        if let Some(mut point) = point {
            self.next_exchange = self.visited + 2 + (self.visited / 2).min(400);
            point.heed(&lumps);
            exchange::round_and_improve(
                best,
                self.model,
                &point,
                if self.visited < 64 { 24 } else { 48 },
            );
        } else if self.lp.fractional().is_empty() {
            best.offer(
                self.model,
                (0..self.model.len()).filter(|&column| self.lp.levels[column] > 0.5),
            );
        }
        if best.dismisses(self.bound.value()) {
            return None;
        }
        fixing::by_reduced_profit(best, self.model, node, &self.bound)?;
        Some(self.bound.value())
    }

    /// Splits a node, keeps one child for later and returns the other.
    fn branch(&mut self, best: &mut Incumbent, node: Node, bound: i128) -> Option<(i128, Node)> {
        let Some((variable, value, up_first)) =
            self.choose(&node, self.bound.fatal_penalty(best.cutoff))
        else {
            best.offer(
                self.model,
                (0..self.model.len()).filter(|&column| node.fixes[column] == Fix::In),
            );
            return None;
        };
        let peers = self
            .peers
            .get_or_insert_with(|| Peers::new(best.problem, self.model));
        let child = |mut node: Node, up: bool| {
            match variable {
                Variable::Row(row) => {
                    node.ranges[row][usize::from(!up)] = value.floor() + f64::from(up)
                }
                Variable::Column(c) => peers.decide(
                    self.model,
                    &mut node,
                    c,
                    if up { Fix::In } else { Fix::Out },
                )?,
            }
            Some(node)
        };
        let (later, first) = (child(node.clone(), !up_first), child(node, up_first));
        if let Some(later) = later {
            if self.stack.is_empty() && self.open.len() * (self.model.len() + 256) < MOST_OPEN_BYTES
            {
                self.open.insert((bound, self.visited), later);
            } else {
                self.stack.push((bound, later));
            }
        }
        first.map(|node| (bound, node))
    }

    /// The variable whose two children promise the lowest bounds, its value, and whether to round it up first.
    /// `None` if every column is fixed.
    fn choose(&mut self, node: &Node, gap: f64) -> Option<(Variable, f64, bool)> {
        let any_free = node.fixes.iter().position(|&fix| fix == Fix::Free)?;
        let mut chosen = (
            Variable::Column(any_free),
            0.5,
            self.lp.levels[any_free] > 0.5,
        );
        let fractional = self.lp.fractional();
        // A fraction of a much shared parent, such as a setup, is spread over its children. Probing cannot see that.
        let parents = fractional
            .iter()
            .filter_map(|&(variable, value)| match variable {
                Variable::Column(column) if node.fixes[column] == Fix::Free => {
                    let spread = self
                        .model
                        .children(column)
                        .filter(|&child| self.lp.levels[child] > 1e-6);
                    Some((spread.count(), variable, value))
                }
                _ => None,
            });
        if let Some((_, variable, value)) = parents
            .filter(|parent| parent.0 >= MUCH_SHARED)
            .max_by_key(|parent| parent.0)
        {
            return Some((variable, value, true));
        }
        let (mut highest, mut probes) = (-1.0, 0);
        for (variable, value) in fractional {
            let index = match variable {
                Variable::Column(column) if node.fixes[column] != Fix::Free => continue,
                Variable::Column(column) => column,
                Variable::Row(row) => self.model.len() + row,
            };
            let distances = [value.fract(), 1.0 - value.fract()];
            let (sums, looks) = &mut self.falls[index];
            let falls = if *looks < RELIABLE && probes < MOST_PROBES {
                probes += 1;
                let falls = self.lp.probe(variable, value).map(|fall| fall.min(gap));
                (0..2).for_each(|side| sums[side] += falls[side] / distances[side]);
                *looks += 1.0;
                falls
            } else {
                [0, 1].map(|side| (distances[side] * sums[side] / looks.max(1.0)).min(gap))
            };
            let score = (falls[0] + 1e-3 * gap) * (falls[1] + 1e-3 * gap);
            if score > highest {
                highest = score;
                chosen = (variable, value, falls[1] < falls[0]);
            }
        }
        Some(chosen)
    }
}
