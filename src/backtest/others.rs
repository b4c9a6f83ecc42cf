//! Another issuer's block, as it would be on a policy's chain.
//!
//! The issuer takes the transactions that they really took, less those that the policy has taken or
//! made impossible. A fee transaction names all its offers, so it is void once one of them is gone.
//! A stand-in with made-up funds then settles the rest, and their sellers can go on trading.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::stand_in::{PLENTY, funds_for};
use crate::asset::{Address, Bundle, SecretKey, TxId};
use crate::chain::{Block, Chain, Offer, Output, OutputRef, Tx, Violation, Wallet};
use crate::feed::ListedOutput;
use crate::mempool::{Entry, Mempool};

pub(super) struct OthersBlock {
    /// What the chain must be given before the block.
    pub funds: Vec<ListedOutput>,
    pub block: Block,
}

/// `stand_in` has had no funds on `chain`. The operator earns and pays nothing in the result.
pub(super) fn others_block(
    recorded: &Block,
    chain: &Chain,
    operator: &Address,
    stand_in: &SecretKey,
) -> Result<OthersBlock, Violation> {
    let mut block = recorded.clone();
    if block.issuer == *operator {
        block.issuer = chain.ledger().address_of(&stand_in.public());
    }
    let of_operator = fee_txs_of(operator, recorded, chain);
    if of_operator.is_empty() && is_valid(&block, chain).is_ok() {
        let funds = Vec::new();
        return Ok(OthersBlock { funds, block });
    }

    let of_issuer = fee_txs_of(&recorded.issuer, recorded, chain);
    let mut wanted = recorded.txs.clone();
    wanted.retain(|tx| !of_operator.contains(&tx.id()) && !of_issuer.contains(&tx.id()));

    let funds = funds_for(stand_in, vec![plenty_for(&wanted)], chain)?;
    let mut funded = chain.clone();
    for listed in &funds {
        funded.seed(listed.at, listed.output.clone())?;
    }

    // Each pass leaves out one more transaction, and an empty block is valid.
    loop {
        let mut pool = Mempool::new(funded.clone(), block.tick);
        pool.submit(wanted.iter().cloned().map(Ok).collect());
        wanted.retain(|tx| pool.contains(&tx.id()));
        block.txs.clone_from(&wanted);
        block.txs.extend(settle_open_offers(&pool, stand_in));

        let Err(violation) = is_valid(&block, &funded) else {
            return Ok(OthersBlock { funds, block });
        };
        let at_fault = wanted.iter().position(|tx| Some(tx.id()) == violation.tx);
        let last = wanted.len().checked_sub(1);
        wanted.remove(at_fault.or(last).ok_or(violation)?);
    }
}

pub(super) fn is_valid(block: &Block, chain: &Chain) -> Result<(), Violation> {
    chain.check_block(&block.txs, block.tick, chain.params().block_size)
}

/// Those that resolve a liability, never expire, and spend or leave something of `owner`'s.
fn fee_txs_of(owner: &Address, block: &Block, chain: &Chain) -> HashSet<TxId> {
    let made: HashMap<OutputRef, &Output> = block.txs.iter().flat_map(|tx| tx.outputs()).collect();
    let is_liability = |input: &OutputRef| made.get(input).is_some_and(|o| o.value.has_liability());
    let is_owners = |input: &OutputRef| {
        let output = chain.output(input);
        output.is_some_and(|output| output.address == *owner)
    };

    let mut ids = HashSet::new();
    for tx in &block.txs {
        let settles = tx.validity.until.is_none() && tx.inputs().iter().any(is_liability);
        // This chain may lack the outputs that it spent.
        let has_change = tx.outputs().any(|(_, output)| output.address == *owner);
        if settles && (has_change || tx.inputs().iter().any(is_owners)) {
            ids.insert(tx.id());
        }
    }
    ids
}

/// Ada, and each token that these transactions owe.
fn plenty_for(txs: &[Arc<Tx>]) -> Bundle {
    let mut value = Bundle::of_primary(PLENTY);
    for (_, output) in txs.iter().flat_map(|tx| tx.outputs()) {
        for (asset, _) in output.value.liabilities().tokens() {
            value = value.with(asset, PLENTY);
        }
    }
    value
}

/// If they cannot be settled there are no fee transactions, and the block's check says what owes.
fn settle_open_offers(pool: &Mempool, key: &SecretKey) -> Vec<Arc<Tx>> {
    let mut largest_first: Vec<&Arc<Entry>> = pool.entries().collect();
    largest_first.sort_by_key(|entry| Reverse(entry.txs.len()));

    let mut covered = HashSet::new();
    let mut open: Vec<&Offer> = Vec::new();
    for offer in largest_first.iter().filter_map(|entry| entry.offer()) {
        let is_open = |output| pool.spenders(output).is_empty() && !covered.contains(output);
        if offer.outputs.iter().all(is_open) {
            covered.extend(offer.outputs.iter().copied());
            open.push(offer);
        }
    }

    let ledger = pool.chain().ledger();
    let address = ledger.address_of(&key.public());
    let wallet = Wallet {
        outputs: pool.chain().outputs_at(&address),
        address,
    };
    let fee_txs = ledger.settle(&open, &wallet, Some(key)).unwrap_or_default();
    fee_txs.into_iter().map(|fee_tx| fee_tx.tx).collect()
}
