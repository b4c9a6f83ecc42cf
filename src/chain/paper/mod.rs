//! The paper's ledger: unspent outputs, token bundles and limited liabilities.
//!
//! A user without primary currency pays a fee in tokens, and the batch is valid once somebody
//! covers the liability:
//!
//! ```
//! use babeltop::asset::{Address, AssetId, Bundle, PolicyId, SecretKey};
//! use babeltop::chain::paper::{Body, Input, address_of, genesis};
//! use babeltop::chain::{Output, Params, Rule};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let user = SecretKey::from_seed(&[1; 32]);
//! let token = AssetId::new(PolicyId::of(b"policy"), b"T").unwrap();
//! let tokens = Bundle::default().with(token, 10);
//!
//! let mut first = Body::default();
//! first.forge = tokens.clone();
//! first.outputs.push(Output::new(address_of(&user.public()), tokens.clone()));
//! let chain = genesis(Params::default(), &first.sign(&[]))?;
//!
//! let (coin, _) = chain.unspent().next().unwrap();
//! let mut offer = Body::default();
//! offer.inputs.push(Input::keyed(coin, user.public()));
//! offer.outputs.push(Output::new(Address::anyone(), tokens.with_primary(-200_000)));
//! offer.fee = 200_000;
//! let offer = chain.decode(&offer.sign(&[&user]).encode())?;
//!
//! assert_eq!(chain.check_batch(&[offer], 0).unwrap_err().rule, Rule::BatchValidity);
//! # Ok(())
//! # }
//! ```

mod decode;
mod describe;
mod encode;
mod ledger;
mod offer;
mod rules;
mod script;
mod settle;
mod supply;
#[cfg(test)]
mod tests;
mod tidy;
mod transaction;

pub(crate) use ledger::PaperLedger;
pub use ledger::{address_of, genesis};
pub(crate) use offer::policies_for;
pub use script::Script;
pub(super) use settle::settle as settle_on;
pub(super) use supply::SupplyChanges;
pub use transaction::{Body, Input, Transaction, Witness};
