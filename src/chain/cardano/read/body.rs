//! Reads a transaction's body.

use std::collections::BTreeSet;

use minicbor::Decoder;

use super::output::output;
use super::{SCRIPTS, TxLevel, pass_over, transaction};
use crate::asset::Hash;
use crate::chain::OutputRef;
use crate::chain::cardano::cbor::{ItemCursor, body_key, fixed, is_array, pair, set};
use crate::chain::cardano::parsed::{FirstUnchecked, Parsed, has_repeats};
use crate::chain::cbor::{ReadResult, fault};

/// The kind of a credential that is the hash of a key, and not of a script.
const KEY_CREDENTIAL: u8 = 0;

pub(super) fn read_into<'b>(
    tx: &mut Parsed<'b>,
    cbor: &mut Decoder<'b>,
    level: TxLevel,
) -> ReadResult {
    let mut seen = BTreeSet::new();
    let mut fields = ItemCursor::map(cbor)?;
    while fields.advance(cbor)? {
        let key = cbor.u64()?;
        let is_new = seen.insert(key);
        if !is_new {
            return Err(fault(cbor, format!("the body has field {key} twice")));
        }
        read_field(tx, cbor, key, level)?;
    }

    if !seen.contains(&body_key::INPUTS) || !seen.contains(&body_key::OUTPUTS) {
        return Err(fault(cbor, "the body lacks inputs or outputs"));
    }
    if seen.contains(&body_key::SUB_TRANSACTIONS) && tx.fee.is_none() {
        tx.unchecked.note("sub-transactions of its own");
    }
    Ok(())
}

fn read_field<'b>(
    tx: &mut Parsed<'b>,
    cbor: &mut Decoder<'b>,
    key: u64,
    level: TxLevel,
) -> ReadResult {
    match key {
        body_key::INPUTS => tx.inputs = set(cbor, input)?,
        body_key::OUTPUTS => {
            let mut outputs = ItemCursor::array(cbor)?;
            while outputs.advance(cbor)? {
                tx.outputs.push(output(cbor, &mut tx.unchecked)?);
            }
        }
        body_key::FEE => tx.fee = Some(cbor.u64()?),
        body_key::VALID_UNTIL => tx.validity.until = Some(cbor.u64()?),
        body_key::VALID_FROM => tx.validity.from = Some(cbor.u64()?),
        body_key::COLLATERAL => {
            tx.collateral = set(cbor, input)?;
            tx.unchecked.note("collateral");
        }
        body_key::GUARDS => tx.required_signers = required_signers(cbor, &mut tx.unchecked)?,
        body_key::NETWORK_ID => tx.network_id = Some(cbor.u8()?),
        body_key::COLLATERAL_RETURN => {
            let returned = output(cbor, &mut tx.unchecked)?;
            tx.collateral_return = Some(returned.output);
            tx.unchecked.note("collateral");
        }
        body_key::REFERENCE_INPUTS => {
            tx.references = set(cbor, input)?;
            tx.unchecked.note("reference inputs");
        }
        body_key::SUB_TRANSACTIONS if level == TxLevel::Outermost => {
            tx.sub_txs = set(cbor, |cbor| transaction(cbor, TxLevel::Carried))?;
        }
        _ => pass_over(cbor, &mut tx.unchecked, unread_field_name(key))?,
    }
    Ok(())
}

fn unread_field_name(key: u64) -> &'static str {
    match key {
        4 => "certificates",
        5 => "withdrawals",
        7 => "metadata",
        9 => "minting, which needs a script",
        11 | 17 => SCRIPTS,
        19 | 20 => "votes or proposals",
        21 | 22 => "treasury fields",
        24 => "required top-level guards",
        25..=27 => "account fields",
        _ => "a field that is not known",
    }
}

fn input(cbor: &mut Decoder) -> ReadResult<OutputRef> {
    let (tx, index) = pair(cbor, fixed, Decoder::u16)?;
    Ok(OutputRef {
        tx: Hash(tx),
        index: index.into(),
    })
}

/// A key or a script that must approve the transaction.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct TxGuard {
    /// The kind of credential. The bare hash of a key has none.
    kind: Option<u8>,
    hash: Hash<28>,
}

impl TxGuard {
    fn read(cbor: &mut Decoder) -> ReadResult<Self> {
        if !is_array(cbor)? {
            let hash = Hash(fixed(cbor)?);
            return Ok(Self { kind: None, hash });
        }
        let (kind, hash) = pair(cbor, Decoder::u8, fixed)?;
        Ok(Self {
            kind: Some(kind),
            hash: Hash(hash),
        })
    }

    fn is_key(&self) -> bool {
        matches!(self.kind, None | Some(KEY_CREDENTIAL))
    }
}

/// Reads the guards. Before Dijkstra they are required signers, and a key still means just that.
fn required_signers(
    cbor: &mut Decoder,
    unchecked: &mut FirstUnchecked,
) -> ReadResult<Vec<Hash<28>>> {
    let guards = set(cbor, TxGuard::read)?;

    if !guards.iter().all(TxGuard::is_key) {
        unchecked.note("a script as a guard");
    }
    let are_mixed = guards.array_windows().any(|[a, b]| a.kind != b.kind);
    if guards.is_empty() || are_mixed || has_repeats(&guards) {
        unchecked.note("guards that are empty, mixed or repeated");
    }

    let keys = guards.iter().filter(|guard| guard.is_key());
    Ok(keys.map(|guard| guard.hash).collect())
}
