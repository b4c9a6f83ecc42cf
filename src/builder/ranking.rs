//! The bids by value per byte, each offer diminished by the offers of its tokens above it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Bid, ValuedPool};
use crate::select::diminished;

/// Taking one offer lowers all others of its token, so an exact order is quadratic. Past this much work, rows keep the
/// place that their last valuation gave them. Their values are exact all the same.
const MOST_REVALUATIONS: usize = 400_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ranked {
    pub bid: usize,
    pub diminished: i128,
    pub per_byte: f64,
}

pub(crate) fn rank(valued: &ValuedPool) -> Vec<Ranked> {
    let mut above = vec![0u128; valued.tokens.len()];
    let key = |at: usize, above: &[u128]| {
        (
            ordered(estimate(valued, &valued.bids[at], above)),
            Reverse(at),
        )
    };
    let mut queue: BinaryHeap<_> = (0..valued.bids.len()).map(|at| key(at, &above)).collect();
    let mut ranking = Vec::with_capacity(queue.len());
    let mut revaluations = 0;
    while let Some((_, Reverse(at))) = queue.pop() {
        let now = key(at, &above);
        if revaluations < MOST_REVALUATIONS && queue.peek().is_some_and(|next| *next > now) {
            revaluations += 1;
            queue.push(now);
            continue;
        }
        let bid = &valued.bids[at];
        let mut value = i128::from(bid.value);
        for offered in &bid.tokens {
            let (depth, taken) = (
                valued.tokens[offered.token].terms.depth,
                &mut above[offered.token],
            );
            value += (diminished(*taken + u128::from(offered.score), depth)
                - diminished(*taken, depth))
            .cast_signed();
            *taken += u128::from(offered.score);
        }
        ranking.push(Ranked {
            bid: at,
            diminished: value,
            per_byte: value as f64 / bid.size.max(1) as f64,
        });
    }
    ranking
}

fn estimate(valued: &ValuedPool, bid: &Bid, above: &[u128]) -> f64 {
    let steps = bid
        .tokens
        .iter()
        .filter(|offered| offered.score > 0)
        .map(|offered| {
            let (score, taken) = (offered.score as f64, above[offered.token] as f64);
            valued.tokens[offered.token]
                .terms
                .depth
                .map_or(score, |depth| {
                    let depth = depth as f64;
                    score * (depth / (depth + taken).max(1.0)) * (depth / (depth + taken + score))
                })
        });
    (bid.value as f64 + steps.sum::<f64>()) / bid.size.max(1) as f64
}

/// An integer that orders as the float does.
fn ordered(number: f64) -> i64 {
    let bits = number.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
