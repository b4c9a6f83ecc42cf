//! Ledgers: the forms that all of them share, the trait that each implements, and a folder for
//! each.

pub(crate) mod account;
mod batch;
mod block;
pub(crate) mod cardano;
mod cbor;
mod data;
mod differences;
mod ledger;
mod model;
mod offer;
pub mod paper;
mod params;
mod projection;
mod rules;
mod settlement;
mod state;
mod tx;
mod upkeep;
mod violation;

pub(crate) use batch::open_liabilities;
pub use block::Block;
pub(crate) use data::OutputData;
pub(crate) use differences::{BlockMaker, KnownState, Settlement};
pub(crate) use ledger::{Ledger, ledger_named};
pub(crate) use model::LedgerModel;
pub(crate) use offer::{Debt, Offer, Unsettleable};
pub use params::Params;
pub(crate) use settlement::{
    CollectionCost, FeeTx, MOST_STOCK_OUTPUTS, Overhead, SettleError, Unspendable, Wallet,
};
pub use state::Chain;
pub(crate) use state::Undo;
pub(crate) use tx::TxRole;
pub use tx::{Output, OutputRef, Tick, Tx, Validity};
pub(crate) use upkeep::{Leeway, Upkeep};
pub use violation::{Rule, Violation};
