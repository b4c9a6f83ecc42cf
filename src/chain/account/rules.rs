//! The rules that only accounts have. The others are those of `chain::paper`.

use crate::asset::{Address, Bundle};
use crate::chain::paper::{Body, address_of};
use crate::chain::violation::{Check, require};
use crate::chain::{Rule, Violation};

/// It leaves room above it for the indices of temporary accounts.
const LAST_NONCE: u32 = u32::MAX / 2;

/// The account that sends a transaction.
pub(super) struct SendingAccount {
    pub address: Address,
    pub nonce: u32,
}

/// The sender's mark is the one input with a key. Any other input closes a temporary account.
pub(super) fn has_one_sender(body: &Body) -> Result<SendingAccount, Violation> {
    let mut keyed = body
        .inputs
        .iter()
        .filter_map(|input| Some((input.key?, input.output.index)));

    match (keyed.next(), keyed.next()) {
        (Some((key, nonce)), None) if nonce <= LAST_NONCE => Ok(SendingAccount {
            address: address_of(&key),
            nonce,
        }),
        _ => {
            let detail = "exactly one input must have a key, and a nonce below 2^31";
            Err(Violation::new(Rule::OneSender, detail))
        }
    }
}

pub(super) fn only_the_sender_is_debited(body: &Body, sender: &Address) -> Check {
    for output in &body.outputs {
        let address = &output.address;
        if address == sender || address.is_anyone() {
            continue;
        }
        require(!output.value.has_liability(), Rule::AccountBalance, || {
            format!("only a temporary anonymous account may owe, and this would debit {address}")
        })?;
    }
    Ok(())
}

/// Batch validity then sees to it that each is closed, and so ends at zero.
pub(super) fn temporary_accounts_open_in_debt(body: &Body) -> Check {
    let all_owe = body
        .outputs
        .iter()
        .filter(|output| output.address.is_anyone())
        .all(|output| output.value.has_liability());
    require(all_owe, Rule::TemporaryAccount, || {
        "a temporary account is opened without a liability".into()
    })
}

/// `left` is an account's balance after its debits.
pub(crate) fn balance_covers(left: &Bundle) -> Check {
    require(!left.has_liability(), Rule::AccountBalance, || {
        format!("the account would hold {}", left.liabilities())
    })
}
