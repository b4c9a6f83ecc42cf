//! Gives a selection its real fee transactions, and makes room for them where they are larger than foreseen.

use std::collections::HashSet;

use super::earnings::Earnings;
use super::setups::FEE_TX_ROOM;
use super::{BuildError, ValuedPool};
use crate::asset::SecretKey;
use crate::chain::{BlockMaker, FeeTx, Offer, Overhead, SettleError};
use crate::market::Valuation;
use crate::select::{Problem, Solution};

/// After this many tries the margins double, so that the search ends soon whatever the wallet looks like.
const CAREFUL_TRIES: u32 = 4;

/// A selection with its fee transactions, and the totals of both.
#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    pub problem: Problem,
    pub solution: Solution,
    /// Their `offers` are candidates.
    pub fee_txs: Vec<FeeTx>,
    pub earnings: Earnings,
    pub utility: i128,
    pub size: u64,
    pub reserve_used: u64,
    /// The offers that were set aside because their fee transaction would lose money or be too large, in order.
    pub set_aside: Vec<usize>,
}

/// By how much each limit is lowered, to leave room for what the problem does not foresee.
#[derive(Default)]
struct Margins {
    bytes: u64,
    reserve: u64,
    room: u64,
}

/// `solution`, or a solution under slightly lower limits, such that the whole block is within `problem`'s limits and
/// has no more fee transactions than `overhead` allows.
pub(super) fn fit(
    valued: &ValuedPool,
    key: Option<&SecretKey>,
    (mut problem, banned): (Problem, &[usize]),
    mut solution: Solution,
    overhead: Option<Overhead>,
    mut solve: impl FnMut(&Problem) -> Result<Solution, BuildError>,
) -> Result<Fitted, BuildError> {
    let (block_size, reserve) = (problem.block_size(), problem.reserve());
    let (mut margins, mut set_aside) = (Margins::default(), Vec::new());
    for tries in 0.. {
        if valued.ledger.is_some() {
            solution
                .selected
                .sort_by_key(|candidate| valued.bid_of(*candidate).place);
        }
        let widen = |margin: &mut u64, unforeseen: u64| {
            *margin = unforeseen.max(margin.saturating_add(if tries < CAREFUL_TRIES {
                1
            } else {
                *margin + 1
            }));
        };
        let mut unfit = Vec::new();
        match settle(valued, &solution.selected, key) {
            Ok(fee_txs) => {
                let ((size, reserve_used), earnings) = (
                    totals(valued, &solution, &fee_txs),
                    Earnings::of(valued, &solution.selected, &fee_txs),
                );
                // Each batch is submitted alone, so each must pay for itself.
                let losing = fee_txs.iter().filter(|fee_tx| {
                    valued.block_maker() == BlockMaker::Node
                        && earnings.margin_of(fee_tx, valued) < 0
                });
                let losing: Vec<usize> =
                    losing.flat_map(|fee_tx| &fee_tx.offers).copied().collect();
                if let Some(each) = overhead.filter(|each| fee_txs.len() as u64 > each.most_txs) {
                    let carried: u64 = fee_txs
                        .iter()
                        .map(|fee_tx| fee_tx.tx.footprint.saturating_sub(each.bytes))
                        .sum();
                    let (room, foreseen) = (
                        each.room.saturating_mul(each.most_txs),
                        solution.uses[FEE_TX_ROOM],
                    );
                    // The margin also rules out this solution, whose offers may only fail to divide among the transactions.
                    widen(
                        &mut margins.room,
                        carried
                            .saturating_sub(foreseen)
                            .max(room.saturating_sub(foreseen) + 1),
                    );
                    problem.set_budget(FEE_TX_ROOM, room.saturating_sub(margins.room));
                } else if size > block_size || reserve_used > reserve {
                    (size > block_size)
                        .then(|| widen(&mut margins.bytes, size.saturating_sub(solution.size)));
                    (reserve_used > reserve).then(|| {
                        widen(
                            &mut margins.reserve,
                            reserve_used.saturating_sub(solution.reserve_used),
                        )
                    });
                } else if losing.is_empty() {
                    let utility = if valued.valuation == Valuation::Profit {
                        earnings.profit() + earnings.others_fees
                    } else {
                        solution.utility
                    };
                    set_aside.sort_unstable();
                    return Ok(Fitted {
                        problem,
                        solution,
                        fee_txs,
                        earnings,
                        utility,
                        size,
                        reserve_used,
                        set_aside,
                    });
                } else {
                    unfit = losing;
                }
            }
            Err(SettleError::Short(missing)) => widen(
                &mut margins.reserve,
                reserve
                    .saturating_add(missing)
                    .saturating_sub(solution.reserve_used),
            ),
            Err(SettleError::TooLarge(candidate)) => unfit.push(candidate),
            Err(SettleError::Invalid(violation)) => return Err(violation.into()),
        }
        if !unfit.is_empty() {
            set_aside.extend(unfit);
            if tries >= CAREFUL_TRIES {
                set_aside.extend(offers_left_out(valued, &solution));
            }
            problem.set_banned([banned, &set_aside].concat());
        }
        problem.set_block_size(block_size.saturating_sub(margins.bytes));
        problem.set_reserve(reserve.saturating_sub(margins.reserve));
        solution = solve(&problem)?;
    }
    unreachable!("a margin reaches its limit or every offer is banned, and then no offer is chosen")
}

fn offers_left_out(valued: &ValuedPool, solution: &Solution) -> impl Iterator<Item = usize> {
    let chosen: HashSet<usize> = solution.selected.iter().copied().collect();
    (0..valued.problem.len()).filter(move |candidate| {
        valued.bid_of(*candidate).offer().is_some() && !chosen.contains(candidate)
    })
}

/// In the result, an offer is named by its candidate.
fn settle(
    valued: &ValuedPool,
    selected: &[usize],
    key: Option<&SecretKey>,
) -> Result<Vec<FeeTx>, SettleError> {
    let Some(ledger) = &valued.ledger else {
        return Ok(Vec::new());
    };
    let offer_of = |&candidate: &usize| Some((candidate, valued.bid_of(candidate).offer()?));
    let (candidates, offers): (Vec<usize>, Vec<&Offer>) =
        selected.iter().filter_map(offer_of).unzip();
    let mut fee_txs = ledger
        .chain
        .ledger()
        .settle(&offers, &ledger.funding.wallet, key)
        .map_err(|error| match error {
            SettleError::TooLarge(offer) => SettleError::TooLarge(candidates[offer]),
            other => other,
        })?;
    for offer in fee_txs.iter_mut().flat_map(|fee_tx| &mut fee_tx.offers) {
        *offer = candidates[*offer];
    }
    Ok(fee_txs)
}

fn totals(valued: &ValuedPool, solution: &Solution, fee_txs: &[FeeTx]) -> (u64, u64) {
    if valued.ledger.is_none() {
        return (solution.size, solution.reserve_used);
    }
    let entries = solution
        .selected
        .iter()
        .filter_map(|&candidate| valued.bid_of(candidate).entry.as_ref());
    let size = entries
        .map(|entry| entry.footprint())
        .chain(fee_txs.iter().map(|fee_tx| fee_tx.tx.footprint))
        .sum();
    (
        size,
        fee_txs.iter().map(FeeTx::pays).fold(0, u64::saturating_add),
    )
}
