//! Which rows the mempool view lists, in what order, and which one the cursor is on.

use std::sync::Arc;

use super::columns::{Column, Row};
use super::cursor::{Cursor, Motion};
use super::filter::Filter;
use crate::engine::Snapshot;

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
    /// The transaction that the cursor keeps to. Until the operator picks one, it stays on the top row.
    followed: Option<Arc<str>>,
}

impl Rows {
    pub(super) fn len(&self) -> usize {
        self.length
    }

    pub(super) fn get<'a>(&self, at: usize, snapshot: &'a Snapshot) -> Option<Row<'a>> {
        let rank = self
            .order
            .as_ref()
            .map_or(Some(at), |order| order.get(at).copied())
            .filter(|_| at < self.length)?;
        Some(Row {
            view: snapshot.view.as_ref()?,
            buyers: &snapshot.buyers,
            rank,
        })
    }

    pub(super) fn current<'a>(&self, snapshot: &'a Snapshot) -> Option<Row<'a>> {
        self.get(self.cursor.at, snapshot)
    }

    /// To be called when the view, the filter or the sort has changed, and never for a frame.
    pub(super) fn arrange(&mut self, snapshot: &Snapshot) {
        let Some(view) = &snapshot.view else { return };
        let is_plain = self.filter.is_empty() && self.sort == Column::Rank && !self.is_descending;
        self.order = (!is_plain).then(|| {
            let rows = (0..view.ranking.len()).map(|rank| Row {
                view,
                buyers: &snapshot.buyers,
                rank,
            });
            let mut keyed: Vec<_> = rows
                .filter(|row| self.filter.passes(*row))
                .map(|row| (row.cell(self.sort), row.rank))
                .collect();
            keyed.sort_by(|(a, _), (b, _)| {
                if self.is_descending {
                    b.order(a)
                } else {
                    a.order(b)
                }
            });
            keyed.into_iter().map(|(_, rank)| rank).collect()
        });
        self.length = self.order.as_ref().map_or(view.ranking.len(), Vec::len);
        let is_at = |at: usize, id: &Arc<str>| {
            self.get(at, snapshot)
                .is_some_and(|row| row.bid().id == *id)
        };
        let found = self.followed.as_ref().and_then(|id| {
            [self.cursor.at]
                .into_iter()
                .chain(0..self.length)
                .find(|at| is_at(*at, id))
        });
        self.cursor
            .place(found.unwrap_or(self.cursor.at), self.length);
        if found.is_none() && self.followed.is_some() && !self.is_previewing {
            self.follow_current(snapshot);
        }
    }

    pub(super) fn filter_by(&mut self, filter: Filter, snapshot: &Snapshot) {
        (self.filter, self.is_previewing) = (filter, false);
        self.arrange(snapshot);
    }

    pub(super) fn preview(&mut self, filter: Filter, snapshot: &Snapshot) {
        let is_quick = snapshot
            .view
            .as_ref()
            .is_some_and(|view| view.ranking.len() <= MOST_PREVIEWED);
        if is_quick && filter != self.filter {
            (self.filter, self.is_previewing) = (filter, true);
            self.arrange(snapshot);
        }
    }

    /// Sorting by the same column again reverses it. Numbers come largest first.
    pub(super) fn sort_by(&mut self, column: Column, snapshot: &Snapshot) {
        self.is_descending = if column == self.sort {
            !self.is_descending
        } else {
            !column.is_text() && column != Column::Rank
        };
        self.sort = column;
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
