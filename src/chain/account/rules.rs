//! The rules that only accounts have. The others are those of `chain::paper`.

use crate::asset::{Address, Bundle};
use crate::chain::paper::{Body, address_of};
use crate::chain::violation::require;
use crate::chain::{Rule, Violation};

/// Leaves room above it for the indices of temporary accounts.
const LAST_NONCE: u32 = u32::MAX / 2;

/// The one account that sends it, and its nonce.
pub(super) fn has_one_sender(body: &Body) -> Result<(Address, u32), Violation> {
    let mut senders = body
        .inputs
        .iter()
        .filter_map(|input| Some((address_of(&input.key?), input.output.index)));
    let sender = senders
        .next()
        .filter(|(_, nonce)| *nonce <= LAST_NONCE && senders.next().is_none());
    sender.ok_or_else(|| {
        Violation::new(
            Rule::OneSender,
            "exactly one input must have a key, and a nonce below 2^31",
        )
    })
}

pub(super) fn only_the_sender_is_debited(body: &Body, sender: &Address) -> Result<(), Violation> {
    let mut others = body
        .outputs
        .iter()
        .filter(|output| output.address != *sender && !output.address.is_anyone());
    others.try_for_each(|credit| {
        require(!credit.value.has_liability(), Rule::AccountBalance, || {
            format!(
                "only a temporary anonymous account may owe, and this would debit {}",
                credit.address
            )
        })
    })
}

/// Batch validity then sees to it that each is closed, and so ends at zero.
pub(super) fn temporary_accounts_open_in_debt(body: &Body) -> Result<(), Violation> {
    let all_owe = body
        .outputs
        .iter()
        .all(|output| !output.address.is_anyone() || output.value.has_liability());
    require(all_owe, Rule::TemporaryAccount, || {
        "a temporary account is opened without a liability".into()
    })
}

pub(crate) fn balance_covers(left: &Bundle) -> Result<(), Violation> {
    require(!left.has_liability(), Rule::AccountBalance, || {
        format!("the account would hold {}", left.liabilities())
    })
}
