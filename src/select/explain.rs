//! Why a candidate is not in the block, and how much more it would have to offer.
//!
//! An explanation charges the candidate for what it takes, at the solution's prices. Its *surplus*
//! is what it would add, less that charge. This is an estimate in floats, and no proof rests on it.

use std::collections::HashSet;

use super::block::PartialBlock;
use super::curve::{diminished, marginal_income};
use super::problem::{BUDGETS, RESERVE, SIZE};
use super::{Problem, Solution};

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

impl LeftOut {
    /// An explanation for which no offer would do.
    fn at_any_price(reason: Reason) -> Self {
        Self {
            reason,
            shortfall: None,
        }
    }
}

/// Explains the candidates that one solution leaves out.
#[derive(Clone, Debug)]
pub struct Explainer {
    block: PartialBlock,
    /// By limit.
    prices: Vec<f64>,
}

/// What some candidates would add to the block.
struct Addition {
    gain: f64,
    /// By limit.
    takes: Vec<f64>,
}

/// How hard one limit presses on an addition. The fields compare in their order.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Scarcity {
    /// Whether the block has too little of it left.
    is_full: bool,
    /// The price of what the addition takes from it.
    charge: f64,
}

impl Explainer {
    /// Prepares to explain `solution`, which must be an answer to `problem`.
    pub fn new(problem: &Problem, solution: &Solution) -> Self {
        let mut block = PartialBlock::new(problem);
        for &candidate in &solution.selected {
            // Only a solution to another problem can fail here. Its valid start is explained.
            if block.push(problem, candidate).is_err() {
                break;
            }
        }

        let mut prices = vec![solution.prices.per_byte, solution.prices.per_reserve];
        prices.extend(&solution.prices.per_budget);
        Self { block, prices }
    }

    /// Why `candidate` is left out; `None` if it is chosen or unknown. `problem` is the one given
    /// to [`Self::new`].
    pub fn explain(&self, problem: &Problem, candidate: usize) -> Option<LeftOut> {
        if candidate >= problem.len() || self.block.contains(candidate) {
            return None;
        }
        if problem.is_banned(candidate) {
            return Some(LeftOut::at_any_price(Reason::Banned));
        }

        let alone = self.addition(problem, &[candidate]);
        match alone.exceeded_limit(problem) {
            Some(SIZE) => return Some(LeftOut::at_any_price(Reason::TooLarge)),
            Some(limit) => return Some(LeftOut::at_any_price(reason_of(limit))),
            None => {}
        }

        let package = self.package(problem, candidate);
        let with_ancestors = self.addition(problem, &package);
        let missing_parent = package.get(1).copied();
        if let Some(parent) = missing_parent
            && is_impossible(problem, &package, &with_ancestors)
        {
            let parent = self.banned_parent(problem, candidate).unwrap_or(parent);
            return Some(LeftOut::at_any_price(Reason::Parent(parent)));
        }

        let rivals = self.chosen_rivals(problem, &package);
        let reason = if let Some(rival) = self.block.rival(problem, candidate) {
            Reason::Rival(rival)
        } else if let Some(parent) = missing_parent
            && (!rivals.is_empty() || self.surplus(&alone) > 0.0)
        {
            Reason::Parent(parent)
        } else if alone.gain <= 0.0 {
            Reason::Loss
        } else {
            reason_of(self.scarcest_limit(problem, &alone))
        };
        if rivals.iter().any(|rival| problem.pinned.contains(rival)) {
            return Some(LeftOut::at_any_price(reason));
        }

        // To get in, the package must bring more surplus than the rivals that it displaces.
        let displaced: f64 = rivals
            .iter()
            .map(|&rival| self.surplus_of_chosen(problem, rival).max(0.0))
            .sum();
        let missing = (displaced - self.surplus(&with_ancestors)).max(0.0) + 1.0;
        Some(LeftOut {
            reason,
            shortfall: self.in_face_worth(problem, candidate, missing),
        })
    }

    /// The candidate, then its missing ancestors, the nearest first.
    fn package(&self, problem: &Problem, candidate: usize) -> Vec<usize> {
        let mut package = Vec::new();
        self.block
            .list_package(problem, candidate, MOST_ANCESTORS, &mut package);
        package
    }

    /// A missing parent that is banned, or that has a banned ancestor.
    fn banned_parent(&self, problem: &Problem, candidate: usize) -> Option<usize> {
        let parents = problem.pool.parents.get(candidate);
        parents.iter().copied().find(|&parent| {
            !self.block.contains(parent) && holds_banned(problem, &self.package(problem, parent))
        })
    }

    /// The chosen candidates that a package would displace, each once.
    fn chosen_rivals(&self, problem: &Problem, package: &[usize]) -> Vec<usize> {
        let mut rivals: Vec<usize> = package
            .iter()
            .filter_map(|&member| self.block.rival(problem, member))
            .collect();
        rivals.sort_unstable();
        rivals.dedup();
        rivals
    }

    /// What these candidates would add, with the setups that the block has not paid yet.
    fn addition(&self, problem: &Problem, members: &[usize]) -> Addition {
        let mut gain = 0.0;
        let mut takes = vec![0.0; problem.limits.len()];
        let mut offers = Vec::new();
        let mut setups = Vec::new();
        for &member in members {
            let candidate = problem.candidate(member);
            gain += candidate.value as f64;
            takes[SIZE] += candidate.size as f64;
            takes[RESERVE] += candidate.liability as f64;
            for &(budget, amount) in candidate.uses {
                takes[BUDGETS + budget] += amount as f64;
            }
            offers.extend_from_slice(candidate.tokens);
            setups.extend_from_slice(candidate.setups);
        }

        offers.sort_unstable();
        for same_token in offers.chunk_by(|a, b| a.0 == b.0) {
            let (token, _) = same_token[0];
            let offered = same_token.iter().map(|&(_, worth)| u128::from(worth)).sum();
            gain += marginal_income(self.block.worth[token], offered, problem.depth(token)) as f64;
        }

        setups.retain(|&setup| self.block.members[setup] == 0);
        setups.sort_unstable();
        setups.dedup();
        for setup in setups {
            let setup = problem.setups[setup];
            gain -= setup.cost as f64;
            for (limit, amount) in setup.takes() {
                takes[limit] += amount as f64;
            }
        }
        Addition { gain, takes }
    }

    /// The gain, less the price of what it takes.
    fn surplus(&self, addition: &Addition) -> f64 {
        let priced = addition.takes.iter().zip(&self.prices);
        let charge: f64 = priced.map(|(taken, price)| taken * price).sum();
        addition.gain - charge
    }

    /// As [`Self::surplus`], with the gain being what the block would lose without this candidate.
    fn surplus_of_chosen(&self, problem: &Problem, index: usize) -> f64 {
        let candidate = problem.candidate(index);
        let mut income = 0.0;
        for &(token, worth) in candidate.tokens {
            let depth = problem.depth(token);
            let held = self.block.worth[token];
            let held_without = held.saturating_sub(worth.into());
            income += (diminished(held, depth) - diminished(held_without, depth)) as f64;
        }

        let mut addition = self.addition(problem, &[index]);
        addition.gain = candidate.value as f64 + income;
        self.surplus(&addition)
    }

    fn scarcity(&self, problem: &Problem, addition: &Addition, limit: usize) -> Scarcity {
        let taken = addition.takes[limit];
        Scarcity {
            is_full: self.block.used[limit] as f64 + taken > problem.limits[limit] as f64,
            charge: taken * self.prices.get(limit).unwrap_or(&0.0),
        }
    }

    /// The limit that charges the addition most, among those that it does not fit into if there
    /// are any.
    fn scarcest_limit(&self, problem: &Problem, addition: &Addition) -> usize {
        let scarcity = |limit| self.scarcity(problem, addition, limit);
        let mut other = RESERVE;
        for budget in BUDGETS..problem.limits.len() {
            if scarcity(budget) > scarcity(other) {
                other = budget;
            }
        }

        // A candidate that pays for its bytes, but not for all it takes, is kept out by the rest.
        let pays_for_bytes = addition.gain > scarcity(SIZE).charge;
        let is_priced_out = scarcity(other).charge > 0.0 && self.surplus(addition) < 0.0;
        if scarcity(other) > scarcity(SIZE) || (pays_for_bytes && is_priced_out) {
            other
        } else {
            SIZE
        }
    }

    /// How much more of the candidate's main token would fetch `missing`. `None` if the market
    /// does not hold that much.
    fn in_face_worth(&self, problem: &Problem, candidate: usize, missing: f64) -> Option<u128> {
        let at_par = Some(missing.ceil() as u128);
        let offers = problem.pool.tokens.get(candidate);
        let Some(&(token, worth)) = offers.iter().max_by_key(|&&(_, worth)| worth) else {
            return at_par;
        };
        let Some(depth) = problem.depth(token) else {
            return at_par;
        };

        // A further worth x fetches `left_in_market * x / (pooled + x)`. Solve that for x.
        let depth = depth as f64;
        let pooled = depth + self.block.worth[token] as f64 + worth as f64;
        let left_in_market = depth * depth / pooled;
        if missing < left_in_market {
            Some((missing * pooled / (left_in_market - missing)).ceil() as u128)
        } else {
            None
        }
    }
}

impl Addition {
    /// A limit that it passes by itself.
    fn exceeded_limit(&self, problem: &Problem) -> Option<usize> {
        self.takes
            .iter()
            .zip(&problem.limits)
            .position(|(&taken, &limit)| taken > limit as f64)
    }
}

/// Whether no block can hold this package, which makes this addition.
fn is_impossible(problem: &Problem, package: &[usize], addition: &Addition) -> bool {
    holds_rivals(problem, package)
        || addition.exceeded_limit(problem).is_some()
        || holds_banned(problem, package)
}

fn holds_rivals(problem: &Problem, package: &[usize]) -> bool {
    let mut spent = HashSet::new();
    for &member in package {
        for &spend in problem.pool.spends.get(member) {
            let is_first_spender = spent.insert(spend);
            if !is_first_spender {
                return true;
            }
        }
    }
    false
}

fn holds_banned(problem: &Problem, package: &[usize]) -> bool {
    package.iter().any(|&member| problem.is_banned(member))
}

/// The reason to give when this limit is the scarce one.
fn reason_of(limit: usize) -> Reason {
    match limit {
        SIZE => Reason::Outbid,
        RESERVE => Reason::Reserve,
        _ => Reason::Budget(limit - BUDGETS),
    }
}
