//! Cardano's transactions and outputs as the mock chain sees them.
//!
//! They are read and written with code of their own, so that a mistake in the program's CBOR is
//! not repeated here.

use std::collections::BTreeMap;
use std::convert::Infallible;

use babeltop::asset::Hash;
use minicbor::data::{Tag, Type};
use minicbor::{Decoder, Encoder};
use serde_json::{Value, json};

/// The keys of a transaction's body.
pub mod body_key {
    pub const INPUTS: u8 = 0;
    pub const OUTPUTS: u8 = 1;
    pub const FEE: u8 = 2;
    pub const VALID_UNTIL: u8 = 3;
    pub const VALID_FROM: u8 = 8;
    pub const NETWORK_ID: u8 = 15;
    pub const DONATION: u8 = 22;
    pub const SUB_TRANSACTIONS: u8 = 23;
}

/// The key of the signatures in a witness set.
pub const KEY_WITNESSES: u8 = 0;
/// The first byte of an address that has only a payment key, on a test network.
pub const ENTERPRISE_TESTNET: u8 = 0x60;
/// The era tag of the Dijkstra era.
pub const DIJKSTRA: u8 = 7;
/// The tag of a byte string that holds CBOR.
pub const EMBEDDED_CBOR: Tag = Tag::new(24);

pub type Id = [u8; 32];
/// A transaction's id, and the index of one of its outputs.
pub type OutputRef = (Id, u64);
pub type Writer = Encoder<Vec<u8>>;
pub type Written = Result<(), minicbor::encode::Error<Infallible>>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Output {
    pub address: Vec<u8>,
    pub lovelace: u64,
    /// The quantities by policy and name.
    pub tokens: BTreeMap<(Vec<u8>, Vec<u8>), u64>,
}

/// The inputs and outputs include those of its sub-transactions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tx {
    pub id: Id,
    pub bytes: Vec<u8>,
    pub fee: u64,
    pub inputs: Vec<OutputRef>,
    pub outputs: BTreeMap<OutputRef, Output>,
    /// The ids of its sub-transactions.
    pub subs: Vec<Id>,
}

impl Tx {
    pub fn read(bytes: &[u8]) -> Self {
        let mut whole = Decoder::new(bytes);
        whole.array().unwrap();
        let body = raw_item(&mut whole);

        let mut tx = Self {
            id: Hash::<32>::of(body).0,
            bytes: bytes.to_vec(),
            ..Self::default()
        };
        let mut fields = Decoder::new(body);
        for _ in 0..map_length(&mut fields) {
            tx.read_field(&mut fields);
        }
        tx
    }

    pub fn from_hex(hex: &str) -> Self {
        Self::read(&hex::decode(hex).unwrap())
    }

    fn read_field(&mut self, cbor: &mut Decoder) {
        match cbor.u8().unwrap() {
            body_key::INPUTS => self.inputs.extend(read_list(cbor, read_output_ref)),
            body_key::OUTPUTS => {
                for (index, output) in (0..).zip(read_list(cbor, Output::read)) {
                    self.outputs.insert((self.id, index), output);
                }
            }
            body_key::FEE => self.fee = cbor.u64().unwrap(),
            body_key::SUB_TRANSACTIONS => {
                for bytes in read_list(cbor, raw_item) {
                    let sub = Self::read(bytes);
                    self.subs.push(sub.id);
                    self.inputs.extend(sub.inputs);
                    self.outputs.extend(sub.outputs);
                }
            }
            _ => cbor.skip().unwrap(),
        }
    }

    pub fn hex(&self) -> String {
        hex::encode(&self.bytes)
    }

    pub fn hex_id(&self) -> String {
        hex::encode(self.id)
    }

    /// The transaction as CIP-198 wraps an offer.
    pub fn envelope(&self, era_tag: u8) -> Vec<u8> {
        envelope(1, era_tag, &self.bytes)
    }
}

impl Output {
    /// An output is an array, or a map that begins with the same two fields.
    fn read(cbor: &mut Decoder) -> Self {
        let mut fields = Decoder::new(raw_item(cbor));
        let has_keys = fields.datatype().unwrap() == Type::Map;
        let skip_key = |fields: &mut Decoder| {
            if has_keys {
                fields.u8().unwrap();
            }
        };
        // The head of so short an array or map is one byte.
        fields.set_position(1);

        skip_key(&mut fields);
        let mut output = Self {
            address: fields.bytes().unwrap().to_vec(),
            ..Self::default()
        };
        skip_key(&mut fields);
        output.read_value(&mut fields);
        output
    }

    /// A value is lovelace alone, or an array of lovelace and tokens.
    fn read_value(&mut self, cbor: &mut Decoder) {
        if cbor.datatype().unwrap() != Type::Array {
            self.lovelace = cbor.u64().unwrap();
            return;
        }

        cbor.array().unwrap();
        self.lovelace = cbor.u64().unwrap();
        for _ in 0..map_length(cbor) {
            let policy = cbor.bytes().unwrap();
            for _ in 0..map_length(cbor) {
                let name = cbor.bytes().unwrap();
                let quantity = cbor.u64().unwrap();
                let asset = (policy.to_vec(), name.to_vec());
                self.tokens.insert(asset, quantity);
            }
        }
    }

    /// This assumes that no two of the tokens have the same policy.
    pub fn write(&self, out: &mut Writer) -> Written {
        out.array(2)?.bytes(&self.address)?;
        if self.tokens.is_empty() {
            out.u64(self.lovelace)?;
            return Ok(());
        }

        out.array(2)?.u64(self.lovelace)?;
        out.map(self.tokens.len() as u64)?;
        for ((policy, name), quantity) in &self.tokens {
            out.bytes(policy)?.map(1)?.bytes(name)?.u64(*quantity)?;
        }
        Ok(())
    }

    pub fn add_value_of(&mut self, other: &Self) {
        self.lovelace += other.lovelace;
        for (asset, quantity) in &other.tokens {
            *self.tokens.entry(asset.clone()).or_default() += quantity;
        }
    }

    pub fn bech32_address(&self) -> String {
        let prefix = bech32::Hrp::parse("addr_test").unwrap();
        bech32::encode::<bech32::Bech32>(prefix, &self.address).unwrap()
    }

    /// The quantities by policy and name, as both Ogmios and cardano-cli write them.
    pub fn tokens_json(&self) -> Value {
        let mut tokens = json!({});
        for ((policy, name), quantity) in &self.tokens {
            tokens[hex::encode(policy)][hex::encode(name)] = json!(quantity);
        }
        tokens
    }
}

/// The bytes that `write` encodes.
pub fn encode(write: impl FnOnce(&mut Writer) -> Written) -> Vec<u8> {
    let mut out = Encoder::new(Vec::new());
    write(&mut out).unwrap();
    out.into_writer()
}

/// CIP-198's wrapping of a sub-transaction.
pub fn envelope(version: u8, era_tag: u8, sub: &[u8]) -> Vec<u8> {
    encode(|out| {
        out.array(3)?.u8(version)?.u8(era_tag)?;
        out.tag(EMBEDDED_CBOR)?.bytes(sub)?;
        Ok(())
    })
}

pub fn read_output_ref(cbor: &mut Decoder) -> OutputRef {
    cbor.array().unwrap();
    let id = cbor.bytes().unwrap().try_into().unwrap();
    let index = cbor.u64().unwrap();
    (id, index)
}

/// Reads an array, with or without the tag of a set.
pub fn read_list<'b, T>(
    cbor: &mut Decoder<'b>,
    mut read_item: impl FnMut(&mut Decoder<'b>) -> T,
) -> Vec<T> {
    if cbor.datatype().unwrap() == Type::Tag {
        cbor.tag().unwrap();
    }
    let length = array_length(cbor);
    (0..length).map(|_| read_item(cbor)).collect()
}

/// Reads the head of an array, which must give its length.
pub fn array_length(cbor: &mut Decoder) -> u64 {
    cbor.array().unwrap().unwrap()
}

fn map_length(cbor: &mut Decoder) -> u64 {
    cbor.map().unwrap().unwrap()
}

/// Steps over the next item, and returns its bytes.
fn raw_item<'b>(cbor: &mut Decoder<'b>) -> &'b [u8] {
    let start = cbor.position();
    cbor.skip().unwrap();
    &cbor.input()[start..cbor.position()]
}
