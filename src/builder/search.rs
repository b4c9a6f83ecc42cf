//! Finds the block and its bound.
//!
//! How many fee transactions a block needs is not linear, so the blocks are split into cases by that number, and the
//! bound is the largest of the cases' bounds. With the default limits the first case, one or more, is enough.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::fit::{Fitted, fit};
use super::funding::{PlanReason, Signing};
use super::setups::{FEE_TX_ROOM, FEE_TX_SETUP, settlement_cost};
use super::{BidKind, BuildError, BuiltBlock, Policy, ValuedPool};
use crate::asset::SecretKey;
use crate::chain::Overhead;
use crate::select::{Algorithm, Epsilon, Options, Problem, Setup, Solution, WarmStart, solve};

const MOST_ROUNDS: usize = 16;
/// How often a case is solved again, more closely, to make up for what fitting lost.
const MOST_REFINEMENTS: u32 = 3;
/// Of the time that is left, so that one hard solve leaves some for the others.
const FIRST_SHARE: f64 = 0.75;
const LATER_SHARE: f64 = 0.4;
const FITTING_SHARE: f64 = 0.2;

#[derive(Clone, Debug, Default)]
pub(crate) struct SolveControl {
    pub cancel: Option<Arc<AtomicBool>>,
    pub warm: Option<WarmStart>,
}

/// The blocks with `least` to `most` fee transactions.
#[derive(Clone, Copy, Debug)]
struct Case {
    least: u64,
    most: u64,
    refinements: u32,
    bound: i128,
    /// The fee transactions that its best selection needs at least.
    needs: u64,
}

struct Search<'a> {
    valued: &'a ValuedPool,
    policy: &'a Policy,
    key: Option<&'a SecretKey>,
    problem: Problem,
    banned: Vec<usize>,
    overhead: Option<Overhead>,
    control: SolveControl,
    started: Instant,
    best: Option<Fitted>,
}

/// The result is consistent by construction; `BuiltBlock::validate` checks it from its bytes.
pub(crate) fn build_from(
    valued: &Arc<ValuedPool>,
    policy: &Policy,
    key: Option<&SecretKey>,
    control: SolveControl,
) -> Result<BuiltBlock, BuildError> {
    let started = Instant::now();
    let (problem, banned) = constrained(valued, policy)?;
    let (block_size, reserve) = (problem.block_size(), problem.reserve());
    let collects = || {
        valued
            .bids
            .iter()
            .all(|bid| bid.kind != BidKind::Offer || !bid.tokens.is_empty())
    };
    let overhead = valued.ledger.as_ref().map(|on| {
        on.chain
            .ledger()
            .overhead(&on.funding.wallet, reserve, collects())
    });
    let signing = match &valued.ledger {
        Some(on) => on.funding.signing(key),
        None => Signing::StandIn(PlanReason::NoTransactions),
    };
    let mut search = Search {
        valued,
        policy,
        key: signing.key(key),
        problem,
        banned,
        overhead,
        control,
        started,
        best: None,
    };
    let (fitted, bound) = search.run()?;
    let upper_bound = bound.saturating_add(valued.unmodelled).max(fitted.utility);
    let is_loose = search.may_go_on()
        && fitted.solution.certified
        && !policy.epsilon.certifies(fitted.utility, bound);
    let mut block = BuiltBlock::new(
        valued,
        policy,
        signing,
        fitted,
        upper_bound,
        (block_size, reserve),
        started.elapsed(),
    );
    block.is_loose = is_loose;
    Ok(block)
}

/// The problem under the policy, and its banned candidates.
fn constrained(valued: &ValuedPool, policy: &Policy) -> Result<(Problem, Vec<usize>), BuildError> {
    let mut problem = valued.problem.clone();
    problem.set_block_size(policy.block_size.unwrap_or(problem.block_size()));
    problem.set_reserve(
        valued
            .ledger
            .as_ref()
            .map_or(u64::MAX, |on| {
                on.chain.ledger().spendable(&on.funding.wallet)
            })
            .min(policy.reserve),
    );
    if !policy.pinned.is_empty() {
        let pinned = valued
            .bids
            .iter()
            .filter(|bid| policy.pinned.contains(&bid.id));
        let candidates = pinned.map(|bid| {
            bid.candidate
                .map_err(|why| BuildError::pin(bid, &why.to_string()))
        });
        problem.set_pinned(candidates.collect::<Result<_, _>>()?);
    }
    let is_banned = |candidate: &usize| policy.banned.contains(&valued.bid_of(*candidate).id);
    let banned: Vec<usize> = if policy.banned.is_empty() {
        Vec::new()
    } else {
        (0..problem.len()).filter(is_banned).collect()
    };
    problem.set_banned(banned.clone());
    Ok((problem, banned))
}

impl Search<'_> {
    fn run(&mut self) -> Result<(Fitted, i128), BuildError> {
        let most = self.overhead.map_or(u64::MAX, |overhead| overhead.most_txs);
        let mut cases = vec![self.solve_case(Case {
            least: 1,
            most,
            refinements: 0,
            bound: i128::MAX,
            needs: 0,
        })?];
        for _ in 0..MOST_ROUNDS {
            cases.sort_by_key(|case| case.bound);
            let Some(&loosest) = cases.last().filter(|case| self.should_tighten(case.bound)) else {
                break;
            };
            let parts = if loosest.needs > loosest.least {
                vec![
                    Case {
                        most: loosest.needs - 1,
                        ..loosest
                    },
                    Case {
                        least: loosest.needs,
                        ..loosest
                    },
                ]
            } else if loosest.refinements < MOST_REFINEMENTS && self.policy.epsilon != Epsilon::ZERO
            {
                vec![Case {
                    refinements: loosest.refinements + 1,
                    ..loosest
                }]
            } else {
                break;
            };
            cases.pop();
            // A part that gives no block, because of a pin, keeps the bound of the whole.
            let exhausted = |part| Case {
                refinements: MOST_REFINEMENTS,
                needs: 0,
                ..part
            };
            cases.extend(
                parts
                    .into_iter()
                    .map(|part| self.solve_case(part).unwrap_or(exhausted(part))),
            );
        }
        let best = self.best.take().expect("the first case gave a block");
        Ok((
            best,
            cases
                .iter()
                .map(|case| case.bound)
                .max()
                .unwrap_or(i128::MAX),
        ))
    }

    fn should_tighten(&self, bound: i128) -> bool {
        self.may_go_on()
            && !self
                .best
                .as_ref()
                .is_some_and(|best| self.policy.epsilon.certifies(best.utility, bound))
    }

    fn may_go_on(&self) -> bool {
        let cancelled = self
            .control
            .cancel
            .as_ref()
            .is_some_and(|cancel| cancel.load(Ordering::Relaxed));
        self.overhead.is_some()
            && self.policy.algorithm == Algorithm::Certified
            && self.started.elapsed() < self.policy.time_limit
            && !cancelled
    }

    fn solve_case(&mut self, case: Case) -> Result<Case, BuildError> {
        let mut problem = self.problem.clone();
        if let Some((overhead, on)) = self.overhead.zip(self.valued.ledger.as_ref()) {
            let fee = overhead.fee.saturating_mul(case.least);
            let cost = settlement_cost(self.valued.valuation, &**on.chain.ledger(), fee);
            problem.set_setup(
                FEE_TX_SETUP,
                Setup::new(
                    overhead.bytes.saturating_mul(case.least),
                    fee.saturating_add(overhead.locked.saturating_mul(case.least)),
                    cost,
                ),
            );
            problem.set_budget(FEE_TX_ROOM, overhead.room.saturating_mul(case.most));
        }
        let epsilon =
            (0..case.refinements).fold(self.policy.epsilon, |epsilon, _| epsilon.halved());
        let solution = self.solve(
            &problem,
            epsilon,
            if self.best.is_none() {
                FIRST_SHARE
            } else {
                LATER_SHARE
            },
        )?;
        let needs = self.overhead.map_or(0, |overhead| {
            solution.uses[FEE_TX_ROOM].div_ceil(overhead.room.max(1))
        });
        let bound = case.bound.min(solution.upper_bound);
        if self
            .best
            .as_ref()
            .is_none_or(|best| solution.utility > best.utility)
        {
            let (banned, fee_txs) = (
                self.banned.clone(),
                self.overhead.map(|each| Overhead {
                    most_txs: case.most,
                    ..each
                }),
            );
            let fitted = fit(
                self.valued,
                self.key,
                (problem, &banned),
                solution,
                fee_txs,
                |problem| self.solve(problem, epsilon, FITTING_SHARE),
            )?;
            if self
                .best
                .as_ref()
                .is_none_or(|best| fitted.utility > best.utility)
            {
                self.best = Some(fitted);
            }
        }
        Ok(Case {
            bound,
            needs,
            ..case
        })
    }

    fn solve(
        &mut self,
        problem: &Problem,
        epsilon: Epsilon,
        share: f64,
    ) -> Result<Solution, BuildError> {
        let left = self
            .policy
            .time_limit
            .saturating_sub(self.started.elapsed());
        let options = Options {
            algorithm: self.policy.algorithm,
            epsilon,
            time_limit: Some(if self.overhead.is_some() {
                left.mul_f64(share)
            } else {
                left
            }),
            cancel: self.control.cancel.clone(),
            warm: self.control.warm.clone(),
        };
        let solution = solve(problem, &options)
            .map_err(|error| BuildError::from_solver(error, self.valued))?;
        self.control.warm = Some(solution.warm.clone());
        Ok(solution)
    }
}
