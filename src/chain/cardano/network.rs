//! Cardano's networks, by name and by magic.

use std::fmt;
use std::str::FromStr;

/// The network id in mainnet's addresses and transactions.
pub(super) const MAINNET_ID: u8 = 1;
/// Every test network has this one.
const TESTNET_ID: u8 = 0;
const MAINNET_MAGIC: u32 = 764_824_073;

struct PublicNetwork {
    name: &'static str,
    magic: u32,
    /// The Unix time less the slot. It has been constant since the network's slots take a second.
    slot_offset: u64,
}

static PUBLIC_NETWORKS: [PublicNetwork; 3] = [
    PublicNetwork {
        name: "mainnet",
        magic: MAINNET_MAGIC,
        slot_offset: 1_591_566_291,
    },
    PublicNetwork {
        name: "preprod",
        magic: 1,
        slot_offset: 1_655_683_200,
    },
    PublicNetwork {
        name: "preview",
        magic: 2,
        slot_offset: 1_666_656_000,
    },
];

/// The default is mainnet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Network {
    pub magic: u32,
}

/// Text that names no network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("choose mainnet, preprod, preview or a network magic")]
pub(crate) struct UnknownNetwork;

impl Network {
    /// The id that its addresses and transactions carry.
    pub(crate) fn id(self) -> u8 {
        match self.magic {
            MAINNET_MAGIC => MAINNET_ID,
            _ => TESTNET_ID,
        }
    }

    /// It is known on the public networks only.
    pub(crate) fn slot_at(self, unix_seconds: u64) -> Option<u64> {
        unix_seconds.checked_sub(self.public()?.slot_offset)
    }

    fn public(self) -> Option<&'static PublicNetwork> {
        PUBLIC_NETWORKS
            .iter()
            .find(|public| public.magic == self.magic)
    }
}

impl Default for Network {
    fn default() -> Self {
        Self {
            magic: MAINNET_MAGIC,
        }
    }
}

impl FromStr for Network {
    type Err = UnknownNetwork;

    fn from_str(text: &str) -> Result<Self, UnknownNetwork> {
        let text = text.trim();
        let named = PUBLIC_NETWORKS
            .iter()
            .find(|public| public.name.eq_ignore_ascii_case(text));
        let magic = match named {
            Some(public) => public.magic,
            None => text.parse().map_err(|_| UnknownNetwork)?,
        };
        Ok(Self { magic })
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.public() {
            Some(public) => f.write_str(public.name),
            None => self.magic.fmt(f),
        }
    }
}
