//! Key files. No message here quotes the file, since any part of it may be the secret.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, anyhow};
use serde::Deserialize;
use zeroize::Zeroizing;

use crate::asset::SecretKey;

const FORMAT: &str = "babeltop-key/1";
const LARGEST: usize = 4096;

const CARDANO_TYPE: &str = "PaymentSigningKeyShelley_ed25519";
/// The CBOR head of 32 bytes.
const CARDANO_PREFIX: &str = "5820";

/// Ours, or cardano-cli's text envelope.
#[derive(Deserialize)]
struct KeyFile<'a> {
    format: Option<&'a str>,
    #[serde(rename = "type")]
    cardano_type: Option<&'a str>,
    #[serde(alias = "cborHex")]
    secret: &'a str,
}

#[derive(Deserialize)]
struct Marked<'a> {
    format: &'a str,
}

pub(crate) fn read_key(path: &Path) -> anyhow::Result<SecretKey> {
    // With room to spare from the start, so that growing leaves no copy behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(2 * LARGEST));
    let read = File::open(path).and_then(|file| file.take(LARGEST as u64).read_to_end(&mut bytes));
    read.map_err(anyhow::Error::from)
        .and_then(|_| parse(&bytes))
        .with_context(|| super::shown(path))
}

/// A new key from the system's randomness, in a new file that only its owner can read.
pub(crate) fn create_key(path: &Path) -> anyhow::Result<SecretKey> {
    let (mut seed, mut digits) = (Zeroizing::new([0; 32]), Zeroizing::new([0; 64]));
    getrandom::fill(&mut *seed).map_err(|error| anyhow!("no randomness: {error}"))?;
    hex::encode_to_slice(seed.as_slice(), &mut *digits)?;
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
        .map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => anyhow!(
                "{} exists, and a key is never overwritten",
                super::shown(path)
            ),
            _ => anyhow!("cannot write {}: {error}", super::shown(path)),
        })?;
    let opening = format!("{{\"format\": \"{FORMAT}\", \"secret\": \"");
    let written = [opening.as_bytes(), &*digits, b"\"}\n"]
        .iter()
        .try_for_each(|part| file.write_all(part));
    if let Err(error) = written.and_then(|()| file.sync_all()) {
        drop(std::fs::remove_file(path));
        anyhow::bail!("cannot write {}: {error}", super::shown(path));
    }
    Ok(SecretKey::from_seed(&seed))
}

fn parse(bytes: &[u8]) -> anyhow::Result<SecretKey> {
    let json = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    // A later version may have other fields.
    if let Ok(Marked { format }) = serde_json::from_slice(json)
        && format.starts_with("babeltop-")
    {
        crate::text::check_format(Some(format), FORMAT).map_err(|cause| anyhow!(cause))?;
    }
    let file: KeyFile = serde_json::from_slice(json).map_err(|error| {
        anyhow!(
            "line {}: not a key file, which is UTF-8 JSON with `format` and `secret`",
            error.line()
        )
    })?;
    let digits = match file.cardano_type {
        Some(CARDANO_TYPE) => file.secret.strip_prefix(CARDANO_PREFIX).unwrap_or(""),
        Some(_) => {
            anyhow::bail!(
                "its type is not {CARDANO_TYPE}; extended, stake and verification keys cannot be used"
            )
        }
        None => {
            crate::text::check_format(
                file.format.filter(|format| format.starts_with("babeltop-")),
                FORMAT,
            )
            .map_err(|cause| anyhow!(cause))?;
            file.secret
        }
    };
    let mut seed = Zeroizing::new([0; 32]);
    hex::decode_to_slice(digits, &mut *seed)
        .map_err(|_| anyhow!("its secret is not 64 hex digits"))?;
    Ok(SecretKey::from_seed(&seed))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_file_gives_its_key() {
        let file = format!(
            r#"{{"format":"babeltop-key/1","secret":"{}"}}"#,
            "07".repeat(32)
        );
        assert_eq!(
            parse(file.as_bytes()).unwrap().public(),
            SecretKey::from_seed(&[7; 32]).public()
        );
    }

    #[test]
    fn a_cardano_cli_payment_key_is_read_and_no_other_type() {
        let file = |kind: &str| {
            format!(
                r#"{{"type": "{kind}", "description": "", "cborHex": "5820{}"}}"#,
                "07".repeat(32)
            )
        };
        assert_eq!(
            parse(file(CARDANO_TYPE).as_bytes()).unwrap().public(),
            SecretKey::from_seed(&[7; 32]).public()
        );
        assert!(parse(file("PaymentVerificationKeyShelley_ed25519").as_bytes()).is_err());
    }

    #[test]
    fn a_later_version_is_refused_as_such_whatever_its_fields() {
        let refusal =
            parse(br#"{"format": "babeltop-key/2", "secret": {"kdf": "scrypt"}}"#).unwrap_err();
        assert!(refusal.to_string().contains("later version"), "{refusal}");
    }

    #[test]
    fn no_complaint_quotes_the_secret() {
        let secret = "c0ffee".repeat(10);
        for file in [
            format!(r#"{{"format":"babeltop-key/1","secret":"{secret}"}}"#),
            format!(r#"{{"format":"{secret}","secret":""}}"#),
            format!(r#""{secret}""#),
        ] {
            assert!(!format!("{:#}", parse(file.as_bytes()).unwrap_err()).contains("c0ffee"));
        }
    }
}
