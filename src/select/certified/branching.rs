//! Chooses what to branch on, by reliability branching.
//!
//! A variable is probed the first few times that it is fractional. After that its *pseudocosts*,
//! the mean falls of the bound per unit, are trusted. The choice affects only speed: the two
//! children of a node hold all its blocks, whichever variable it is.
//!
//! A choice costs a pass over the fractional variables, and up to [`MOST_PROBES`] probes of two
//! ratio tests each.

use crate::select::lp::{
    BranchNode, DownUp, Fix, Fractional, INTEGRALITY_TOLERANCE, LpModel, Simplex, Variable,
};

/// A variable's pseudocosts are trusted after this many probes.
const RELIABLE_AFTER: u32 = 4;
/// The most probes in one node.
const MOST_PROBES: usize = 8;
/// A fractional parent with this many children in the relaxed answer is branched on first.
const MANY_CHILDREN: usize = 4;
/// Each fall counts as this share of the gap more, so that a 0 on one side does not hide the other.
const LEAST_FALL_SHARE: f64 = 1e-3;

/// One of the two children of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    Down,
    Up,
}

impl Rounding {
    pub fn opposite(self) -> Self {
        match self {
            Self::Down => Self::Up,
            Self::Up => Self::Down,
        }
    }

    /// What it decides about a column.
    pub fn fix(self) -> Fix {
        match self {
            Self::Down => Fix::Out,
            Self::Up => Fix::In,
        }
    }

    /// Narrows the range of a count row to the whole numbers on this side of `value`.
    pub fn narrow_count(self, node: &mut BranchNode, row: usize, value: f64) {
        match self {
            Self::Down => node.ranges[row].high = value.floor(),
            Self::Up => node.ranges[row].low = value.floor() + 1.0,
        }
    }

    fn up_if(is_up: bool) -> Self {
        if is_up { Self::Up } else { Self::Down }
    }
}

/// How to split a node.
#[derive(Clone, Copy)]
pub struct Branching {
    pub on: Fractional,
    /// The child to search first.
    pub first: Rounding,
}

/// What probing has seen of one variable.
#[derive(Clone, Copy, Default)]
struct Pseudocost {
    /// The sums of the falls per unit.
    sums: DownUp,
    probes: u32,
}

impl Pseudocost {
    fn record(&mut self, falls: DownUp, distances: DownUp) {
        self.sums.down += falls.down / distances.down;
        self.sums.up += falls.up / distances.up;
        self.probes += 1;
    }

    fn estimate(&self, distances: DownUp) -> DownUp {
        let probes = f64::from(self.probes.max(1));
        DownUp {
            down: distances.down * self.sums.down / probes,
            up: distances.up * self.sums.up / probes,
        }
    }
}

/// The branching rule for one model, with what it has learnt.
pub struct BranchingRule {
    /// By column, then by count row.
    pseudocosts: Vec<Pseudocost>,
}

impl BranchingRule {
    pub fn new(model: &LpModel) -> Self {
        let variables = model.column_count() + model.count_rows();
        Self {
            pseudocosts: vec![Pseudocost::default(); variables],
        }
    }

    /// The variable whose two children promise the lowest bounds; `None` if every column is fixed.
    /// `lp` has just solved the node, and `gap` is how far its bound must fall to be pruned.
    pub fn choose(&mut self, lp: &mut Simplex, node: &BranchNode, gap: f64) -> Option<Branching> {
        let any_free = node.columns_with(Fix::Free).next()?;

        // Fixing has settled some columns since the solve.
        let mut fractional = lp.fractional();
        fractional.retain(|one| match one.variable {
            Variable::Column(column) => node.is_free(column),
            Variable::Row(_) => true,
        });
        if let Some(parent) = most_shared_parent(lp, &fractional) {
            return Some(Branching {
                on: parent,
                first: Rounding::Up,
            });
        }
        if let Some(branching) = self.best_by_score(lp, &fractional, gap) {
            return Some(branching);
        }

        // A whole answer leaves the node open if the tangents, or the margin for rounding, keep
        // the bound above it. Branching on any column then brings the search nearer a leaf.
        Some(Branching {
            on: Fractional {
                variable: Variable::Column(any_free),
                value: lp.levels[any_free],
            },
            first: Rounding::up_if(lp.levels[any_free] > 0.5),
        })
    }

    /// The variable with the largest product of its two falls. The milder side goes first.
    fn best_by_score(
        &mut self,
        lp: &mut Simplex,
        fractional: &[Fractional],
        gap: f64,
    ) -> Option<Branching> {
        // Falling further than the gap prunes a child no better.
        let capped = |falls: DownUp| DownUp {
            down: falls.down.min(gap),
            up: falls.up.min(gap),
        };

        let mut chosen = None;
        let mut highest_score = -1.0;
        let mut probes = 0;
        for &on in fractional {
            let pseudocost = match on.variable {
                Variable::Column(column) => &mut self.pseudocosts[column],
                Variable::Row(row) => &mut self.pseudocosts[lp.model.column_count() + row],
            };
            let falls = if pseudocost.probes < RELIABLE_AFTER && probes < MOST_PROBES {
                probes += 1;
                let falls = capped(lp.probe(on));
                pseudocost.record(falls, on.distances());
                falls
            } else {
                capped(pseudocost.estimate(on.distances()))
            };

            let least_fall = LEAST_FALL_SHARE * gap;
            let score = (falls.down + least_fall) * (falls.up + least_fall);
            if score > highest_score {
                highest_score = score;
                let first = Rounding::up_if(falls.up < falls.down);
                chosen = Some(Branching { on, first });
            }
        }
        chosen
    }
}

/// The fractional column with the most children in the relaxed answer, if they are many.
///
/// A fraction of such a parent, as of a setup, is spread over all its children. One pivot moves
/// only one of them, so probing cannot see how much the parent matters.
fn most_shared_parent(lp: &Simplex, fractional: &[Fractional]) -> Option<Fractional> {
    let mut most_shared = None;
    let mut most_children = MANY_CHILDREN;
    for &one in fractional {
        let Variable::Column(column) = one.variable else {
            continue;
        };
        let is_partly_chosen = |&child: &usize| lp.levels[child] > INTEGRALITY_TOLERANCE;
        let children = lp.model.children(column).filter(is_partly_chosen).count();
        if children >= most_children {
            most_children = children;
            most_shared = Some(one);
        }
    }
    most_shared
}
