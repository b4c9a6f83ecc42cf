//! Checks an export from its bytes up: first the ledger's rules, then that it tells the truth about itself.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::block::in_words;
use super::claim::{ClaimedBatch, by_asset};
use super::{BidKind, Claim, ValuedPool};
use crate::asset::serde_text::Text;
use crate::asset::{Bundle, TxId};
use crate::chain::{BlockMaker, Chain, Debt, Offer, Rule, Tick, Tx, Violation};
use crate::mempool::{Entry, Mempool};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum VerifyError {
    #[error(transparent)]
    Rule(#[from] Violation),
    #[error("rule selection: {0}")]
    Selection(String),
    #[error("rule true-claims: {0}")]
    Claim(String),
}

fn agree<T: PartialEq + std::fmt::Display>(
    what: &str,
    claimed: T,
    actual: T,
) -> Result<(), VerifyError> {
    ensure(claimed == actual, || {
        format!("{what} is given as {claimed}, and is {actual}")
    })
}

fn ensure(holds: bool, complaint: impl FnOnce() -> String) -> Result<(), VerifyError> {
    if holds {
        Ok(())
    } else {
        Err(VerifyError::Claim(complaint()))
    }
}

/// Returns the block's transactions.
pub(crate) fn verify_on_chain(
    claim: &Claim,
    pool: &Mempool,
    tick: Tick,
    block_size: u64,
) -> Result<Vec<Arc<Tx>>, VerifyError> {
    let chain = pool.chain();
    let txs: Vec<Arc<Tx>> = claim
        .transactions
        .iter()
        .map(|claimed| {
            chain
                .decode_hex(&claimed.cbor)
                .map_err(|violation| violation.by(claimed.id))
        })
        .collect::<Result<_, _>>()?;
    chain.check_block(&txs, tick, block_size)?;
    let in_block: HashSet<_> = txs.iter().map(|tx| tx.id()).collect();
    for (claimed, tx) in claim
        .transactions
        .iter()
        .zip(&txs)
        .filter(|(_, tx)| tx.is_taken_on_trust())
    {
        match claimed.candidate {
            Some(_) => is_as_the_source_has_it(tx, pool, &in_block)?,
            None => chain.audit(tx, tick, true)?,
        }
    }
    for (claimed, tx) in claim.transactions.iter().zip(&txs) {
        agree("a transaction's id", claimed.id, tx.id())?;
        agree("a transaction's size", claimed.size, tx.size())?;
        let describes_it = claimed
            .readable
            .as_ref()
            .is_none_or(|readable| *readable == chain.ledger().describe(tx));
        ensure(describes_it, || {
            format!("the readable form of {} differs from its bytes", tx.id())
        })?;
    }
    agree(
        "`size`",
        claim.size,
        txs.iter().map(|tx| tx.footprint).sum(),
    )?;
    let offers = check_candidates(claim, chain, &txs)?;
    check_batches(claim, &txs, offers)?;
    check_issuer(claim, chain, &txs)?;
    check_summary(claim)?;
    Ok(txs)
}

fn fee_txs_of<'a>(claim: &'a Claim, txs: &'a [Arc<Tx>]) -> impl Iterator<Item = &'a Arc<Tx>> {
    txs.iter()
        .zip(&claim.transactions)
        .filter(|(_, claimed)| claimed.candidate.is_none())
        .map(|(tx, _)| tx)
}

/// Only fee transactions show who made a block, and that it is signed.
fn check_issuer(claim: &Claim, chain: &Chain, txs: &[Arc<Tx>]) -> Result<(), VerifyError> {
    claim.projection.map_or(Ok(()), |projection| {
        agree(
            "`projection`",
            projection,
            chain.ledger().block_maker() == BlockMaker::Node,
        )
    })?;
    fee_txs_of(claim, txs).try_for_each(|tx| {
        agree("`plan`", claim.plan, false)?;
        agree("`signed`", claim.signed.unwrap_or(true), true)?;
        let mut payees = tx
            .outputs
            .iter()
            .map(|output| chain.ledger().show_address(&output.address));
        ensure(
            payees.all(|payee| claim.issuer.as_ref().is_none_or(|issuer| *issuer == payee)),
            || format!("the fee transaction {} does not pay to `issuer`", tx.id()),
        )
    })
}

/// A transaction that is not checked here must be one that the node validated, with the parents that it had there.
fn is_as_the_source_has_it(
    tx: &Tx,
    pool: &Mempool,
    in_block: &HashSet<TxId>,
) -> Result<(), VerifyError> {
    if pool
        .tx(&tx.id())
        .is_none_or(|pending| pending.bytes() != tx.bytes())
    {
        return Err(VerifyError::Selection(format!(
            "the source has no such transaction as {}",
            tx.id()
        )));
    }
    let mut parents = tx
        .inputs()
        .iter()
        .chain(&tx.references)
        .filter_map(|used| pool.maker_of(&used.tx));
    let missing = parents.find(|parent| !in_block.contains(parent));
    Ok(missing.map_or(Ok(()), |parent| {
        Err(Violation::new(
            Rule::InputsUnspent,
            format!("its parent {parent} is not in the block"),
        )
        .by(tx.id()))
    })?)
}

/// For a table: the selection obeys `valued`'s limits, parents and rivals, and is worth what it says.
pub(crate) fn verify_selection(
    claim: &Claim,
    valued: &ValuedPool,
    (block_size, reserve): (u64, u64),
) -> Result<(), VerifyError> {
    let positions: HashMap<&str, usize> = valued.bids.iter().map(|bid| &*bid.id).zip(0..).collect();
    let unknown = |id: &str| {
        VerifyError::Selection(format!(
            "the source has no candidate {}",
            crate::text::clean(id, 80)
        ))
    };
    let selected = claim.selected.iter().map(|id| {
        positions
            .get(id.as_str())
            .copied()
            .ok_or_else(|| unknown(id))
    });
    let selected: Vec<usize> = selected.collect::<Result<_, _>>()?;
    let mut problem = valued.problem.clone();
    problem.set_block_size(block_size);
    problem.set_reserve(reserve);
    let totals = problem
        .evaluate(&selected)
        .map_err(|fault| VerifyError::Selection(in_words(&fault, valued)))?;
    agree("`size`", claim.size, totals.size)?;
    agree("`reserve_used`", claim.reserve_used.0, totals.reserve_used)?;
    agree("`utility`", claim.utility.0, totals.utility)?;
    check_summary(claim)
}

/// `selected` names the block's transactions in order. Returns the offers among them.
fn check_candidates(
    claim: &Claim,
    chain: &Chain,
    txs: &[Arc<Tx>],
) -> Result<HashMap<String, Offer>, VerifyError> {
    let mut offers = HashMap::new();
    let mut selected = Vec::new();
    let mut rest = txs;
    for run in claim
        .transactions
        .chunk_by(|a, b| a.candidate == b.candidate)
    {
        let members = rest.split_off(..run.len()).unwrap_or_default();
        let debt = chain.debt(members);
        let kind = if run[0].candidate.is_some() {
            BidKind::of(members, &debt).name()
        } else {
            "fee"
        };
        if let (Some(id), Debt::Offer(offer)) = (&run[0].candidate, debt) {
            offers.insert(id.clone(), offer);
        }
        ensure(run.iter().all(|claimed| claimed.kind == kind), || {
            format!("{} is of kind {kind}", run[0].id)
        })?;
        if let Some(id) = &run[0].candidate {
            selected.push(Entry::id_of(members).to_string());
            ensure(selected.last() == Some(id), || {
                format!("{} is not part of the candidate that it names", run[0].id)
            })?;
        }
    }
    let mut carried = HashSet::new();
    for sub_tx in fee_txs_of(claim, txs).flat_map(|tx| &tx.sub_txs) {
        if let Debt::Offer(offer) = chain.debt(std::slice::from_ref(sub_tx)) {
            offers.insert(sub_tx.id().to_string(), offer);
        }
        carried.insert(sub_tx.id().to_string());
    }
    let top_level = claim.selected.iter().filter(|id| !carried.remove(*id));
    ensure(top_level.eq(&selected) && carried.is_empty(), || {
        "`selected` does not list the block's transactions".into()
    })?;
    Ok(offers)
}

fn check_batches(
    claim: &Claim,
    txs: &[Arc<Tx>],
    mut offers: HashMap<String, Offer>,
) -> Result<(), VerifyError> {
    let fee_txs: Vec<&Arc<Tx>> = fee_txs_of(claim, txs).collect();
    agree("the number of batches", claim.batches.len(), fee_txs.len())?;
    for (batch, tx) in claim.batches.iter().zip(fee_txs) {
        let inputs: HashSet<_> = tx.inputs().iter().collect();
        let settled: Vec<(String, Offer)> = offers
            .extract_if(|_, offer| offer.outputs.iter().all(|at| inputs.contains(at)))
            .collect();
        let same_offers = settled.iter().map(|(id, _)| id).collect::<BTreeSet<_>>()
            == batch.offers.iter().collect();
        let true_batch = same_offers
            && batch.offers.len() == settled.len()
            && *batch == as_settled(tx, batch, &settled)?;
        ensure(true_batch, || {
            format!(
                "the batch of {} differs from what that transaction does",
                tx.id()
            )
        })?;
    }
    agree("the number of offers outside a batch", 0, offers.len())?;
    agree(
        "`reserve_used`",
        claim.reserve_used.0.into(),
        claim
            .batches
            .iter()
            .map(|batch| u128::from(batch.pays.0))
            .sum::<u128>(),
    )
}

fn as_settled(
    tx: &Tx,
    batch: &ClaimedBatch,
    settled: &[(String, Offer)],
) -> Result<ClaimedBatch, Violation> {
    let liabilities = settled.iter().fold(0u64, |total, (_, offer)| {
        total.saturating_add(offer.liability)
    });
    let collected: Bundle = Offer::tokens_of(settled.iter().map(|(_, offer)| offer))?;
    let with_tokens = tx
        .outputs
        .iter()
        .filter(|output| tx.carries_sub_txs() && output.value.tokens().len() > 0);
    let locked = with_tokens.fold(0u64, |total, output| {
        total.saturating_add(output.value.primary().try_into().unwrap_or(u64::MAX))
    });
    Ok(ClaimedBatch {
        id: Some(tx.id()),
        size: tx.size(),
        offers: batch.offers.clone(),
        pays: Text(liabilities.saturating_add(tx.fee()).saturating_add(locked)),
        locked: Text(locked),
        margin: batch.margin,
        liabilities: Text(liabilities),
        fee: Text(tx.fee()),
        collects: by_asset(&collected),
        sells: by_asset(&Offer::owed_by(settled.iter().map(|(_, offer)| offer))?),
    })
}

fn check_summary(claim: &Claim) -> Result<(), VerifyError> {
    ensure(claim.size <= claim.block_size, || {
        "`size` is over `block_size`".into()
    })?;
    ensure(claim.reserve_used <= claim.reserve, || {
        "`reserve_used` is over `reserve`".into()
    })?;
    ensure(claim.utility <= claim.upper_bound, || {
        "`utility` is over `upper_bound`".into()
    })?;
    agree(
        "`certified`",
        claim.certified,
        claim
            .epsilon
            .0
            .certifies(claim.utility.0, claim.upper_bound.0),
    )
}
