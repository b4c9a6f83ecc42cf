//! Finds the block and its bound.
//!
//! How many fee transactions a block needs is not linear in its offers. So the blocks are split
//! into cases by that number, and the bound is the largest of the cases' bounds. With the default
//! limits the first case, one or more, is enough.

mod fit;
mod upkeep;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::block::{BlockContents, Proof};
use super::valued::{FEE_TX_ROOM, FEE_TX_SETUP, PlanReason, Signing, settlement_cost};
use super::{BidKind, BlockLimits, BuildError, BuiltBlock, Policy, ValuedPool};
use crate::asset::SecretKey;
use crate::chain::Overhead;
use crate::select::{Algorithm, Epsilon, Options, Problem, Setup, Solution, WarmStart, solve};
use fit::{FitRequest, fit};
use upkeep::Keeper;

/// How often the case with the largest bound is split or refined.
const MOST_ROUNDS: usize = 16;
/// How often a case is solved again, more closely, to make up for what fitting lost.
const MOST_REFINEMENTS: u32 = 3;

// Each solve gets a share of the time that is left, so that a hard one leaves some for the others.
const FIRST_SHARE: f64 = 0.75;
const LATER_SHARE: f64 = 0.4;
const FITTING_SHARE: f64 = 0.2;

/// How a caller steers a build, beside its policy.
#[derive(Clone, Debug, Default)]
pub(crate) struct SolveControl {
    /// Once this is set, the build ends with the best block so far.
    pub cancel: Option<Arc<AtomicBool>>,
    /// From an earlier solve of a like problem.
    pub warm: Option<WarmStart>,
}

/// The blocks with `least` to `most` fee transactions, and those without an offer.
#[derive(Clone, Copy, Debug)]
struct Case {
    least: u64,
    most: u64,
    /// How often epsilon is halved for it.
    refinements: u32,
    bound: i128,
    /// The fee transactions that its best selection needs at least.
    needs: u64,
}

struct Search<'a> {
    valued: &'a ValuedPool,
    policy: &'a Policy,
    signing: Signing,
    key: Option<&'a SecretKey>,
    /// With the policy's limits, pins and bans.
    problem: Problem,
    banned: &'a [usize],
    /// `None` for a table, which has no fee transactions.
    overhead: Option<Overhead>,
    control: SolveControl,
    started: Instant,
    best: Option<BlockContents>,
}

/// Chooses a block from `valued`, and settles its offers.
///
/// `key` signs the fee transactions, and is not kept. Without the key that `valued` was made for,
/// the result is a plan with the same figures. The result is consistent by construction, and
/// [`BuiltBlock::validate`] checks it from its bytes.
pub(crate) fn build_from(
    valued: &Arc<ValuedPool>,
    policy: &Policy,
    key: Option<&SecretKey>,
    control: SolveControl,
) -> Result<BuiltBlock, BuildError> {
    let started = Instant::now();
    let limits = limits_of(valued, policy);
    let banned = banned_candidates(valued, policy);
    let mut problem = valued.problem.clone();
    problem.set_block_size(limits.block_size);
    problem.set_reserve(limits.reserve);
    if let Some(outlay) = &valued.limits.outlay
        && outlay.room >= limits.reserve
    {
        // The reserve counts all that the limit does, so here only the reserve can bind.
        problem.set_budget(outlay.budget, u64::MAX);
    }
    problem.set_pinned(pinned_candidates(valued, policy)?);
    problem.set_banned(banned.clone());

    let signing = match &valued.ledger {
        Some(on_ledger) => on_ledger.funding.signing(key),
        None => Signing::StandIn(PlanReason::NoTransactions),
    };
    let search = Search {
        valued,
        policy,
        signing,
        key: signing.key(key),
        problem,
        banned: &banned,
        overhead: fee_tx_overhead(valued, limits.reserve),
        control,
        started,
        best: None,
    };
    let (contents, proof) = search.run(limits)?;

    let solve_time = started.elapsed();
    let block = BuiltBlock::new(valued, policy, limits, contents, proof, solve_time);
    Ok(block)
}

fn limits_of(valued: &ValuedPool, policy: &Policy) -> BlockLimits {
    let mut reserve = policy.reserve;
    if let Some(on_ledger) = &valued.ledger {
        let ledger = on_ledger.chain.ledger();
        reserve = reserve.min(ledger.spendable(&on_ledger.funding.wallet));
    }
    BlockLimits {
        block_size: policy.block_size.unwrap_or(valued.problem.block_size()),
        reserve,
    }
}

fn pinned_candidates(valued: &ValuedPool, policy: &Policy) -> Result<Vec<usize>, BuildError> {
    // Nearly always there is no pin, and then a large pool need not be gone through.
    if policy.pinned.is_empty() {
        return Ok(Vec::new());
    }
    valued
        .bids
        .iter()
        .filter(|bid| policy.pinned.contains(&bid.id))
        .map(|bid| bid.candidate.map_err(|why| BuildError::pin(bid, why)))
        .collect()
}

fn banned_candidates(valued: &ValuedPool, policy: &Policy) -> Vec<usize> {
    if policy.banned.is_empty() {
        return Vec::new();
    }
    (0..valued.problem.len())
        .filter(|candidate| policy.banned.contains(&valued.bid_of(*candidate).id))
        .collect()
}

/// The least that each fee transaction takes; `None` for a table.
fn fee_tx_overhead(valued: &ValuedPool, reserve: u64) -> Option<Overhead> {
    let on_ledger = valued.ledger.as_ref()?;
    let every_offer_has_tokens = valued
        .bids
        .iter()
        .all(|bid| bid.kind != BidKind::Offer || !bid.tokens.is_empty());
    let ledger = on_ledger.chain.ledger();
    Some(ledger.overhead(&on_ledger.funding.wallet, reserve, every_offer_has_tokens))
}

impl Case {
    /// Every block that the wallet can fund.
    fn all(overhead: Option<Overhead>) -> Self {
        Self {
            least: 1,
            most: overhead.map_or(u64::MAX, |overhead| overhead.most_txs),
            refinements: 0,
            bound: i128::MAX,
            needs: 0,
        }
    }

    /// Cases that hold the same blocks and may have a lower bound; `None` if there are none.
    fn tightened(self, epsilon: Epsilon) -> Option<Vec<Self>> {
        if self.needs > self.least {
            // Its best selection was charged for fewer fee transactions than it needs.
            let fewer = Self {
                most: self.needs - 1,
                ..self
            };
            let enough = Self {
                least: self.needs,
                ..self
            };
            Some(vec![fewer, enough])
        } else if self.refinements < MOST_REFINEMENTS && epsilon != Epsilon::ZERO {
            let refined = Self {
                refinements: self.refinements + 1,
                ..self
            };
            Some(vec![refined])
        } else {
            None
        }
    }

    /// The same case and bound, marked so that it is not tightened again.
    fn exhausted(self) -> Self {
        Self {
            refinements: MOST_REFINEMENTS,
            needs: 0,
            ..self
        }
    }
}

impl<'a> Search<'a> {
    fn run(mut self, limits: BlockLimits) -> Result<(BlockContents, Proof), BuildError> {
        let mut cases = vec![self.solve_case(Case::all(self.overhead))?];
        for _ in 0..MOST_ROUNDS {
            cases.sort_by_key(|case| case.bound);
            let Some(&loosest) = cases.last() else { break };
            if !self.may_go_on() || self.is_best_within_epsilon_of(loosest.bound) {
                break;
            }
            let Some(parts) = loosest.tightened(self.policy.epsilon) else {
                break;
            };

            cases.pop();
            for part in parts {
                // A part that gives no block, because of a pin, keeps the bound of the whole.
                cases.push(self.solve_case(part).unwrap_or(part.exhausted()));
            }
        }

        let bounds = cases.iter().map(|case| case.bound);
        let bound = bounds.max().unwrap_or(i128::MAX);
        let has_time_left = self.may_go_on();
        let best = self.best.take().expect("the first case gave a block");
        let best = self.with_upkeep(best, limits)?;
        let has_given_up = has_time_left && !self.policy.epsilon.certifies(best.utility, bound);
        let with_unmodelled = bound.saturating_add(self.valued.unmodelled);
        let proof = Proof {
            upper_bound: with_unmodelled.max(best.utility),
            is_loose: has_given_up && best.solution.certified,
        };
        Ok((best, proof))
    }

    /// The block with the upkeep that it has room for. If that is overdue and it has none, this is
    /// a slightly smaller block that has.
    fn with_upkeep(
        &mut self,
        mut block: BlockContents,
        limits: BlockLimits,
    ) -> Result<BlockContents, BuildError> {
        let Some(keeper) = Keeper::new(self.valued, limits, self.key) else {
            return Ok(block);
        };
        let roomier = keeper.roomier_problem(&block);
        let merged = keeper.tidy(&mut block)?;

        // The pins may not fit the smaller block.
        if let Some(problem) = roomier
            && let Ok(mut smaller) = self.solve_and_fit(problem)
        {
            let merged_by_smaller = keeper.tidy(&mut smaller)?;
            if merged_by_smaller > merged.saturating_mul(2) {
                return Ok(smaller);
            }
        }
        Ok(block)
    }

    fn solve_and_fit(&mut self, problem: Problem) -> Result<BlockContents, BuildError> {
        let epsilon = self.policy.epsilon;
        let solution = self.solve(&problem, epsilon, FITTING_SHARE)?;
        let request = self.fit_request(Case::all(self.overhead));
        fit(request, problem, solution, |problem| {
            self.solve(problem, epsilon, FITTING_SHARE)
        })
    }

    fn is_best_within_epsilon_of(&self, bound: i128) -> bool {
        self.best
            .as_ref()
            .is_some_and(|best| self.policy.epsilon.certifies(best.utility, bound))
    }

    fn beats_best(&self, utility: i128) -> bool {
        self.best.as_ref().is_none_or(|best| utility > best.utility)
    }

    /// Only a certified search among fee transactions has cases to tighten.
    fn may_go_on(&self) -> bool {
        let cancel = self.control.cancel.as_ref();
        let is_cancelled = cancel.is_some_and(|cancel| cancel.load(Ordering::Relaxed));
        self.overhead.is_some()
            && self.policy.algorithm == Algorithm::Certified
            && self.started.elapsed() < self.policy.time_limit
            && !is_cancelled
    }

    /// Gives the case with its bound, and keeps its block if that is the best so far.
    fn solve_case(&mut self, case: Case) -> Result<Case, BuildError> {
        let problem = self.problem_of(case);
        let mut epsilon = self.policy.epsilon;
        for _ in 0..case.refinements {
            epsilon = epsilon.halved();
        }
        let share = match self.best {
            None => FIRST_SHARE,
            Some(_) => LATER_SHARE,
        };
        let solution = self.solve(&problem, epsilon, share)?;

        let needs = match self.overhead {
            Some(overhead) => solution.uses[FEE_TX_ROOM].div_ceil(overhead.room.max(1)),
            None => 0,
        };
        let solved = Case {
            bound: case.bound.min(solution.upper_bound),
            needs,
            ..case
        };

        // Real fee transactions only take away from a utility, so a worse selection needs none.
        if self.beats_best(solution.utility) {
            let request = self.fit_request(case);
            let contents = fit(request, problem, solution, |problem| {
                self.solve(problem, epsilon, FITTING_SHARE)
            })?;
            if self.beats_best(contents.utility) {
                self.best = Some(contents);
            }
        }
        Ok(solved)
    }

    /// The problem charges for the case's fewest fee transactions and has the room of its most, so
    /// its bound holds for every block of the case.
    fn problem_of(&self, case: Case) -> Problem {
        let mut problem = self.problem.clone();
        let (Some(each), Some(on_ledger)) = (self.overhead, &self.valued.ledger) else {
            return problem;
        };

        let bytes = each.bytes.saturating_mul(case.least);
        let fee = each.fee.saturating_mul(case.least);
        let locked = each.locked.saturating_mul(case.least);
        let cost = settlement_cost(self.valued.valuation, &**on_ledger.chain.ledger(), fee);
        let mut setup = Setup::new(bytes, fee.saturating_add(locked), cost);
        if let Some(outlay) = &self.valued.limits.outlay {
            setup.uses = Some((outlay.budget, fee));
        }
        problem.set_setup(FEE_TX_SETUP, setup);
        problem.set_budget(FEE_TX_ROOM, each.room.saturating_mul(case.most));
        problem
    }

    /// Solves within `share` of the time that is left. A table is solved once, and gets all of it.
    fn solve(
        &mut self,
        problem: &Problem,
        epsilon: Epsilon,
        share: f64,
    ) -> Result<Solution, BuildError> {
        let elapsed = self.started.elapsed();
        let mut time_limit = self.policy.time_limit.saturating_sub(elapsed);
        if self.overhead.is_some() {
            time_limit = time_limit.mul_f64(share);
        }
        let options = Options {
            algorithm: self.policy.algorithm,
            epsilon,
            time_limit: Some(time_limit),
            cancel: self.control.cancel.clone(),
            warm: self.control.warm.clone(),
        };

        let solution = solve(problem, &options)
            .map_err(|error| BuildError::from_solver(error, self.valued))?;
        self.control.warm = Some(solution.warm.clone());
        Ok(solution)
    }

    fn fit_request(&self, case: Case) -> FitRequest<'a> {
        FitRequest {
            valued: self.valued,
            signing: self.signing,
            key: self.key,
            banned: self.banned,
            overhead: self.overhead.map(|each| Overhead {
                most_txs: case.most,
                ..each
            }),
        }
    }
}
