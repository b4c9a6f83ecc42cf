//! Policy scripts.

use std::collections::BTreeSet;

use super::{Body, Transaction, decode, encode};
use crate::asset::{Hash, PolicyId};
use crate::chain::{OutputRef, Tick};

/// A token's policy. It runs whenever the token's supply changes, by forging or by pair production.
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
    /// Nothing is forged under this policy. As a branch of `Any`, it allows anybody pair production.
    OnlyPairs,
    /// No liability under this policy is made or resolved. As a branch of `All`, it forbids pair production.
    NoPairs,
}

/// What a script sees. It never sees the current tick, so its verdict does not change with time.
pub(super) struct Context<'a> {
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
        decode::lone_script(&hex::decode(text).ok()?).filter(|script| script.policy_id() == policy)
    }

    /// Whether a liability under it can be made and resolved by any key at any time.
    pub(crate) fn lets_anybody_pair(&self) -> bool {
        let (policy, transaction) = (self.policy_id(), &Body::default().sign(&[]));
        self.holds(&Context {
            policy,
            transaction,
            signers: &BTreeSet::new(),
            changed_liabilities: &[policy].into(),
        })
    }

    /// Whether `SignedBy(key)` stands anywhere in `scripts`.
    pub(super) fn any_names(scripts: &[Self], key: &Hash<28>) -> bool {
        scripts.iter().any(|script| match script {
            Self::All(scripts) | Self::Any(scripts) | Self::AtLeast(_, scripts) => {
                Self::any_names(scripts, key)
            }
            Self::SignedBy(named) => named == key,
            Self::Before(_)
            | Self::After(_)
            | Self::Spends(_)
            | Self::OnlyPairs
            | Self::NoPairs => false,
        })
    }

    pub(super) fn holds(&self, context: &Context) -> bool {
        let body = &context.transaction.body;
        match self {
            Self::All(scripts) => scripts.iter().all(|script| script.holds(context)),
            Self::Any(scripts) => scripts.iter().any(|script| script.holds(context)),
            Self::AtLeast(least, scripts) => {
                scripts
                    .iter()
                    .filter(|script| script.holds(context))
                    .count()
                    >= *least as usize
            }
            Self::SignedBy(key) => context.signers.contains(key),
            Self::Before(tick) => body.validity.until.is_some_and(|until| until <= *tick),
            Self::After(tick) => body.validity.from.unwrap_or(0) >= *tick,
            Self::Spends(output) => body.inputs.iter().any(|input| input.output == *output),
            Self::OnlyPairs => body
                .forge
                .tokens()
                .all(|(asset, _)| asset.policy() != context.policy),
            Self::NoPairs => !context.changed_liabilities.contains(&context.policy),
        }
    }
}
