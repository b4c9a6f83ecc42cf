//! Values a mempool, and poses its selection problem.

use std::collections::HashMap;
use std::sync::Arc;

use super::budgets::Budgets;
use super::funding::Funding;
use super::limits::{Demands, LimitUses};
use super::providers::{Ancestry, ParentWay, ancestries};
use super::setups::TokenSetups;
use super::valuer::Valuer;
use super::{Bid, Exclusion, OnLedger, Quarantine, SpenderIndex, ValuedPool};
use crate::asset::{Address, PublicKey, Unit};
use crate::builder::{Allowance, SpendingLimit};
use crate::chain::{Debt, OutputRef, Tick};
use crate::market::{Market, Valuation};
use crate::mempool::{Entry, Mempool};
use crate::select::{Candidate, ProblemBuilder, ProblemError};

/// Whose block it is, and what may go into it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scope<'a> {
    pub valuation: Valuation,
    /// The key that will be handed to the build, if one will.
    pub key: Option<PublicKey>,
    /// Where the funds are, if not at the key's own address.
    pub address: Option<&'a Address>,
    /// Whether to leave out the transactions that owe nothing.
    pub offers_only: bool,
    pub quarantine: Option<&'a Quarantine>,
    /// A later tick at which the block must still be valid.
    pub valid_at: Option<Tick>,
    /// What the operator's limits leave to spend.
    pub allowance: Option<&'a Allowance>,
}

impl ValuedPool {
    pub(crate) fn of_pool(
        pool: &Mempool,
        market: &Market,
        scope: &Scope,
    ) -> Result<Self, ProblemError> {
        let chain = pool.chain();
        let budgets = Budgets::new(chain.params(), market);
        let funding = Funding::of(pool, market, scope, &budgets.sold_assets());
        let entries: Vec<&Arc<Entry>> = pool
            .entries()
            .filter(|entry| !scope.offers_only || entry.debt != Debt::None)
            .filter(|entry| !funding.replaces(entry, pool))
            .collect();

        let mut valuer = Valuer::new(pool, market, scope);
        let mut bids: Vec<Bid> = entries.iter().map(|entry| valuer.bid_for(entry)).collect();
        let mut tokens = valuer.into_tokens();

        let allowance = allowance_for(&funding, scope);
        let demands = Demands::of(&bids, &tokens, pool, &allowance);
        demands.exclude_oversized(&mut bids);

        let is_eligible: Vec<bool> = bids.iter().map(|bid| bid.candidate.is_ok()).collect();
        let ancestries = ancestries(pool, &entries, &is_eligible);
        let owners = number_candidates(&mut bids, &ancestries);

        let mut problem = ProblemBuilder::new();
        budgets.add_to(&mut problem, &funding.wallet);
        let (limits, limit_uses) = demands.add_to(&mut problem, &bids, &tokens, pool, &allowance);
        let outlay_budget = limits.outlay.as_ref().map(|outlay| outlay.budget);
        let mut budget_names = budgets.names();
        budget_names.extend(limits.iter().map(|limit| limit.name.clone()));

        for token in &tokens {
            problem.add_token(token.terms.depth);
        }
        let ledger = &**chain.ledger();
        let setups = TokenSetups::add_to(
            &mut problem,
            &bids,
            &mut tokens,
            ledger,
            scope.valuation,
            outlay_budget,
        );
        let writer = CandidateWriter {
            bids: &bids,
            budgets: &budgets,
            outlay_budget,
            limit_uses,
            setups: &setups,
            contested: contested_outputs(&bids, &ancestries),
            fee_per_byte: chain.params().fee_per_byte,
        };
        for (index, ancestry) in ancestries.iter().enumerate() {
            writer.push_candidates(&mut problem, index, ancestry);
        }

        Ok(Self {
            problem: problem.finish(chain.params().block_size, 0)?,
            valuation: scope.valuation,
            unmodelled: unmodelled_gain(&bids, &ancestries),
            owners,
            bids,
            tokens,
            budget_names,
            limits,
            unit: Unit::Ada,
            synthetic: false,
            events_seen: 0,
            ledger: Some(OnLedger {
                chain: chain.clone(),
                tick: pool.tick(),
                funding,
            }),
            spenders: SpenderIndex::default(),
        })
    }
}

/// A plan's wallet is imagined, so it has no ada to keep.
fn allowance_for(funding: &Funding, scope: &Scope) -> Allowance {
    let mut allowance = scope.allowance.cloned().unwrap_or_default();
    if funding.plan.is_some() {
        let rooms = &mut allowance.rooms;
        rooms.retain(|room| room.limit != SpendingLimit::Keep);
    }
    allowance
}

/// Gives each bid its place and its first candidate, and returns the bid of each candidate.
fn number_candidates(bids: &mut [Bid], ancestries: &[Ancestry]) -> Vec<usize> {
    let mut owners = Vec::with_capacity(bids.len());
    for (index, (bid, ancestry)) in bids.iter_mut().zip(ancestries).enumerate() {
        bid.place = ancestry.place;
        if bid.candidate.is_err() {
            continue;
        }
        if ancestry.ways.is_empty() {
            bid.candidate = Err(Exclusion::ParentExcluded);
        } else {
            bid.candidate = Ok(owners.len());
            owners.extend(std::iter::repeat_n(index, ancestry.ways.len()));
        }
    }
    owners
}

/// A block that the problem cannot express becomes one that it can when these bids are taken out,
/// and they bring no more than their face value.
fn unmodelled_gain(bids: &[Bid], ancestries: &[Ancestry]) -> i128 {
    bids.iter()
        .zip(ancestries)
        .filter(|(_, ancestry)| ancestry.is_incomplete)
        .map(|(bid, _)| bid.face().max(0))
        .sum()
}

/// Numbers the outputs that two or more candidates spend. The problem need not know the others.
fn contested_outputs<'a>(
    bids: &'a [Bid],
    ancestries: &[Ancestry],
) -> HashMap<&'a OutputRef, usize> {
    let mut spender_counts: HashMap<&OutputRef, usize> = HashMap::with_capacity(bids.len());
    let mut contested = HashMap::new();
    for (bid, ancestry) in bids.iter().zip(ancestries) {
        for input in inputs_of(bid) {
            let count = spender_counts.entry(input).or_default();
            *count += ancestry.ways.len();
            if *count > 1 {
                let next_number = contested.len();
                contested.entry(input).or_insert(next_number);
            }
        }
    }
    contested
}

fn inputs_of(bid: &Bid) -> impl Iterator<Item = &OutputRef> {
    bid.txs().iter().flat_map(|tx| tx.inputs())
}

/// Writes bids as candidates of the problem.
struct CandidateWriter<'a> {
    bids: &'a [Bid],
    budgets: &'a Budgets<'a>,
    outlay_budget: Option<usize>,
    limit_uses: LimitUses,
    setups: &'a TokenSetups,
    contested: HashMap<&'a OutputRef, usize>,
    fee_per_byte: u64,
}

impl CandidateWriter<'_> {
    /// One candidate for each way to have the bid's parents. They differ in nothing else.
    fn push_candidates(&self, problem: &mut ProblemBuilder, index: usize, ancestry: &Ancestry) {
        let bid = &self.bids[index];
        let scores = bid.scores();
        let spends = self.spends_of(bid, ancestry);
        let mut uses = Vec::new();
        for tx in bid.txs() {
            uses.extend(self.budgets.used_by_tx(tx));
        }

        let mut setups = Vec::new();
        let mut liability = 0;
        if let Some(offer) = bid.offer() {
            // The reserve also pays for the bytes that the offer adds to a fee transaction.
            let fee = self.fee_per_byte.saturating_mul(offer.settle_bytes);
            liability = offer.liability.saturating_add(fee);
            setups.extend(self.setups.needed_by(&bid.tokens));
            uses.extend(self.budgets.used_by_offer(offer));
            uses.extend(self.outlay_budget.map(|budget| (budget, liability)));
            uses.extend(self.limit_uses.get(&index).into_iter().flatten());
        }

        for way in &ancestry.ways {
            let parents = self.parent_candidates(way);
            problem.push(Candidate {
                size: bid.size,
                value: bid.value,
                liability,
                tokens: &scores,
                uses: &uses,
                parents: &parents,
                spends: &spends,
                setups: &setups,
            });
        }
    }

    /// Two bids that clash are written as if both spent one more output.
    fn spends_of(&self, bid: &Bid, ancestry: &Ancestry) -> Vec<usize> {
        let outputs = inputs_of(bid).filter_map(|input| self.contested.get(input).copied());
        let first_clash = self.contested.len();
        let clashes = ancestry.clashes.iter().map(|clash| first_clash + clash);
        outputs.chain(clashes).collect()
    }

    fn parent_candidates(&self, way: &[ParentWay]) -> Vec<usize> {
        way.iter()
            .filter_map(|parent| Some(self.bids[parent.entry].candidate.ok()? + parent.way))
            .collect()
    }
}
