//! Checks an export from its bytes up: first the ledger's rules, and then that it tells the truth
//! about itself.

mod batches;
mod fault;
mod on_chain;
mod table;

use std::sync::Arc;

pub(crate) use fault::{BadSelection, ExportFault};
pub(crate) use on_chain::{check_position, verify_on_chain};
pub(crate) use table::verify_selection;

use super::Claim;
use crate::chain::{Chain, Tick, Tx, Violation};
use crate::mempool::Mempool;
use fault::{FalseClaim, agree};

/// What an export holds, once [`verify_export`] has passed it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VerifiedBlock {
    /// The tick that the export names, at which the block is valid.
    pub tick: Tick,
    /// The transactions in block order, decoded from the export's own bytes.
    pub transactions: Vec<Arc<Tx>>,
    /// The lovelace that its fee transactions take from the issuer, for liabilities and fees.
    pub reserve_used: u64,
}

/// Why an export is refused. It displays as the rule that is broken, and how.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct VerifyError(ExportFault);

impl VerifyError {
    /// The ledger's rule that the block breaks. `None` if the fault is another: the text is no
    /// export, or says something untrue of its block.
    pub fn violation(&self) -> Option<&Violation> {
        match &self.0 {
            ExportFault::Rule(violation) => Some(violation),
            _ => None,
        }
    }
}

/// Checks that `json`, as [`BuiltBlock::write_json`](super::BuiltBlock::write_json) writes it,
/// holds a valid next block of `chain`, and describes that block truly.
///
/// Every transaction is decoded from its bytes and held to the ledger's rules, at the tick that the
/// export names. Its ids, sizes, batches and `reserve_used` must then be those of the bytes. A plan
/// with offers is refused, since nothing settles them.
///
/// What depends on the operator's rates and mempool cannot be checked from the chain. So `profit`
/// and the margins are not checked, and `utility` and `upper_bound` only against each other.
pub fn verify_export(json: &str, chain: &Chain) -> Result<VerifiedBlock, VerifyError> {
    verify_next_block(json, chain).map_err(VerifyError)
}

fn verify_next_block(json: &str, chain: &Chain) -> Result<VerifiedBlock, ExportFault> {
    let claim = Claim::parse(json)?;
    let position = claim.position.as_ref().ok_or(ExportFault::NoPosition)?;
    check_position(position, chain)?;

    // A mempool vouches only for transactions that are taken on trust. An empty one vouches for
    // none.
    let pool = Mempool::new(chain.clone(), position.tick);
    let transactions = verify_on_chain(&claim, &pool, position.tick, chain.params().block_size)?;
    Ok(VerifiedBlock {
        tick: position.tick,
        transactions,
        reserve_used: claim.reserve_used.0,
    })
}

/// The export's headline figures agree with each other.
fn check_summary(claim: &Claim) -> Result<(), FalseClaim> {
    let over = |figure, limit| Err(FalseClaim::OverLimit { figure, limit });
    if claim.size > claim.block_size {
        return over("size", "block_size");
    }
    if claim.reserve_used > claim.reserve {
        return over("reserve_used", "reserve");
    }
    if claim.utility > claim.upper_bound {
        return over("utility", "upper_bound");
    }

    let epsilon = claim.epsilon.0;
    let is_certified = epsilon.certifies(claim.utility.0, claim.upper_bound.0);
    agree("`certified`", claim.certified, is_certified)
}
