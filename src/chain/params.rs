//! Protocol parameters.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::cardano::CardanoParams;
use crate::asset::{Decimal, mul_div};

/// A chain's limits and fees. The defaults are Cardano's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Params {
    /// The most bytes of transactions in a block.
    pub block_size: u64,
    /// The most bytes in a transaction.
    pub max_tx_size: u64,
    /// The fixed part of the minimum fee.
    pub fee_per_tx: u64,
    /// The part of the minimum fee that grows with size.
    pub fee_per_byte: u64,
    /// The share of a block's fees that its issuer keeps, from 0 to 1.
    pub fee_share: Decimal,
    /// Further limits of a block, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) budgets: BTreeMap<String, u64>,
    /// The parameters that only Cardano has.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cardano: Option<CardanoParams>,
}

impl Default for Params {
    fn default() -> Self {
        Self {
            block_size: 90_112,
            max_tx_size: 16_384,
            fee_per_tx: 155_381,
            fee_per_byte: 44,
            fee_share: Decimal::ONE,
            budgets: BTreeMap::new(),
            cardano: None,
        }
    }
}

impl Params {
    /// The least that a transaction of `size` bytes pays.
    pub fn minimum_fee(&self, size: u64) -> u64 {
        self.fee_per_byte
            .saturating_mul(size)
            .saturating_add(self.fee_per_tx)
    }

    /// The part of `fee` that the block's issuer keeps, rounded down.
    pub(crate) fn kept(&self, fee: u64) -> u64 {
        let share = self.fee_share.min(Decimal::ONE);
        let (kept, _) = mul_div(fee.into(), share.numerator(), share.denominator());
        kept as u64
    }

    /// The part of `fee` that an issuer who pays it does not get back, rounded down.
    pub(crate) fn lost(&self, fee: u64) -> u64 {
        let share = self.fee_share.min(Decimal::ONE);
        let rest = share.denominator() - share.numerator();
        let (lost, _) = mul_div(fee.into(), rest, share.denominator());
        lost as u64
    }
}
