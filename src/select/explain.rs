//! Why a candidate is not in the block, and how much more it would have to offer.

use std::collections::HashSet;

use super::block::Block;
use super::problem::{BUDGETS, RESERVE, SIZE};
use super::{Prices, Problem, Solution, diminished};

/// No more ancestors than this are looked at, which keeps an explanation cheap.
const MOST_ANCESTORS: usize = 256;

/// What keeps a candidate out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// Others pay more for the bytes.
    Outbid,
    /// The reserve is too small for it, or earns more elsewhere.
    Reserve,
    /// This budget is too small for it, or earns more elsewhere.
    Budget(usize),
    /// This chosen candidate spends the same output.
    Rival(usize),
    /// This parent is left out, and is what holds it back.
    Parent(usize),
    /// It would not add to the utility, even with room to spare.
    Loss,
    /// It is larger than a block.
    TooLarge,
    /// It is banned.
    Banned,
}

/// The explanation for one candidate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// What keeps it out.
    pub reason: Reason,
    /// An estimate of how much more face worth, or value if it has no tokens, it must offer.
    /// `None` where no offer would do.
    pub shortfall: Option<u128>,
}

/// Explains the candidates that one solution leaves out.
#[derive(Clone, Debug)]
pub struct Explainer {
    block: Block,
    /// By limit.
    prices: Vec<f64>,
}

/// What some candidates would add to the block.
struct Addition {
    gain: f64,
    /// By limit.
    takes: Vec<f64>,
}

impl Explainer {
    /// Prepares to explain `solution`, which must be an answer to `problem`.
    pub fn new(problem: &Problem, solution: &Solution) -> Self {
        let mut block = Block::new(problem);
        // Only a solution to another problem can fail here, and then its valid start is explained.
        let _ = solution
            .selected
            .iter()
            .try_for_each(|&candidate| block.push(problem, candidate));
        let Prices {
            per_byte,
            per_reserve,
            per_budget,
            ..
        } = &solution.prices;
        Self {
            block,
            prices: [per_byte, per_reserve]
                .into_iter()
                .chain(per_budget)
                .copied()
                .collect(),
        }
    }

    /// Why `candidate` is left out; `None` if it is chosen or unknown. `problem` is the one given to [`Self::new`].
    pub fn explain(&self, problem: &Problem, candidate: usize) -> Option<LeftOut> {
        if candidate >= problem.len() || self.block.contains(candidate) {
            return None;
        }
        let hopeless = |reason| {
            Some(LeftOut {
                reason,
                shortfall: None,
            })
        };
        if problem.is_banned(candidate) {
            return hopeless(Reason::Banned);
        }
        let alone = self.addition(problem, &[candidate]);
        if let Some(row) = alone.exceeded(problem) {
            return hopeless(if row == SIZE {
                Reason::TooLarge
            } else {
                reason_of(row)
            });
        }
        let package = self.package(problem, candidate);
        let whole = self.addition(problem, &package);
        let mut spends = HashSet::new();
        let at_odds = package
            .iter()
            .flat_map(|&member| problem.pool.spends.get(member))
            .any(|s| !spends.insert(s));
        if let Some(&parent) = package.get(1)
            && (at_odds
                || whole.exceeded(problem).is_some()
                || package.iter().any(|&m| problem.is_banned(m)))
        {
            let banned = |&&parent: &&usize| {
                self.package(problem, parent)
                    .iter()
                    .any(|&m| problem.is_banned(m))
            };
            let mut missing = problem
                .pool
                .parents
                .get(candidate)
                .iter()
                .filter(|&&p| !self.block.contains(p));
            return hopeless(Reason::Parent(
                missing.find(banned).copied().unwrap_or(parent),
            ));
        }
        let mut rivals: Vec<usize> = package
            .iter()
            .filter_map(|&member| self.block.rival(problem, member))
            .collect();
        rivals.sort_unstable();
        rivals.dedup();
        let displaced: f64 = rivals
            .iter()
            .map(|&rival| self.surplus_of_chosen(problem, rival).max(0.0))
            .sum();
        let reason = match (self.block.rival(problem, candidate), package.get(1)) {
            (Some(rival), _) => Reason::Rival(rival),
            (None, Some(&parent)) if !rivals.is_empty() || self.surplus(&alone) > 0.0 => {
                Reason::Parent(parent)
            }
            _ if alone.gain <= 0.0 => Reason::Loss,
            _ => reason_of(self.scarcest(problem, &alone)),
        };
        if rivals.iter().any(|rival| problem.pinned.contains(rival)) {
            return hopeless(reason);
        }
        let missing = (displaced - self.surplus(&whole)).max(0.0) + 1.0;
        Some(LeftOut {
            reason,
            shortfall: self.in_face_worth(problem, candidate, missing),
        })
    }

    /// The candidate, then its missing ancestors, the nearest first.
    fn package(&self, problem: &Problem, candidate: usize) -> Vec<usize> {
        let mut package = Vec::new();
        self.block
            .missing_ancestry(problem, candidate, MOST_ANCESTORS, &mut package);
        package
    }

    fn addition(&self, problem: &Problem, members: &[usize]) -> Addition {
        let mut sum = Addition {
            gain: 0.0,
            takes: vec![0.0; problem.limits.len()],
        };
        let (mut tokens, mut setups) = (Vec::new(), Vec::new());
        for candidate in members.iter().map(|&member| problem.candidate(member)) {
            sum.gain += candidate.value as f64;
            sum.takes[SIZE] += candidate.size as f64;
            sum.takes[RESERVE] += candidate.liability as f64;
            candidate
                .uses
                .iter()
                .for_each(|&(budget, amount)| sum.takes[BUDGETS + budget] += amount as f64);
            tokens.extend_from_slice(candidate.tokens);
            setups.extend(
                candidate
                    .setups
                    .iter()
                    .filter(|&&setup| self.block.members[setup] == 0),
            );
        }
        tokens.sort_unstable();
        for offers in tokens.chunk_by(|a, b| a.0 == b.0) {
            let (held, depth) = (self.block.worth[offers[0].0], problem.depth(offers[0].0));
            let offered: u128 = offers.iter().map(|&(_, worth)| u128::from(worth)).sum();
            sum.gain += (diminished(held + offered, depth) - diminished(held, depth)) as f64;
        }
        setups.sort_unstable();
        setups.dedup();
        for setup in setups.into_iter().map(|setup: usize| problem.setups[setup]) {
            sum.gain -= setup.cost as f64;
            setup
                .takes()
                .for_each(|(limit, amount)| sum.takes[limit] += amount as f64);
        }
        sum
    }

    /// The gain, less the price of what it takes.
    fn surplus(&self, addition: &Addition) -> f64 {
        addition.gain
            - addition
                .takes
                .iter()
                .zip(&self.prices)
                .map(|(taken, price)| taken * price)
                .sum::<f64>()
    }

    /// As [`Self::surplus`], with the gain being what the block would lose without this candidate.
    fn surplus_of_chosen(&self, problem: &Problem, index: usize) -> f64 {
        let candidate = problem.candidate(index);
        let steps = candidate.tokens.iter().map(|&(token, worth)| {
            let (held, depth) = (self.block.worth[token], problem.depth(token));
            (diminished(held, depth) - diminished(held.saturating_sub(worth.into()), depth)) as f64
        });
        let gain = candidate.value as f64 + steps.sum::<f64>();
        self.surplus(&Addition {
            gain,
            ..self.addition(problem, &[index])
        })
    }

    /// The limit that charges the addition most, among those that it does not fit into if there are any.
    fn scarcest(&self, problem: &Problem, addition: &Addition) -> usize {
        let key = |row: usize| {
            let full =
                self.block.used[row] as f64 + addition.takes[row] > problem.limits[row] as f64;
            (
                full,
                addition.takes[row] * self.prices.get(row).unwrap_or(&0.0),
            )
        };
        let pays_for_bytes = addition.gain > key(SIZE).1;
        let other = (RESERVE..problem.limits.len())
            .reduce(|best, row| if key(row) > key(best) { row } else { best });
        // A candidate that pays for its bytes is kept out by another limit, if another one matters to it at all.
        other
            .filter(|&row| {
                key(row) > key(SIZE)
                    || (pays_for_bytes && key(row).1 > 0.0 && self.surplus(addition) < 0.0)
            })
            .unwrap_or(SIZE)
    }

    /// How much more of its main token would fetch `missing`.
    fn in_face_worth(&self, problem: &Problem, candidate: usize, missing: f64) -> Option<u128> {
        let main = problem
            .pool
            .tokens
            .get(candidate)
            .iter()
            .max_by_key(|&&(_, worth)| worth);
        let Some((&(token, worth), depth)) =
            main.and_then(|main| Some((main, problem.depth(main.0)? as f64)))
        else {
            return Some(missing.ceil() as u128);
        };
        let pooled = depth + self.block.worth[token] as f64 + worth as f64;
        let left_in_market = depth * depth / pooled;
        (missing < left_in_market)
            .then(|| (missing * pooled / (left_in_market - missing)).ceil() as u128)
    }
}

impl Addition {
    /// A limit that it passes by itself.
    fn exceeded(&self, problem: &Problem) -> Option<usize> {
        self.takes
            .iter()
            .zip(&problem.limits)
            .position(|(&taken, &limit)| taken > limit as f64)
    }
}

fn reason_of(row: usize) -> Reason {
    match row {
        SIZE => Reason::Outbid,
        RESERVE => Reason::Reserve,
        _ => Reason::Budget(row - BUDGETS),
    }
}
