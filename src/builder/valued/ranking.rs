//! The bids by value per byte, each offer diminished by the offers of its tokens above it.
//!
//! Ranking one offer lowers all others of its token. A bid is therefore estimated again when it
//! reaches the top of the queue, and goes back if it has fallen behind the next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Bid, ValuedPool};
use crate::select::diminished;

/// An exact order takes quadratic time. Past this much work, bids keep the place that their last
/// estimate gave them. Their values are exact all the same.
const MOST_REVALUATIONS: usize = 400_000;

/// One row of the ranking.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Ranked {
    /// An index into the valued pool's bids.
    pub bid: usize,
    /// What it adds to the bids above it.
    pub diminished: i128,
    pub per_byte: f64,
}

/// A bid in the queue. The greatest is the best for its bytes, and of equals the oldest.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Queued {
    per_byte: i64,
    bid: Reverse<usize>,
}

/// How far along each token's curve the ranking has come.
struct Curves<'a> {
    valued: &'a ValuedPool,
    /// By token: the scores of the bids that are ranked so far.
    taken: Vec<u128>,
}

pub(crate) fn rank(valued: &ValuedPool) -> Vec<Ranked> {
    let mut curves = Curves {
        valued,
        taken: vec![0; valued.tokens.len()],
    };
    let mut queue: BinaryHeap<Queued> = (0..valued.bids.len())
        .map(|index| curves.queued(index))
        .collect();

    let mut ranking = Vec::with_capacity(queue.len());
    let mut revaluations = 0;
    while let Some(top) = queue.pop() {
        let Reverse(index) = top.bid;
        let revalued = curves.queued(index);
        let has_fallen_behind = queue.peek().is_some_and(|next| *next > revalued);
        if has_fallen_behind && revaluations < MOST_REVALUATIONS {
            revaluations += 1;
            queue.push(revalued);
            continue;
        }

        let bid = &valued.bids[index];
        let value = curves.take(bid);
        ranking.push(Ranked {
            bid: index,
            diminished: value,
            per_byte: value as f64 / bid.size.max(1) as f64,
        });
    }
    ranking
}

impl Curves<'_> {
    fn queued(&self, index: usize) -> Queued {
        let bid = &self.valued.bids[index];
        let per_byte = self.estimate(bid) / bid.size.max(1) as f64;
        Queued {
            per_byte: ordered(per_byte),
            bid: Reverse(index),
        }
    }

    /// What [`Self::take`] would give, in floats, which are quicker.
    fn estimate(&self, bid: &Bid) -> f64 {
        let steps = bid
            .tokens
            .iter()
            .filter(|offered| offered.score > 0)
            .map(|offered| self.estimate_step(offered.token, offered.score as f64));
        bid.value as f64 + steps.sum::<f64>()
    }

    /// On the curve f(x) = x·D / (D + x), this is f(taken + score) − f(taken).
    fn estimate_step(&self, token: usize, score: f64) -> f64 {
        let Some(depth) = self.valued.tokens[token].terms.depth else {
            return score;
        };
        let depth = depth as f64;
        let taken = self.taken[token] as f64;
        score * (depth / (depth + taken).max(1.0)) * (depth / (depth + taken + score))
    }

    /// Moves along the curves of the bid's tokens, and gives exactly what the bid adds.
    fn take(&mut self, bid: &Bid) -> i128 {
        let mut value = i128::from(bid.value);
        for offered in &bid.tokens {
            let depth = self.valued.tokens[offered.token].terms.depth;
            let before = self.taken[offered.token];
            let after = before + u128::from(offered.score);
            value += (diminished(after, depth) - diminished(before, depth)).cast_signed();
            self.taken[offered.token] = after;
        }
        value
    }
}

/// An integer that orders as the float does. The bits of a negative float run backwards.
fn ordered(number: f64) -> i64 {
    let bits = number.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
