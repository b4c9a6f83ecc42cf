//! Swap outputs (the paper's appendix B): what makes one, and which ones a pool has.

use std::collections::HashSet;
use std::sync::Arc;

use crate::asset::{Address, Bundle, Overflow};
use crate::chain::paper::{Script, policies_for};
use crate::chain::{Output, OutputRef, Tick, Tx, open_liabilities};
use crate::mempool::Mempool;

pub(crate) struct SwapTerms<'a> {
    pub gives: Bundle,
    pub wants: Bundle,
    pub data: &'a [u8],
    /// The empty address lets anybody take it.
    pub taker: Address,
}

/// A pending output that owes something other than its transaction's fee.
#[derive(Clone, Debug)]
pub(crate) struct OpenSwap {
    pub at: OutputRef,
    pub output: Output,
    pub until: Option<Tick>,
    /// Whether a pending transaction takes it.
    pub is_taken: bool,
    txs: Vec<Arc<Tx>>,
}

impl SwapTerms<'_> {
    /// The swap output, and the output that pays the maker at once. Neither lands until somebody takes the first.
    pub(crate) fn outputs(self, maker: Address) -> Result<Vec<Output>, Overflow> {
        let swap =
            Output::new(self.taker, self.gives.checked_sub(&self.wants)?).with_data(self.data);
        Ok(vec![swap, Output::new(maker, self.wants)])
    }
}

impl OpenSwap {
    /// Oldest first.
    pub(crate) fn all_in(pool: &Mempool) -> Vec<Self> {
        let mut seen = HashSet::new();
        let open = pool
            .entries()
            .flat_map(|entry| open_liabilities(&entry.txs).map(move |open| (entry, open)));
        let swaps = open.filter_map(|(entry, (at, output))| {
            let maker = pool
                .tx(&at.tx)
                .filter(|maker| !is_fee_offer(output, maker.fee()) && seen.insert(at))?;
            let (until, is_taken) = (maker.validity.until, !pool.spenders(&at).is_empty());
            Some(Self {
                at,
                output: output.clone(),
                until,
                is_taken,
                txs: entry.txs.clone(),
            })
        });
        swaps.collect()
    }

    pub(crate) fn gives(&self) -> Bundle {
        self.output.value.assets()
    }

    pub(crate) fn wants(&self) -> Bundle {
        Bundle::default()
            .checked_sub(&self.output.value.liabilities())
            .unwrap_or_default()
    }

    /// The scripts that its taker needs.
    pub(crate) fn policies(&self) -> Vec<Script> {
        policies_for(&self.txs, [&self.output.value].into_iter()).unwrap_or_default()
    }
}

/// Whether it owes no more than its transaction's `fee`, to anybody.
pub(crate) fn is_fee_offer(output: &Output, fee: u64) -> bool {
    let owed = output.value.liabilities();
    output.address.is_anyone()
        && output.data().is_empty()
        && owed.tokens().len() == 0
        && -owed.primary() <= fee.into()
}
