//! Networks, and the parameters that only Cardano has.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::chain::Params;

/// cardano-node keeps this much of a block's body for its own framing.
const BLOCK_OVERHEAD: u64 = 1024;
/// Each with its magic, and the Unix time less the slot, which has been constant since its slots take a second.
const KNOWN: [(&str, u32, u64); 3] = [
    ("mainnet", 764_824_073, 1_591_566_291),
    ("preprod", 1, 1_655_683_200),
    ("preview", 2, 1_666_656_000),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Network {
    pub magic: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Rules {
    /// 1 on mainnet, and 0 on every test network.
    pub network_id: u8,
    /// Tells the test networks apart, where it is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_magic: Option<u32>,
    pub coins_per_utxo_byte: u64,
    pub max_value_size: u64,
}

impl Network {
    pub(crate) fn id(self) -> u8 {
        (self == Self::default()).into()
    }

    /// On the public networks only.
    pub(crate) fn slot_at(self, unix_seconds: u64) -> Option<u64> {
        KNOWN
            .iter()
            .find(|(_, magic, _)| *magic == self.magic)
            .and_then(|(.., zero)| unix_seconds.checked_sub(*zero))
    }
}

impl Default for Network {
    fn default() -> Self {
        Self { magic: KNOWN[0].1 }
    }
}

impl FromStr for Network {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = KNOWN
            .iter()
            .find(|(name, ..)| name.eq_ignore_ascii_case(text.trim()))
            .map(|(_, magic, _)| *magic);
        named
            .or_else(|| text.trim().parse().ok())
            .map(|magic| Self { magic })
            .ok_or("choose mainnet, preprod, preview or a network magic")
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match KNOWN.iter().find(|(_, magic, _)| *magic == self.magic) {
            Some((name, ..)) => f.write_str(name),
            None => self.magic.fmt(f),
        }
    }
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            network_id: 1,
            network_magic: None,
            coins_per_utxo_byte: 4310,
            max_value_size: 5000,
        }
    }
}

impl Params {
    /// Mainnet's parameters, on `network`.
    pub(crate) fn cardano(network: Network) -> Self {
        let rules = Rules {
            network_id: network.id(),
            ..Rules::default()
        };
        Self {
            fee_share: 0.into(),
            cardano: Some(rules),
            ..Self::default()
        }
        .with_cardano_block(90_112, 62_000_000, 20_000_000_000)
    }

    /// From the protocol's limits on a block's body, memory and steps.
    pub(crate) fn with_cardano_block(self, max_body_size: u64, memory: u64, steps: u64) -> Self {
        let budgets = BTreeMap::from([("memory".into(), memory), ("steps".into(), steps)]);
        Self {
            block_size: max_body_size.saturating_sub(BLOCK_OVERHEAD),
            budgets,
            ..self
        }
    }
}
