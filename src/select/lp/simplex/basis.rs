//! Where a solve starts: from nothing, or where it ended on a model that has since gained columns.

use super::kernel::Kernel;
use crate::select::lp::model::LpModel;
use crate::select::lp::row::RowKind;

/// The part of the simplex method's state from which the rest follows.
pub struct Basis {
    pub(super) kernel: Kernel,
    /// By row.
    pub(super) segments: Vec<i64>,
    /// By row.
    pub(super) prices: Vec<f64>,
}

impl Basis {
    /// The basis with no tight row. `token_prices` are guesses, and may be missing.
    pub fn slack(model: &LpModel, token_prices: &[f64]) -> Self {
        let mut segments = vec![0; model.rows.len()];
        for (segment, row) in segments.iter_mut().zip(&model.rows) {
            if let RowKind::Token(token, curve) = row.kind
                && let Some(price) = token_prices.get(token)
            {
                *segment = curve.segment_near(price / row.scale);
            }
        }
        Self {
            kernel: Kernel::new(model.rows.len(), model.column_count()),
            segments,
            prices: vec![0.0; model.rows.len()],
        }
    }

    /// This basis of `old` as one of `new`, in which the new rows are slack. The curves of `new`
    /// take on the tangents of `old`, so that each token keeps its price.
    ///
    /// `None` unless `new` has all the columns and rows of `old`, in the same order.
    pub fn carry_over(
        self,
        old: &LpModel,
        new: &mut LpModel,
        token_prices: &[f64],
    ) -> Option<Self> {
        let new_columns = indexes_among(&old.subproblem.free, &new.subproblem.free, usize::eq)?;
        let new_rows = indexes_among(&old.rows, &new.rows, |old, new| {
            is_same_row(old.kind, new.kind, &new_columns)
        })?;

        let mut basis = Self::slack(new, token_prices);
        for (old_row, &new_row) in new_rows.iter().enumerate() {
            if let RowKind::Token(_, old_curve) = old.rows[old_row].kind
                && let RowKind::Token(_, new_curve) = &mut new.rows[new_row].kind
            {
                new_curve.segments = old_curve.segments;
            }
            basis.segments[new_row] = self.segments[old_row];
        }

        let rescaling =
            |old_row: usize| old.rows[old_row].scale / new.rows[new_rows[old_row]].scale;
        for (old_row, &new_row) in new_rows.iter().enumerate() {
            basis.prices[new_row] = self.prices[old_row] * rescaling(old_row);
        }
        basis
            .kernel
            .adopt(self.kernel, &new_rows, &new_columns, rescaling);
        Some(basis)
    }
}

/// Whether rows of two models stand for the same thing. `new_columns` is by old column.
fn is_same_row(old: RowKind, new: RowKind, new_columns: &[usize]) -> bool {
    match (old, new) {
        (RowKind::Count(old), RowKind::Count(new))
        | (RowKind::Limit(old), RowKind::Limit(new))
        | (RowKind::Token(old, _), RowKind::Token(new, _))
        | (RowKind::Spend(old), RowKind::Spend(new)) => old == new,
        (RowKind::Parent(old), RowKind::Parent(new)) => {
            new_columns[old.child as usize] == new.child as usize
                && new_columns[old.parent as usize] == new.parent as usize
        }
        _ => false,
    }
}

/// The index in `many` of each of `few`, if `many` holds them all in the same order.
fn indexes_among<T>(few: &[T], many: &[T], is_same: impl Fn(&T, &T) -> bool) -> Option<Vec<usize>> {
    let mut indexes = Vec::with_capacity(few.len());
    let mut rest = many.iter().enumerate();
    for one in few {
        let (index, _) = rest.find(|(_, other)| is_same(one, other))?;
        indexes.push(index);
    }
    Some(indexes)
}
