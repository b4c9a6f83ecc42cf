//! The rules by name, and how one was broken.

use std::fmt;

use crate::asset::{Overflow, TxId};

/// The outcome of applying a rule.
pub(crate) type Check = Result<(), Violation>;

/// A ledger rule. The numbers are those of the paper's figure 1, which strikes out rule 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// The bytes are a transaction in the wire form.
    WellFormed,
    /// Rule 1: the current tick is within the validity interval.
    ValidityInterval,
    /// Rule 3: all inputs refer to unspent outputs.
    InputsUnspent,
    /// Rule 4: value is preserved.
    ValuePreserved,
    /// Rule 5: no output is spent twice by one transaction.
    NoDoubleSpend,
    /// Rule 6: all inputs are signed for.
    InputsValidate,
    /// Rule 7: keys match the addresses of the spent outputs.
    KeysMatchAddresses,
    /// Rule 8: a change of supply engages the token's policy.
    Forging,
    /// Rule 9: all scripts validate.
    ScriptsValidate,
    /// Every transaction but the first spends an output.
    SpendsAnOutput,
    /// Every signature is by a key that an input or a script names.
    NoStraySignature,
    /// The fee is at least the minimum for the size.
    MinimumFee,
    /// The transaction is within the size limit.
    TransactionSize,
    /// No liability is left at the end of the batch.
    BatchValidity,
    /// The block is within the size limit.
    BlockSize,
    /// A block is not earlier than the one before it.
    BlockOrder,
    /// The block is within its further limits, such as memory and steps.
    BlockBudget,
    /// Cardano: the offer has nothing that only a node could check.
    Uncheckable,
    /// Cardano: the transaction and its outputs are for this network.
    Network,
    /// Cardano: every output holds the ada that its size asks for.
    MinimumAda,
    /// Cardano: no output's value is over the size limit.
    ValueSize,
    /// Cardano: every required signer has signed.
    RequiredSigners,
    /// Accounts: exactly one account sends it.
    OneSender,
    /// Accounts: only a temporary account goes below zero, and only the sender's is debited.
    AccountBalance,
    /// Accounts: a temporary account is opened with a liability.
    TemporaryAccount,
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::WellFormed => "well-formed",
            Self::ValidityInterval => "validity-interval",
            Self::InputsUnspent => "inputs-unspent",
            Self::ValuePreserved => "value-preserved",
            Self::NoDoubleSpend => "no-double-spend",
            Self::InputsValidate => "inputs-validate",
            Self::KeysMatchAddresses => "keys-match-addresses",
            Self::Forging => "forging",
            Self::ScriptsValidate => "scripts-validate",
            Self::SpendsAnOutput => "spends-an-output",
            Self::NoStraySignature => "no-stray-signature",
            Self::MinimumFee => "minimum-fee",
            Self::TransactionSize => "transaction-size",
            Self::BatchValidity => "batch-validity",
            Self::BlockSize => "block-size",
            Self::BlockBudget => "block-budget",
            Self::Uncheckable => "uncheckable",
            Self::Network => "network",
            Self::MinimumAda => "minimum-ada",
            Self::ValueSize => "value-size",
            Self::RequiredSigners => "required-signers",
            Self::BlockOrder => "block-order",
            Self::OneSender => "one-sender",
            Self::AccountBalance => "account-balance",
            Self::TemporaryAccount => "temporary-account",
        })
    }
}

/// A broken rule.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub rule: Rule,
    /// The transaction that broke it, where that is known.
    pub tx: Option<TxId>,
    /// How, in words.
    pub detail: String,
}

impl Violation {
    pub(crate) fn new(rule: Rule, detail: impl Into<String>) -> Self {
        Self {
            rule,
            tx: None,
            detail: detail.into(),
        }
    }

    /// The same violation, as committed by `tx`.
    pub(crate) fn by(self, tx: TxId) -> Self {
        Self {
            tx: Some(tx),
            ..self
        }
    }

    /// The rule and the detail, for a place that shows the transaction beside them.
    pub(crate) fn reason(&self) -> String {
        format!("rule {}: {}", self.rule, self.detail)
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.tx {
            Some(tx) => write!(f, "transaction {tx} breaks {}", self.reason()),
            None => f.write_str(&self.reason()),
        }
    }
}

/// Value cannot be shown to be preserved when its sums overflow.
impl From<Overflow> for Violation {
    fn from(overflow: Overflow) -> Self {
        Self::new(Rule::ValuePreserved, overflow.to_string())
    }
}

/// Passes when `holds`; otherwise `rule` is broken in the way that `detail` says.
pub(crate) fn require(holds: bool, rule: Rule, detail: impl FnOnce() -> String) -> Check {
    if holds {
        Ok(())
    } else {
        Err(Violation::new(rule, detail()))
    }
}
