//! A mock of a Cardano node's chain and mempool, which the mock Ogmios and the mock socket serve.
//!
//! It reads transactions with code of its own, and checks only their inputs and their balance.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use babeltop::asset::Hash;
use minicbor::data::Type;
use minicbor::{Decoder, Encoder};

/// The preview network's.
pub const MAGIC: u32 = 2;
pub const FIRST_SLOT: u64 = 1000;

pub type Id = [u8; 32];
pub type Name = (Id, u64);

#[derive(Clone, Debug, Default)]
pub struct Unspent {
    pub address: Vec<u8>,
    pub lovelace: u64,
    /// By policy and name.
    pub tokens: BTreeMap<(Vec<u8>, Vec<u8>), u64>,
}

/// The inputs and outputs include those of its sub-transactions.
#[derive(Clone, Debug, Default)]
pub struct Tx {
    pub id: Id,
    pub bytes: Vec<u8>,
    pub fee: u64,
    pub inputs: Vec<Name>,
    pub outputs: Vec<(Name, Unspent)>,
    pub subs: Vec<Id>,
}

#[derive(Default)]
pub struct Ledger {
    /// The slot of the last block.
    pub tip: u64,
    pub fee_per_tx: u64,
    pub unspent: BTreeMap<Name, Unspent>,
    pub mempool: Vec<Tx>,
    /// Every transaction that was submitted, whatever came of it.
    pub submitted: Vec<Tx>,
    /// The next snapshot that gets to this many transactions loses its connection.
    pub drop_after: Option<usize>,
    /// A sub-transaction that breaks a rule which babeltop does not know.
    pub poison: Option<Id>,
    /// How many snapshots were read to their end.
    pub snapshots: usize,
}

#[derive(Clone)]
pub struct Chain(Arc<Mutex<Ledger>>);

/// One connection's place in the mempool monitoring protocol.
#[derive(Default)]
pub struct Monitor {
    held: Option<(u64, Vec<Tx>)>,
    given: usize,
}

pub enum Next {
    Tx(Tx),
    End,
    NotAcquired,
    HangUp,
}

impl Chain {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Ledger {
            tip: FIRST_SLOT,
            fee_per_tx: 155_381,
            ..Ledger::default()
        })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Ledger> {
        self.0.lock().unwrap()
    }
}

impl Ledger {
    pub fn tip_id(&self) -> Id {
        Hash::<32>::of(&self.tip.to_be_bytes()).0
    }

    /// Puts the whole mempool on the chain.
    pub fn make_block(&mut self) {
        for tx in std::mem::take(&mut self.mempool) {
            self.unspent.retain(|name, _| !tx.inputs.contains(name));
            self.unspent.extend(tx.outputs);
        }
        self.tip += 20;
    }

    /// A refusal has Ogmios's code for it.
    pub fn admit(&mut self, tx: Tx) -> Result<(), (i64, &'static str)> {
        if self.poison.is_some_and(|id| tx.subs.contains(&id)) {
            return Err((3999, "A new rule is broken."));
        }
        let mut free = self.unspent.clone();
        for pending in &self.mempool {
            free.retain(|name, _| !pending.inputs.contains(name));
            free.extend(pending.outputs.clone());
        }
        let spent: Option<Vec<Unspent>> =
            tx.inputs.iter().map(|input| free.remove(input)).collect();
        let spent = total(
            spent
                .ok_or((3117, "The transaction names unknown outputs."))?
                .iter(),
        );
        let made = total(tx.outputs.iter().map(|(_, output)| output));
        if (spent.lovelace, spent.tokens) != (made.lovelace + tx.fee, made.tokens) {
            return Err((3123, "The transaction's value is not conserved."));
        }
        self.mempool.push(tx);
        Ok(())
    }
}

fn total<'a>(outputs: impl Iterator<Item = &'a Unspent>) -> Unspent {
    outputs.fold(Unspent::default(), |mut total, output| {
        total.lovelace += output.lovelace;
        output.tokens.iter().for_each(|(asset, quantity)| {
            *total.tokens.entry(asset.clone()).or_default() += quantity
        });
        total
    })
}

impl Monitor {
    /// The new snapshot's slot; `None` while the mempool is as it was, which is when a node keeps its client waiting.
    pub fn acquire(&mut self, ledger: &Ledger) -> Option<u64> {
        let ids = |txs: &[Tx]| txs.iter().map(|tx| tx.id).collect::<Vec<_>>();
        let slot = ledger.tip + 1;
        if self
            .held
            .as_ref()
            .is_some_and(|(held, txs)| *held == slot && ids(txs) == ids(&ledger.mempool))
        {
            return None;
        }
        *self = Self {
            held: Some((slot, ledger.mempool.clone())),
            given: 0,
        };
        Some(slot)
    }

    pub fn next(&mut self, ledger: &mut Ledger) -> Next {
        let Some((_, txs)) = &self.held else {
            return Next::NotAcquired;
        };
        if self.given < txs.len()
            && ledger
                .drop_after
                .take_if(|count| *count == self.given)
                .is_some()
        {
            return Next::HangUp;
        }
        ledger.snapshots += usize::from(self.given == txs.len());
        self.given += 1;
        txs.get(self.given - 1).cloned().map_or(Next::End, Next::Tx)
    }
}

impl Tx {
    pub fn read(bytes: &[u8]) -> Self {
        let mut cbor = Decoder::new(bytes);
        let (start, mut tx, mut own) = (
            1,
            Self {
                bytes: bytes.to_vec(),
                ..Self::default()
            },
            Vec::new(),
        );
        cbor.array().unwrap();
        for _ in 0..cbor.map().unwrap().unwrap() {
            match cbor.u64().unwrap() {
                0 => tx.inputs.extend(list(&mut cbor, read_name)),
                1 => own = list(&mut cbor, Unspent::read),
                2 => tx.fee = cbor.u64().unwrap(),
                23 => list(&mut cbor, |cbor| Self::read(item(cbor)))
                    .into_iter()
                    .for_each(|sub| {
                        tx.subs.push(sub.id);
                        tx.inputs.extend(sub.inputs);
                        tx.outputs.extend(sub.outputs);
                    }),
                _ => cbor.skip().unwrap(),
            }
        }
        tx.id = Hash::<32>::of(&bytes[start..cbor.position()]).0;
        tx.outputs
            .extend((0..).map(|index| (tx.id, index)).zip(own));
        tx
    }
}

impl Unspent {
    fn read(cbor: &mut Decoder) -> Self {
        let mut fields = Decoder::new(item(cbor));
        let has_keys = fields.datatype().unwrap() == Type::Map;
        let key = |fields: &mut Decoder| has_keys.then(|| fields.u8().unwrap());
        fields.set_position(1);
        key(&mut fields);
        let mut output = Self {
            address: fields.bytes().unwrap().to_vec(),
            ..Self::default()
        };
        key(&mut fields);
        let has_tokens = fields.datatype().unwrap() == Type::Array && fields.array().is_ok();
        output.lovelace = fields.u64().unwrap();
        for _ in 0..if has_tokens {
            fields.map().unwrap().unwrap()
        } else {
            0
        } {
            let policy = fields.bytes().unwrap();
            for _ in 0..fields.map().unwrap().unwrap() {
                output.tokens.insert(
                    (policy.to_vec(), fields.bytes().unwrap().to_vec()),
                    fields.u64().unwrap(),
                );
            }
        }
        output
    }

    /// Its tokens are taken to be of different policies.
    pub fn write(&self, out: &mut Encoder<Vec<u8>>) {
        out.array(2).unwrap().bytes(&self.address).unwrap();
        if self.tokens.is_empty() {
            return out.u64(self.lovelace).map(drop).unwrap();
        }
        out.array(2)
            .unwrap()
            .u64(self.lovelace)
            .unwrap()
            .map(self.tokens.len() as u64)
            .unwrap();
        for ((policy, name), quantity) in &self.tokens {
            out.bytes(policy)
                .unwrap()
                .map(1)
                .unwrap()
                .bytes(name)
                .unwrap()
                .u64(*quantity)
                .unwrap();
        }
    }

    pub fn bech32(&self) -> String {
        bech32::encode::<bech32::Bech32>(bech32::Hrp::parse("addr_test").unwrap(), &self.address)
            .unwrap()
    }

    /// The quantities by policy and name, as both Ogmios and cardano-cli write them.
    pub fn tokens_json(&self) -> serde_json::Value {
        self.tokens.iter().fold(
            serde_json::json!({}),
            |mut value, ((policy, name), quantity)| {
                value[hex::encode(policy)][hex::encode(name)] = (*quantity).into();
                value
            },
        )
    }
}

pub fn read_name(cbor: &mut Decoder) -> Name {
    cbor.array().unwrap();
    (
        cbor.bytes().unwrap().try_into().unwrap(),
        cbor.u64().unwrap(),
    )
}

/// An array, with or without the tag of a set.
pub fn list<'b, T>(cbor: &mut Decoder<'b>, mut read: impl FnMut(&mut Decoder<'b>) -> T) -> Vec<T> {
    if cbor.datatype().unwrap() == Type::Tag {
        cbor.tag().unwrap();
    }
    (0..cbor.array().unwrap().unwrap())
        .map(|_| read(cbor))
        .collect()
}

fn item<'b>(cbor: &mut Decoder<'b>) -> &'b [u8] {
    let start = cbor.position();
    cbor.skip().unwrap();
    &cbor.input()[start..cbor.position()]
}
