//! Synthetic users and an operator on the mock chain. Their signatures are real.

use babeltop::asset::Hash;
use ed25519_dalek::{Signer, SigningKey};
use minicbor::Encoder;
use serde_json::json;

use crate::mock_chain::{Ledger, Name, Tx, Unspent};
use crate::support::Desk;

pub const POLICY: [u8; 28] = [7; 28];
pub const TOKEN: &[u8] = b"USD";
/// The options that name the files of `Ledger::fund_operator`.
pub const OPERATOR: &str = "--key operator.skey --config rates.toml";
const OPERATOR_SEED: [u8; 32] = [0xab; 32];
const ADA: u64 = 1_000_000;

impl Ledger {
    /// Gives the operator `outputs` of 50 ada, and writes their key and a config that buys the token at one ada.
    pub fn fund_operator(&mut self, desk: &Desk, outputs: usize) {
        let secret = format!("5820{}", hex::encode(OPERATOR_SEED));
        let key = json!({ "type": "PaymentSigningKeyShelley_ed25519", "description": "", "cborHex": secret });
        desk.write("operator.skey", format!("{key:#}"));
        std::fs::set_permissions(
            desk.path("operator.skey"),
            std::os::unix::fs::PermissionsExt::from_mode(0o600),
        )
        .unwrap();
        let asset = format!("{}.{}", hex::encode(POLICY), hex::encode(TOKEN));
        desk.write(
            "rates.toml",
            format!("[tokens.USD]\nasset = \"{asset}\"\ndecimals = 6\nprice = \"1\"\n"),
        );
        for _ in 0..outputs {
            self.invent(holding(
                &SigningKey::from_bytes(&OPERATOR_SEED),
                50 * ADA,
                0,
            ));
        }
    }

    /// A sub-transaction that leaves two tokens to whoever carries it. Its input is put on the chain.
    pub fn offer(&mut self, user: u8) -> Tx {
        let key = SigningKey::from_bytes(&[user; 32]);
        let input = self.invent(holding(&key, 2 * ADA, 100 * ADA));
        signed(&key, input, &holding(&key, 2 * ADA, 98 * ADA), None)
    }

    /// An ordinary transaction, which is put in the mempool.
    pub fn pay(&mut self, user: u8) -> Tx {
        let input = self.invent(holding(&SigningKey::from_bytes(&[user; 32]), 10 * ADA, 0));
        self.spend(user, input)
    }

    /// An ordinary transaction in which `user` spends their `input`. It is put in the mempool.
    pub fn spend(&mut self, user: u8, input: Name) -> Tx {
        let (fee, spent) = (200_000 + u64::from(user), self.unspent[&input].clone());
        let change = Unspent {
            lovelace: spent.lovelace - fee,
            ..spent
        };
        let tx = signed(
            &SigningKey::from_bytes(&[user; 32]),
            input,
            &change,
            Some(fee),
        );
        self.admit(tx.clone()).unwrap();
        tx
    }

    fn invent(&mut self, output: Unspent) -> Name {
        let seed = [
            &output.address[..],
            &self.tip.to_be_bytes(),
            &self.unspent.len().to_be_bytes(),
        ]
        .concat();
        let name = (Hash::<32>::of(&seed).0, 0);
        self.unspent.insert(name, output);
        name
    }
}

impl Tx {
    pub fn hex(&self) -> String {
        hex::encode(&self.bytes)
    }

    pub fn hex_id(&self) -> String {
        hex::encode(self.id)
    }

    /// As CIP-198 wraps an offer.
    pub fn envelope(&self, era_tag: u8) -> Vec<u8> {
        let mut out = Encoder::new(vec![0x83, 1, era_tag, 0xd8, 24]);
        out.bytes(&self.bytes).unwrap();
        out.into_writer()
    }
}

pub fn hex_lines(txs: &[Tx]) -> String {
    txs.iter().map(|tx| tx.hex() + "\n").collect()
}

/// At the key's enterprise address on a test network.
fn holding(key: &SigningKey, lovelace: u64, tokens: u64) -> Unspent {
    let address = [
        &[0x60][..],
        &Hash::<28>::of(key.verifying_key().as_bytes()).0,
    ]
    .concat();
    let tokens = (tokens > 0).then(|| ((POLICY.to_vec(), TOKEN.to_vec()), tokens));
    Unspent {
        address,
        lovelace,
        tokens: tokens.into_iter().collect(),
    }
}

fn signed(key: &SigningKey, (id, index): Name, output: &Unspent, fee: Option<u64>) -> Tx {
    let mut body = Encoder::new(vec![0xa2 + u8::from(fee.is_some()), 0, 0x81, 0x82]);
    body.bytes(&id)
        .unwrap()
        .u64(index)
        .unwrap()
        .u8(1)
        .unwrap()
        .array(1)
        .unwrap();
    output.write(&mut body);
    if let Some(fee) = fee {
        body.u8(2).unwrap().u64(fee).unwrap();
    }
    let signature = key.sign(&Hash::<32>::of(body.writer()).0).to_bytes();
    let mut tx = Encoder::new([&[0x83], &body.writer()[..], &[0xa1, 0, 0x81, 0x82]].concat());
    tx.bytes(key.verifying_key().as_bytes())
        .unwrap()
        .bytes(&signature)
        .unwrap()
        .null()
        .unwrap();
    Tx::read(tx.writer())
}
