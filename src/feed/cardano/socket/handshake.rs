//! Agrees on a version and a network with the node.

use std::ops::RangeInclusive;

use anyhow::bail;
use minicbor::Encoder;

use super::mux::{Mux, Protocol};
use super::tagged;
use crate::feed::cardano::node::ANSWER_WITHIN;

/// The messages that are used here are the same in all of these.
const VERSIONS: RangeInclusive<u16> = 16..=23;
/// Tells a client's version from a peer's.
const NODE_TO_CLIENT: u16 = 0x8000;

pub(super) fn shake_hands(mux: &mut Mux, magic: u32) -> anyhow::Result<()> {
    let mut proposal = Encoder::new(Vec::new());
    proposal.array(2)?.u8(0)?.map(VERSIONS.len() as u64)?;
    for version in VERSIONS {
        proposal
            .u16(NODE_TO_CLIENT | version)?
            .array(2)?
            .u32(magic)?
            .bool(false)?;
    }
    let answer = mux.call(Protocol::Handshake, proposal.writer(), ANSWER_WITHIN)?;
    let (tag, mut rest) = tagged(&answer)?;
    match tag {
        1 => return Ok(()),
        2 => rest.array()?,
        _ => bail!("the node's handshake has the unknown message {tag}"),
    };
    if rest.u8()? == 0 {
        let theirs = rest
            .decode::<Vec<u16>>()?
            .iter()
            .map(|version| version & !NODE_TO_CLIENT)
            .collect::<Vec<_>>();
        bail!(
            "the node speaks versions {theirs:?}, and babeltop {} to {}",
            VERSIONS.start(),
            VERSIONS.end()
        );
    }
    rest.skip()?;
    bail!(
        "the node refused network magic {magic}; name its network with --network. It said: {}",
        rest.str()?
    )
}
