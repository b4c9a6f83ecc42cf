//! A set of blocks, and the exact arithmetic on what they share.
//!
//! An item is a candidate or, numbered after the candidates, a setup. A setup is a parent of its members.

use crate::select::Problem;
use crate::select::lists::Lists;
use crate::select::problem::{BUDGETS, LARGE_LIABILITIES, RESERVE, SIZE};

/// The blocks that hold every `taken` item, and otherwise only `free` ones.
#[derive(Clone, Debug, Default)]
pub struct Region {
    /// Holds the parents of each of its items.
    pub taken: Vec<usize>,
    pub free: Vec<usize>,
    pub counts: Counts,
}

pub const MOST_COUNTS: usize = LARGE_LIABILITIES + 1;

/// By count: the fewest and the most chosen candidates that it counts.
#[derive(Clone, Copy, Debug)]
pub struct Counts(pub [[f64; 2]; MOST_COUNTS]);

impl Counts {
    pub const ANY: [f64; 2] = [0.0, f64::INFINITY];
}

impl Default for Counts {
    fn default() -> Self {
        Self([Self::ANY; MOST_COUNTS])
    }
}

/// What the taken items earn and leave.
pub struct Shared {
    /// Without the tokens that diminish.
    pub value: i128,
    /// By limit; negative where it is passed.
    pub room: Vec<i128>,
    /// By token.
    pub worth: Vec<u128>,
    /// By setup.
    pub is_paid: Vec<bool>,
    /// Sorted.
    pub spent: Vec<usize>,
}

impl Problem {
    pub(in crate::select) fn item_count(&self) -> usize {
        self.len() + self.setups.len()
    }

    pub(in crate::select) fn item_parents(&self, item: usize) -> impl Iterator<Item = usize> {
        let setups = self
            .pool
            .setups
            .get(item)
            .iter()
            .map(|setup| self.len() + setup);
        self.pool.parents.get(item).iter().copied().chain(setups)
    }

    #[inline]
    pub(in crate::select) fn item_takes(&self, item: usize, limit: usize) -> u128 {
        match item.checked_sub(self.len()) {
            None => self.takes(item, limit),
            Some(setup) => self.setups[setup]
                .takes()
                .find(|taken| taken.0 == limit)
                .map_or(0, |taken| taken.1.into()),
        }
    }

    /// What the item earns without the tokens that diminish.
    pub(in crate::select) fn item_value(&self, item: usize) -> i128 {
        match item.checked_sub(self.len()) {
            Some(setup) => -i128::from(self.setups[setup].cost),
            None => {
                let flat = self
                    .pool
                    .tokens
                    .get(item)
                    .iter()
                    .filter(|&&(token, _)| self.pool.depths[token].is_none());
                flat.map(|&(_, worth)| i128::from(worth)).sum::<i128>()
                    + i128::from(self.pool.value[item])
            }
        }
    }
}

impl Shared {
    /// Whether an item and its setups, parents apart, can join the taken ones.
    pub fn admits(&self, problem: &Problem, item: usize) -> bool {
        let (mut size, mut owed) = (
            problem.item_takes(item, SIZE),
            problem.item_takes(item, RESERVE),
        );
        for &setup in problem
            .pool
            .setups
            .get(item)
            .iter()
            .filter(|&&setup| !self.is_paid[setup])
        {
            size += u128::from(problem.setups[setup].size);
            owed += u128::from(problem.setups[setup].liability);
        }
        let fits = |limit: usize, amount: u128| amount as i128 <= self.room[limit];
        fits(SIZE, size)
            && fits(RESERVE, owed)
            && problem
                .pool
                .uses
                .get(item)
                .iter()
                .all(|&(budget, _)| fits(BUDGETS + budget, problem.takes(item, BUDGETS + budget)))
            && problem
                .pool
                .spends
                .get(item)
                .iter()
                .all(|spend| self.spent.binary_search(spend).is_err())
    }
}

impl Region {
    pub fn shared(&self, problem: &Problem) -> Shared {
        let pool = &*problem.pool;
        let room = problem.limits.iter().map(|&limit| limit.into()).collect();
        let mut shared = Shared {
            value: 0,
            room,
            worth: vec![0; pool.depths.len()],
            is_paid: vec![false; problem.setups.len()],
            spent: Vec::new(),
        };
        for &item in &self.taken {
            shared.value += problem.item_value(item);
            if let Some(setup) = item.checked_sub(problem.len()) {
                shared.is_paid[setup] = true;
            }
            for (limit, room) in shared.room.iter_mut().enumerate() {
                *room -= problem.item_takes(item, limit) as i128;
            }
            pool.tokens
                .get(item)
                .iter()
                .for_each(|&(token, worth)| shared.worth[token] += u128::from(worth));
            shared.spent.extend_from_slice(pool.spends.get(item));
        }
        shared.spent.sort_unstable();
        shared
    }

    /// Orders the free items parents first, and drops those that no block of the region can hold.
    /// Returns each `(child, parent)` among them, by place.
    pub fn prune(&mut self, problem: &Problem, shared: &Shared) -> Vec<(u32, u32)> {
        const ABSENT: u32 = 0;
        const TAKEN: u32 = u32::MAX;
        const MOST_CLAIMS: usize = 16;
        let pool = &*problem.pool;
        self.free.sort_unstable_by_key(|&item| {
            if item < problem.len() {
                problem.item_count() + pool.rank(item)
            } else {
                item
            }
        });
        self.free.retain(|&item| shared.admits(problem, item));
        let mut edges = Vec::new();
        if pool.parents.items().is_empty() && pool.setups.items().is_empty() {
            return edges;
        }
        let mut places = vec![ABSENT; problem.item_count()];
        self.taken.iter().for_each(|&item| places[item] = TAKEN);
        let mut kept = 0;
        // By place: the bytes of its heaviest line of free ancestors, itself included.
        let mut lines: Vec<i128> = Vec::new();
        // By place: some of the spends of its free ancestors and its own, each with its spender.
        let (mut claims, mut merged) = (Lists::default(), Vec::new());
        self.free.retain(|&item| {
            if problem
                .item_parents(item)
                .any(|parent| places[parent] == ABSENT)
            {
                return false;
            }
            let free_parents = problem
                .item_parents(item)
                .map(|parent| places[parent])
                .filter(|&place| place != TAKEN);
            let before = edges.len();
            edges.extend(free_parents.map(|place| (kept, place - 1)));
            let heaviest = edges[before..]
                .iter()
                .map(|&(_, parent)| lines[parent as usize])
                .max();
            let line = heaviest.unwrap_or(0) + problem.item_takes(item, SIZE) as i128;
            merged.clear();
            merged.extend(pool.spends.get(item).iter().map(|&spend| (spend, item)));
            merged.extend(
                edges[before..]
                    .iter()
                    .flat_map(|&(_, parent)| claims.get(parent as usize)),
            );
            merged.sort_unstable();
            merged.dedup();
            let needs_rivals = merged.windows(2).any(|pair| pair[0].0 == pair[1].0);
            if line > shared.room[SIZE] || needs_rivals {
                edges.truncate(before);
                return false;
            }
            lines.push(line);
            claims.set(kept as usize, merged.iter().copied().take(MOST_CLAIMS));
            kept += 1;
            places[item] = kept;
            true
        });
        edges
    }
}
