//! A valued pool, its ranking and its block, all from one moment.

use std::sync::Arc;

use super::Tuning;
use crate::builder::{BuildError, BuiltBlock, Ranked, ValuedPool, rank};

#[derive(Debug)]
pub(crate) struct View {
    pub tuning: Tuning,
    pub valued: Arc<ValuedPool>,
    pub ranking: Arc<Vec<Ranked>>,
    /// Indices of the valued pool's tokens, in the order in which to show them.
    pub token_order: Arc<Vec<usize>>,
    pub block: Result<Arc<BuiltBlock>, BuildError>,
}

impl View {
    /// `same_valued` is an earlier view of this valued pool, whose orders still hold.
    pub(crate) fn new(
        tuning: Tuning,
        valued: &Arc<ValuedPool>,
        block: Result<Arc<BuiltBlock>, BuildError>,
        same_valued: Option<&Self>,
    ) -> Self {
        let ranking = match same_valued {
            Some(earlier) => Arc::clone(&earlier.ranking),
            None => Arc::new(rank(valued)),
        };
        let token_order = match same_valued {
            Some(earlier) => Arc::clone(&earlier.token_order),
            None => Arc::new(order_tokens(valued)),
        };
        Self {
            tuning,
            valued: Arc::clone(valued),
            ranking,
            token_order,
            block,
        }
    }
}

/// Those with a rate come first, and each kind is by label, so that their places hardly change.
fn order_tokens(valued: &ValuedPool) -> Vec<usize> {
    let mut order: Vec<usize> = (0..valued.tokens.len()).collect();
    order.sort_by_cached_key(|index| {
        let token = &valued.tokens[*index];
        (token.terms.rate.is_none(), token.label.to_lowercase())
    });
    order
}
