//! The wrappers in which transactions travel: CIP-198's envelope, and cardano-cli's text envelope.

use minicbor::Decoder;
use minicbor::data::Tag;

use super::cbor::{ItemCursor, bytes};
use crate::chain::cbor::{ReadResult, fault, to_bytes};

/// The tag of a string of bytes that is itself CBOR.
const EMBEDDED_CBOR: u64 = 24;
const ITEMS: u64 = 3;
const EXPECTED_ITEMS: &str = "expected a version, an era tag and bytes with tag 24";

/// One offer, as CIP-198 wraps it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Envelope {
    pub version: u64,
    pub era_tag: u64,
    pub sub_tx: Vec<u8>,
}

/// Why bytes are not an [`Envelope`].
#[derive(Debug, thiserror::Error)]
pub(crate) enum EnvelopeError {
    #[error("not an envelope: it is one array of three items")]
    WrongLength,
    #[error("not an envelope: {0}")]
    Malformed(minicbor::decode::Error),
}

impl Envelope {
    /// The only version that is read and written.
    pub(crate) const VERSION: u64 = 1;

    pub(crate) fn read(whole: &[u8]) -> Result<Self, EnvelopeError> {
        let mut cbor = Decoder::new(whole);
        let mut envelope = Self::default();
        let count = envelope
            .read_items(&mut cbor)
            .map_err(EnvelopeError::Malformed)?;

        if count != ITEMS || cbor.position() != whole.len() {
            return Err(EnvelopeError::WrongLength);
        }
        Ok(envelope)
    }

    /// Fills in as many fields as the array has items, and returns their number.
    fn read_items(&mut self, cbor: &mut Decoder) -> ReadResult<u64> {
        let mut items = ItemCursor::array(cbor)?;
        while items.advance(cbor)? {
            match items.index() {
                0 => self.version = cbor.u64()?,
                1 => self.era_tag = cbor.u64()?,
                2 => self.sub_tx = embedded_cbor(cbor)?,
                _ => return Err(fault(cbor, EXPECTED_ITEMS)),
            }
        }
        Ok(items.count())
    }

    pub(crate) fn write(&self) -> Vec<u8> {
        to_bytes(|out| {
            out.array(ITEMS)?;
            out.u64(self.version)?;
            out.u64(self.era_tag)?;
            out.tag(Tag::new(EMBEDDED_CBOR))?.bytes(&self.sub_tx)?.ok()
        })
    }
}

fn embedded_cbor(cbor: &mut Decoder) -> ReadResult<Vec<u8>> {
    let tag = cbor.tag()?;
    if tag.as_u64() != EMBEDDED_CBOR {
        return Err(fault(cbor, EXPECTED_ITEMS));
    }
    bytes(cbor)
}

/// A batch as the file that `cardano-cli transaction sign` and `submit` read.
pub(crate) fn text_envelope(tx: &[u8], is_signed: bool) -> serde_json::Value {
    let kind = if is_signed {
        "Tx DijkstraEra"
    } else {
        "Unwitnessed Tx DijkstraEra"
    };
    serde_json::json!({
        "type": kind,
        "description": "Ledger Cddl Format",
        "cborHex": hex::encode(tx),
    })
}
