//! Fuzzing: what must hold for any input, and inputs to start from.
//!
//! The tests here mutate the `samples` blindly, from a fixed seed, and give them to the `targets`.
//! `tests/fuzz` does the same guided by coverage, and only its build makes this module public.

#[cfg(test)]
mod engine;
#[cfg(test)]
mod mutation;
#[cfg(test)]
mod parsers;
pub mod samples;
pub mod targets;

#[cfg(test)]
pub(crate) use mutation::fuzz;
#[cfg(test)]
pub(crate) use targets::is_ok;
