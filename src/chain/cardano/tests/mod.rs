//! Cardano's tests, and the fixtures that other folders' tests share with them.

mod formats;
mod offers;

use std::sync::Arc;

use super::{CardanoLedger, Network, key_address};
use crate::asset::{Bundle, Hash, SecretKey, TxId};
use crate::chain::{Chain, Output, OutputRef, Params};
use crate::testing::token;

pub(crate) const PREVIEW: Network = Network { magic: 2 };

/// A chain on which no output is known.
pub(crate) fn chain() -> Chain {
    let ledger = CardanoLedger::new(Params::cardano(PREVIEW));
    Chain::resume(Arc::new(ledger), 0, Hash::default())
}

/// A reference that is made up from a name.
pub(crate) fn at(name: impl std::fmt::Display) -> OutputRef {
    OutputRef {
        tx: TxId::of(name.to_string().as_bytes()),
        index: 0,
    }
}

/// An output of lovelace and of token A, at the key's address on a test network.
pub(crate) fn held(key: &SecretKey, ada: i128, tokens: i128) -> Output {
    let value = Bundle::of_primary(ada).with(token("A"), tokens);
    Output::new(key_address(&key.public(), 0), value)
}
