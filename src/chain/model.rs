//! The paper's two models of a ledger. They share a wire form, and differ in what becomes of the
//! payer's change.

use super::Output;
use super::account::AccountLedger;
use super::paper::{Body, PaperLedger};
use crate::asset::{Address, Bundle, Overflow};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LedgerModel {
    #[default]
    Outputs,
    Accounts,
}

impl LedgerModel {
    pub(crate) const LEDGERS: [&str; 2] = [PaperLedger::NAME, AccountLedger::NAME];

    pub(crate) fn of_ledger(name: &str) -> Option<Self> {
        [Self::Outputs, Self::Accounts]
            .into_iter()
            .find(|model| model.ledger_name() == name)
    }

    pub(crate) fn ledger_name(self) -> &'static str {
        match self {
            Self::Outputs => PaperLedger::NAME,
            Self::Accounts => AccountLedger::NAME,
        }
    }

    /// The index under which the chain knows a body's first output, which on accounts must be a temporary one.
    pub(crate) fn index_of_first_output(self, body: &Body) -> u32 {
        let mark = body
            .inputs
            .iter()
            .find(|input| input.key.is_some())
            .filter(|_| self == Self::Accounts);
        mark.map_or(0, |mark| mark.output.index.saturating_add(2))
    }

    /// What a transaction gives its own payer, who `had` this in what it spends and is `left` with this.
    pub(crate) fn change(
        self,
        payer: Address,
        had: &Bundle,
        left: Bundle,
    ) -> Result<Output, Overflow> {
        Ok(Output::new(
            payer,
            if self == Self::Accounts {
                left.checked_sub(had)?
            } else {
                left
            },
        ))
    }
}
