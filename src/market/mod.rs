//! What tokens are worth to the operator: rates, depths, valuations, and the rates that buyers
//! publish.

mod age;
mod ceiling;
mod guard;
mod liveness;
mod names;
mod overrides;
mod position;
mod price;
mod published;
mod rate;
mod share;
mod terms;
mod valuation;

pub(crate) use age::RateAge;
pub(crate) use ceiling::AboveCeiling;
pub(crate) use guard::{Jump, PriceGuard};
pub(crate) use liveness::{LivenessModel, Waits};
pub(crate) use names::TokenNameError;
pub(crate) use overrides::TokenOverride;
pub(crate) use position::{HoldingRules, Position, Quotation};
pub(crate) use price::{differ, quotient};
pub use published::percentile;
pub(crate) use published::{Buyer, Buyers};
pub(crate) use rate::MOST_DECIMALS;
pub use rate::Rate;
pub(crate) use share::Share;
pub use terms::{Market, TokenTerms};
pub use valuation::Valuation;
