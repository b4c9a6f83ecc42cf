//! The export's `positions`: what the operator held of each token before the block.

use serde::Serialize;

use crate::asset::serde_text::Text;
use crate::asset::{AssetId, Decimal};
use crate::builder::{ValuedPool, ValuedToken};
use crate::market::Rate;

#[derive(Serialize)]
pub(super) struct ExportedPosition<'a> {
    token: &'a str,
    asset: AssetId,
    held: Text<u64>,
    position: Text<u64>,
    /// What `max_held` leaves.
    #[serde(skip_serializing_if = "Option::is_none")]
    room: Option<Text<u64>>,
    /// In ada for a whole token, as is the next.
    market_price: Option<Decimal>,
    next_price: Option<Decimal>,
}

/// Of each token that the operator has terms for, and that has a rate or is held.
pub(super) fn positions(valued: &ValuedPool) -> Vec<ExportedPosition<'_>> {
    valued.tokens.iter().filter_map(position_in).collect()
}

fn position_in(token: &ValuedToken) -> Option<ExportedPosition<'_>> {
    let terms = &token.terms;
    if terms.rate.is_none() && terms.position.held == 0 {
        return None;
    }
    Some(ExportedPosition {
        token: &token.label,
        asset: token.asset?,
        held: Text(terms.position.held),
        position: Text(terms.position.weighing),
        room: terms.room_to_hold().map(Text),
        market_price: terms.quotation().rate.map(Rate::price),
        next_price: terms.next_rate().map(Rate::price),
    })
}
