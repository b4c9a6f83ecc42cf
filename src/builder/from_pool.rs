//! Values a mempool.

use std::collections::HashMap;
use std::sync::Arc;

use super::Quarantine;
use super::exclusion::Exclusion;
use super::funding::Funding;
use super::providers::{Ways, ways_of};
use super::setups::{FEE_TX_ROOM, TokenSetups};
use super::valued::{Bid, OnLedger, ValuedPool};
use super::valuer::Valuer;
use crate::asset::{Address, AssetId, PublicKey, Unit};
use crate::chain::{Debt, OutputRef, Params, Tick};
use crate::market::{Market, TokenTerms, Valuation};
use crate::mempool::{Entry, Mempool};
use crate::select::{Candidate, ProblemBuilder, ProblemError};

/// Whose block it is, and what goes into it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Scope<'a> {
    pub valuation: Valuation,
    /// The key that will be handed to the build, if one will.
    pub key: Option<PublicKey>,
    /// Where the funds are, if not at the key's own address.
    pub address: Option<&'a Address>,
    pub offers_only: bool,
    pub quarantine: Option<&'a Quarantine>,
    /// A later tick at which the block must still be valid.
    pub valid_at: Option<Tick>,
}

impl ValuedPool {
    pub(crate) fn of_pool(
        pool: &Mempool,
        market: &Market,
        scope: &Scope,
    ) -> Result<Self, ProblemError> {
        let (params, valuation) = (pool.chain().params(), scope.valuation);
        let for_sale: Vec<(AssetId, &TokenTerms)> = market
            .tokens()
            .filter(|(_, terms)| terms.for_sale() > 0)
            .map(|(asset, terms)| (*asset, terms))
            .collect();
        let sold: Vec<AssetId> = for_sale.iter().map(|(asset, _)| *asset).collect();
        let funding = Funding::of(pool, scope, &sold);
        let is_wanted = |entry: &Entry| !scope.offers_only || entry.debt != Debt::None;
        let entries: Vec<&Arc<Entry>> = pool
            .entries()
            .filter(|entry| is_wanted(entry) && !funding.replaces(entry, pool))
            .collect();
        let mut valuer = Valuer::new(market, scope, params);
        let mut bids: Vec<Bid> = entries
            .iter()
            .map(|entry| valuer.list(entry, pool))
            .collect();
        let ways = ways_of(
            pool,
            &entries,
            &bids
                .iter()
                .map(|bid| bid.candidate.is_ok())
                .collect::<Vec<_>>(),
        );
        let owners = number_candidates(&mut bids, &ways);

        let mut problem = ProblemBuilder::new();
        problem.add_budget(u64::MAX);
        params
            .budgets
            .values()
            .for_each(|limit| _ = problem.add_budget(*limit));
        for (asset, terms) in &for_sale {
            problem.add_budget(terms.for_sale().min(funding.wallet.holding(asset)));
        }
        valuer
            .tokens
            .iter()
            .for_each(|token| _ = problem.add_token(token.terms.depth));
        let setups = TokenSetups::add_to(
            &mut problem,
            (&bids, &mut valuer.tokens),
            &**pool.chain().ledger(),
            valuation,
        );
        push_candidates(&mut problem, (&bids, &ways), &setups, params, &sold);

        let incomplete = bids.iter().zip(&ways).filter(|(_, ways)| ways.incomplete);
        Ok(Self {
            problem: problem.finish(params.block_size, 0)?,
            unmodelled: incomplete.map(|(bid, _)| bid.face().max(0)).sum(),
            bids,
            owners,
            tokens: valuer.tokens,
            budget_names: ["room in fee transactions".into()]
                .into_iter()
                .chain(
                    params
                        .budgets
                        .keys()
                        .map(|name| crate::text::clean(name, 40)),
                )
                .chain(
                    for_sale
                        .iter()
                        .map(|(asset, terms)| format!("{} to sell", terms.label(asset))),
                )
                .collect(),
            unit: Unit::Ada,
            valuation,
            synthetic: false,
            spenders: Default::default(),
            ledger: Some(OnLedger {
                chain: pool.chain().clone(),
                tick: pool.tick(),
                funding,
            }),
        })
    }
}

/// Gives each bid its first candidate, and returns each candidate's bid.
fn number_candidates(bids: &mut [Bid], ways: &[Ways]) -> Vec<usize> {
    let mut owners = Vec::with_capacity(bids.len());
    for (at, (bid, ways)) in bids.iter_mut().zip(ways).enumerate() {
        let first = if ways.parents.is_empty() {
            Err(Exclusion::ParentExcluded)
        } else {
            Ok(owners.len())
        };
        (bid.candidate, bid.place) = (bid.candidate.and(first), ways.place);
        owners.extend(ways.parents.iter().map(|_| at));
    }
    owners
}

fn push_candidates(
    problem: &mut ProblemBuilder,
    (bids, ways): (&[Bid], &[Ways]),
    token_setups: &TokenSetups,
    params: &Params,
    sold: &[AssetId],
) {
    let contested = contested_outputs(bids, ways);
    for (bid, ways) in bids.iter().zip(ways) {
        let mut candidate = Candidate::new(bid.size, bid.value);
        let clashes = ways.clashes.iter().map(|clash| contested.len() + clash);
        let spends: Vec<usize> = inputs(bid)
            .filter_map(|input| contested.get(input).copied())
            .chain(clashes)
            .collect();
        let (scores, mut setups, mut uses) = (bid.scores(), Vec::new(), Vec::new());
        for tx in bid.entry.iter().flat_map(|entry| &entry.txs) {
            uses.extend(
                (FEE_TX_ROOM + 1..)
                    .zip(tx.uses.iter().copied())
                    .take(params.budgets.len())
                    .filter(|(_, used)| *used > 0),
            );
        }
        if let Some(offer) = bid.offer() {
            candidate.liability = offer
                .liability
                .saturating_add(params.fee_per_byte.saturating_mul(offer.settle_bytes));
            setups.extend(token_setups.needed_by(&bid.tokens));
            uses.push((FEE_TX_ROOM, offer.settle_bytes));
            let holding = |asset| {
                Some(FEE_TX_ROOM + 1 + params.budgets.len() + sold.binary_search(asset).ok()?)
            };
            uses.extend(
                offer
                    .owes
                    .iter()
                    .filter_map(|(asset, quantity)| Some((holding(asset)?, *quantity))),
            );
        }
        (
            candidate.tokens,
            candidate.spends,
            candidate.setups,
            candidate.uses,
        ) = (&scores, &spends, &setups, &uses);
        for way in &ways.parents {
            let parents: Vec<usize> = way
                .iter()
                .filter_map(|&(at, way)| Some(bids[at].candidate.ok()? + way))
                .collect();
            let mut candidate = candidate;
            candidate.parents = &parents;
            problem.push(candidate);
        }
    }
}

/// Numbers the outputs that two or more candidates spend.
fn contested_outputs<'a>(bids: &'a [Bid], ways: &[Ways]) -> HashMap<&'a OutputRef, usize> {
    let mut spenders: HashMap<&OutputRef, usize> = HashMap::with_capacity(bids.len());
    let mut contested = HashMap::new();
    for (bid, ways) in bids.iter().zip(ways) {
        for input in inputs(bid) {
            let count = spenders
                .entry(input)
                .and_modify(|count| *count += ways.parents.len())
                .or_insert(ways.parents.len());
            if *count > 1 {
                let next = contested.len();
                contested.entry(input).or_insert(next);
            }
        }
    }
    contested
}

fn inputs(bid: &Bid) -> impl Iterator<Item = &OutputRef> {
    bid.entry
        .iter()
        .flat_map(|entry| &entry.txs)
        .flat_map(|tx| tx.inputs())
}
