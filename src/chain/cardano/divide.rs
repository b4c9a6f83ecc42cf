//! Divides offers among batches. A token that is in two batches is collected twice, at the cost of its bytes and the
//! ada that is locked for them, so tokens are kept whole where they can be.

use super::write::token_size;
use crate::chain::Offer;

/// Offers that stay together, and their bytes in a batch.
struct Lot {
    offers: Vec<usize>,
    bytes: u64,
    /// The part of `bytes` that names their token.
    token_bytes: u64,
}

/// The bytes that `order` takes of a batch, for offers of one token each. It has the offers of a token together.
pub(super) fn carried_bytes(offers: &[&Offer], order: &[usize]) -> u64 {
    lots(offers, order).iter().map(|lot| lot.bytes).sum()
}

/// The offers of each batch: the fewest batches of `room` bytes that this finds, about equally full so that each pays
/// its own fee.
pub(super) fn divide(offers: &[&Offer], order: &[usize], room: u64) -> Vec<Vec<usize>> {
    let (mut waiting, mut batches) = (order.to_vec(), Vec::new());
    while !waiting.is_empty() {
        let batch = next_batch(offers, &waiting, room).unwrap_or_else(|| vec![waiting[0]]);
        waiting.retain(|offer| !batch.contains(offer));
        batches.push(batch);
    }
    batches
}

fn next_batch(offers: &[&Offer], waiting: &[usize], room: u64) -> Option<Vec<usize>> {
    let mut lots = lots(offers, waiting);
    let total: u64 = lots.iter().map(|lot| lot.bytes).sum();
    let count = total.div_ceil(room.max(1));
    if count <= 1 {
        return Some(waiting.to_vec());
    }
    // With less than this, the rest would need one more batch.
    let (share, least) = (total / count, total - (count - 1) * room);
    let is_enough = |(_, bytes): &(Vec<usize>, u64)| *bytes >= least.max(share / 4 * 3);
    if lots.iter().all(|lot| lot.bytes <= room)
        && let Some((whole, _)) = nearest(&lots, share, room).filter(is_enough)
    {
        return Some(whole);
    }
    let largest = lots.swap_remove((0..lots.len()).max_by_key(|at| lots[*at].bytes)?);
    let single = |offer: &usize| Lot {
        offers: vec![*offer],
        bytes: offers[*offer].settle_bytes,
        token_bytes: 0,
    };
    lots.extend(largest.offers.iter().map(single));
    let spare = |bytes: u64| bytes.saturating_sub(largest.token_bytes);
    nearest(&lots, spare(share + largest.token_bytes / 2), spare(room)).map(|(offers, _)| offers)
}

fn lots(offers: &[&Offer], order: &[usize]) -> Vec<Lot> {
    let first_token = |offer: &usize| offers[*offer].tokens.first().copied();
    let of_a_token = order.chunk_by(|a, b| {
        first_token(a)
            .zip(first_token(b))
            .is_some_and(|(a, b)| a.0 == b.0)
    });
    let lot = |members: &[usize]| {
        let summed = members
            .iter()
            .filter_map(first_token)
            .reduce(|sum, next| (sum.0, sum.1.saturating_add(next.1)));
        let token_bytes = summed.map_or(0, |(asset, quantity)| token_size(&asset, quantity, true));
        let bytes = token_bytes
            + members
                .iter()
                .map(|offer| offers[*offer].settle_bytes)
                .sum::<u64>();
        Lot {
            offers: members.to_vec(),
            bytes,
            token_bytes,
        }
    };
    of_a_token.map(lot).collect()
}

/// The offers and bytes of the lots that come nearest above `target` within `room`, or else nearest below it.
fn nearest(lots: &[Lot], target: u64, room: u64) -> Option<(Vec<usize>, u64)> {
    let (target, room) = (target.min(room) as usize, room as usize);
    // For each sum, the last of the lots that first made it.
    let mut made_by: Vec<Option<usize>> = vec![None; room + 1];
    let mut sums = vec![0];
    for (at, lot) in lots.iter().enumerate() {
        for known in 0..sums.len() {
            let sum = sums[known] + lot.bytes as usize;
            if made_by.get(sum) == Some(&None) {
                made_by[sum] = Some(at);
                sums.push(sum);
            }
        }
        if made_by[target].is_some() {
            break;
        }
    }
    let best = (target..=room)
        .chain((0..target).rev())
        .find(|sum| made_by[*sum].is_some())?;
    let path = std::iter::successors(Some(best), |sum| {
        Some(sum - lots[made_by[*sum]?].bytes as usize)
    });
    let mut chosen: Vec<usize> = path.filter_map(|sum| made_by[sum]).collect();
    chosen.reverse();
    Some((
        chosen
            .into_iter()
            .flat_map(|at| lots[at].offers.iter().copied())
            .collect(),
        best as u64,
    ))
}
