//! The list of tuples that both of the paper's algorithms grow, one candidate at a time.
//!
//! A tuple stands for a valid block. One is dropped when another is no larger and worth no less, so
//! the list has at most one for each size. Each candidate costs a pass over the list and a sort.

use std::collections::HashMap;

use super::scaling::ValueScale;
use crate::select::block::PartialBlock;
use crate::select::curve::marginal_income;
use crate::select::problem::SIZE;
use crate::select::{Problem, SolveError};

const MEMORY_LIMIT: usize = 512 << 20;
const WORD_BITS: usize = u64::BITS as usize;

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

/// What adding one candidate asks of a record, and what it sets there.
struct Extension {
    candidate: usize,
    /// The bits of its parents that are not pinned. They must be set already.
    parent_bits: Vec<usize>,
    /// Its setups that the pins have not paid.
    setups: Vec<usize>,
    /// Its spends, then `setups`, then itself.
    marks: Vec<Mark>,
    /// The bit of each of `marks`.
    bits: Vec<usize>,
    /// The length of a record that has room for those bits.
    words: usize,
}

pub struct TupleTable<'a> {
    problem: &'a Problem,
    /// What every tuple starts from.
    pinned: &'a PartialBlock,
    scale: ValueScale,
    /// By rising size and value.
    list: Vec<Tuple>,
    bits: HashMap<Mark, usize>,
}

impl<'a> TupleTable<'a> {
    /// A table whose only tuple is the pinned block.
    pub fn new(problem: &'a Problem, pinned: &'a PartialBlock, scale: ValueScale) -> Self {
        let used = pinned.used.iter().map(|&used| used as u64);
        let worth = pinned.worth.iter().flat_map(|&worth| to_words(worth));
        let first = Tuple {
            size: pinned.used[SIZE] as u64,
            value: 0,
            record: used.chain(worth).collect(),
        };
        Self {
            problem,
            pinned,
            scale,
            list: vec![first],
            bits: HashMap::new(),
        }
    }

    /// Whether the most valuable tuple holds this candidate.
    pub fn best_holds(&self, candidate: usize) -> bool {
        match (self.list.last(), self.bits.get(&Mark::Candidate(candidate))) {
            (Some(best), Some(&bit)) => holds(&best.record, bit),
            _ => false,
        }
    }

    /// Lines 4 to 10: tries a candidate in every tuple. Its parents must have been tried before.
    pub fn extend(&mut self, candidate: usize, initial_value: i128) -> Result<(), SolveError> {
        let Some(extension) = self.extension(candidate) else {
            return Ok(());
        };
        let mut grown = self.grow(&extension, initial_value)?;
        if grown.is_empty() {
            return Ok(());
        }

        self.bits
            .extend(extension.marks.into_iter().zip(extension.bits));
        self.list.append(&mut grown);
        self.drop_dominated();
        Ok(())
    }

    /// `None` if no tuple can take the candidate: a pin is its rival, or a parent is in no tuple.
    fn extension(&self, index: usize) -> Option<Extension> {
        if self.pinned.rival(self.problem, index).is_some() {
            return None;
        }
        let candidate = self.problem.candidate(index);

        let mut parent_bits = Vec::new();
        for &parent in candidate.parents {
            if !self.pinned.contains(parent) {
                parent_bits.push(*self.bits.get(&Mark::Candidate(parent))?);
            }
        }

        let mut setups = candidate.setups.to_vec();
        setups.retain(|&setup| self.pinned.members[setup] == 0);

        let spend_marks = candidate.spends.iter().copied().map(Mark::Spend);
        let setup_marks = setups.iter().copied().map(Mark::Setup);
        let marks: Vec<Mark> = spend_marks
            .chain(setup_marks)
            .chain([Mark::Candidate(index)])
            .collect();

        let amount_words = self.problem.limits.len() + 2 * self.pinned.worth.len();
        let mut next_bit = WORD_BITS * amount_words + self.bits.len();
        let mut bits = Vec::new();
        for mark in &marks {
            if let Some(&bit) = self.bits.get(mark) {
                bits.push(bit);
            } else {
                bits.push(next_bit);
                next_bit += 1;
            }
        }

        Some(Extension {
            candidate: index,
            parent_bits,
            setups,
            marks,
            bits,
            words: next_bit.div_ceil(WORD_BITS),
        })
    }

    /// The tuples that adding a candidate makes, without those that an old tuple dominates.
    fn grow(&self, extension: &Extension, initial_value: i128) -> Result<Vec<Tuple>, SolveError> {
        let candidate = self.problem.candidate(extension.candidate);
        let (spend_bits, setup_bits) = extension.bits.split_at(candidate.spends.len());
        // Besides its record, a tuple takes room in two lists, their spare capacity and a sort.
        let tuple_bytes = size_of::<u64>() * extension.words + 4 * size_of::<Tuple>();
        let most_tuples = MEMORY_LIMIT / tuple_bytes;
        // Rounding the curves down can make a later step one more than the first.
        let most_gain = self
            .scale
            .round(initial_value + candidate.tokens.len() as i128);

        let mut grown = Vec::new();
        let mut record = Vec::new();
        // How many old tuples are no larger than the new one, and the highest value among them.
        let mut no_larger = 0;
        let mut to_beat = i128::MIN;
        for tuple in &self.list {
            let size = match tuple.size.checked_add(candidate.size) {
                Some(size) if size <= self.problem.block_size() => size,
                _ => break,
            };
            while let Some(old) = self.list.get(no_larger)
                && old.size <= size
            {
                to_beat = to_beat.max(old.value);
                no_larger += 1;
            }

            let is_set = |&bit: &usize| holds(&tuple.record, bit);
            if tuple.value + most_gain <= to_beat
                || !extension.parent_bits.iter().all(is_set)
                || spend_bits.iter().any(is_set)
            {
                continue;
            }

            record.clear();
            record.extend_from_slice(&tuple.record);
            let setups = extension.setups.iter().zip(setup_bits);
            let unpaid = setups
                .filter(|(_, bit)| !is_set(bit))
                .map(|(&setup, _)| setup);
            let Some(gain) = self.add_amounts(&mut record, extension.candidate, unpaid) else {
                continue;
            };
            let value = tuple.value + self.scale.round(gain);
            if value <= to_beat {
                continue;
            }

            if self.list.len() + grown.len() >= most_tuples {
                return Err(SolveError::Memory {
                    limit: MEMORY_LIMIT,
                });
            }
            record.resize(extension.words, 0);
            for &bit in &extension.bits {
                record[bit / WORD_BITS] |= 1 << (bit % WORD_BITS);
            }
            grown.push(Tuple {
                size: record[SIZE],
                value,
                record: record.as_slice().into(),
            });
        }
        Ok(grown)
    }

    /// Adds a candidate's amounts to a record. Returns the paper's `v_j(B)`, or `None` if a limit
    /// is passed.
    fn add_amounts(
        &self,
        record: &mut [u64],
        candidate: usize,
        unpaid_setups: impl Iterator<Item = usize>,
    ) -> Option<i128> {
        let problem = self.problem;
        let (used, worth) = record.split_at_mut(problem.limits.len());
        let mut gain = i128::from(problem.pool.value[candidate]);

        for (limit, (used, &most)) in used.iter_mut().zip(&problem.limits).enumerate() {
            *used = add_within(*used, problem.takes(candidate, limit), most)?;
        }

        for setup in unpaid_setups {
            let setup = problem.setups[setup];
            for (limit, amount) in setup.takes() {
                used[limit] = add_within(used[limit], amount.into(), problem.limits[limit])?;
            }
            gain -= i128::from(setup.cost);
        }

        for &(token, offered) in problem.pool.tokens.get(candidate) {
            let words = &mut worth[2 * token..2 * token + 2];
            let held = u128::from(words[0]) | (u128::from(words[1]) << WORD_BITS);
            words.copy_from_slice(&to_words(held + u128::from(offered)));
            gain += marginal_income(held, offered.into(), problem.depth(token)) as i128;
        }
        Some(gain)
    }

    /// Sorts the list, and keeps each tuple that is worth more than all before it.
    fn drop_dominated(&mut self) {
        self.list
            .sort_by(|a, b| a.size.cmp(&b.size).then(b.value.cmp(&a.value)));
        let mut highest = i128::MIN;
        self.list.retain(|tuple| {
            let is_better = tuple.value > highest;
            highest = highest.max(tuple.value);
            is_better
        });
    }
}

/// `used + amount`, if that is within `limit`.
fn add_within(used: u64, amount: u128, limit: u64) -> Option<u64> {
    let total = u128::from(used) + amount;
    (total <= limit.into()).then_some(total as u64)
}

/// The low word, then the high one.
fn to_words(worth: u128) -> [u64; 2] {
    [worth as u64, (worth >> WORD_BITS) as u64]
}

/// Whether a bit is set. A record that was made before the bit was given out may be too short.
fn holds(record: &[u64], bit: usize) -> bool {
    record
        .get(bit / WORD_BITS)
        .is_some_and(|word| (word >> (bit % WORD_BITS)) & 1 == 1)
}
