//! Branching on the whole pool. Each half is priced afresh, which is quicker than a model of a crowded core.

use std::collections::BTreeSet;

use super::fixing;
use super::incumbent::Incumbent;
use crate::select::Problem;
use crate::select::lp::{Bound, Counts, Fix, Lumps, Model, Node, Region, Simplex, Variable};

/// The most columns that are tried after the counts, the most promising first.
const MOST_TRIALS: usize = 4;

/// The blocks that obey some decisions. The default is all of them.
#[derive(Clone, Default)]
pub struct Part {
    /// Items, with their ancestors.
    pub taken: BTreeSet<usize>,
    pub excluded: Vec<usize>,
    pub counts: Counts,
}

impl Part {
    /// The blocks of `whole` that lie in this part.
    pub(super) fn of(&self, whole: &Region) -> Region {
        let mut region = Region {
            counts: self.counts,
            ..whole.clone()
        };
        region.taken.retain(|item| !self.taken.contains(item));
        region.taken.extend(&self.taken);
        region
            .free
            .retain(|item| !self.taken.contains(item) && !self.excluded.contains(item));
        region
    }

    /// Two halves, if within `core` both bring the bound much closer to the cutoff.
    pub(super) fn split(
        &self,
        best: &Incumbent,
        core: Region,
        token_prices: &[f64],
    ) -> Option<[Self; 2]> {
        let model = Model::new(best.problem, core, best.epsilon.as_f64(), true);
        let mut lp = Simplex::new(&model, token_prices);
        lp.solve(&model.root, best.clock);
        let mut ranked: Vec<_> = (lp.fractional().into_iter())
            .map(
                |(variable, value)| match (variable, lp.probe(variable, value)) {
                    (Variable::Row(_), _) => (f64::INFINITY, variable, value),
                    (_, [down, up]) => (down.min(up), variable, value),
                },
            )
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut bound = Bound::default();
        let mut gap_of = |node: &Node| {
            lp.solve(node, best.clock);
            bound.evaluate(&model, node, lp.proof());
            Lumps::deduct(
                &model,
                node,
                lp.proof(),
                bound.fatal_penalty(best.utility()),
                &mut bound,
            );
            bound.value().saturating_sub(best.cutoff)
        };
        let gap = Some(gap_of(&model.root)).filter(|&gap| gap > 0)?;
        ranked
            .into_iter()
            .take(model.count_rows() + MOST_TRIALS)
            .find_map(|(_, variable, value)| {
                let half = |up: bool| {
                    let mut node = model.root.clone();
                    match variable {
                        Variable::Row(row) => {
                            node.ranges[row][usize::from(!up)] = value.floor() + f64::from(up)
                        }
                        Variable::Column(c) => fixing::decide(
                            &model,
                            &mut node,
                            c,
                            if up { Fix::In } else { Fix::Out },
                        )?,
                    }
                    Some(node)
                };
                let halves = [half(false)?, half(true)?];
                let is_closer = halves.iter().all(|node| gap_of(node) <= gap / 2);
                is_closer.then(|| halves.map(|node| self.within(best.problem, &model, &node)))
            })
    }

    /// This part with the decisions of a node. What the model's region had settled stays open.
    fn within(&self, problem: &Problem, model: &Model, node: &Node) -> Self {
        let fixed = |wanted: Fix| {
            model
                .region
                .free
                .iter()
                .zip(&node.fixes)
                .filter(move |&(_, &fix)| fix == wanted)
                .map(|(&item, _)| item)
        };
        let mut part = Self {
            counts: model.narrowed(node).counts,
            ..self.clone()
        };
        part.excluded.extend(fixed(Fix::Out));
        let mut needed: Vec<usize> = fixed(Fix::In).collect();
        while let Some(item) = needed.pop() {
            if part.taken.insert(item) {
                needed.extend(problem.item_parents(item));
            }
        }
        part
    }
}
