//! Pool and policy in, verified block out.
//!
//! ```
//! use babeltop::builder::{Policy, build};
//! use babeltop::chain::paper::{Body, genesis};
//! use babeltop::chain::Params;
//! use babeltop::market::Market;
//! use babeltop::mempool::Mempool;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let pool = Mempool::new(genesis(Params::default(), &Body::default().sign(&[]))?, 0);
//! let block = build(&pool, &Market::default(), None, &Policy::default())?;
//! assert!(block.is_plan() && block.is_certified());
//! block.write_json(std::io::sink())?;
//! # Ok(())
//! # }
//! ```
//!
//! A build values the pool (`valued`), searches for the best selection and its fee transactions
//! (`search`), and gives a [`BuiltBlock`]. That can be written as JSON, and [`verify_export`]
//! checks such JSON against a chain. `examples/build_block.rs` goes the whole way.

mod allowance;
mod block;
mod error;
mod export;
mod holdings;
mod policy;
mod search;
mod study;
#[cfg(test)]
mod tests;
mod valued;
mod verify;

use std::sync::Arc;

pub(crate) use allowance::{Allowance, Room, SellerRooms, SpendingLimit};
pub(crate) use block::BlockLimits;
pub use block::BuiltBlock;
pub use error::BuildError;
pub(crate) use export::Detail;
pub(crate) use export::claim::{ChainPosition, Claim};
pub(crate) use holdings::Holdings;
pub use policy::Policy;
pub(crate) use policy::{DEFAULT_RESERVE, DEFAULT_TIME_LIMIT};
pub(crate) use search::{SolveControl, build_from};
pub(crate) use study::{Finding, Study, Trial};
pub(crate) use valued::{
    Bid, BidKind, NamedProblem, OperatorLimit, PlanReason, Quarantine, Ranked, Scope, ValuedPool,
    ValuedToken, face_per_byte, rank, stand_in_key,
};
pub(crate) use verify::{
    BadSelection, ExportFault, check_position, verify_on_chain, verify_selection,
};
pub use verify::{VerifiedBlock, VerifyError, verify_export};

use crate::asset::SecretKey;
use crate::market::Market;
use crate::mempool::Mempool;

/// Chooses a block from `pool`, settles its offers from `operator`'s outputs, and validates it.
///
/// The tokens that the operator already holds, and those that their pending batches buy, count as
/// sold first: the block's tokens come after them on each curve.
///
/// Without an operator who has funds, the result is a plan. The key is not kept in the result.
pub fn build(
    pool: &Mempool,
    market: &Market,
    operator: Option<&SecretKey>,
    policy: &Policy,
) -> Result<BuiltBlock, BuildError> {
    let Some(key) = operator else {
        return build_without_position(pool, market, None, policy);
    };
    let address = pool.chain().ledger().address_of(&key.public());
    let holdings = Holdings::of(pool, &address, market);
    let moved = holdings.moved(market, |_, _, counted| counted);
    build_without_position(pool, &moved, operator, policy)
}

/// As [`build`], but each curve begins where `market` says, whatever the wallet holds.
pub(crate) fn build_without_position(
    pool: &Mempool,
    market: &Market,
    operator: Option<&SecretKey>,
    policy: &Policy,
) -> Result<BuiltBlock, BuildError> {
    let scope = Scope {
        valuation: policy.valuation,
        key: operator.map(SecretKey::public),
        ..Scope::default()
    };
    let valued = Arc::new(ValuedPool::of_pool(pool, market, &scope)?);
    let block = build_from(&valued, policy, operator, SolveControl::default())?;
    block.validate()?;
    Ok(block)
}
