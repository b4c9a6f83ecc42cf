//! Decisions that follow from others, or from the bound. Each returns `None` when the node turns out to hold no block
//! worth finding.

use super::incumbent::Incumbent;
use crate::select::lp::{Bound, Fix, Kind, Model, Node};

/// Fixes a column, with its ancestors and rivals if it is in, and with its descendants if it is out.
pub fn decide(model: &Model, node: &mut Node, column: usize, fix: Fix) -> Option<()> {
    let mut waiting = Vec::new();
    let mut next = Some((column, fix));
    while let Some((column, fix)) = next {
        if node.fixes[column] == Fix::Free {
            node.fixes[column] = fix;
            if fix == Fix::In {
                waiting.extend(model.parents(column).map(|parent| (parent, Fix::In)));
                waiting.extend(model.rivals(column).map(|rival| (rival, Fix::Out)));
            } else {
                waiting.extend(model.children(column).map(|child| (child, Fix::Out)));
            }
        } else if node.fixes[column] != fix {
            return None;
        }
        next = waiting.pop();
    }
    Some(())
}

/// Fixes out what no longer fits. A doubtful fit stays free: the exact check comes when a block is offered.
pub fn by_room(model: &Model, node: &mut Node) -> Option<()> {
    for (index, row) in model.rows[..model.first_relation].iter().enumerate() {
        let Kind::Limit(_) = row.kind else { continue };
        let entries = model.by_row.get(index);
        let used: f64 = entries
            .iter()
            .map(|&(c, value)| f64::from(node.fixes[c as usize] == Fix::In) * value)
            .sum();
        let room = row.high - used + f64::EPSILON * (entries.len() + 4) as f64 * (row.high + used);
        if room < 0.0 {
            return None;
        }
        for &(column, value) in entries {
            if value > room && node.fixes[column as usize] == Fix::Free {
                decide(model, node, column as usize, Fix::Out)?;
            }
        }
    }
    Some(())
}

/// Fixes each column whose other choice would bring the bound down to the cutoff, and sets those blocks aside.
pub fn by_reduced_profit(
    best: &mut Incumbent,
    model: &Model,
    node: &mut Node,
    bound: &Bound,
) -> Option<()> {
    let fatal = bound.fatal_penalty(best.cutoff);
    // What taking each column forfeits at least, and what leaving it out does.
    let own = |(&reduced, &fix): (&f64, &Fix)| {
        if fix == Fix::Free {
            [(-reduced).max(0.0), reduced.max(0.0)]
        } else {
            [0.0; 2]
        }
    };
    let mut penalties: Vec<[f64; 2]> = bound.reduced.iter().zip(&node.fixes).map(own).collect();
    if model.first_relation < model.rows.len() {
        inherit(model, &mut penalties);
    }
    let mut mildest = f64::INFINITY;
    let mut decisions = Vec::new();
    for (column, &[taking, leaving]) in penalties.iter().enumerate() {
        for (penalty, fix) in [(taking, Fix::Out), (leaving, Fix::In)] {
            if penalty >= fatal && node.fixes[column] == Fix::Free {
                mildest = mildest.min(penalty);
                decisions.push((column, fix));
            }
        }
    }
    if !decisions.is_empty() {
        best.dismisses(bound.less(mildest).min(best.cutoff));
    }
    decisions
        .into_iter()
        .try_for_each(|(column, fix)| decide(model, node, column, fix))
}

/// Adds the penalties of relatives that must follow, never counting one twice: those along one line of ancestors or
/// of descendants, or those of all children.
fn inherit(model: &Model, penalties: &mut [[f64; 2]]) {
    let edges = model.rows[model.first_relation..]
        .iter()
        .filter_map(|row| match row.kind {
            Kind::Parent { child, parent } => Some((child as usize, parent as usize)),
            _ => None,
        });
    // Edges are ordered by child, and parents come before their children.
    let own = penalties.to_vec();
    let mut with_children: Vec<f64> = own.iter().map(|penalty| penalty[1]).collect();
    for (child, parent) in edges.clone() {
        penalties[child][0] = penalties[child][0].max(own[child][0] + penalties[parent][0]);
        with_children[parent] += own[child][1];
    }
    penalties
        .iter_mut()
        .zip(with_children)
        .for_each(|(penalty, sum)| penalty[1] = sum);
    for (child, parent) in edges.rev() {
        penalties[parent][1] = penalties[parent][1].max(own[parent][1] + penalties[child][1]);
    }
}
