//! Divides offers among batches.
//!
//! A token that is in two batches is collected twice, at the cost of its bytes and the ada that is
//! locked for them. So the offers of a token stay together where they can.
//!
//! Offers are named by their indices, and an `order` has the offers of each token side by side.

use super::write::lone_token_size;
use crate::chain::Offer;

/// Offers that stay together, and their bytes in a batch.
struct Lot {
    offers: Vec<usize>,
    bytes: u64,
    /// The part of `bytes` that names their token.
    token_bytes: u64,
}

impl Lot {
    /// The offers at `members`, which all have the same first token. Only that token is counted.
    fn of_token(offers: &[&Offer], members: &[usize]) -> Self {
        let mut settle_bytes = 0;
        let mut token = None;
        let mut total: u64 = 0;
        for &index in members {
            settle_bytes += offers[index].settle_bytes;
            if let Some((asset, quantity)) = offers[index].tokens.first() {
                token = Some(asset);
                total = total.saturating_add(*quantity);
            }
        }

        let token_bytes = token.map_or(0, |asset| lone_token_size(asset, total));
        Self {
            offers: members.to_vec(),
            bytes: settle_bytes + token_bytes,
            token_bytes,
        }
    }

    /// One offer, whose token is counted elsewhere.
    fn of_offer(offers: &[&Offer], index: usize) -> Self {
        Self {
            offers: vec![index],
            bytes: offers[index].settle_bytes,
            token_bytes: 0,
        }
    }
}

/// The bytes that `order` takes of a batch, for offers of one token each.
pub(super) fn carried_bytes(offers: &[&Offer], order: &[usize]) -> u64 {
    total_bytes(&lots_by_token(offers, order))
}

/// The offers of each batch.
///
/// These are the fewest batches of `room` bytes that this finds. They are about equally full, so
/// that each pays its own fee.
pub(super) fn divide(offers: &[&Offer], order: &[usize], room: u64) -> Vec<Vec<usize>> {
    let mut waiting = order.to_vec();
    let mut batches = Vec::new();
    while let Some(&first) = waiting.first() {
        let batch = next_batch(offers, &waiting, room).unwrap_or_else(|| vec![first]);
        waiting.retain(|offer| !batch.contains(offer));
        batches.push(batch);
    }
    batches
}

/// `None` if not even one offer fits the room.
fn next_batch(offers: &[&Offer], waiting: &[usize], room: u64) -> Option<Vec<usize>> {
    let lots = lots_by_token(offers, waiting);
    let total = total_bytes(&lots);
    let batches = total.div_ceil(room.max(1));
    if batches <= 1 {
        return Some(waiting.to_vec());
    }

    let even_share = total / batches;
    // With less than this, the rest would need one more batch.
    let least = total - (batches - 1) * room;
    let enough = least.max(even_share / 4 * 3);

    if lots.iter().all(|lot| lot.bytes <= room)
        && let Some(chosen) = nearest_subset(&lots, even_share, room)
        && total_bytes(chosen.iter().copied()) >= enough
    {
        return Some(offers_in(&chosen));
    }
    splitting_largest_lot(offers, lots, even_share, room)
}

/// The next batch, when whole lots do not make a good one.
fn splitting_largest_lot(
    offers: &[&Offer],
    mut lots: Vec<Lot>,
    even_share: u64,
    room: u64,
) -> Option<Vec<usize>> {
    let position = (0..lots.len()).max_by_key(|&position| lots[position].bytes)?;
    let largest = lots.swap_remove(position);
    for &index in &largest.offers {
        lots.push(Lot::of_offer(offers, index));
    }

    // Its token is now named twice, and this batch bears half of that growth. No lot counts the
    // token any more, so its bytes are set aside.
    let token_bytes = largest.token_bytes;
    let target = (even_share + token_bytes / 2).saturating_sub(token_bytes);
    let chosen = nearest_subset(&lots, target, room.saturating_sub(token_bytes))?;
    Some(offers_in(&chosen))
}

/// An offer without tokens is a lot by itself.
fn lots_by_token(offers: &[&Offer], order: &[usize]) -> Vec<Lot> {
    let share_a_token = |&a: &usize, &b: &usize| {
        let token = offers[a].first_token();
        token.is_some() && token == offers[b].first_token()
    };
    let groups = order.chunk_by(share_a_token);
    groups.map(|group| Lot::of_token(offers, group)).collect()
}

fn total_bytes<'a>(lots: impl IntoIterator<Item = &'a Lot>) -> u64 {
    lots.into_iter().map(|lot| lot.bytes).sum()
}

fn offers_in(lots: &[&Lot]) -> Vec<usize> {
    lots.iter().flat_map(|lot| &lot.offers).copied().collect()
}

/// The lots whose bytes come nearest above `target` within `room`, or else nearest below it.
///
/// This is subset sum by dynamic programming, and takes at most `room` steps for each lot.
fn nearest_subset(lots: &[Lot], target: u64, room: u64) -> Option<Vec<&Lot>> {
    let target = target.min(room) as usize;
    let room = room as usize;

    // For each sum, the last of the lots that first made it.
    let mut made_by: Vec<Option<&Lot>> = vec![None; room + 1];
    let mut sums = vec![0];
    for lot in lots {
        // The range is fixed here, so a lot is not added to a sum that it has just made.
        for known in 0..sums.len() {
            let sum = sums[known] + lot.bytes as usize;
            if sum <= room && made_by[sum].is_none() {
                made_by[sum] = Some(lot);
                sums.push(sum);
            }
        }
        if made_by[target].is_some() {
            break;
        }
    }

    let mut by_preference = (target..=room).chain((0..target).rev());
    let mut sum = by_preference.find(|&sum| made_by[sum].is_some())?;
    let mut chosen = Vec::new();
    while let Some(lot) = made_by[sum] {
        chosen.push(lot);
        sum -= lot.bytes as usize;
    }
    chosen.reverse();
    Some(chosen)
}
