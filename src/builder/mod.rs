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

mod block;
mod claim;
mod earnings;
mod exclusion;
mod export;
mod fit;
mod from_pool;
mod from_table;
mod funding;
mod kind;
mod node_choice;
mod order;
mod policy;
mod providers;
mod quarantine;
mod ranking;
mod relatives;
mod search;
mod setups;
mod study;
#[cfg(test)]
mod tests;
mod valued;
mod valuer;
mod verify;
mod why;

use std::sync::Arc;

pub use block::{BuildError, BuiltBlock};
pub(crate) use claim::{ChainPosition, Claim};
pub(crate) use export::Detail;
pub(crate) use from_pool::Scope;
pub(crate) use funding::stand_in_key;
pub(crate) use kind::BidKind;
pub use policy::Policy;
pub(crate) use policy::{DEFAULT_RESERVE, DEFAULT_TIME_LIMIT};
pub(crate) use quarantine::Quarantine;
pub(crate) use ranking::{Ranked, rank};
pub(crate) use search::{SolveControl, build_from};
pub(crate) use study::{Finding, Study, Trial};
pub(crate) use valued::{Bid, ValuedPool, ValuedToken};
pub(crate) use valuer::face_per_byte;
pub(crate) use verify::{VerifyError, verify_on_chain, verify_selection};

use crate::asset::SecretKey;
use crate::market::Market;
use crate::mempool::Mempool;

/// Chooses a block from `pool`, settles its offers from `operator`'s outputs, and validates the result.
///
/// Without an operator who has funds, the result is a plan.
pub fn build(
    pool: &Mempool,
    market: &Market,
    operator: Option<&SecretKey>,
    policy: &Policy,
) -> Result<BuiltBlock, BuildError> {
    let valued = Arc::new(ValuedPool::of_pool(
        pool,
        market,
        &Scope {
            valuation: policy.valuation,
            key: operator.map(SecretKey::public),
            ..Scope::default()
        },
    )?);
    let block = build_from(&valued, policy, operator, SolveControl::default())?;
    block.validate()?;
    Ok(block)
}
