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
    Constr(u64, Vec<Self>),
    Rational(u64, u64),
}

impl Data {
    pub(super) fn bytes(bytes: &[u8]) -> Self {
        Self::Bytes(bytes.into())
    }

    pub(super) fn unit(alternative: u64) -> Self {
        Self::Constr(alternative, Vec::new())
    }

    /// `None` is ada.
    pub(super) fn asset(token: Option<&AssetId>) -> Self {
        token.map_or(Self::unit(0), |id| {
            Self::Constr(1, vec![Self::bytes(&id.policy().0), Self::bytes(id.name())])
        })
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
                entries
                    .iter()
                    .try_for_each(|(key, value)| out.encode(key)?.encode(value)?.ok())
            }
            Self::Constr(early @ 0..7, fields) => {
                out.tag(Tag::new(121 + early))?.encode(fields)?.ok()
            }
            Self::Constr(late, fields) => out.tag(Tag::new(1280 + late - 7))?.encode(fields)?.ok(),
            Self::Rational(above, below) => out
                .tag(Tag::new(RATIONAL_TAG))?
                .encode([above, below])?
                .ok(),
        }
    }
}
