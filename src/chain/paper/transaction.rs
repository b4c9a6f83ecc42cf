//! The paper's transaction: its six fields and a fee.

use super::{Script, decode, encode};
use crate::asset::{Bundle, PublicKey, SecretKey, Signature, TxId};
use crate::chain::{Output, OutputRef, Params, Validity, Violation};

/// The bytes that one key and its signature add.
const WITNESS_BYTES: u64 = 101;

/// An output to spend, and the key that unlocks it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Input {
    /// The output.
    pub output: OutputRef,
    /// `None` for an output with the empty address.
    pub key: Option<PublicKey>,
}

/// A key and its signature of the transaction's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Witness {
    /// The key.
    pub key: PublicKey,
    /// Its signature.
    pub signature: Signature,
}

/// Everything that the id covers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Body {
    /// A set: [`Body::sign`] puts it in order.
    pub inputs: Vec<Input>,
    /// Their values may hold liabilities.
    pub outputs: Vec<Output>,
    /// When it may enter the ledger.
    pub validity: Validity,
    /// What is minted (positive) or burnt (negative).
    pub forge: Bundle,
    /// A set: the policies of the tokens whose supply changes.
    pub scripts: Vec<Script>,
    /// The fee in lovelace.
    pub fee: u64,
}

/// A body and its signatures.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transaction {
    /// What is signed.
    pub body: Body,
    /// A set, in the order of the keys.
    pub witnesses: Vec<Witness>,
}

impl Input {
    /// Spends an output that is locked to `key`.
    pub fn keyed(output: OutputRef, key: PublicKey) -> Self {
        Self {
            output,
            key: Some(key),
        }
    }

    /// Spends an output with the empty address.
    pub fn keyless(output: OutputRef) -> Self {
        Self { output, key: None }
    }
}

impl Body {
    /// Puts the sets in their wire order and signs with each key.
    ///
    /// An input or a script must name each key, or the transaction is invalid.
    pub fn sign(mut self, keys: &[&SecretKey]) -> Transaction {
        self.inputs.sort_unstable();
        self.inputs.dedup();
        self.scripts.sort_by_cached_key(Script::policy_id);
        self.scripts.dedup();

        let id = TxId::of(&encode::body(&self));
        let mut witnesses: Vec<Witness> = keys
            .iter()
            .map(|key| Witness {
                key: key.public(),
                signature: key.sign(&id.0),
            })
            .collect();
        witnesses.sort_by_key(|witness| witness.key);
        witnesses.dedup();

        Transaction {
            body: self,
            witnesses,
        }
    }

    /// The size once `signers` keys have signed.
    pub(crate) fn signed_size(&self, signers: u64) -> u64 {
        let body = encode::body(self).len() as u64;
        let witnesses = encode::head_bytes(signers) + signers * WITNESS_BYTES;
        encode::TUPLE_HEAD_BYTES + body + witnesses
    }

    /// The body that `with_fee` makes for the least fee that covers its own size.
    pub(crate) fn at_minimum_fee<E>(
        params: &Params,
        signers: u64,
        mut with_fee: impl FnMut(u64) -> Result<Self, E>,
    ) -> Result<Self, E> {
        // A higher fee can make the body longer, which raises the minimum again.
        let mut fee = params.fee_per_tx;
        loop {
            let body = with_fee(fee)?;
            let needed = params.minimum_fee(body.signed_size(signers));
            if needed <= fee {
                return Ok(body);
            }
            fee = needed;
        }
    }
}

impl Transaction {
    /// Reads the wire form, and nothing but its one deterministic encoding.
    pub fn decode(bytes: &[u8]) -> Result<Self, Violation> {
        let (transaction, _id) = decode::canonical(bytes)?;
        Ok(transaction)
    }

    /// The wire form.
    pub fn encode(&self) -> Vec<u8> {
        encode::transaction(self)
    }

    /// The Blake2b-256 of the encoded body.
    pub fn id(&self) -> TxId {
        TxId::of(&encode::body(&self.body))
    }
}
