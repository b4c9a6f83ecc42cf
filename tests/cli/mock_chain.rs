//! A mock of a Cardano node's chain and mempool, which the mock Ogmios and the mock socket serve.
//!
//! Of a transaction it checks only the inputs and the balance.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use babeltop::asset::Hash;

use crate::mock_tx::{Id, Output, OutputRef, Tx};

/// The network magic of the preview network.
pub const MAGIC: u32 = 2;
pub const FIRST_SLOT: u64 = 1000;
const SLOTS_PER_BLOCK: u64 = 20;

#[derive(Default)]
pub struct Ledger {
    /// The slot of the last block.
    pub tip: u64,
    pub fee_per_tx: u64,
    pub unspent: BTreeMap<OutputRef, Output>,
    pub mempool: Vec<Tx>,
    /// Every transaction that was submitted, whatever came of it.
    pub submitted: Vec<Tx>,
    /// The next snapshot that gets to this many transactions loses its connection.
    pub drop_after: Option<usize>,
    /// A sub-transaction that breaks a rule which babeltop does not know.
    pub invalid_sub: Option<Id>,
    /// How many snapshots were read to their end.
    pub snapshots: usize,
}

/// The ledger, shared between a test and the threads that serve it.
#[derive(Clone)]
pub struct Chain(Arc<Mutex<Ledger>>);

/// A refusal, with the code that Ogmios gives it.
#[derive(Debug)]
pub struct Refusal {
    pub code: i64,
    pub message: &'static str,
}

const UNKNOWN_RULE: Refusal = Refusal {
    code: 3999,
    message: "A new rule is broken.",
};
const UNKNOWN_INPUTS: Refusal = Refusal {
    code: 3117,
    message: "The transaction names unknown outputs.",
};
const UNBALANCED: Refusal = Refusal {
    code: 3123,
    message: "The transaction's value is not conserved.",
};

/// One connection's place in the mempool monitoring protocol.
#[derive(Default)]
pub struct Monitor {
    snapshot: Option<Snapshot>,
    /// How many times the client has asked this snapshot for its next transaction.
    position: usize,
}

#[derive(PartialEq)]
struct Snapshot {
    slot: u64,
    txs: Vec<Tx>,
}

/// What a client gets when it asks for the next transaction of its snapshot.
pub enum Next {
    Tx(Tx),
    End,
    NotAcquired,
    HangUp,
}

impl Chain {
    pub fn new() -> Self {
        let ledger = Ledger {
            tip: FIRST_SLOT,
            fee_per_tx: 155_381,
            ..Ledger::default()
        };
        Self(Arc::new(Mutex::new(ledger)))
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
        self.unspent = self.unspent_after_mempool();
        self.mempool.clear();
        self.tip += SLOTS_PER_BLOCK;
    }

    /// Adds `tx` to the mempool, if it is valid after those that are there.
    pub fn admit(&mut self, tx: Tx) -> Result<(), Refusal> {
        if self.invalid_sub.is_some_and(|id| tx.subs.contains(&id)) {
            return Err(UNKNOWN_RULE);
        }

        let mut spendable = self.unspent_after_mempool();
        let mut consumed = Output::default();
        for input in &tx.inputs {
            let spent = spendable.remove(input).ok_or(UNKNOWN_INPUTS)?;
            consumed.add_value_of(&spent);
        }

        let mut produced = Output {
            lovelace: tx.fee,
            ..Output::default()
        };
        for output in tx.outputs.values() {
            produced.add_value_of(output);
        }

        if consumed != produced {
            return Err(UNBALANCED);
        }
        self.mempool.push(tx);
        Ok(())
    }

    fn unspent_after_mempool(&self) -> BTreeMap<OutputRef, Output> {
        let mut unspent = self.unspent.clone();
        for tx in &self.mempool {
            unspent.retain(|reference, _| !tx.inputs.contains(reference));
            unspent.extend(tx.outputs.clone());
        }
        unspent
    }
}

impl Monitor {
    /// Takes a new snapshot, and returns its slot. It returns `None` while the mempool is as it
    /// was, which is when a node keeps its client waiting.
    pub fn acquire(&mut self, ledger: &Ledger) -> Option<u64> {
        let slot = ledger.tip + 1;
        let current = Snapshot {
            slot,
            txs: ledger.mempool.clone(),
        };
        if self.snapshot.as_ref() == Some(&current) {
            return None;
        }

        self.snapshot = Some(current);
        self.position = 0;
        Some(slot)
    }

    pub fn next(&mut self, ledger: &mut Ledger) -> Next {
        let Some(snapshot) = &self.snapshot else {
            return Next::NotAcquired;
        };

        let next = snapshot.txs.get(self.position);
        if next.is_some() && ledger.drop_after == Some(self.position) {
            ledger.drop_after = None;
            return Next::HangUp;
        }
        if self.position == snapshot.txs.len() {
            ledger.snapshots += 1;
        }

        self.position += 1;
        match next {
            Some(tx) => Next::Tx(tx.clone()),
            None => Next::End,
        }
    }
}
