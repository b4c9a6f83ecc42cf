//! The CBOR of hints and profiles, which is Plutus data with rationals.

use minicbor::data::Tag;
use minicbor::encode::{Error, Write};
use minicbor::{Encode, Encoder};

use crate::asset::AssetId;

const RATIONAL_TAG: u64 = 30;

pub(super) enum Data {
    Uint(u64),
    Bytes(Vec<u8>),
    List(Vec<Self>),
    Map(Vec<(Self, Self)>),
    /// The number of a constructor, and its fields.
    Constr(u64, Vec<Self>),
    Rational {
        numerator: u64,
        denominator: u64,
    },
}

impl Data {
    pub(super) fn bytes(bytes: &[u8]) -> Self {
        Self::Bytes(bytes.into())
    }

    /// A constructor without fields.
    pub(super) fn unit(constructor: u64) -> Self {
        Self::Constr(constructor, Vec::new())
    }

    /// `None` is ada.
    pub(super) fn asset(token: Option<&AssetId>) -> Self {
        let Some(token) = token else {
            return Self::unit(0);
        };
        let policy = Self::bytes(&token.policy().0);
        let name = Self::bytes(token.name());
        Self::Constr(1, vec![policy, name])
    }

    pub(super) fn to_cbor(&self) -> Vec<u8> {
        minicbor::to_vec(self).expect("writing to memory cannot fail")
    }
}

impl<C> Encode<C> for Data {
    fn encode<W: Write>(&self, out: &mut Encoder<W>, _: &mut C) -> Result<(), Error<W::Error>> {
        match self {
            Self::Uint(number) => out.u64(*number)?.ok(),
            Self::Bytes(bytes) => out.bytes(bytes)?.ok(),
            Self::List(items) => out.encode(items)?.ok(),
            Self::Map(entries) => {
                out.map(entries.len() as u64)?;
                for (key, value) in entries {
                    out.encode(key)?;
                    out.encode(value)?;
                }
                Ok(())
            }
            Self::Constr(constructor, fields) => {
                out.tag(constructor_tag(*constructor))?;
                out.encode(fields)?.ok()
            }
            Self::Rational {
                numerator,
                denominator,
            } => {
                out.tag(Tag::new(RATIONAL_TAG))?;
                out.encode([numerator, denominator])?.ok()
            }
        }
    }
}

/// Plutus tags its first seven constructors from 121, and those after them from 1280.
fn constructor_tag(constructor: u64) -> Tag {
    match constructor {
        0..7 => Tag::new(121 + constructor),
        _ => Tag::new(1280 + (constructor - 7)),
    }
}
