//! Works out what transactions do to the operator's wallet, and makes a batch of that.
//!
//! The figures come from the transactions themselves, and not from what the builder meant them to
//! do. So the books agree with the chain, whoever built the block.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::worth::share;
use super::{Batch, BatchId, BatchKind, BatchState, BlockTrace, Purchase, Trace, UnixMs};
use crate::asset::{Address, AssetId, Hash};
use crate::chain::{Block, LedgerModel, Output, OutputRef, Tick, Tx};
use crate::market::Market;
use crate::mempool::Mempool;
use crate::select::diminished;

/// All of it is as it was before the transactions.
pub(crate) struct Appraiser<'a> {
    pub pool: &'a Mempool,
    pub operator: &'a Address,
    /// The market's own prices.
    pub prices: Market,
    /// The market as the operator's position has moved it.
    pub moved: Market,
    pub now: UnixMs,
}

/// The outputs that a block's own transactions make.
type MadeOutputs<'a> = HashMap<OutputRef, &'a Output>;

#[derive(Default)]
struct WalletChange {
    lovelace: i128,
    tokens: BTreeMap<AssetId, i128>,
}

impl Appraiser<'_> {
    /// A quick test, which spares most blocks the appraisal.
    pub(crate) fn may_concern(operator: &Address, block: &Block, pool: &Mempool) -> bool {
        let inputs = block.txs.iter().flat_map(|tx| tx.inputs());
        let mut spent = inputs.filter_map(|input| pool.chain().output(input));
        block.issuer == *operator || spent.any(|output| output.address == *operator)
    }

    /// `None` unless `tx` carries offers and the operator funds it.
    pub(crate) fn nested_batch(&self, tx: &Arc<Tx>) -> Option<Batch> {
        let made = MadeOutputs::new();
        let is_funded = self.spent_by(tx, &made).any(|spent| self.owns(spent));
        if !tx.carries_sub_txs() || !is_funded {
            return None;
        }

        let mut batch = self.batch_of(tx.id(), BatchKind::Nested, &[tx], &made);
        batch.trace.inputs = tx.inputs().to_vec();
        batch.trace.reserve_used = batch.outlay;
        batch.trace.tx = Some(hex::encode(tx.bytes()));
        Some(batch)
    }

    /// `None` if the block is another's and has no fee transaction of the operator's. It is adopted
    /// at its own tick, or at a later one up to `last_tick`.
    pub(crate) fn block(&self, block: &Block, last_tick: Tick) -> Option<Batch> {
        let made: MadeOutputs = block.txs.iter().flat_map(|tx| tx.outputs()).collect();
        let all_txs = block.txs.iter();
        let fee_txs: Vec<_> = all_txs.filter(|tx| self.is_fee_tx(tx, &made)).collect();
        let kind = if block.issuer == *self.operator {
            BatchKind::OwnBlock
        } else if fee_txs.is_empty() {
            return None;
        } else {
            BatchKind::FeeTxs
        };

        let chain = self.pool.chain();
        let mut reward: u64 = 0;
        if kind == BatchKind::OwnBlock {
            let shares = block.txs.iter().map(|tx| chain.params().kept(tx.fee()));
            reward = shares.fold(0, u64::saturating_add);
        }

        let mut batch = self.batch_of(id_of_block(block, chain.tip()), kind, &fee_txs, &made);
        let hashes = (block.tick..=last_tick).map(|tick| block.hash_at(tick, chain.tip()));
        let inputs = fee_txs.iter().flat_map(|tx| tx.inputs()).copied();
        batch.spent -= i128::from(reward);
        batch.trace.inputs = inputs.filter(|input| !made.contains_key(input)).collect();
        batch.trace.block = Some(BlockTrace {
            height: chain.height().saturating_add(1),
            hashes: hashes.collect(),
            reward,
        });
        Some(batch)
    }

    fn batch_of(
        &self,
        id: BatchId,
        kind: BatchKind,
        fee_txs: &[&Arc<Tx>],
        made: &MadeOutputs,
    ) -> Batch {
        let change = self.wallet_change(fee_txs, made);
        let (offers, sellers) = self.offers_settled_by(fee_txs);
        let liabilities = sellers.values().copied();
        let fees = fee_txs.iter().map(|tx| tx.fee());
        let known_outlay = liabilities.chain(fees).fold(0, u64::saturating_add);
        // An offer that the pool never held shows only in the wallet.
        let outlay = known_outlay.max(saturated(-change.lovelace));

        let mut outputs = Vec::new();
        for tx in fee_txs {
            let names = tx.outputs().map(|(name, _)| name);
            outputs.extend(names.filter(|name| name.tx == tx.id()));
        }
        Batch {
            id,
            kind,
            state: BatchState::Pending,
            written_at: self.now,
            landed_at: None,
            spent: -change.lovelace,
            outlay,
            sellers: sellers.into_iter().collect(),
            offers,
            purchases: self.purchases(&change, outlay),
            trace: Trace {
                outputs,
                ..Trace::default()
            },
        }
    }

    /// A transaction with which the operator takes a swap also spends their funds and a liability,
    /// but it expires.
    fn is_fee_tx(&self, tx: &Tx, made: &MadeOutputs) -> bool {
        if !self.spent_by(tx, made).any(|spent| self.owns(spent)) {
            return false;
        }
        let mut spent = self.spent_by(tx, made);
        let resolves_liability = spent.any(|output| output.value.has_liability());
        tx.carries_sub_txs() || (resolves_liability && tx.validity.until.is_none())
    }

    fn owns(&self, output: &Output) -> bool {
        output.address == *self.operator
    }

    fn spent_by<'b>(
        &'b self,
        tx: &'b Tx,
        made: &'b MadeOutputs,
    ) -> impl Iterator<Item = &'b Output> {
        tx.inputs()
            .iter()
            .filter_map(|input| match made.get(input) {
                Some(output) => Some(*output),
                None => self.pool.output(input).map(Arc::as_ref),
            })
    }

    fn wallet_change(&self, fee_txs: &[&Arc<Tx>], made: &MadeOutputs) -> WalletChange {
        let mut change = WalletChange::default();
        let mut count = |output: &Output, sign: i128| {
            if self.owns(output) {
                change.add(output, sign);
            }
        };
        for tx in fee_txs {
            if self.pool.chain().ledger().model() == LedgerModel::Accounts {
                for posting in &tx.postings {
                    count(posting, 1);
                }
                continue;
            }
            for (_, output) in tx.outputs() {
                count(output, 1);
            }
            for output in self.spent_by(tx, made) {
                count(output, -1);
            }
        }
        change
    }

    /// Their number, and their liabilities by seller.
    fn offers_settled_by(&self, fee_txs: &[&Arc<Tx>]) -> (u64, BTreeMap<Address, u64>) {
        let mut seen = HashSet::new();
        let mut sellers: BTreeMap<Address, u64> = BTreeMap::new();
        let settled = fee_txs
            .iter()
            .flat_map(|tx| self.pool.offers_settled_by(tx));
        for entry in settled {
            let Some(offer) = entry.offer() else { continue };
            if seen.insert(entry.id)
                && let Some(seller) = self.pool.seller_of(entry)
            {
                let paid = sellers.entry(seller).or_default();
                *paid = paid.saturating_add(offer.liability);
            }
        }
        (seen.len() as u64, sellers)
    }

    /// The outlay is shared among the collected tokens by their worth.
    fn purchases(&self, change: &WalletChange, outlay: u64) -> Vec<Purchase> {
        let changed = change.tokens.iter().filter(|(_, quantity)| **quantity != 0);
        let mut purchases: Vec<Purchase> = changed
            .map(|(asset, quantity)| self.purchase(*asset, *quantity))
            .collect();

        let mut worth_left: i128 = purchases.iter().map(|each| each.worth.max(0)).sum();
        let mut outlay_left = outlay;
        for purchase in purchases.iter_mut().filter(|each| each.worth > 0) {
            purchase.cost = saturated(share(outlay_left.into(), purchase.worth, worth_left));
            worth_left -= purchase.worth;
            outlay_left -= purchase.cost;
        }
        purchases
    }

    fn purchase(&self, asset: AssetId, quantity: i128) -> Purchase {
        let terms = self.prices.terms(&asset).cloned().unwrap_or_default();
        let magnitude = saturated(quantity.abs());
        let face = i128::from(terms.worth(magnitude));
        let worth = match self.moved.terms(&asset) {
            Some(moved) if quantity > 0 => {
                diminished(moved.worth(magnitude).into(), moved.depth).cast_signed()
            }
            _ => face,
        };
        Purchase {
            asset,
            label: terms.label(&asset),
            decimals: terms.decimals,
            quantity,
            face: face * quantity.signum(),
            worth: worth * quantity.signum(),
            cost: 0,
        }
    }

    /// Moves the market by what `batch` buys, for the appraisal of the next.
    pub(crate) fn absorb(&mut self, batch: &Batch) {
        for purchase in &batch.purchases {
            self.moved
                .absorb(&purchase.asset, saturated(purchase.quantity));
        }
    }
}

impl WalletChange {
    fn add(&mut self, output: &Output, sign: i128) {
        self.lovelace += sign * output.value.primary();
        for (asset, quantity) in output.value.tokens() {
            *self.tokens.entry(asset).or_default() += sign * quantity;
        }
    }
}

/// It is the same at whichever tick the block is adopted.
fn id_of_block(block: &Block, previous: Hash<32>) -> BatchId {
    block.hash_at(0, previous)
}

fn saturated(amount: i128) -> u64 {
    u64::try_from(amount.max(0)).unwrap_or(u64::MAX)
}
