//! A block builder for babel fees.
//!
//! A user without the chain's primary currency pays a fee in tokens by leaving a short-lived
//! liability. A block producer covers it from a reserve and keeps the tokens. [`builder::build`]
//! chooses such a block from a [`mempool::Mempool`] and proves how near the best it is; [`select`]
//! is the solver alone.
//!
//! The default feature `cli` adds the `babeltop` command. Without it the library brings no
//! terminal, server or HTTP client, and has the same public items.

// The library holds private items that only the command uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub mod asset;
pub mod builder;
pub mod chain;
pub mod market;
pub mod mempool;
pub mod select;
mod seller;
#[cfg(test)]
mod testing;
mod text;

#[cfg(feature = "cli")]
mod backtest;
#[cfg(feature = "cli")]
mod books;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod config;
#[cfg(feature = "cli")]
mod console;
#[cfg(feature = "cli")]
mod devnet;
#[cfg(feature = "cli")]
mod engine;
#[cfg(feature = "cli")]
mod feed;
#[cfg(feature = "cli")]
mod files;
#[cfg(feature = "cli")]
mod offers;
#[cfg(feature = "cli")]
mod server;
#[cfg(feature = "cli")]
mod store;
#[cfg(feature = "cli")]
mod synthetic;
#[cfg(feature = "cli")]
mod tasks;
#[cfg(feature = "cli")]
mod web;

#[cfg(all(fuzzing, feature = "cli"))]
pub mod fuzzing;
#[cfg(test)]
#[cfg(all(not(fuzzing), feature = "cli"))]
mod fuzzing;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::run;
