//! Decoding of hex that is digits and nothing else.
//!
//! The `hex` dependency skips a leading `0x`. No format that babeltop reads has that prefix, so all
//! hex from outside is decoded here.

/// Text that is not the expected number of hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("not hex")]
pub(crate) struct NotHex;

/// Decodes an even number of digits, of either case.
pub(crate) fn decode(text: impl AsRef<[u8]>) -> Result<Vec<u8>, NotHex> {
    let digits = refuse_prefix(text.as_ref())?;
    hex::decode(digits).map_err(|_| NotHex)
}

/// Decodes exactly the digits that fill `bytes`.
pub(crate) fn decode_to_slice(text: impl AsRef<[u8]>, bytes: &mut [u8]) -> Result<(), NotHex> {
    let digits = refuse_prefix(text.as_ref())?;
    hex::decode_to_slice(digits, bytes).map_err(|_| NotHex)
}

fn refuse_prefix(text: &[u8]) -> Result<&[u8], NotHex> {
    match text {
        [b'0', b'x' | b'X', ..] => Err(NotHex),
        digits => Ok(digits),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asset::{Address, AssetId, PolicyId, TxId};

    #[test]
    fn only_pairs_of_digits_are_decoded() {
        assert_eq!(decode(""), Ok(vec![]));
        assert_eq!(decode("0aFf"), Ok(vec![0x0a, 0xff]));

        for text in ["0x", "0x0a", "0X0a", "0a0", " 0a ", "0g"] {
            assert_eq!(decode(text), Err(NotHex), "{text}");
            assert_eq!(decode_to_slice(text, &mut [0]), Err(NotHex), "{text}");
        }
    }

    #[test]
    fn ids_and_addresses_take_no_prefix() {
        let id = TxId::of(b"transaction");
        let policy = PolicyId::of(b"policy");

        assert!(format!("0x{id}").parse::<TxId>().is_err());
        assert!(format!("0x{policy}").parse::<Address>().is_err());
        assert!("0x".parse::<Address>().is_err());

        for text in [
            format!("0x{policy}.54"),
            format!("{policy}.0x54"),
            format!("{policy}0x54"),
            format!("{policy}.0x"),
        ] {
            assert!(text.parse::<AssetId>().is_err(), "{text}");
        }
    }
}
