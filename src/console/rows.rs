//! Which rows the mempool view lists, in what order, and which one the cursor is on.

use std::sync::Arc;

use super::columns::{Column, ListRow};
use super::cursor::{Cursor, Motion};
use super::filter::Filter;
use crate::engine::{Snapshot, View};
use crate::market::Buyers;

/// Filtering more rows at every key would slow the typing, so they wait for Enter.
const MOST_PREVIEWED: usize = 20_000;

#[derive(Debug, Default)]
pub(super) struct Rows {
    pub filter: Filter,
    pub sort: Column,
    pub is_descending: bool,
    pub cursor: Cursor,
    /// Ranks, in the order shown. `None` is the whole ranking as it is.
    order: Option<Vec<usize>>,
    length: usize,
    /// A half-typed filter may hide the followed transaction without losing it.
    is_previewing: bool,
    /// The transaction that the cursor keeps to. Until the operator picks one, the cursor stays on
    /// the top row.
    followed: Option<Arc<str>>,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.length
    }

    pub(super) fn get<'a>(&self, index: usize, snapshot: &'a Snapshot) -> Option<ListRow<'a>> {
        if index >= self.length {
            return None;
        }
        let rank = match &self.order {
            Some(order) => order[index],
            None => index,
        };
        Some(ListRow {
            view: snapshot.view.as_ref()?,
            buyers: &snapshot.buyers,
            rank,
        })
    }

    pub(super) fn current<'a>(&self, snapshot: &'a Snapshot) -> Option<ListRow<'a>> {
        self.get(self.cursor.index, snapshot)
    }

    /// To be called when the view, the filter or the sort has changed, and never for a frame.
    pub(super) fn arrange(&mut self, snapshot: &Snapshot) {
        let Some(view) = &snapshot.view else {
            return;
        };

        let is_in_rank_order = self.sort == Column::Rank && !self.is_descending;
        if is_in_rank_order && self.filter.is_empty() {
            self.length = view.ranking.len();
            self.order = None;
        } else {
            let order = self.filtered_and_sorted(view, &snapshot.buyers);
            self.length = order.len();
            self.order = Some(order);
        }

        if let Some(index) = self.index_of_followed(snapshot) {
            self.cursor.place(index, self.length);
            return;
        }
        self.cursor.place(self.cursor.index, self.length);
        if self.followed.is_some() && !self.is_previewing {
            self.follow_current(snapshot);
        }
    }

    fn filtered_and_sorted(&self, view: &View, buyers: &Buyers) -> Vec<usize> {
        let mut keyed_ranks = Vec::new();
        for rank in 0..view.ranking.len() {
            let row = ListRow { view, buyers, rank };
            if self.filter.passes(row) {
                keyed_ranks.push((row.cell(self.sort), rank));
            }
        }

        // The sort is stable, so equal rows stay in rank order in both directions.
        keyed_ranks.sort_by(|(left, _), (right, _)| {
            if self.is_descending {
                right.order(left)
            } else {
                left.order(right)
            }
        });
        keyed_ranks.into_iter().map(|(_, rank)| rank).collect()
    }

    fn index_of_followed(&self, snapshot: &Snapshot) -> Option<usize> {
        let followed = self.followed.as_ref()?;
        let is_at = |index: usize| {
            self.get(index, snapshot)
                .is_some_and(|row| row.bid().id == *followed)
        };

        // It has seldom moved.
        if is_at(self.cursor.index) {
            return Some(self.cursor.index);
        }
        (0..self.length).find(|index| is_at(*index))
    }

    pub(super) fn filter_by(&mut self, filter: Filter, snapshot: &Snapshot) {
        self.filter = filter;
        self.is_previewing = false;
        self.arrange(snapshot);
    }

    /// Applies a filter that is still being typed.
    pub(super) fn preview(&mut self, filter: Filter, snapshot: &Snapshot) {
        let Some(view) = &snapshot.view else {
            return;
        };
        if view.ranking.len() <= MOST_PREVIEWED && filter != self.filter {
            self.filter = filter;
            self.is_previewing = true;
            self.arrange(snapshot);
        }
    }

    /// Sorting by the same column again reverses it. Numbers come largest first.
    pub(super) fn sort_by(&mut self, column: Column, snapshot: &Snapshot) {
        if column == self.sort {
            self.is_descending = !self.is_descending;
        } else {
            self.sort = column;
            self.is_descending = !column.is_text() && column != Column::Rank;
        }
        self.arrange(snapshot);
    }

    pub(super) fn go(&mut self, motion: Motion, snapshot: &Snapshot) {
        self.cursor.go(motion);
        self.follow_current(snapshot);
    }

    pub(super) fn follow_current(&mut self, snapshot: &Snapshot) {
        self.followed = self.current(snapshot).map(|row| Arc::clone(&row.bid().id));
    }
}
