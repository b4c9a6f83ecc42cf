//! The wrappers in which transactions travel: CIP-198's envelope, and cardano-cli's text envelope.

use minicbor::data::Tag;
use minicbor::{Decoder, Encoder};

use super::cbor::{Read, bytes, each, fault};

const EMBEDDED_CBOR: u64 = 24;

/// One offer, as CIP-198 wraps it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub version: u64,
    pub era_tag: u64,
    pub sub_tx: Vec<u8>,
}

impl Envelope {
    /// The only one that is read and written.
    pub(crate) const VERSION: u64 = 1;

    pub(crate) fn read(whole: &[u8]) -> Result<Self, String> {
        let (mut cbor, mut envelope) = (Decoder::new(whole), Self::default());
        let length = each(&mut cbor, |cbor, at| -> Read {
            match at {
                0 => envelope.version = cbor.u64()?,
                1 => envelope.era_tag = cbor.u64()?,
                2 if cbor.tag()?.as_u64() == EMBEDDED_CBOR => envelope.sub_tx = bytes(cbor)?,
                _ => {
                    return Err(fault(
                        cbor,
                        "expected a version, an era tag and bytes with tag 24",
                    ));
                }
            }
            Ok(())
        });
        match length {
            Ok(3) if cbor.position() == whole.len() => Ok(envelope),
            Ok(_) => Err("not an envelope: it is one array of three items".into()),
            Err(error) => Err(format!("not an envelope: {error}")),
        }
    }

    pub(crate) fn write(&self) -> Vec<u8> {
        let mut out = Encoder::new(Vec::new());
        let written = out.array(3).and_then(|out| {
            out.u64(self.version)?
                .u64(self.era_tag)?
                .tag(Tag::new(EMBEDDED_CBOR))?
                .bytes(&self.sub_tx)?
                .ok()
        });
        written.expect("writing to memory cannot fail");
        out.into_writer()
    }
}

/// A batch as the file that `cardano-cli transaction sign` and `submit` read.
pub(crate) fn text_envelope(tx: &[u8], is_signed: bool) -> serde_json::Value {
    let kind = if is_signed {
        "Tx DijkstraEra"
    } else {
        "Unwitnessed Tx DijkstraEra"
    };
    serde_json::json!({"type": kind, "description": "Ledger Cddl Format", "cborHex": hex::encode(tx)})
}
