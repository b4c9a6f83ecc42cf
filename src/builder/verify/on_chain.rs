//! Checks the export of a block of signed transactions.

use std::collections::HashSet;
use std::sync::Arc;

use super::batches::{OffersById, check_batches};
use super::check_summary;
use super::fault::{BadSelection, ExportFault, FalseClaim, agree};
use crate::asset::TxId;
use crate::builder::export::claim::{ClaimedTx, FEE_TX_KIND};
use crate::builder::{BidKind, ChainPosition, Claim};
use crate::chain::{BlockMaker, Chain, Debt, Rule, Tick, Tx, Violation};
use crate::mempool::{Entry, Mempool};

/// The position is that of the next block of `chain`.
pub(crate) fn check_position(position: &ChainPosition, chain: &Chain) -> Result<(), ExportFault> {
    if position.previous != chain.tip() {
        let detail = format!(
            "it follows {}, and the chain's last block is {}",
            position.previous,
            chain.tip()
        );
        return Err(Violation::new(Rule::BlockOrder, detail).into());
    }

    let is_next = Some(position.height) == chain.height().checked_add(1);
    if position.ledger != chain.ledger().name() || !is_next {
        return Err(FalseClaim::Position.into());
    }
    Ok(())
}

/// Returns the block's transactions. The block's position is left for the caller to check.
///
/// A transaction that the ledger takes on trust must be pending in `pool`, unless it is one of the
/// block's own fee transactions.
pub(crate) fn verify_on_chain(
    claim: &Claim,
    pool: &Mempool,
    tick: Tick,
    block_size: u64,
) -> Result<Vec<Arc<Tx>>, ExportFault> {
    let chain = pool.chain();
    let txs = decode_all(claim, chain)?;
    chain.check_block(&txs, tick, block_size)?;
    check_trusted_txs(claim, &txs, pool, tick)?;

    let mut fee_txs = Vec::new();
    for (claimed, tx) in claim.transactions.iter().zip(&txs) {
        check_description(claimed, tx, chain)?;
        if claimed.is_fee_tx() {
            fee_txs.push(&**tx);
        }
    }
    let size = txs.iter().map(|tx| tx.footprint).sum();
    agree("`size`", claim.size, size)?;

    let offers = check_candidates(claim, chain, &txs, &fee_txs)?;
    check_batches(claim, chain, &fee_txs, offers)?;
    check_issuer(claim, chain, &fee_txs)?;
    check_summary(claim)?;
    Ok(txs)
}

fn decode_all(claim: &Claim, chain: &Chain) -> Result<Vec<Arc<Tx>>, Violation> {
    let mut txs = Vec::with_capacity(claim.transactions.len());
    for claimed in &claim.transactions {
        let decoded = chain.decode_hex(&claimed.cbor);
        txs.push(decoded.map_err(|violation| violation.by(claimed.id))?);
    }
    Ok(txs)
}

/// The ledger's rules pass over a transaction that is taken on trust. It must therefore be one that
/// the node has validated, or else a fee transaction, which is audited in full.
fn check_trusted_txs(
    claim: &Claim,
    txs: &[Arc<Tx>],
    pool: &Mempool,
    tick: Tick,
) -> Result<(), ExportFault> {
    let in_block: HashSet<TxId> = txs.iter().map(|tx| tx.id()).collect();
    for (claimed, tx) in claim.transactions.iter().zip(txs) {
        if !tx.is_taken_on_trust() {
            continue;
        }
        if claimed.is_fee_tx() {
            let must_be_signed = true;
            pool.chain().audit(tx, tick, must_be_signed)?;
        } else {
            check_as_in_pool(tx, pool, &in_block)?;
        }
    }
    Ok(())
}

/// The pool has these very bytes, and the parents that they have there are in the block too.
fn check_as_in_pool(tx: &Tx, pool: &Mempool, in_block: &HashSet<TxId>) -> Result<(), ExportFault> {
    let pending = pool.tx(&tx.id());
    if pending.is_none_or(|pending| pending.bytes() != tx.bytes()) {
        return Err(BadSelection::UnknownTx(tx.id()).into());
    }

    for used in tx.inputs().iter().chain(&tx.references) {
        if let Some(parent) = pool.maker_of(&used.tx)
            && !in_block.contains(&parent)
        {
            let detail = format!("its parent {parent} is not in the block");
            let violation = Violation::new(Rule::InputsUnspent, detail);
            return Err(violation.by(tx.id()).into());
        }
    }
    Ok(())
}

fn check_description(claimed: &ClaimedTx, tx: &Tx, chain: &Chain) -> Result<(), FalseClaim> {
    agree("a transaction's id", claimed.id, tx.id())?;
    agree("a transaction's size", claimed.size, tx.size())?;
    if let Some(readable) = &claimed.readable
        && *readable != chain.ledger().describe(tx)
    {
        return Err(FalseClaim::ReadableForm(tx.id()));
    }
    Ok(())
}

/// `selected` names the block's transactions in order. Returns the offers among them.
fn check_candidates(
    claim: &Claim,
    chain: &Chain,
    txs: &[Arc<Tx>],
    fee_txs: &[&Tx],
) -> Result<OffersById, FalseClaim> {
    let mut offers = OffersById::new();
    let mut top_level_ids = Vec::new();
    let mut remaining = txs;
    let claimed_txs = &claim.transactions;
    for run in claimed_txs.chunk_by(|a, b| a.candidate == b.candidate) {
        let (members, rest) = remaining.split_at(run.len());
        remaining = rest;
        let Some(id) = &run[0].candidate else {
            check_kind(run, FEE_TX_KIND)?;
            continue;
        };

        let debt = chain.debt(members);
        check_kind(run, BidKind::of(members, &debt).name())?;
        if *id != Entry::id_of(members).to_string() {
            return Err(FalseClaim::Candidate(run[0].id));
        }
        if let Debt::Offer(offer) = debt {
            offers.insert(id.clone(), offer);
        }
        top_level_ids.push(id);
    }

    let mut nested_ids = HashSet::new();
    for sub_tx in fee_txs.iter().flat_map(|fee_tx| &fee_tx.sub_txs) {
        let id = sub_tx.id().to_string();
        if let Debt::Offer(offer) = chain.debt(std::slice::from_ref(sub_tx)) {
            offers.insert(id.clone(), offer);
        }
        nested_ids.insert(id);
    }

    check_selected(&claim.selected, &top_level_ids, nested_ids)?;
    Ok(offers)
}

fn check_kind(run: &[ClaimedTx], actual: &'static str) -> Result<(), FalseClaim> {
    if run.iter().any(|claimed| claimed.kind != actual) {
        let tx = run[0].id;
        return Err(FalseClaim::Kind { tx, actual });
    }
    Ok(())
}

/// `selected` has the top-level candidates in their order, and each nested offer once, anywhere.
fn check_selected(
    selected: &[String],
    top_level_ids: &[&String],
    mut nested_ids: HashSet<String>,
) -> Result<(), FalseClaim> {
    let mut others = Vec::new();
    for id in selected {
        let was_nested = nested_ids.remove(id);
        if !was_nested {
            others.push(id);
        }
    }
    if others != top_level_ids || !nested_ids.is_empty() {
        return Err(FalseClaim::Selected);
    }
    Ok(())
}

/// Only fee transactions show who made a block, and that it is signed.
fn check_issuer(claim: &Claim, chain: &Chain, fee_txs: &[&Tx]) -> Result<(), FalseClaim> {
    let ledger = chain.ledger();
    if let Some(projection) = claim.projection {
        let node_makes_block = ledger.block_maker() == BlockMaker::Node;
        agree("`projection`", projection, node_makes_block)?;
    }
    if fee_txs.is_empty() {
        return Ok(());
    }

    agree("`plan`", claim.plan, false)?;
    agree("`signed`", claim.signed.unwrap_or(true), true)?;
    let Some(issuer) = &claim.issuer else {
        return Ok(());
    };
    for fee_tx in fee_txs {
        let mut payees = fee_tx.outputs.iter().map(|output| &output.address);
        if payees.any(|payee| ledger.show_address(payee) != *issuer) {
            return Err(FalseClaim::Issuer(fee_tx.id()));
        }
    }
    Ok(())
}
