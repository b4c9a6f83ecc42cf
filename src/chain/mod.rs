//! Ledgers: the forms that all of them share, the trait that each gives the rest, and a folder for each.

pub(crate) mod account;
mod batch;
pub(crate) mod cardano;
mod data;
mod differences;
mod ledger;
mod model;
pub mod paper;
mod params;
mod projection;
mod settlement;
mod state;
mod tx;
mod violation;

pub(crate) use batch::open_liabilities;
pub(crate) use data::OutputData;
pub(crate) use differences::{BlockMaker, KnownState, Settlement};
pub(crate) use ledger::{Ledger, ledger_named};
pub(crate) use model::LedgerModel;
pub use params::Params;
pub(crate) use settlement::{
    CollectionCost, Debt, FeeTx, MOST_STOCK_OUTPUTS, Offer, Overhead, SettleError, Unsettleable,
    Unspendable, Wallet,
};
pub(crate) use state::Undo;
pub use state::{Block, Chain};
pub(crate) use tx::TxRole;
pub use tx::{Output, OutputRef, Tick, Tx, Validity};
pub use violation::{Rule, Violation};
