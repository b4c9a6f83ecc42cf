//! Policy scripts.

use std::collections::BTreeSet;

use super::{Body, Transaction, decode, encode};
use crate::asset::{Hash, PolicyId, strict_hex};
use crate::chain::{OutputRef, Tick};

/// A token's policy.
///
/// It runs whenever the token's supply changes, by forging or by pair production.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Script {
    /// Every one holds.
    All(Vec<Script>),
    /// One or more hold.
    Any(Vec<Script>),
    /// So many hold.
    AtLeast(u32, Vec<Script>),
    /// The key with this hash signed.
    SignedBy(Hash<28>),
    /// The whole validity interval is before this tick.
    Before(Tick),
    /// The whole validity interval is at or after this tick.
    After(Tick),
    /// The transaction spends this output, which can happen only once.
    Spends(OutputRef),
    /// Nothing is forged under this policy.
    ///
    /// As a branch of `Any`, it allows anybody pair production.
    OnlyPairs,
    /// No liability under this policy is made or resolved.
    ///
    /// As a branch of `All`, it forbids pair production.
    NoPairs,
}

/// What a script sees. It never sees the current tick, so its verdict does not change with time.
pub(super) struct ScriptContext<'a> {
    pub policy: PolicyId,
    pub transaction: &'a Transaction,
    pub signers: &'a BTreeSet<Hash<28>>,
    /// The policies whose liabilities differ between inputs and outputs.
    pub changed_liabilities: &'a BTreeSet<PolicyId>,
}

impl Script {
    /// The Blake2b-224 of the script's wire form.
    pub fn policy_id(&self) -> PolicyId {
        PolicyId::of(&encode::script(self))
    }

    pub(crate) fn to_hex(&self) -> String {
        hex::encode(encode::script(self))
    }

    /// `None` unless the hex is of the script that has this id.
    pub(crate) fn of_policy(policy: PolicyId, text: &str) -> Option<Self> {
        let bytes = strict_hex::decode(text).ok()?;
        let script = decode::lone_script(&bytes)?;
        (script.policy_id() == policy).then_some(script)
    }

    /// Whether a liability under it can be made and resolved by any key at any time.
    pub(crate) fn lets_anybody_pair(&self) -> bool {
        // The least favourable such transaction: unsigned, without inputs, and valid at any time.
        let policy = self.policy_id();
        self.holds(&ScriptContext {
            policy,
            transaction: &Body::default().sign(&[]),
            signers: &BTreeSet::new(),
            changed_liabilities: &BTreeSet::from([policy]),
        })
    }

    /// Whether `SignedBy(key)` stands anywhere in it.
    pub(super) fn names(&self, key: &Hash<28>) -> bool {
        match self {
            Self::All(branches) | Self::Any(branches) | Self::AtLeast(_, branches) => {
                branches.iter().any(|branch| branch.names(key))
            }
            Self::SignedBy(named) => named == key,
            Self::Before(_) | Self::After(_) | Self::Spends(_) => false,
            Self::OnlyPairs | Self::NoPairs => false,
        }
    }

    pub(super) fn holds(&self, context: &ScriptContext) -> bool {
        let body = &context.transaction.body;
        match self {
            Self::All(branches) => branches.iter().all(|branch| branch.holds(context)),
            Self::Any(branches) => branches.iter().any(|branch| branch.holds(context)),
            Self::AtLeast(least, branches) => {
                let holding = branches.iter().filter(|branch| branch.holds(context));
                holding.count() >= *least as usize
            }
            Self::SignedBy(key) => context.signers.contains(key),
            Self::Before(tick) => body.validity.until.is_some_and(|until| until <= *tick),
            Self::After(tick) => body.validity.from.unwrap_or(0) >= *tick,
            Self::Spends(output) => body.inputs.iter().any(|input| input.output == *output),
            Self::OnlyPairs => {
                let mut forged = body.forge.tokens();
                forged.all(|(asset, _)| asset.policy() != context.policy)
            }
            Self::NoPairs => !context.changed_liabilities.contains(&context.policy),
        }
    }
}

/// The number that stands for each kind of script in the wire form.
pub(super) mod kind {
    pub const ALL: u8 = 0;
    pub const ANY: u8 = 1;
    pub const AT_LEAST: u8 = 2;
    pub const SIGNED_BY: u8 = 3;
    pub const BEFORE: u8 = 4;
    pub const AFTER: u8 = 5;
    pub const SPENDS: u8 = 6;
    pub const ONLY_PAIRS: u8 = 7;
    pub const NO_PAIRS: u8 = 8;
}
