//! The sellers, in groups that hold the same assets and pay one another.
//!
//! A payment makes as many outputs as it spends, so the set of outputs does not grow.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::tokens::SyntheticToken;
use super::{Random, Scenario};
use crate::asset::{Address, Bundle, SecretKey};
use crate::chain::paper::address_of;
use crate::chain::{LedgerModel, Output, OutputRef};
use crate::mempool::Mempool;
use crate::seller::free_coins;

/// The size of a group on a ledger of outputs.
const MEMBERS: usize = 8;
/// A starting coin is worth from a tenth of this many lovelace up to all of it.
const MAX_COIN_WORTH: u64 = 20_000_000_000;
/// The coins that a group has beyond its share, so that even the rarest can trade.
const SPARE_COINS: usize = 2;
/// The share of the traffic that pays its fee in ada.
const ADA_SHARE: f64 = 0.45;
/// The groups that hold several tokens: the tokens' indices, and the group's weight.
const MIXED_GROUPS: [(&[usize], f64); 2] = [(&[0, 2], 0.15), (&[1, 3, 6], 0.1)];

#[derive(Clone, Debug)]
pub(super) struct Seller {
    pub key: SecretKey,
    pub address: Address,
}

/// An unspent output, or on a ledger of accounts a whole balance.
#[derive(Clone, Debug)]
pub(super) struct SellerCoin {
    pub reference: OutputRef,
    pub value: Bundle,
    /// An index into the group's members.
    pub owner: usize,
}

#[derive(Debug)]
pub(super) struct SellerGroup {
    /// The indices of the tokens that its members hold. They have ada only if they have no token.
    pub tokens: Vec<usize>,
    /// Its share of the traffic.
    pub share: f64,
    pub members: Vec<Seller>,
    /// The coins that are confirmed, and that nothing pending spends.
    pub free_coins: Vec<SellerCoin>,
    starting_coins: usize,
}

impl SellerGroup {
    /// A group for ada, one for each token, and the mixed ones.
    pub(super) fn all(tokens: &[SyntheticToken], scenario: &Scenario) -> Vec<Self> {
        // The use of tokens follows Zipf's law.
        let mut weighted: Vec<(Vec<usize>, f64)> = (0..tokens.len())
            .map(|index| (vec![index], 1.0 / (index + 1) as f64))
            .collect();
        for (held, weight) in MIXED_GROUPS {
            weighted.push((held.to_vec(), weight));
        }
        let total_weight: f64 = weighted.iter().map(|(_, weight)| weight).sum();

        let mut groups = vec![Self::new(0, Vec::new(), ADA_SHARE, scenario)];
        for (held, weight) in weighted {
            let share = (1.0 - ADA_SHARE) * weight / total_weight;
            groups.push(Self::new(groups.len(), held, share, scenario));
        }
        groups
    }

    fn new(number: usize, tokens: Vec<usize>, share: f64, scenario: &Scenario) -> Self {
        let starting_coins = (scenario.coins() as f64 * share).ceil() as usize + SPARE_COINS;
        let member_count = match scenario.model {
            LedgerModel::Outputs => MEMBERS,
            // An account sends one transaction at a time, so a backlog takes many of them.
            LedgerModel::Accounts => starting_coins,
        };

        let mut members = Vec::new();
        for member in 0..member_count {
            let key = SecretKey::well_known(&format!("seller {number}.{member}"));
            let address = address_of(&key.public());
            members.push(Seller { key, address });
        }
        Self {
            tokens,
            share,
            members,
            free_coins: Vec::new(),
            starting_coins,
        }
    }

    pub(super) fn holds_ada(&self) -> bool {
        self.tokens.is_empty()
    }

    /// The group's outputs at the chain's start, dealt to its members in turn.
    pub(super) fn starting_outputs(
        &self,
        tokens: &[SyntheticToken],
        random: &mut Random,
    ) -> Vec<Output> {
        let mut outputs = Vec::new();
        for member in self.members.iter().cycle().take(self.starting_coins) {
            let worth = random.random_range(MAX_COIN_WORTH / 10..MAX_COIN_WORTH);
            let value = self.holding_worth(worth, tokens);
            outputs.push(Output::new(member.address.clone(), value));
        }
        outputs
    }

    /// So many lovelace, or that worth of each of the group's tokens.
    fn holding_worth(&self, lovelace: u64, tokens: &[SyntheticToken]) -> Bundle {
        if self.holds_ada() {
            return Bundle::of_primary(lovelace.into());
        }
        let mut holding = Bundle::default();
        for &index in &self.tokens {
            let token = &tokens[index];
            let quantity = token.quantity_worth(lovelace).unwrap_or(0);
            holding = holding.with(token.asset, quantity.into());
        }
        holding
    }

    /// Lists the free coins afresh, in a random order.
    pub(super) fn find_free_coins(&mut self, pool: &Mempool, random: &mut Random) {
        self.free_coins.clear();
        for (owner, member) in self.members.iter().enumerate() {
            for (reference, value) in free_coins(pool, &member.address) {
                self.free_coins.push(SellerCoin {
                    reference,
                    value,
                    owner,
                });
            }
        }
        self.free_coins.shuffle(random);
    }

    /// Removes `count` free coins, or all of them if there are fewer.
    pub(super) fn take_coins(&mut self, count: usize) -> Vec<SellerCoin> {
        let kept = self.free_coins.len().saturating_sub(count);
        self.free_coins.split_off(kept)
    }

    /// The keys that spend `coins`, each once.
    pub(super) fn signers(&self, coins: &[SellerCoin]) -> Vec<&SecretKey> {
        let owners: BTreeSet<usize> = coins.iter().map(|coin| coin.owner).collect();
        owners
            .into_iter()
            .map(|owner| &self.members[owner].key)
            .collect()
    }
}
