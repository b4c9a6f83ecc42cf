//! Asks the chain about the offers' inputs and the operator's funds, and says what became of them.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::node::Node;
use crate::asset::TxId;
use crate::books::{Verdict, WatchedBatch, judge};
use crate::chain::{Output, OutputRef};
use crate::feed::{Interest, ListedOutput, WatchedOffer};

const ASKED_AT_ONCE: usize = 500;

type UnspentOutputs = BTreeMap<OutputRef, Output>;

pub(super) struct Lookup<'a> {
    pub interest: &'a Interest,
    /// All of the interest's offers, or only those that are new.
    pub offers: Vec<&'a WatchedOffer>,
    /// Outputs that are, or lately were, the operator's.
    pub funds: Vec<OutputRef>,
    /// Until the operator's address has been searched, none of its outputs is reported. With only
    /// a part of the wallet, the engine would have funds to spend and too small a position.
    pub is_wallet_listed: bool,
    /// All of the interest's booked batches, or none.
    pub booked: &'a [WatchedBatch],
    /// The transactions and sub-transactions in the node's mempool. The chain lacks their outputs.
    pub pending: &'a HashSet<TxId>,
    /// Inputs that the engine has been given already.
    pub reported_inputs: &'a HashSet<OutputRef>,
}

#[derive(Default)]
pub(super) struct Findings {
    pub outputs: Vec<ListedOutput>,
    pub confirmed: BTreeSet<TxId>,
    pub spent: BTreeSet<OutputRef>,
    /// What the books do not know yet.
    pub verdicts: Vec<(TxId, Verdict)>,
}

impl Lookup<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.offers.is_empty() && self.funds.is_empty() && self.booked.is_empty()
    }

    pub(super) async fn ask(&self, node: &mut Node) -> anyhow::Result<Findings> {
        let traces = self.booked.iter();
        let traces = traces.flat_map(|batch| batch.inputs.iter().chain(&batch.outputs));
        let wanted = self
            .inputs()
            .chain(&self.funds)
            .chain(traces)
            .copied()
            .collect();
        let mut found = unspent_among(node, wanted).await?;

        // An offer whose input is gone has either landed, or lost that input to another.
        let mut lacking = self.offers.clone();
        lacking.retain(|offer| !offer.inputs.iter().all(|input| found.contains_key(input)));
        let wanted = lacking.iter().flat_map(|offer| &offer.proofs);
        let wanted = wanted.copied().collect();
        let proofs = unspent_among(node, wanted).await?;

        let confirmed = confirmed_by(&proofs, &lacking);
        let spent = self.spent(&found, &confirmed);
        // A batch's change is among the proofs, so it is known without a search of the address.
        found.extend(proofs);
        Ok(Findings {
            verdicts: self.verdicts(&found),
            outputs: self.news_among(found),
            confirmed,
            spent,
        })
    }

    /// A batch in doubt that the node's mempool holds gets no verdict. Its arrival tells the books.
    fn verdicts(&self, found: &UnspentOutputs) -> Vec<(TxId, Verdict)> {
        let is_pending = |id: &TxId| {
            let mut booked = self.booked.iter();
            let is_in_doubt = booked.any(|batch| batch.id == *id && batch.is_pending);
            is_in_doubt && self.pending.contains(id)
        };
        let mut verdicts = judge(self.booked, |output| found.contains_key(output));
        verdicts.retain(|(id, verdict)| *verdict == Verdict::OnChain || !is_pending(id));
        verdicts
    }

    fn inputs(&self) -> impl Iterator<Item = &OutputRef> {
        self.offers.iter().flat_map(|offer| &offer.inputs)
    }

    /// The inputs and known funds that the chain lacks, but for those that are still to be made.
    fn spent(&self, found: &UnspentOutputs, confirmed: &BTreeSet<TxId>) -> BTreeSet<OutputRef> {
        let offered: HashSet<TxId> = self.interest.offers.iter().map(|offer| offer.id).collect();
        let is_to_come = |input: &OutputRef| {
            let is_unconfirmed = self.pending.contains(&input.tx) || offered.contains(&input.tx);
            is_unconfirmed && !confirmed.contains(&input.tx)
        };
        let known: HashSet<&OutputRef> = self.interest.known_funds().iter().collect();

        let inputs = self.inputs().filter(|input| !is_to_come(input));
        let funds = self.funds.iter().filter(|output| known.contains(output));
        inputs
            .chain(funds)
            .filter(|output| !found.contains_key(output))
            .copied()
            .collect()
    }

    /// The outputs that the engine needs and has not got.
    fn news_among(&self, found: UnspentOutputs) -> Vec<ListedOutput> {
        let mut needed = HashSet::new();
        for offer in &self.offers {
            for input in &offer.inputs {
                if !offer.is_resolved || !self.reported_inputs.contains(input) {
                    needed.insert(input);
                }
            }
        }
        let known: HashSet<&OutputRef> = self.interest.known_funds().iter().collect();
        let operator = self.interest.funds.as_ref().map(|funds| &funds.address);

        let mut news = Vec::new();
        for (at, output) in found {
            let is_wanted = if Some(&output.address) == operator {
                self.is_wallet_listed
            } else {
                needed.contains(&at)
            };
            if is_wanted && !known.contains(&at) {
                news.push(ListedOutput { at, output });
            }
        }
        news
    }
}

/// The makers of these unspent outputs, and the offers that they carried.
fn confirmed_by(proofs: &UnspentOutputs, offers: &[&WatchedOffer]) -> BTreeSet<TxId> {
    let mut confirmed: BTreeSet<TxId> = proofs.keys().map(|proof| proof.tx).collect();
    for offer in offers {
        if offer.proofs.iter().any(|proof| proofs.contains_key(proof)) {
            confirmed.insert(offer.id);
        }
    }
    confirmed
}

async fn unspent_among(
    node: &mut Node,
    mut wanted: BTreeSet<OutputRef>,
) -> anyhow::Result<UnspentOutputs> {
    // A node hangs up on an index that no output can have, and a stranger's offer may name one.
    wanted.retain(|output| output.index <= u16::MAX.into());

    let mut found = UnspentOutputs::new();
    for chunk in Vec::from_iter(wanted).chunks(ASKED_AT_ONCE) {
        for listed in node.outputs(chunk).await? {
            found.insert(listed.at, listed.output);
        }
    }
    Ok(found)
}
