//! A wallet that knows only CIP-118 and CIP-198. It shares no code with the program.

use blake2::digest::consts::U28;
use blake2::{Blake2b, Blake2b256, Digest};
use ed25519_dalek::{Signer, SigningKey};
use minicbor::Encoder;
use minicbor::data::Tag;

pub const SLOT: u64 = 50_000;
/// A token is a policy of 28 equal bytes, and this name.
pub const NAME: &[u8] = b"TOKEN";
pub const HELD_ADA: u64 = 5_000_000;
pub const HELD_TOKENS: u64 = 1_000_000_000_000;

type Written = Result<(), minicbor::encode::Error<std::convert::Infallible>>;

/// It spends an output of `HELD_ADA` and `HELD_TOKENS`, and keeps what it does not give.
#[derive(Clone)]
pub struct Offer {
    pub owner: u8,
    pub signers: Vec<u8>,
    pub token: u8,
    pub gives: u64,
    /// Below zero, it gives ada.
    pub needs: i64,
    /// Further numbers of the body, by key.
    pub fields: Vec<(u8, u64)>,
}

pub fn key(owner: u8) -> SigningKey {
    SigningKey::from_bytes(&[owner; 32])
}

/// An enterprise address on a test network.
pub fn address(owner: u8) -> Vec<u8> {
    [
        &[0x60][..],
        &Blake2b::<U28>::digest(key(owner).verifying_key().as_bytes()),
    ]
    .concat()
}

/// The one output that each owner has.
pub fn input(owner: u8) -> String {
    format!("{}#0", hex::encode([owner; 32]))
}

pub fn asset(token: u8) -> String {
    format!("{}.{}", hex::encode([token; 28]), hex::encode(NAME))
}

fn cbor(write: impl FnOnce(&mut Encoder<Vec<u8>>) -> Written) -> Vec<u8> {
    let mut out = Encoder::new(Vec::new());
    write(&mut out).unwrap();
    out.into_writer()
}

pub fn envelope(version: u8, era: u8, sub: &[u8]) -> Vec<u8> {
    cbor(|out| {
        out.array(3)?
            .u8(version)?
            .u8(era)?
            .tag(Tag::new(24))?
            .bytes(sub)?
            .ok()
    })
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
            fields: vec![(3, SLOT + 600)],
        }
    }

    fn body(&self) -> Vec<u8> {
        cbor(|out| {
            out.map(2 + self.fields.len() as u64)?;
            out.u8(0)?
                .tag(Tag::new(258))?
                .array(1)?
                .array(2)?
                .bytes(&[self.owner; 32])?
                .u8(0)?;
            out.u8(1)?.array(1)?.array(2)?.bytes(&address(self.owner))?;
            out.array(2)?.u64(HELD_ADA.strict_add_signed(self.needs))?;
            out.map(1)?
                .bytes(&[self.token; 28])?
                .map(1)?
                .bytes(NAME)?
                .u64(HELD_TOKENS - self.gives)?;
            self.fields
                .iter()
                .try_for_each(|(key, number)| out.u8(*key)?.u64(*number)?.ok())
        })
    }

    pub fn id(&self) -> String {
        hex::encode(Blake2b256::digest(self.body()))
    }

    pub fn signed(&self) -> Vec<u8> {
        cbor(|out| {
            out.array(3)?.writer_mut().extend(self.body());
            out.map(1)?
                .u8(0)?
                .tag(Tag::new(258))?
                .array(self.signers.len() as u64)?;
            for key in self.signers.iter().copied().map(key) {
                let signature = key.sign(&Blake2b256::digest(self.body())).to_bytes();
                out.array(2)?
                    .bytes(key.verifying_key().as_bytes())?
                    .bytes(&signature)?;
            }
            out.null()?.ok()
        })
    }

    pub fn envelope(&self) -> Vec<u8> {
        envelope(1, 7, &self.signed())
    }
}
