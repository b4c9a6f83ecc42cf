//! A block builder for babel fees.
//!
//! A user without the chain's primary currency pays a fee in tokens by leaving a short-lived liability. A block
//! producer covers it from a reserve and keeps the tokens. [`builder::build`] chooses such a block from a
//! [`mempool::Mempool`] and proves how near the best it is; [`select`] is the solver alone.

pub mod asset;
mod backtest;
pub mod builder;
pub mod chain;
mod cli;
mod config;
mod console;
mod devnet;
mod engine;
mod feed;
mod files;
#[cfg(test)]
mod fuzzing;
pub mod market;
pub mod mempool;
mod offers;
pub mod select;
mod seller;
mod server;
mod synthetic;
mod tasks;
#[cfg(test)]
mod testing;
mod text;
mod web;

#[doc(hidden)]
pub use cli::run;
