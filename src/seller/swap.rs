//! Swap outputs (the paper's appendix B): what makes one, and which ones a pool has.

use std::collections::HashSet;
use std::iter;
use std::sync::Arc;

use crate::asset::{Address, Bundle, Overflow};
use crate::chain::paper::{Script, policies_for};
use crate::chain::{Output, OutputRef, Tick, Tx, open_liabilities};
use crate::mempool::Mempool;

/// What the maker of a swap gives, and wants for it.
pub(crate) struct SwapTerms<'a> {
    pub gives: Bundle,
    pub wants: Bundle,
    /// What the swap output carries; empty for none.
    pub data: &'a [u8],
    /// The empty address lets anybody take it.
    pub taker: Address,
}

/// A pending output that owes something other than its transaction's fee.
#[derive(Clone, Debug)]
pub(crate) struct OpenSwap {
    pub at: OutputRef,
    pub output: Output,
    /// The first tick that is too late to take it, if there is one.
    pub until: Option<Tick>,
    /// Whether a pending transaction takes it.
    pub is_taken: bool,
    /// The transactions that it came with. They carry the policies of the tokens that it owes.
    txs: Vec<Arc<Tx>>,
}

impl SwapTerms<'_> {
    /// The swap output, and the output that pays the maker at once.
    ///
    /// The first owes what the second holds, so neither lands until somebody takes the first.
    pub(crate) fn outputs(self, maker: Address) -> Result<Vec<Output>, Overflow> {
        let value = self.gives.checked_sub(&self.wants)?;
        let swap = Output::new(self.taker, value).with_data(self.data);
        let payment = Output::new(maker, self.wants);
        Ok(vec![swap, payment])
    }
}

impl OpenSwap {
    /// Every swap in the pool, oldest first.
    pub(crate) fn all_in(pool: &Mempool) -> Vec<Self> {
        let mut swaps = Vec::new();
        let mut seen = HashSet::new();
        for entry in pool.entries() {
            for (at, output) in open_liabilities(&entry.txs) {
                let Some(maker_tx) = pool.tx(&at.tx) else {
                    continue;
                };
                if is_fee_offer(output, maker_tx.fee()) {
                    continue;
                }

                // One transaction can stand in several entries.
                let is_new = seen.insert(at);
                if is_new {
                    swaps.push(Self {
                        at,
                        output: output.clone(),
                        until: maker_tx.validity.until,
                        is_taken: !pool.spenders(&at).is_empty(),
                        txs: entry.txs.clone(),
                    });
                }
            }
        }
        swaps
    }

    /// What its taker gets.
    pub(crate) fn gives(&self) -> Bundle {
        self.output.value.assets()
    }

    /// What its taker pays, in positive quantities.
    pub(crate) fn wants(&self) -> Bundle {
        let owed = self.output.value.liabilities();
        Bundle::default().checked_sub(&owed).unwrap_or_default()
    }

    /// The scripts that its taker needs.
    pub(crate) fn policies(&self) -> Vec<Script> {
        policies_for(&self.txs, iter::once(&self.output.value)).unwrap_or_default()
    }
}

/// Whether `output` only asks that somebody pay its transaction's `fee`, and so is no swap.
pub(crate) fn is_fee_offer(output: &Output, fee: u64) -> bool {
    let owed = output.value.liabilities();
    let owes_only_ada = owed.tokens().len() == 0;
    let is_within_fee = -owed.primary() <= fee.into();
    output.address.is_anyone() && output.data().is_empty() && owes_only_ada && is_within_fee
}
