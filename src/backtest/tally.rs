//! Adds up what each policy did over some rounds.

use std::collections::BTreeMap;

use serde::Serialize;

use super::grid::uses_epsilon;
use super::{Figures, Round};
use crate::asset::AssetId;
use crate::asset::serde_text::Text;
use crate::builder::Policy;

/// One policy, or the blocks that landed, over one round or over all. It is written as it stands.
#[derive(Default, Serialize)]
pub(super) struct Tally {
    pub algorithm: String,
    /// The blocks that landed have none.
    pub reserve: Option<Text<u64>>,
    pub epsilon: Option<String>,
    /// The rounds in which it gave a block. The other figures cover only those.
    pub rounds: usize,
    pub profit: Text<i128>,
    pub over_landed: Text<i128>,
    /// The lovelace by which the wallet fell.
    pub spent: Text<i128>,
    /// The share of the blocks' bytes that were used.
    pub fill: f64,
    pub reserve_used: Text<i128>,
    pub tokens_worth: Text<i128>,
    pub tokens: BTreeMap<AssetId, Text<i128>>,
    /// How many of its blocks were. The blocks that landed have no proof.
    pub certified: Option<usize>,
    /// Why it gave no block, in the first round in which it gave none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refusal: Option<String>,
    /// The transactions that really landed and that a policy could not have. Only totals have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub out_of_reach: Option<usize>,
}

/// That of the blocks that landed, and then one for each policy.
pub(super) fn tallies(policies: &[Policy], rounds: &[Round]) -> Vec<Tally> {
    let mut tallies = vec![Tally::of_landed(rounds)];
    for (index, policy) in policies.iter().enumerate() {
        tallies.push(Tally::of_policy(policy, index, rounds));
    }
    tallies
}

impl Tally {
    fn of_landed(rounds: &[Round]) -> Self {
        let blocks = rounds.iter().map(|round| (&round.landed, round));
        Self {
            algorithm: "landed".into(),
            ..Self::of_blocks(blocks)
        }
    }

    /// `index` is the policy's place in each round.
    fn of_policy(policy: &Policy, index: usize, rounds: &[Round]) -> Self {
        let mut blocks = Vec::new();
        let mut first_refusal = None;
        for round in rounds {
            match &round.built[index] {
                Ok(block) => blocks.push((block, round)),
                Err(refusal) => first_refusal = first_refusal.or(Some(refusal)),
            }
        }

        Self {
            algorithm: policy.algorithm.to_string(),
            reserve: Some(Text(policy.reserve)),
            epsilon: uses_epsilon(policy.algorithm).then(|| policy.epsilon.to_string()),
            refusal: first_refusal.map(ToString::to_string),
            ..Self::of_blocks(blocks)
        }
    }

    fn of_blocks<'a>(blocks: impl IntoIterator<Item = (&'a Figures, &'a Round)>) -> Self {
        let mut tally = Self {
            certified: Some(0),
            ..Self::default()
        };
        let mut used_bytes = 0;
        let mut available_bytes = 0;
        for (block, round) in blocks {
            tally.add(block, &round.landed);
            used_bytes += u128::from(block.size);
            available_bytes += u128::from(block.block_size);
        }
        tally.fill = used_bytes as f64 / available_bytes.max(1) as f64;
        tally
    }

    fn add(&mut self, block: &Figures, landed: &Figures) {
        self.rounds += 1;
        self.profit.0 += block.profit;
        self.over_landed.0 += block.profit - landed.profit;
        self.spent.0 += block.tokens_worth - block.profit;
        self.reserve_used.0 += block.reserve_used;
        self.tokens_worth.0 += block.tokens_worth;
        for (asset, quantity) in &block.tokens {
            self.tokens.entry(*asset).or_default().0 += quantity;
        }
        self.certified = match (self.certified, block.certified) {
            (Some(count), Some(is_certified)) => Some(count + usize::from(is_certified)),
            _ => None,
        };
    }
}
