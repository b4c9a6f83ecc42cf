//! Carries a basis over to a model that has gained columns, so that its solve starts where the last one ended.

use super::kernel::Kernel;
use super::model::Model;
use super::row::Kind;

pub struct Basis {
    pub(super) kernel: Kernel,
    /// By row.
    pub(super) steps: Vec<i64>,
    pub(super) prices: Vec<f64>,
}

impl Basis {
    /// The basis with no tight row. `token_prices` are guesses, and may be missing.
    pub fn slack(model: &Model, token_prices: &[f64]) -> Self {
        let steps = model.rows.iter().map(|row| match row.kind {
            Kind::Token(token, curve) => token_prices
                .get(token)
                .map_or(0, |p| curve.segment_near(p / row.scale)),
            _ => 0,
        });
        let rows = model.rows.len();
        Self {
            kernel: Kernel::new(rows, model.len()),
            steps: steps.collect(),
            prices: vec![0.0; rows],
        }
    }

    /// The same basis in `new`, whose curves take on the tangents of `old`. `None` unless the columns and rows of
    /// `old` are among those of `new`.
    pub fn carried(self, old: &Model, new: &mut Model, token_prices: &[f64]) -> Option<Self> {
        let columns = places_among(&old.region.free, &new.region.free, |a, b| a == b)?;
        let rows = places_among(&old.rows, &new.rows, |a, b| match (a.kind, b.kind) {
            (Kind::Count(a), Kind::Count(b))
            | (Kind::Limit(a), Kind::Limit(b))
            | (Kind::Token(a, _), Kind::Token(b, _))
            | (Kind::Spend(a), Kind::Spend(b)) => a == b,
            (
                Kind::Parent {
                    child: a,
                    parent: p,
                },
                Kind::Parent { child, parent },
            ) => (columns[a as usize], columns[p as usize]) == (child as usize, parent as usize),
            _ => false,
        })?;
        let mut basis = Self::slack(new, token_prices);
        let rescale = |row: usize, new: &Model| old.rows[row].scale / new.rows[rows[row]].scale;
        for (row, &place) in rows.iter().enumerate() {
            if let (Kind::Token(_, was), Kind::Token(_, curve)) =
                (old.rows[row].kind, &mut new.rows[place].kind)
            {
                curve.segments = was.segments;
            }
            (basis.steps[place], basis.prices[place]) =
                (self.steps[row], self.prices[row] * rescale(row, new));
        }
        basis
            .kernel
            .adopt(self.kernel, |row| (rows[row], rescale(row, new)), &columns);
        Some(basis)
    }
}

/// Where each of `few` stands in `many`, which holds them in the same order.
fn places_among<T>(few: &[T], many: &[T], is_same: impl Fn(&T, &T) -> bool) -> Option<Vec<usize>> {
    let mut many = many.iter().enumerate();
    few.iter()
        .map(|one| {
            many.find(|(_, other)| is_same(one, other))
                .map(|(place, _)| place)
        })
        .collect()
}
