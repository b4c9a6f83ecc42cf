//! Upkeep: what a fee transaction does for the wallet's shape, beside settling its offers.

use std::sync::Arc;

use super::{FeeTx, Output, OutputRef, Params};

/// What is asked of one fee transaction. It does as much of it as the leeway allows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Upkeep<'a> {
    /// Outputs to spend along with its own, in the order of preference.
    pub to_merge: &'a [(OutputRef, Arc<Output>)],
    /// How many more outputs the wallet needs, to fund several fee transactions at one time.
    pub missing_outputs: usize,
    pub leeway: Leeway,
}

/// By how much upkeep may raise each figure of a fee transaction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leeway {
    pub bytes: u64,
    pub fee: u64,
    /// The part of its fee that does not come back.
    pub cost: u64,
    /// What it takes from the reserve.
    pub reserve: u64,
}

/// The figures that a fee transaction would have with some upkeep.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tidied {
    /// Once it is signed.
    pub size: u64,
    pub fee: u64,
    pub locked: u64,
}

impl Leeway {
    /// `bare` is the fee transaction without upkeep, and `bare_size` its size once it is signed.
    pub(super) fn allows(
        &self,
        tidied: Tidied,
        bare: &FeeTx,
        bare_size: u64,
        params: &Params,
    ) -> bool {
        let bare_fee = bare.tx.fee();
        let more_cost = params
            .lost(tidied.fee)
            .saturating_sub(params.lost(bare_fee));
        let takes = tidied.fee.saturating_add(tidied.locked);
        let more_reserve = takes.saturating_sub(bare_fee.saturating_add(bare.locked));

        tidied.size <= params.max_tx_size
            && tidied.size.saturating_sub(bare_size) <= self.bytes
            && tidied.fee.saturating_sub(bare_fee) <= self.fee
            && more_cost <= self.cost
            && more_reserve <= self.reserve
    }
}
