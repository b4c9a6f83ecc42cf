//! The one loop: events and commands in, immutable snapshots out.
//!
//! ```text
//! sources ──► intake ──► State ──► scheduler ──► solver
//!   (tasks)     │          ▲           │        (thread)
//!           recording   commands       ▼
//!                                  Snapshot ──► console, servers
//!                                      │
//!                                   submit (tasks)
//! ```
//!
//! [`State`] is all that the events so far add up to, and `authority` decides whose word counts in
//! it. Both are synchronous, and a command that ends uses them alone, through [`load`] or [`play`].
//!
//! An [`Engine`] runs `runner`'s loop on a thread of its own, and only that thread touches the
//! state. Sources, polls and submissions are tasks that the loop owns, so stopping it cancels
//! them. Every channel into the loop is bounded.

mod activity;
mod authority;
mod config_file;
mod copy;
mod health;
mod inbox;
mod intake;
mod kept_policy;
mod launch;
mod links;
mod load;
mod notices;
mod pollers;
mod prices;
mod rehearsal;
mod replay;
mod runner;
mod scheduler;
mod settings;
#[cfg(test)]
mod simulation;
mod snapshot;
mod solver;
mod start;
mod state;
mod submit;
mod supply;
#[cfg(test)]
mod tests;
mod treasury;
mod view;
mod webhook;

pub(crate) use activity::Activity;
pub(crate) use authority::Ignored;
pub(crate) use config_file::ConfigFile;
pub(crate) use copy::copy;
pub(crate) use health::{Fault, Health, Trouble};
pub(crate) use inbox::{Command, Remote};
pub(crate) use kept_policy::{KeptKeys, PolicyKey};
pub(crate) use launch::{Duty, Launch};
pub(crate) use links::{SourceState, SourceStatus};
pub(crate) use load::{Step, load, play};
pub(crate) use notices::{Notice, Notices};
pub(crate) use prices::HeldPrice;
pub(crate) use rehearsal::Rehearsal;
pub(crate) use replay::{ReplayCommand, ReplayStatus};
pub(crate) use settings::{Settings, Tuning};
pub(crate) use snapshot::{OperatorStatus, PoolStatus, Snapshot};
pub(crate) use start::Engine;
pub(crate) use state::State;
pub(crate) use treasury::{SpendingRefusal, TreasuryStatus};
pub(crate) use view::View;
