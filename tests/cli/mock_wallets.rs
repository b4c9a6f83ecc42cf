//! Synthetic users and an operator on the mock chain. Their signatures are real.

use std::collections::BTreeMap;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use babeltop::asset::Hash;
use ed25519_dalek::{Signer, SigningKey};
use serde_json::json;

use crate::mock_chain::Ledger;
use crate::mock_tx::{ENTERPRISE_TESTNET, KEY_WITNESSES, Output, OutputRef, Tx, body_key, encode};
use crate::support::Desk;

pub const POLICY: [u8; 28] = [7; 28];
pub const TOKEN: &[u8] = b"USD";
/// The flags that name the files of `Ledger::fund_operator`.
pub const OPERATOR: &str = "--key operator.skey --config rates.toml";
const OPERATOR_SEED: [u8; 32] = [0xab; 32];
const ADA: u64 = 1_000_000;
/// The units in one token, which has six decimals.
const USD: u64 = 1_000_000;

impl Ledger {
    /// Gives the operator `outputs` outputs of 50 ada. It also writes their key, and a config that
    /// buys the token at one ada.
    pub fn fund_operator(&mut self, desk: &Desk, outputs: usize) {
        write_operators_key(desk, OPERATOR_SEED);

        let asset = format!("{}.{}", hex::encode(POLICY), hex::encode(TOKEN));
        let rates = format!("[tokens.USD]\nasset = \"{asset}\"\ndecimals = 6\nprice = \"1\"\n");
        desk.write("rates.toml", rates);

        let key = SigningKey::from_bytes(&OPERATOR_SEED);
        for _ in 0..outputs {
            self.add_unspent(output_of(&key, 50 * ADA, 0));
        }
    }

    /// A sub-transaction that leaves two tokens to whoever carries it. Its input is put on the
    /// chain.
    pub fn offer(&mut self, user: u8) -> Tx {
        let key = key_of(user);
        let input = self.add_unspent(output_of(&key, 2 * ADA, 100 * USD));
        let change = output_of(&key, 2 * ADA, 98 * USD);
        sign(&key, &body(input, &change, None))
    }

    /// An ordinary transaction, which is put in the mempool.
    pub fn pay(&mut self, user: u8) -> Tx {
        let input = self.add_unspent(output_of(&key_of(user), 10 * ADA, 0));
        self.spend(user, input)
    }

    /// An ordinary transaction in which `user` spends their `input`. It is put in the mempool.
    pub fn spend(&mut self, user: u8, input: OutputRef) -> Tx {
        let fee = 200_000 + u64::from(user);
        let mut change = self.unspent[&input].clone();
        change.lovelace -= fee;

        let tx = sign(&key_of(user), &body(input, &change, Some(fee)));
        self.admit(tx.clone()).unwrap();
        tx
    }

    /// Puts `output` on the chain, as if an earlier transaction had made it.
    fn add_unspent(&mut self, output: Output) -> OutputRef {
        let mut seed = output.address.clone();
        seed.extend(self.tip.to_be_bytes());
        seed.extend(self.unspent.len().to_be_bytes());

        let reference = (Hash::<32>::of(&seed).0, 0);
        self.unspent.insert(reference, output);
        reference
    }
}

/// Writes `operator.skey` as cardano-cli would.
pub fn write_operators_key(desk: &Desk, seed: [u8; 32]) {
    let cbor = encode(|out| out.bytes(&seed)?.ok());
    let key = json!({
        "type": "PaymentSigningKeyShelley_ed25519",
        "description": "",
        "cborHex": hex::encode(cbor),
    });
    desk.write("operator.skey", format!("{key:#}"));

    let owner_only = Permissions::from_mode(0o600);
    std::fs::set_permissions(desk.path("operator.skey"), owner_only).unwrap();
}

pub fn hex_lines(txs: &[Tx]) -> String {
    txs.iter().map(|tx| tx.hex() + "\n").collect()
}

fn key_of(user: u8) -> SigningKey {
    SigningKey::from_bytes(&[user; 32])
}

/// An output at the key's enterprise address.
fn output_of(key: &SigningKey, lovelace: u64, token_units: u64) -> Output {
    let mut address = vec![ENTERPRISE_TESTNET];
    address.extend(Hash::<28>::of(key.verifying_key().as_bytes()).0);

    let mut tokens = BTreeMap::new();
    if token_units > 0 {
        tokens.insert((POLICY.to_vec(), TOKEN.to_vec()), token_units);
    }
    Output {
        address,
        lovelace,
        tokens,
    }
}

/// A body of one input and one output. That of a sub-transaction has no fee.
fn body(input: OutputRef, output: &Output, fee: Option<u64>) -> Vec<u8> {
    let (id, index) = input;
    let field_count = if fee.is_some() { 3 } else { 2 };
    encode(|out| {
        out.map(field_count)?;
        out.u8(body_key::INPUTS)?.array(1)?;
        out.array(2)?.bytes(&id)?.u64(index)?;
        out.u8(body_key::OUTPUTS)?.array(1)?;
        output.write(out)?;
        if let Some(fee) = fee {
            out.u8(body_key::FEE)?.u64(fee)?;
        }
        Ok(())
    })
}

/// The whole transaction: the body, one signature, and no auxiliary data.
fn sign(key: &SigningKey, body: &[u8]) -> Tx {
    let public_key = key.verifying_key().to_bytes();
    let signature = key.sign(&Hash::<32>::of(body).0).to_bytes();
    let bytes = encode(|out| {
        out.array(3)?.writer_mut().extend(body);
        out.map(1)?.u8(KEY_WITNESSES)?.array(1)?;
        out.array(2)?.bytes(&public_key)?.bytes(&signature)?;
        out.null()?;
        Ok(())
    });
    Tx::read(&bytes)
}
