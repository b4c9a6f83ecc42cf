//! Decisions that follow from others (propagation), or from the bound (reduced-cost fixing).
//!
//! Each function only narrows a node. What it cuts away holds no block, or is pruned on the
//! incumbent's record. After an error the node is half changed, and must be dropped.
//!
//! # Why fixing by reduced profit holds
//!
//! A block that goes against a column's reduced profit earns no more than the bound less that
//! column's penalty. If that is within the cutoff, no such block need be found. This assumes that
//! the bound is that of the node, or of one that holds it. The tests are in floats, each with a
//! margin that leaves a doubtful column free, and cost a few passes over the model.

use super::incumbent::Incumbent;
use crate::select::lp::{BranchNode, Fix, LagrangianBound, LpModel, RowKind};

/// More than the roundings of a row's room, apart from those of the sum of its entries.
const ROUNDINGS_OF_ROOM: usize = 4;

/// A node holds no block that is worth finding.
pub struct Fathomed;

/// Fixes a column, with its ancestors and rivals if it is in, and with its descendants if it is
/// out. The cost follows the relations of the columns that it fixes.
pub fn decide(
    model: &LpModel,
    node: &mut BranchNode,
    column: usize,
    fix: Fix,
) -> Result<(), Fathomed> {
    // Most columns have no relations, so the first stays off the stack and nothing is allocated.
    let mut implied = Vec::new();
    let mut next = Some((column, fix));
    while let Some((column, fix)) = next {
        if node.is_free(column) {
            node.fixes[column] = fix;
            if fix == Fix::In {
                implied.extend(model.parents(column).map(|parent| (parent, Fix::In)));
                implied.extend(model.rivals(column).map(|rival| (rival, Fix::Out)));
            } else {
                implied.extend(model.children(column).map(|child| (child, Fix::Out)));
            }
        } else if node.fixes[column] != fix {
            return Err(Fathomed);
        }
        next = implied.pop();
    }
    Ok(())
}

/// Fixes out the columns that do not fit beside those fixed in, in two passes over each limit.
///
/// The room is raised by more than rounding can have lost, so a doubtful fit stays free. The exact
/// check comes when a block is offered.
pub fn by_room(model: &LpModel, node: &mut BranchNode) -> Result<(), Fathomed> {
    for row in model.limit_rows() {
        let entries = model.by_row.get(row);
        let capacity = model.rows[row].high;
        let used: f64 = entries
            .iter()
            .map(|&(column, entry)| f64::from(node.fixes[column as usize] == Fix::In) * entry)
            .sum();
        let roundings = (entries.len() + ROUNDINGS_OF_ROOM) as f64;
        let room = capacity - used + f64::EPSILON * roundings * (capacity + used);
        if room < 0.0 {
            return Err(Fathomed);
        }

        for &(column, entry) in entries {
            if entry > room && node.is_free(column as usize) {
                decide(model, node, column as usize, Fix::Out)?;
            }
        }
    }
    Ok(())
}

/// The least that each choice about a column takes off the bound.
#[derive(Clone, Copy, Default)]
struct Penalties {
    if_in: f64,
    if_out: f64,
}

/// Fixes each column whose other choice would bring the bound down to the cutoff, and prunes the
/// blocks that make such a choice. It costs a few passes over the columns and the precedences.
///
/// `bound` must be that of this node, or of one that holds it.
pub fn by_reduced_profit(
    best: &mut Incumbent,
    model: &LpModel,
    node: &mut BranchNode,
    bound: &LagrangianBound,
) -> Result<(), Fathomed> {
    let mut penalties = own_penalties(node, bound);
    if model.has_relations() {
        add_penalties_of_relatives(model, &mut penalties);
    }

    let gap = bound.gap_to(best.cutoff);
    let mut least_penalty = f64::INFINITY;
    let mut decisions = Vec::new();
    for (column, &Penalties { if_in, if_out }) in penalties.iter().enumerate() {
        for (penalty, other_choice) in [(if_in, Fix::Out), (if_out, Fix::In)] {
            if penalty >= gap && node.is_free(column) {
                least_penalty = least_penalty.min(penalty);
                decisions.push((column, other_choice));
            }
        }
    }

    if !decisions.is_empty() {
        best.prune(bound.with_penalty(least_penalty));
    }
    for (column, fix) in decisions {
        decide(model, node, column, fix)?;
    }
    Ok(())
}

/// By column: what going against its own reduced profit costs.
fn own_penalties(node: &BranchNode, bound: &LagrangianBound) -> Vec<Penalties> {
    let of_column = |(&reduced, &fix): (&f64, &Fix)| match fix {
        Fix::Free => Penalties {
            if_in: (-reduced).max(0.0),
            if_out: reduced.max(0.0),
        },
        Fix::In | Fix::Out => Penalties::default(),
    };
    bound
        .reduced
        .iter()
        .zip(&node.fixes)
        .map(of_column)
        .collect()
}

/// Adds the penalties of the relatives that must follow a column.
///
/// Two paths can lead to the same relative, whose penalty must not count twice. So a column gets
/// only those along its worst chain of ancestors or of descendants, or those of all its children.
fn add_penalties_of_relatives(model: &LpModel, penalties: &mut [Penalties]) {
    let relations = model.rows[model.first_relation..].iter();
    let precedences = relations.filter_map(|row| match row.kind {
        RowKind::Parent(edge) => Some((edge.child as usize, edge.parent as usize)),
        _ => None,
    });
    let own = penalties.to_vec();

    // These are by rising child, and parents come first, so a parent is complete before it is read.
    for (child, parent) in precedences.clone() {
        let with_ancestors = own[child].if_in + penalties[parent].if_in;
        penalties[child].if_in = penalties[child].if_in.max(with_ancestors);
        penalties[parent].if_out += own[child].if_out;
    }
    for (child, parent) in precedences.rev() {
        let with_descendants = own[parent].if_out + penalties[child].if_out;
        penalties[parent].if_out = penalties[parent].if_out.max(with_descendants);
    }
}
