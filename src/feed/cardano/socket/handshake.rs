//! Agrees on a version and a network with the node.

use std::ops::RangeInclusive;

use anyhow::bail;
use minicbor::{Decoder, Encoder};

use super::mux::Mux;
use super::segments::Protocol;
use super::split_kind;
use crate::feed::cardano::node::ANSWER_WITHIN;

/// The messages that are used here are the same in all of these.
const VERSIONS: RangeInclusive<u16> = 16..=23;
/// Tells a client's version from a peer's.
const NODE_TO_CLIENT: u16 = 0x8000;

const PROPOSE_VERSIONS: u8 = 0;
const ACCEPT_VERSION: u8 = 1;
const REFUSE: u8 = 2;
/// One of the reasons for a refusal.
const VERSION_MISMATCH: u8 = 0;

pub(super) async fn shake_hands(mux: &mut Mux, magic: u32) -> anyhow::Result<()> {
    let proposal = proposal(magic)?;
    let answer = mux
        .call(Protocol::Handshake, &proposal, ANSWER_WITHIN)
        .await?;
    match split_kind(&answer)? {
        (ACCEPT_VERSION, _) => Ok(()),
        (REFUSE, refusal) => bail!(explain_refusal(refusal, magic)?),
        (kind, _) => bail!("the node's handshake has the unknown message {kind}"),
    }
}

fn proposal(magic: u32) -> anyhow::Result<Vec<u8>> {
    let only_asks_for_versions = false;
    let mut proposal = Encoder::new(Vec::new());
    proposal.array(2)?.u8(PROPOSE_VERSIONS)?;
    proposal.map(VERSIONS.len() as u64)?;
    for version in VERSIONS {
        proposal.u16(NODE_TO_CLIENT | version)?;
        proposal
            .array(2)?
            .u32(magic)?
            .bool(only_asks_for_versions)?;
    }
    Ok(proposal.into_writer())
}

fn explain_refusal(mut refusal: Decoder, magic: u32) -> anyhow::Result<String> {
    refusal.array()?;
    if refusal.u8()? == VERSION_MISMATCH {
        let mut theirs: Vec<u16> = refusal.decode()?;
        for version in &mut theirs {
            *version &= !NODE_TO_CLIENT;
        }
        return Ok(format!(
            "the node speaks versions {theirs:?}, and babeltop {} to {}",
            VERSIONS.start(),
            VERSIONS.end()
        ));
    }

    // The other reasons give a version, and then a text.
    refusal.skip()?;
    let text = refusal.str()?;
    Ok(format!(
        "the node refused network magic {magic}; name its network with --network. It said: {text}"
    ))
}
