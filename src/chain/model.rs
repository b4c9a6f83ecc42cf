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

    /// The index under which the chain knows a body's first output.
    ///
    /// On a ledger of accounts, that output must open a temporary account.
    pub(crate) fn index_of_first_output(self, body: &Body) -> u32 {
        let mark = body.inputs.iter().find(|input| input.key.is_some());
        match (self, mark) {
            // The index after the nonce is the next mark's, and temporary accounts follow that.
            (Self::Accounts, Some(mark)) => mark.output.index.saturating_add(2),
            _ => 0,
        }
    }

    /// The output that takes a payer from what they `had` in the inputs to what they have `left`.
    pub(crate) fn change(
        self,
        payer: Address,
        had: &Bundle,
        left: Bundle,
    ) -> Result<Output, Overflow> {
        let value = match self {
            Self::Outputs => left,
            Self::Accounts => left.checked_sub(had)?,
        };
        Ok(Output::new(payer, value))
    }
}
