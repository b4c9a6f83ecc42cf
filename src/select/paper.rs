//! Algorithms 1 and 2 of the babel fees paper.
//!
//! Two things differ from the printed text. Line 7 tests that the reserve left stays at or above 0, and Algorithm 2
//! takes its scale from the most valuable candidate that fits. The paper has no parents, rivals, budgets or setups:
//! here a parent is tried before its children, and a tuple grows only into a valid block.

use std::collections::HashMap;

use super::block::Block;
use super::clock::Clock;
use super::problem::SIZE;
use super::{Epsilon, Problem, SolveError, diminished};

const MEMORY_LIMIT: usize = 512 << 20;

/// Only the current list is kept, so a tuple carries what the paper's `getBlock` would find.
struct Tuple {
    size: u64,
    /// The sum of the rounded values.
    value: i128,
    /// The use of each limit, the worth of each token in two words, then a bit for each [`Mark`].
    record: Box<[u64]>,
}

/// Something that a block holds or does not. It gets its bit when a tuple first holds it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mark {
    Candidate(usize),
    Spend(usize),
    Setup(usize),
}

struct Table<'a> {
    problem: &'a Problem,
    /// What every tuple starts from.
    pinned: &'a Block,
    /// `1 / μ` as a fraction.
    scale: (i128, i128),
    /// By rising size and value.
    list: Vec<Tuple>,
    bits: HashMap<Mark, usize>,
}

/// Extends the pinned block by Algorithm 2, which at an epsilon of 0 is Algorithm 1.
pub(super) fn select(
    problem: &Problem,
    block: &mut Block,
    epsilon: Epsilon,
    clock: Clock,
) -> Result<(), SolveError> {
    let values: Vec<i128> = (0..problem.len())
        .map(|candidate| first_value(problem, candidate))
        .collect();
    let mut order = by_density(problem, &values);
    let mut empty = Block::new(problem);
    order.retain(|&c| !block.contains(c) && !problem.is_banned(c) && empty.holds_alone(problem, c));
    let most = order
        .iter()
        .map(|&candidate| values[candidate])
        .max()
        .unwrap_or(0);
    let largest = order
        .iter()
        .map(|&candidate| values[candidate].abs())
        .max()
        .unwrap_or(0);
    let worth = block
        .worth
        .iter()
        .flat_map(|&worth| [worth as u64, (worth >> 64) as u64]);
    let record = block
        .used
        .iter()
        .map(|&used| used as u64)
        .chain(worth)
        .collect();
    let mut table = Table {
        problem,
        pinned: block,
        scale: scale(epsilon, most, largest, problem.len()),
        list: vec![Tuple {
            size: block.used[SIZE] as u64,
            value: 0,
            record,
        }],
        bits: HashMap::new(),
    };
    for &candidate in order.iter().take_while(|_| !clock.is_up()) {
        table.extend(candidate, values[candidate])?;
    }
    let best = table.list.last().map_or(&[][..], |tuple| &tuple.record);
    order.retain(|&candidate| {
        table
            .bits
            .get(&Mark::Candidate(candidate))
            .is_some_and(|&bit| holds(best, bit))
    });
    for candidate in order {
        let pushed = block.push(problem, candidate);
        debug_assert_eq!(pushed, Ok(()), "a tuple is a valid block");
    }
    Ok(())
}

/// The paper's `v_io`.
fn first_value(problem: &Problem, candidate: usize) -> i128 {
    let fetched =
        |&(token, worth): &(usize, u64)| diminished(worth.into(), problem.depth(token)) as i128;
    i128::from(problem.pool.value[candidate])
        + problem
            .pool
            .tokens
            .get(candidate)
            .iter()
            .map(fetched)
            .sum::<i128>()
}

/// Line 1, with each parent moved up to just before its first child.
fn by_density(problem: &Problem, values: &[i128]) -> Vec<usize> {
    let density = |candidate: usize| {
        values[candidate] as f64 / (problem.pool.size[candidate] as f64).max(0.5)
    };
    let mut sorted: Vec<(f64, usize)> = (0..problem.len())
        .map(|candidate| (density(candidate), candidate))
        .collect();
    sorted.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut order, mut seen) = (Vec::new(), vec![false; problem.len()]);
    for (_, candidate) in sorted {
        let mut next = order.len();
        let start = next;
        order.extend((!std::mem::replace(&mut seen[candidate], true)).then_some(candidate));
        while let Some(&member) = order.get(next) {
            let parents = problem.pool.parents.get(member).iter();
            order.extend(parents.filter(|&&parent| !std::mem::replace(&mut seen[parent], true)));
            next += 1;
        }
        order[start..].sort_by_key(|&member| problem.pool.rank(member));
    }
    order
}

/// `n / (ε·most)`. Where that could overflow, μ is rounded down to a whole number, which keeps the guarantee.
fn scale(epsilon: Epsilon, most: i128, largest: i128, count: usize) -> (i128, i128) {
    let (num, den) = epsilon.ratio();
    let count = count as i128;
    if num == 0 || most <= 0 {
        return (1, 1);
    }
    let times = count * i128::from(den);
    let is_safe = times
        .checked_mul(largest)
        .and_then(|product| product.checked_mul(2 * count))
        .is_some();
    let whole = || {
        (
            1,
            ((most as f64 * epsilon.as_f64() * 0.999) as i128 / count).max(1),
        )
    };
    most.checked_mul(num.into())
        .filter(|_| is_safe)
        .map_or_else(whole, |over| (times, over))
}

fn holds(record: &[u64], bit: usize) -> bool {
    record
        .get(bit / 64)
        .is_some_and(|word| word >> (bit % 64) & 1 == 1)
}

impl Table<'_> {
    fn rounded(&self, value: i128) -> i128 {
        if self.scale == (1, 1) {
            value
        } else {
            value.saturating_mul(self.scale.0).div_euclid(self.scale.1)
        }
    }

    /// Lines 4 to 10.
    fn extend(&mut self, index: usize, first_value: i128) -> Result<(), SolveError> {
        let (problem, pinned) = (self.problem, self.pinned);
        let candidate = problem.candidate(index);
        let missing = candidate
            .parents
            .iter()
            .filter(|&&parent| !pinned.contains(parent));
        let needed: Option<Vec<usize>> = missing
            .map(|&p| self.bits.get(&Mark::Candidate(p)).copied())
            .collect();
        let (Some(needed), None) = (needed, pinned.rival(problem, index)) else {
            return Ok(());
        };
        let setups: Vec<usize> = candidate
            .setups
            .iter()
            .copied()
            .filter(|&s| pinned.members[s] == 0)
            .collect();
        let spends = candidate.spends.iter().map(|&spend| Mark::Spend(spend));
        let marks: Vec<Mark> = spends
            .chain(setups.iter().map(|&s| Mark::Setup(s)))
            .chain([Mark::Candidate(index)])
            .collect();
        let first_bit = 64 * (problem.limits.len() + 2 * pinned.worth.len());
        let mut fresh = first_bit + self.bits.len()..;
        let bits: Vec<usize> = marks
            .iter()
            .filter_map(|m| self.bits.get(m).copied().or_else(|| fresh.next()))
            .collect();
        let (spend_bits, setup_bits) = bits.split_at(candidate.spends.len());
        let words = fresh.start.div_ceil(64);
        let most_tuples = MEMORY_LIMIT / (8 * words + 4 * size_of::<Tuple>());
        // Rounding the curves down can make a later step one more than the first.
        let at_most = self.rounded(first_value + candidate.tokens.len() as i128);
        let mut grown: Vec<Tuple> = Vec::new();
        let (mut smaller, mut to_beat, mut record) = (0, i128::MIN, Vec::new());
        for tuple in &self.list {
            let Some(size) = tuple
                .size
                .checked_add(candidate.size)
                .filter(|&size| size <= problem.block_size())
            else {
                break;
            };
            while let Some(rival) = self.list.get(smaller).filter(|rival| rival.size <= size) {
                (smaller, to_beat) = (smaller + 1, to_beat.max(rival.value));
            }
            if tuple.value + at_most <= to_beat
                || !needed.iter().all(|&bit| holds(&tuple.record, bit))
                || spend_bits.iter().any(|&bit| holds(&tuple.record, bit))
            {
                continue;
            }
            record.clear();
            record.extend_from_slice(&tuple.record);
            let unpaid = setups
                .iter()
                .zip(setup_bits)
                .filter(|&(_, &bit)| !holds(&tuple.record, bit));
            let Some(gain) = self.take(&mut record, index, unpaid.map(|(&setup, _)| setup)) else {
                continue;
            };
            let value = tuple.value + self.rounded(gain);
            if value > to_beat {
                if self.list.len() + grown.len() >= most_tuples {
                    return Err(SolveError::Memory {
                        limit: MEMORY_LIMIT,
                    });
                }
                record.resize(words, 0);
                bits.iter()
                    .for_each(|&bit| record[bit / 64] |= 1 << (bit % 64));
                grown.push(Tuple {
                    size: record[SIZE],
                    value,
                    record: record.as_slice().into(),
                });
            }
        }
        if !grown.is_empty() {
            self.bits.extend(marks.into_iter().zip(bits));
            self.list.append(&mut grown);
            self.list
                .sort_by(|a, b| a.size.cmp(&b.size).then(b.value.cmp(&a.value)));
            let mut highest = i128::MIN;
            self.list.retain(|tuple| {
                let before = highest;
                highest = highest.max(tuple.value);
                highest > before
            });
        }
        Ok(())
    }

    /// Adds a candidate's amounts to a record. Returns `v_j(B)`, or `None` if a limit is passed.
    fn take(
        &self,
        record: &mut [u64],
        index: usize,
        unpaid: impl Iterator<Item = usize>,
    ) -> Option<i128> {
        let problem = self.problem;
        let (used, worth) = record.split_at_mut(problem.limits.len());
        let mut spend = |limit: usize, amount: u128| {
            used[limit] = u64::try_from(u128::from(used[limit]) + amount)
                .ok()
                .filter(|&u| u <= problem.limits[limit])?;
            Some(())
        };
        (0..problem.limits.len())
            .try_for_each(|limit| spend(limit, problem.takes(index, limit)))?;
        let mut gain = i128::from(problem.pool.value[index]);
        for setup in unpaid.map(|setup| problem.setups[setup]) {
            setup
                .takes()
                .try_for_each(|(limit, amount)| spend(limit, amount.into()))?;
            gain -= i128::from(setup.cost);
        }
        for &(token, offered) in problem.pool.tokens.get(index) {
            let before = u128::from(worth[2 * token]) | u128::from(worth[2 * token + 1]) << 64;
            let after = before + u128::from(offered);
            (worth[2 * token], worth[2 * token + 1]) = (after as u64, (after >> 64) as u64);
            gain += (diminished(after, problem.depth(token))
                - diminished(before, problem.depth(token))) as i128;
        }
        Some(gain)
    }
}
