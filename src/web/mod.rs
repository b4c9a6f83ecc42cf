//! What the servers share: listening, limits, tokens and refusals.

mod connections;
mod guard;
mod limiter;
mod listen;
mod options;
mod refusal;
mod token;
mod workers;

pub(crate) use guard::{Denial, Guard};
pub(crate) use listen::{Listener, Socket, catch};
pub(crate) use options::{Access, ListenOptions, address};
pub(crate) use refusal::{LONGEST_CAUSE, Refusal, parse_body};
pub(crate) use token::Token;
pub(crate) use workers::Workers;
