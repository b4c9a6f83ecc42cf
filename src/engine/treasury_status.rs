//! What a snapshot shows of the operator's money.

use std::collections::BTreeMap;

use crate::asset::AssetId;
use crate::books::{Halt, Holding, Limits, TokenWorth, Totals};
use crate::builder::Allowance;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TreasuryStatus {
    /// Of what has landed.
    pub totals: Totals,
    pub worths: Vec<TokenWorth>,
    /// Every token in the wallet that has terms.
    pub holdings: BTreeMap<AssetId, Holding>,
    /// The lovelace in the operator's outputs that hold tokens.
    pub locked: u64,
    pub limits: Limits,
    pub allowance: Allowance,
    /// How much further the profit may fall before `max_loss` halts spending.
    pub loss_room: Option<u64>,
    pub halt: Option<Halt>,
    /// The batches that the chain has rejected since it last accepted one.
    pub rejections_in_a_row: u64,
}
