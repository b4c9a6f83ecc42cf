//! A wallet that knows only CIP-118 and CIP-198. It shares no code with the program.

use blake2::digest::consts::U28;
use blake2::{Blake2b, Blake2b256, Digest};
use ed25519_dalek::{Signer, SigningKey};
use minicbor::data::Tag;

use crate::mock_tx::{DIJKSTRA, ENTERPRISE_TESTNET, KEY_WITNESSES, body_key, encode, envelope};

/// The slot at which the made-up chain stands.
pub const SLOT: u64 = 50_000;
/// A token is a policy of 28 equal bytes, and this name.
pub const NAME: &[u8] = b"TOKEN";
pub const HELD_ADA: u64 = 5_000_000;
pub const HELD_TOKENS: u64 = 1_000_000_000_000;
const SET: Tag = Tag::new(258);

/// An offer spends an output of `HELD_ADA` and `HELD_TOKENS`, and keeps what it does not give.
///
/// An owner or a signer is the byte of which their secret key is made.
#[derive(Clone)]
pub struct Offer {
    pub owner: u8,
    pub signers: Vec<u8>,
    /// The byte of which the token's policy is made.
    pub token: u8,
    /// The units of the token that it leaves to whoever carries it.
    pub gives: u64,
    /// The lovelace that it takes from whoever carries it. Below zero, it gives ada.
    pub needs: i64,
    /// Further numbers of the body, by their `body_key`.
    pub fields: Vec<(u8, u64)>,
}

pub fn key(owner: u8) -> SigningKey {
    SigningKey::from_bytes(&[owner; 32])
}

pub fn address(owner: u8) -> Vec<u8> {
    let public_key = key(owner).verifying_key();
    let mut address = vec![ENTERPRISE_TESTNET];
    address.extend(Blake2b::<U28>::digest(public_key.as_bytes()));
    address
}

/// The one output that each owner has.
pub fn input(owner: u8) -> String {
    format!("{}#0", hex::encode([owner; 32]))
}

pub fn asset(token: u8) -> String {
    format!("{}.{}", hex::encode([token; 28]), hex::encode(NAME))
}

impl Offer {
    /// Three whole tokens of policy 1 for one ada.
    pub fn by(owner: u8) -> Self {
        Self {
            owner,
            signers: vec![owner],
            token: 1,
            gives: 3_000_000,
            needs: 1_000_000,
            fields: vec![(body_key::VALID_UNTIL, SLOT + 600)],
        }
    }

    pub fn signed_by(mut self, signers: &[u8]) -> Self {
        self.signers = signers.to_vec();
        self
    }

    pub fn of_token(mut self, token: u8) -> Self {
        self.token = token;
        self
    }

    pub fn giving(mut self, units: u64) -> Self {
        self.gives = units;
        self
    }

    pub fn needing(mut self, lovelace: i64) -> Self {
        self.needs = lovelace;
        self
    }

    pub fn with_fields(mut self, fields: &[(u8, u64)]) -> Self {
        self.fields = fields.to_vec();
        self
    }

    pub fn valid_until(self, slot: u64) -> Self {
        self.with_fields(&[(body_key::VALID_UNTIL, slot)])
    }

    fn body(&self) -> Vec<u8> {
        let lovelace_kept = HELD_ADA.strict_add_signed(self.needs);
        let tokens_kept = HELD_TOKENS - self.gives;
        encode(|out| {
            out.map(2 + self.fields.len() as u64)?;

            out.u8(body_key::INPUTS)?.tag(SET)?.array(1)?;
            out.array(2)?.bytes(&[self.owner; 32])?.u8(0)?;

            out.u8(body_key::OUTPUTS)?.array(1)?;
            out.array(2)?.bytes(&address(self.owner))?;
            out.array(2)?.u64(lovelace_kept)?;
            out.map(1)?.bytes(&[self.token; 28])?;
            out.map(1)?.bytes(NAME)?.u64(tokens_kept)?;

            for &(key, number) in &self.fields {
                out.u8(key)?.u64(number)?;
            }
            Ok(())
        })
    }

    pub fn id(&self) -> String {
        hex::encode(Blake2b256::digest(self.body()))
    }

    /// The sub-transaction: the body, the signatures, and no auxiliary data.
    pub fn signed(&self) -> Vec<u8> {
        let body = self.body();
        let id = Blake2b256::digest(&body);
        encode(|out| {
            out.array(3)?.writer_mut().extend(&body);

            out.map(1)?.u8(KEY_WITNESSES)?;
            out.tag(SET)?.array(self.signers.len() as u64)?;
            for &signer in &self.signers {
                let public_key = key(signer).verifying_key().to_bytes();
                let signature = key(signer).sign(&id).to_bytes();
                out.array(2)?.bytes(&public_key)?.bytes(&signature)?;
            }

            out.null()?;
            Ok(())
        })
    }

    pub fn envelope(&self) -> Vec<u8> {
        envelope(1, DIJKSTRA, &self.signed())
    }
}
