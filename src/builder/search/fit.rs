//! Gives a selection its real fee transactions, and makes room for them where they are larger than
//! the problem foresaw.
//!
//! Each try that fails lowers a limit or sets an offer aside, and solves again. That ends: at the
//! latest a limit reaches zero or every offer is set aside, and then no offer is chosen.

use std::collections::HashSet;

use crate::asset::SecretKey;
use crate::builder::block::{BlockContents, Earnings};
use crate::builder::valued::{FEE_TX_ROOM, LimitBudget, Signing};
use crate::builder::{BlockLimits, BuildError, ValuedPool};
use crate::chain::{BlockMaker, FeeTx, Offer, Overhead, SettleError, Violation};
use crate::market::Valuation;
use crate::select::{Problem, Solution};

/// After this many tries the margins double, so that fitting ends soon whatever the wallet holds.
const CAREFUL_TRIES: u32 = 4;

/// What stays the same from one try to the next.
#[derive(Clone, Copy)]
pub(super) struct FitRequest<'a> {
    pub valued: &'a ValuedPool,
    pub signing: Signing,
    /// The key that `signing` asks for.
    pub key: Option<&'a SecretKey>,
    /// The candidates that the policy bans.
    pub banned: &'a [usize],
    /// What each fee transaction takes, and how many there may be. `None` for a table.
    pub overhead: Option<Overhead>,
}

/// By how much each limit is lowered, to leave room for what the problem does not foresee.
#[derive(Default)]
struct Margins {
    bytes: u64,
    reserve: u64,
    room: u64,
    outlay: u64,
}

/// The fee transactions of a selection, and what the block takes and earns with them.
struct Settled {
    fee_txs: Vec<FeeTx>,
    size: u64,
    reserve_used: u64,
    earnings: Earnings,
}

struct Fitter<'a> {
    request: FitRequest<'a>,
    /// The real limits, which the whole block must keep.
    limits: BlockLimits,
    /// The problem of the next try.
    problem: Problem,
    margins: Margins,
    set_aside: Vec<usize>,
    failed_tries: u32,
}

/// `solution`, or a solution under slightly lower limits, such that the whole block is within the
/// limits of `problem` and has no more fee transactions than the request allows.
pub(super) fn fit(
    request: FitRequest,
    problem: Problem,
    mut solution: Solution,
    mut solve: impl FnMut(&Problem) -> Result<Solution, BuildError>,
) -> Result<BlockContents, BuildError> {
    let valued = request.valued;
    let mut fitter = Fitter {
        request,
        limits: BlockLimits {
            block_size: problem.block_size(),
            reserve: problem.reserve(),
        },
        problem,
        margins: Margins::default(),
        set_aside: Vec::new(),
        failed_tries: 0,
    };
    loop {
        if valued.ledger.is_some() {
            let selected = &mut solution.selected;
            selected.sort_by_key(|candidate| valued.bid_of(*candidate).place);
        }
        if let Some(settled) = fitter.settle_or_tighten(&solution)? {
            return Ok(fitter.finish(solution, settled));
        }
        fitter.failed_tries += 1;
        solution = solve(&fitter.problem)?;
    }
}

impl Fitter<'_> {
    /// `None` if the solution does not fit. The problem has then been changed to rule it out.
    fn settle_or_tighten(&mut self, solution: &Solution) -> Result<Option<Settled>, Violation> {
        let settled = match self.settle(solution) {
            Ok(settled) => settled,
            Err(SettleError::Short(missing)) => {
                self.lower_reserve(solution, self.limits.reserve.saturating_add(missing));
                return Ok(None);
            }
            Err(SettleError::TooLarge(candidate)) => {
                self.set_aside(&[candidate], solution);
                return Ok(None);
            }
            Err(SettleError::Invalid(violation)) => return Err(violation),
        };

        if let Some(each) = self.request.overhead
            && settled.fee_txs.len() as u64 > each.most_txs
        {
            self.lower_room(solution, &settled.fee_txs, each);
            return Ok(None);
        }

        let is_too_large = settled.size > self.limits.block_size;
        let is_too_dear = settled.reserve_used > self.limits.reserve;
        if is_too_large {
            self.lower_block_size(solution, settled.size);
        }
        if is_too_dear {
            self.lower_reserve(solution, settled.reserve_used);
        }
        let outlay = settled.earnings.outlay(&settled.fee_txs);
        let outlay_limit = self.request.valued.limits.outlay.as_ref();
        let passed_limit = outlay_limit.filter(|limit| outlay > limit.room);
        if let Some(limit) = passed_limit {
            self.lower_outlay(solution, limit, outlay);
        }
        if is_too_large || is_too_dear || passed_limit.is_some() {
            return Ok(None);
        }

        let losing = self.offers_of_losing_batches(&settled);
        if !losing.is_empty() {
            self.set_aside(&losing, solution);
            return Ok(None);
        }
        Ok(Some(settled))
    }

    fn settle(&self, solution: &Solution) -> Result<Settled, SettleError> {
        let valued = self.request.valued;
        let fee_txs = make_fee_txs(valued, &solution.selected, self.request.key)?;
        let mut settled = Settled {
            earnings: Earnings::of(valued, &solution.selected, &fee_txs),
            size: solution.size,
            reserve_used: solution.reserve_used,
            fee_txs,
        };

        // A table's numbers are exact. Those of a mempool's problem are only the least possible.
        if valued.ledger.is_some() {
            let chosen = solution.selected.iter();
            let chosen_txs = chosen.flat_map(|candidate| valued.bid_of(*candidate).txs());
            let fee_txs = settled.fee_txs.iter().map(|fee_tx| &fee_tx.tx);
            settled.size = chosen_txs.chain(fee_txs).map(|tx| tx.footprint).sum();

            let payments = settled.fee_txs.iter().map(FeeTx::pays);
            settled.reserve_used = payments.fold(0, u64::saturating_add);
        }
        Ok(settled)
    }

    /// Where a node makes the block, each batch is submitted alone, so each must pay for itself.
    fn offers_of_losing_batches(&self, settled: &Settled) -> Vec<usize> {
        let valued = self.request.valued;
        if valued.block_maker() == BlockMaker::Operator {
            return Vec::new();
        }
        settled
            .fee_txs
            .iter()
            .filter(|fee_tx| settled.earnings.margin_of(fee_tx, valued) < 0)
            .flat_map(|fee_tx| fee_tx.offers.iter().copied())
            .collect()
    }

    fn lower_block_size(&mut self, solution: &Solution, real_size: u64) {
        let unforeseen = real_size.saturating_sub(solution.size);
        self.margins.bytes = self.widened(self.margins.bytes, unforeseen);
        let block_size = self.limits.block_size.saturating_sub(self.margins.bytes);
        self.problem.set_block_size(block_size);
    }

    fn lower_reserve(&mut self, solution: &Solution, really_needed: u64) {
        let unforeseen = really_needed.saturating_sub(solution.reserve_used);
        self.margins.reserve = self.widened(self.margins.reserve, unforeseen);
        let reserve = self.limits.reserve.saturating_sub(self.margins.reserve);
        self.problem.set_reserve(reserve);
    }

    fn lower_outlay(&mut self, solution: &Solution, limit: &LimitBudget, real_outlay: u64) {
        let unforeseen = real_outlay.saturating_sub(solution.uses[limit.budget]);
        self.margins.outlay = self.widened(self.margins.outlay, unforeseen);
        let room = limit.room.saturating_sub(self.margins.outlay);
        self.problem.set_budget(limit.budget, room);
    }

    /// For a solution that took more fee transactions than it may have.
    fn lower_room(&mut self, solution: &Solution, fee_txs: &[FeeTx], each: Overhead) {
        let room = each.room.saturating_mul(each.most_txs);
        let foreseen = solution.uses[FEE_TX_ROOM];
        let carried: u64 = fee_txs
            .iter()
            .map(|fee_tx| fee_tx.tx.footprint.saturating_sub(each.bytes))
            .sum();
        let unforeseen = carried.saturating_sub(foreseen);
        // The offers may have had room enough, and only have failed to divide among the fee
        // transactions. The margin must rule this solution out all the same.
        let rules_out_solution = room.saturating_sub(foreseen) + 1;

        self.margins.room = self.widened(self.margins.room, unforeseen.max(rules_out_solution));
        let lowered = room.saturating_sub(self.margins.room);
        self.problem.set_budget(FEE_TX_ROOM, lowered);
    }

    /// A margin of at least `needed`, and wider than `margin`, so that every try makes progress.
    fn widened(&self, margin: u64, needed: u64) -> u64 {
        let step = if self.is_careful() {
            1
        } else {
            margin.saturating_add(1)
        };
        needed.max(margin.saturating_add(step))
    }

    fn set_aside(&mut self, offers: &[usize], solution: &Solution) {
        self.set_aside.extend(offers);
        // The offers that were not chosen could each take the place of these, and fail in turn.
        if !self.is_careful() {
            let unchosen = unchosen_offers(self.request.valued, solution);
            self.set_aside.extend(unchosen);
        }
        let banned = [self.request.banned, &self.set_aside].concat();
        self.problem.set_banned(banned);
    }

    fn is_careful(&self) -> bool {
        self.failed_tries < CAREFUL_TRIES
    }

    fn finish(mut self, solution: Solution, settled: Settled) -> BlockContents {
        // A profit is known exactly once the fees are. The paper's score does not depend on them.
        let utility = if self.request.valued.valuation == Valuation::Profit {
            settled.earnings.profit() + settled.earnings.others_fees
        } else {
            solution.utility
        };
        self.set_aside.sort_unstable();

        BlockContents {
            problem: self.problem,
            solution,
            fee_txs: settled.fee_txs,
            signing: self.request.signing,
            earnings: settled.earnings,
            utility,
            size: settled.size,
            reserve_used: settled.reserve_used,
            set_aside: self.set_aside,
        }
    }
}

fn unchosen_offers(valued: &ValuedPool, solution: &Solution) -> Vec<usize> {
    let chosen: HashSet<usize> = solution.selected.iter().copied().collect();
    (0..valued.problem.len())
        .filter(|candidate| valued.bid_of(*candidate).offer().is_some())
        .filter(|candidate| !chosen.contains(candidate))
        .collect()
}

/// The ledger names an offer by its place in the list that it is given. In the result, and in the
/// error, an offer is named by its candidate.
fn make_fee_txs(
    valued: &ValuedPool,
    selected: &[usize],
    key: Option<&SecretKey>,
) -> Result<Vec<FeeTx>, SettleError> {
    let Some(on_ledger) = &valued.ledger else {
        return Ok(Vec::new());
    };
    let mut candidates = Vec::new();
    let mut offers: Vec<&Offer> = Vec::new();
    for &candidate in selected {
        if let Some(offer) = valued.bid_of(candidate).offer() {
            candidates.push(candidate);
            offers.push(offer);
        }
    }

    let ledger = on_ledger.chain.ledger();
    let mut fee_txs = match ledger.settle(&offers, &on_ledger.funding.wallet, key) {
        Ok(fee_txs) => fee_txs,
        Err(SettleError::TooLarge(offer)) => return Err(SettleError::TooLarge(candidates[offer])),
        Err(other) => return Err(other),
    };
    for offer in fee_txs.iter_mut().flat_map(|fee_tx| &mut fee_tx.offers) {
        *offer = candidates[*offer];
    }
    Ok(fee_txs)
}
