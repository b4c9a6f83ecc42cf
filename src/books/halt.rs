//! The halt, which stops all spending until the operator resumes it.

use serde::{Deserialize, Serialize};

use super::UnixMs;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Halt {
    /// Who or what caused it, such as "the console" or "the limit max_loss".
    pub by: String,
    /// Safe to print.
    pub reason: Option<String>,
    pub at: UnixMs,
}

impl std::fmt::Display for Halt {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "spending was halted by {}", self.by)?;
        match &self.reason {
            Some(reason) => write!(f, ": {reason}"),
            None => Ok(()),
        }
    }
}
