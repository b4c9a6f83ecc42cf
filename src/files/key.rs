//! Key files. No message here quotes the file, since any part of it may be the secret.
//!
//! The secret is only ever in buffers that are wiped, so a key does not go through the readers and
//! writers that other files share.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use zeroize::Zeroizing;

use super::shown;
use crate::asset::SecretKey;
use crate::text::{UTF_8_BOM, blank_wrapping, check_format, json_error_cause};

const FORMAT: &str = "babeltop-key/1";
const LARGEST_KEY_FILE: usize = 4096;
const SEED_BYTES: usize = 32;
const OWNER_ONLY: u32 = 0o600;
const BYTE_ORDER_MARK: u16 = 0xfeff;

const CARDANO_TYPE: &str = "PaymentSigningKeyShelley_ed25519";
/// The CBOR head of 32 bytes.
const CARDANO_PREFIX: &str = "5820";

/// Ours, or cardano-cli's text envelope.
#[derive(Deserialize)]
struct KeyFile<'a> {
    #[serde(rename = "type")]
    cardano_type: Option<&'a str>,
    #[serde(alias = "cborHex")]
    secret: &'a str,
}

/// The format is read by itself first, since a later version may have other fields.
#[derive(Deserialize)]
struct FormatOnly<'a> {
    format: &'a str,
}

pub(crate) fn read_key(path: &Path) -> anyhow::Result<SecretKey> {
    let bytes = read_bytes(path).with_context(|| shown(path))?;
    parse(&bytes).with_context(|| shown(path))
}

/// It has room to spare from the start, so that growing leaves no copy behind.
fn wiped_buffer() -> Zeroizing<Vec<u8>> {
    Zeroizing::new(Vec::with_capacity(2 * LARGEST_KEY_FILE))
}

fn read_bytes(path: &Path) -> io::Result<Zeroizing<Vec<u8>>> {
    let mut bytes = wiped_buffer();
    let mut file = File::open(path)?.take(LARGEST_KEY_FILE as u64);
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A new key from the system's randomness, in a new file that only its owner can read.
pub(crate) fn create_key(path: &Path) -> anyhow::Result<SecretKey> {
    let mut seed = Zeroizing::new([0; SEED_BYTES]);
    getrandom::fill(&mut *seed).map_err(|error| anyhow!("no randomness: {error}"))?;

    let mut digits = Zeroizing::new([0; 2 * SEED_BYTES]);
    hex::encode_to_slice(seed.as_slice(), &mut *digits)?;
    let mut json = wiped_buffer();
    write!(json, "{{\"format\": \"{FORMAT}\", \"secret\": \"")?;
    json.extend_from_slice(&*digits);
    json.extend_from_slice(b"\"}\n");

    match write_private_file(path, &json) {
        Ok(()) => Ok(SecretKey::from_seed(&seed)),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!("{} exists, and a key is never overwritten", shown(path))
        }
        Err(error) => bail!("cannot write {}: {error}", shown(path)),
    }
}

fn write_private_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(OWNER_ONLY)
        .open(path)?;

    let written = file.write_all(contents).and_then(|()| file.sync_all());
    if written.is_err() {
        // Half a key would block the next try. The first error is the one to report.
        let _ = std::fs::remove_file(path);
    }
    written
}

fn parse(bytes: &[u8]) -> anyhow::Result<SecretKey> {
    let mut json = ascii_of(bytes);
    blank_wrapping(&mut json);
    ensure!(!json.trim_ascii().is_empty(), "it is empty");

    let format = our_format(&json);
    if format.is_some() {
        check_format(format, FORMAT)?;
    }

    let file: KeyFile = serde_json::from_slice(&json).map_err(|error| not_a_key(&error))?;
    let digits = match file.cardano_type {
        Some(CARDANO_TYPE) => file.secret.strip_prefix(CARDANO_PREFIX).unwrap_or(""),
        Some(_) => bail!(
            "its type is not {CARDANO_TYPE}; extended, stake and verification keys cannot be used"
        ),
        None => {
            // This refuses a file that names no format.
            check_format(format, FORMAT)?;
            file.secret
        }
    };

    let mut seed = Zeroizing::new([0; SEED_BYTES]);
    hex::decode_to_slice(digits.trim(), &mut *seed)
        .map_err(|_| anyhow!("its secret is not 64 hex digits"))?;
    Ok(SecretKey::from_seed(&seed))
}

fn not_a_key(error: &serde_json::Error) -> anyhow::Error {
    let mut message = format!(
        "line {}: not a key file, which is JSON with `format` and `secret`",
        error.line()
    );
    // Only the parser's errors of syntax quote nothing.
    if error.is_syntax() {
        message += &format!(" ({})", json_error_cause(error));
    }
    anyhow!(message)
}

/// Any other format is taken as none, so that no message quotes it.
fn our_format(json: &[u8]) -> Option<&str> {
    let FormatOnly { format } = serde_json::from_slice(json).ok()?;
    format.starts_with("babeltop-").then_some(format)
}

/// The file without its byte-order mark, and with UTF-16 narrowed to bytes. All that a key needs is
/// ASCII, so any other character of UTF-16 becomes `?`.
fn ascii_of(bytes: &[u8]) -> Zeroizing<Vec<u8>> {
    let mut text = wiped_buffer();
    let code_unit = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, _, ..] => u16::from_be_bytes,
        _ => {
            text.extend_from_slice(bytes.strip_prefix(UTF_8_BOM).unwrap_or(bytes));
            return text;
        }
    };

    let (pairs, _) = bytes.as_chunks::<2>();
    for &pair in pairs {
        match code_unit(pair) {
            BYTE_ORDER_MARK => {}
            unit @ ..0x80 => text.push(unit as u8),
            _ => text.push(b'?'),
        }
    }
    text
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
    fn a_key_is_read_however_an_editor_saved_it() {
        let secret = "07".repeat(32);
        let text = format!(
            "{{\r\"_comment\": \"Zoë’s\",\r\"format\": \"{FORMAT}\",\r\
             \"secret\": \"{secret}\"\r}}\r"
        );
        for text in [format!("\u{feff}{text}"), text] {
            let little_endian = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big_endian = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little_endian, big_endian, text.into_bytes()] {
                let key = parse(&bytes).unwrap();
                assert_eq!(key.public(), SecretKey::from_seed(&[7; 32]).public());
            }
        }
    }

    #[test]
    fn a_pasted_key_is_read_or_its_slip_is_named() {
        let members = format!(r#""format": "{FORMAT}", "secret": "{}""#, "07".repeat(32));
        let pasted = format!("// spare\n```json\n{{{members}}}\n```\n");
        let key = parse(pasted.as_bytes()).unwrap();
        assert_eq!(key.public(), SecretKey::from_seed(&[7; 32]).public());

        let refusal = |text: &str| parse(text.as_bytes()).unwrap_err().to_string();
        assert!(refusal(&format!("{{{members},}}")).ends_with("(trailing comma)"));
        assert_eq!(refusal("\n"), "it is empty");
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
            let complaint = format!("{:#}", parse(file.as_bytes()).unwrap_err());
            assert!(!complaint.contains("c0ffee"));
        }
    }
}
