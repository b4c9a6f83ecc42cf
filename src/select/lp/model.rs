//! A subproblem as a matrix: a column for each free item, and a row for each thing that couples
//! them. [`formulation`](super::formulation) builds it.

use std::ops::Range;

use super::node::{BranchNode, Fix};
use super::row::{LpRow, RowKind};
use super::subproblem::Subproblem;
use crate::select::lists::Lists;

/// The linear relaxation of a subproblem.
///
/// What the taken items earn stays an exact integer, outside the matrix. So the floats hold only
/// what is still undecided, and their rounding shrinks as the search settles more.
#[derive(Debug)]
pub struct LpModel {
    /// Its free items are the columns, parents first.
    pub subproblem: Subproblem,
    /// What the taken items earn.
    pub constant: i128,
    /// What rounding down took from `constant`, on the curves that have a row.
    pub fractions: f64,
    /// By limit: what the taken items leave of it.
    pub room: Vec<i128>,
    /// How many tokens have a single offer here. Such a token needs no row, since its offer fetches
    /// a known amount, which is part of that column's profit.
    pub lone_offers: usize,
    /// By column: what it earns, apart from the tokens that have a row.
    pub profits: Vec<f64>,
    /// By column: how many entries it has in the rows of tokens.
    pub token_entries: Vec<u32>,
    /// Counts, limits, tokens, then the relations: parents by rising child, and spends.
    pub rows: Vec<LpRow>,
    /// The index of the first relation.
    pub first_relation: usize,
    /// The matrix: each row's columns, with their entries.
    pub by_row: Lists<(u32, f64)>,
    /// The same matrix: each column's rows in rising order, with their entries.
    pub by_column: Lists<(u32, f64)>,
    /// The node with nothing decided.
    pub root: BranchNode,
    pub(super) parents: Lists<u32>,
    pub(super) children: Lists<u32>,
    /// By count row: how many taken candidates it would count. Its activity leaves them out.
    pub(super) taken_counts: Vec<f64>,
}

impl LpModel {
    pub fn column_count(&self) -> usize {
        self.profits.len()
    }

    /// How many rows are counts. They come first.
    pub fn count_rows(&self) -> usize {
        self.taken_counts.len()
    }

    /// The rows of the limits that can bind.
    pub fn limit_rows(&self) -> Range<usize> {
        let first = self.count_rows();
        let is_limit = |row: &&LpRow| matches!(row.kind, RowKind::Limit(_));
        first..first + self.rows[first..].iter().take_while(is_limit).count()
    }

    /// Whether any column has a parent or a rival among the others.
    pub fn has_relations(&self) -> bool {
        self.first_relation < self.rows.len()
    }

    /// The item that a column stands for.
    pub fn item(&self, column: usize) -> usize {
        self.subproblem.free[column]
    }

    /// The columns that this one needs.
    pub fn parents(&self, column: usize) -> impl ExactSizeIterator<Item = usize> {
        let parents = self.parents.get(column);
        parents.iter().map(|&parent| parent as usize)
    }

    /// The columns that need this one.
    pub fn children(&self, column: usize) -> impl ExactSizeIterator<Item = usize> {
        let children = self.children.get(column);
        children.iter().map(|&child| child as usize)
    }

    /// A column's rows that come before row `end`, with their entries.
    pub fn entries_before(&self, column: usize, end: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.by_column.get(column).iter();
        entries
            .map(|&(row, entry)| (row as usize, entry))
            .take_while(move |&(row, _)| row < end)
    }

    /// Takes the price of a row's entries off `reduced`, which is by column.
    #[inline]
    pub(super) fn charge_row(&self, row: usize, price: f64, reduced: &mut [f64]) {
        for &(column, entry) in self.by_row.get(row) {
            reduced[column as usize] -= price * entry;
        }
    }

    /// The rows of the spends that this column shares with others.
    pub fn spend_rows(&self, column: usize) -> impl Iterator<Item = usize> {
        // They are the last rows, so the search starts from the end.
        let entries = self.by_column.get(column).iter().rev();
        entries
            .map(|&(row, _)| row as usize)
            .take_while(|&row| matches!(self.rows[row].kind, RowKind::Spend(_)))
    }

    /// The columns that share a spend with this one, once for each spend that they share.
    pub fn rivals(&self, column: usize) -> impl Iterator<Item = usize> {
        let spenders = self.spend_rows(column).flat_map(|row| self.by_row.get(row));
        spenders
            .map(|&(other, _)| other as usize)
            .filter(move |&other| other != column)
    }

    /// The items about which a node has decided this.
    pub fn items_with(&self, node: &BranchNode, fix: Fix) -> impl Iterator<Item = usize> {
        let decided = self.subproblem.free.iter().zip(&node.fixes);
        decided
            .filter(move |&(_, &decision)| decision == fix)
            .map(|(&item, _)| item)
    }

    /// The blocks of a node, as a subproblem of their own.
    pub fn subproblem_of(&self, node: &BranchNode) -> Subproblem {
        let mut counts = self.subproblem.counts;
        for (row, &taken_count) in self.taken_counts.iter().enumerate() {
            if let RowKind::Count(count) = self.rows[row].kind {
                counts[count] = node.ranges[row].shifted(taken_count);
            }
        }

        let taken_before = self.subproblem.taken.iter().copied();
        Subproblem {
            taken: taken_before.chain(self.items_with(node, Fix::In)).collect(),
            free: self.items_with(node, Fix::Free).collect(),
            counts,
        }
    }
}
