//! Asks the chain about the offers' inputs and the operator's funds, and says what has become of them.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::node::Node;
use crate::asset::TxId;
use crate::chain::{Output, OutputRef};
use crate::feed::{Interest, ListedOutput, WatchedOffer};

const ASKED_AT_ONCE: usize = 500;

type Found = BTreeMap<OutputRef, Output>;

pub(super) struct Question<'a> {
    pub interest: &'a Interest,
    /// All of the interest's offers, or only those that are new.
    pub offers: Vec<&'a WatchedOffer>,
    /// Outputs that are, or lately were, the operator's.
    pub funds: Vec<OutputRef>,
    /// The transactions and sub-transactions in the node's mempool, whose outputs the chain has not got yet.
    pub pending: &'a HashSet<TxId>,
    /// Inputs that the engine has been given already.
    pub given: &'a HashSet<OutputRef>,
}

#[derive(Default)]
pub(super) struct Findings {
    pub outputs: Vec<ListedOutput>,
    pub confirmed: BTreeSet<TxId>,
    pub spent: BTreeSet<OutputRef>,
}

impl Question<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.offers.is_empty() && self.funds.is_empty()
    }

    pub(super) fn ask(&self, node: &mut dyn Node) -> anyhow::Result<Findings> {
        let inputs = || self.offers.iter().flat_map(|offer| &offer.inputs);
        let mut found = unspent(node, inputs().chain(&self.funds))?;
        let lacks_input =
            |offer: &&&WatchedOffer| offer.inputs.iter().any(|input| !found.contains_key(input));
        let lacking: Vec<&WatchedOffer> = self.offers.iter().filter(lacks_input).copied().collect();
        let proofs = unspent(node, lacking.iter().flat_map(|offer| &offer.proofs))?;

        let proven = lacking
            .iter()
            .filter(|offer| offer.proofs.iter().any(|proof| proofs.contains_key(proof)));
        let confirmed: BTreeSet<TxId> = proven
            .map(|offer| offer.id)
            .chain(proofs.keys().map(|at| at.tx))
            .collect();
        let offered: HashSet<TxId> = self.interest.offers.iter().map(|offer| offer.id).collect();
        let is_to_come = |at: &OutputRef| {
            (self.pending.contains(&at.tx) || offered.contains(&at.tx))
                && !confirmed.contains(&at.tx)
        };
        let gone_inputs = inputs().filter(|input| !is_to_come(input));
        let known: HashSet<&OutputRef> = self
            .interest
            .operator
            .iter()
            .flat_map(|(_, known)| known)
            .collect();
        let known_funds = self.funds.iter().filter(|at| known.contains(at));
        let spent = gone_inputs
            .chain(known_funds)
            .filter(|at| !found.contains_key(at))
            .copied()
            .collect();

        found.extend(proofs);
        Ok(Findings {
            outputs: self.news(found, &known),
            confirmed,
            spent,
        })
    }

    /// A batch's change is among the proofs, so it is known without a search of the address.
    fn news(&self, found: Found, known: &HashSet<&OutputRef>) -> Vec<ListedOutput> {
        let lacked = self.offers.iter().flat_map(|offer| {
            offer
                .inputs
                .iter()
                .filter(|input| !offer.is_resolved || !self.given.contains(input))
        });
        let lacked: HashSet<&OutputRef> = lacked.collect();
        let operator = self.interest.operator.as_ref().map(|(address, _)| address);
        let is_news = |(at, output): &(OutputRef, Output)| {
            !known.contains(at) && (lacked.contains(at) || Some(&output.address) == operator)
        };
        found
            .into_iter()
            .filter(is_news)
            .map(|(at, output)| ListedOutput { at, output })
            .collect()
    }
}

fn unspent<'a>(
    node: &mut dyn Node,
    wanted: impl Iterator<Item = &'a OutputRef>,
) -> anyhow::Result<Found> {
    // A node hangs up on an index that no output can have, and a stranger's offer may name one.
    let wanted: BTreeSet<OutputRef> = wanted
        .filter(|at| at.index <= u16::MAX.into())
        .copied()
        .collect();
    let mut found = Found::new();
    for chunk in Vec::from_iter(wanted).chunks(ASKED_AT_ONCE) {
        found.extend(
            node.outputs(chunk)?
                .into_iter()
                .map(|listed| (listed.at, listed.output)),
        );
    }
    Ok(found)
}
