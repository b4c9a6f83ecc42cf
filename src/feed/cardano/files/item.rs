//! One item of a file: a transaction or an offer, in hex or in its envelope.

use anyhow::{anyhow, bail, ensure};

use crate::chain::cardano::Envelope;

/// What other tools put before hex. The last is PostgreSQL's.
const HEX_PREFIXES: [&str; 3] = ["0x", "0X", "\\x"];

/// Without the quotes that jq leaves, or a prefix.
pub(super) fn bare_hex(text: &str) -> &str {
    let text = text.trim().trim_matches('"');
    HEX_PREFIXES
        .iter()
        .find_map(|prefix| text.strip_prefix(prefix))
        .unwrap_or(text)
}

pub(super) fn from_hex(text: &str) -> anyhow::Result<Vec<u8>> {
    let digits = bare_hex(text);
    for (position, character) in (1..).zip(digits.chars()) {
        if !character.is_ascii_hexdigit() {
            bail!("not hex: character {position} is {character:?}");
        }
    }
    hex::decode(digits).map_err(|_| anyhow!("an odd number of hex digits; is it cut short?"))
}

/// The offer in a CIP-198 envelope. Anything else is left as it is, for the ledger to judge.
pub(super) fn out_of_envelope(bytes: Vec<u8>, era_tag: u64) -> anyhow::Result<Vec<u8>> {
    let Ok(envelope) = Envelope::read(&bytes) else {
        return Ok(bytes);
    };
    ensure!(
        envelope.version == Envelope::VERSION,
        "the envelope has version {}, and only {} is known",
        envelope.version,
        Envelope::VERSION
    );
    ensure!(
        envelope.era_tag == era_tag,
        "the envelope has era tag {}, not {era_tag}; see --era-tag",
        envelope.era_tag
    );
    Ok(envelope.sub_tx)
}
