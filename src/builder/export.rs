//! The exported block: the JSON that `docs/export.md` describes.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::claim::{ChainPosition, ClaimedBatch, ClaimedTx, FORMAT, by_asset};
use super::node_choice::NodeChoice;
use super::valued::OnLedger;
use super::{BidKind, BuiltBlock};
use crate::asset::serde_text::Text;
use crate::asset::{AssetId, hint_if_meant_as_ada};
use crate::chain::{BlockMaker, Offer, Tx};

/// Whether the export says why each candidate was left out, which is long for a large pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Full,
    Brief,
}

#[derive(Serialize)]
struct Export<'a> {
    format: &'static str,
    plan: bool,
    signed: bool,
    projection: bool,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    unchecked: &'static [&'static str],
    notes: Vec<String>,
    synthetic: bool,
    #[serde(flatten)]
    position: Option<ChainPosition>,
    #[serde(skip_serializing_if = "Option::is_none")]
    issuer: Option<String>,
    algorithm: String,
    valuation: String,
    epsilon: String,
    utility: Text<i128>,
    upper_bound: Text<i128>,
    certified: bool,
    size: u64,
    block_size: u64,
    reserve_used: Text<u64>,
    reserve: Text<u64>,
    reserve_requested: Text<u64>,
    solve_ms: f64,
    profit: Text<i128>,
    earnings: BTreeMap<&'static str, Text<i128>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    node_choice: Option<NodeChoice>,
    tokens: Vec<TokenTaken<'a>>,
    prices: Prices<'a>,
    selected: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    batches: Option<Vec<ClaimedBatch>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transactions: Option<Vec<ClaimedTx>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left_out: Option<AllLeftOut<'a>>,
}

#[derive(Serialize)]
struct TokenTaken<'a> {
    token: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    asset: Option<AssetId>,
    offers: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    quantity: Option<Text<u128>>,
    face: Text<u128>,
    worth: Text<u128>,
}

#[derive(Serialize)]
struct Prices<'a> {
    per_byte: f64,
    per_reserve: f64,
    per_budget: BTreeMap<&'a str, f64>,
    binding: Vec<&'a str>,
}

#[derive(Serialize)]
struct LeftOut<'a> {
    id: &'a str,
    reason: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    because_of: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    needs: Option<Text<u128>>,
}

/// Written as it is worked out, so that a million rows take no memory.
struct AllLeftOut<'a>(&'a BuiltBlock);

impl Serialize for AllLeftOut<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bids = &self.0.valued.bids;
        serializer.collect_seq(bids.iter().enumerate().filter_map(|(at, bid)| {
            let why = self.0.why_not(at)?;
            let because_of = why.other.map(|other| &*bids[other].id);
            Some(LeftOut {
                id: &bid.id,
                reason: why.reason,
                because_of,
                needs: why.shortfall.map(Text),
            })
        }))
    }
}

impl BuiltBlock {
    /// Writes the block in the `babeltop-block/1` format.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        self.write_export(out, Detail::Full)
    }

    pub(crate) fn write_export(&self, mut out: impl Write, detail: Detail) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut out, &self.export(detail))?;
        out.write_all(b"\n")?;
        out.flush()
    }

    /// What the operator should know about this block.
    pub(crate) fn notes(&self) -> Vec<String> {
        let unit = self.valued.unit;
        let limit = self
            .valued
            .ledger
            .as_ref()
            .map(|on| on.chain.params().block_size);
        let notes = [
            self.plan()
                .filter(|_| self.valued.block_maker() == BlockMaker::Operator || !self.fee_txs().is_empty())
                .map(|why| format!("this is a plan: {why}")),
            (!self.is_plan() && !self.is_signed() && !self.fee_txs().is_empty())
                .then(|| "the batches are not signed".into()),
            self.is_capped().then(|| {
                let (asked, funds) = (unit.show(self.policy.reserve), unit.show(self.reserve));
                format!("the reserve of {asked} is capped at the operator's funds, {funds}")
            }),
            self.valued.ledger.as_ref().and_then(|_| hint_if_meant_as_ada("the reserve", self.policy.reserve)),
            self.is_loose.then(|| {
                "not certified: the bound is for fee transactions of the least size, and the real ones take a little more".into()
            }),
            limit
                .filter(|limit| self.size() > *limit)
                .map(|limit| format!("the block is over the chain's {limit} bytes")),
        ];
        notes.into_iter().flatten().collect()
    }

    fn export(&self, detail: Detail) -> Export<'_> {
        let (valued, earnings, prices) = (&*self.valued, self.earnings(), self.prices());
        let taken = valued
            .tokens
            .iter()
            .zip(&earnings.taken)
            .filter(|(_, taken)| taken.offers > 0);
        let tokens = taken.map(|(token, taken)| TokenTaken {
            token: &token.label,
            asset: token.asset,
            offers: taken.offers,
            quantity: token.asset.map(|_| Text(taken.quantity)),
            face: Text(taken.face),
            worth: Text(taken.worth),
        });
        let on_ledger = valued.ledger.as_ref();
        Export {
            format: FORMAT,
            plan: self.is_plan(),
            signed: self.is_signed(),
            projection: valued.block_maker() == BlockMaker::Node,
            unchecked: on_ledger.map_or(&[], |on| on.chain.ledger().unchecked()),
            notes: self.notes(),
            synthetic: valued.synthetic,
            position: on_ledger.map(|on| ChainPosition {
                ledger: on.chain.ledger().name().into(),
                tick: on.tick,
                height: on.chain.height().saturating_add(1),
                previous: on.chain.tip(),
            }),
            issuer: on_ledger.and_then(|on| {
                Some(
                    on.chain
                        .ledger()
                        .show_address(on.funding.operator.as_ref()?),
                )
            }),
            algorithm: self.policy.algorithm.to_string(),
            valuation: valued.valuation.to_string(),
            epsilon: self.policy.epsilon.to_string(),
            utility: Text(self.utility()),
            upper_bound: Text(self.upper_bound()),
            certified: self.is_certified(),
            size: self.size(),
            block_size: self.block_size,
            reserve_used: Text(self.reserve_used()),
            reserve: Text(self.reserve),
            reserve_requested: Text(self.policy.reserve),
            solve_ms: self.solve_time.as_micros() as f64 / 1000.0,
            profit: Text(self.profit()),
            earnings: BTreeMap::from([
                ("fees", Text(earnings.fees)),
                ("others_fees", Text(earnings.others_fees)),
                ("tokens_face", Text(earnings.tokens_face)),
                ("tokens_worth", Text(earnings.tokens_worth)),
                ("liabilities", Text(earnings.liabilities)),
                ("tokens_sold", Text(earnings.tokens_sold)),
                ("settlement", Text(earnings.settlement)),
            ]),
            node_choice: self.node_choice(),
            tokens: tokens.collect(),
            prices: Prices {
                per_byte: prices.per_byte,
                per_reserve: prices.per_reserve,
                per_budget: valued
                    .budget_names
                    .iter()
                    .map(String::as_str)
                    .zip(prices.per_budget.iter().copied())
                    .collect(),
                binding: self
                    .binding()
                    .iter()
                    .map(|limit| valued.limit_name(*limit))
                    .collect(),
            },
            selected: self.selected().map(|bid| &*bid.id).collect(),
            batches: on_ledger.map(|_| self.batches()),
            transactions: on_ledger.map(|on| self.claimed_txs(on)),
            left_out: (detail == Detail::Full).then_some(AllLeftOut(self)),
        }
    }

    fn batches(&self) -> Vec<ClaimedBatch> {
        let batches = self.fee_txs().iter().map(|fee_tx| ClaimedBatch {
            id: (!self.is_plan()).then(|| fee_tx.tx.id()),
            size: fee_tx.tx.size(),
            offers: fee_tx
                .offers
                .iter()
                .map(|&offer| self.valued.bid_of(offer).id.to_string())
                .collect(),
            pays: Text(fee_tx.pays()),
            locked: Text(fee_tx.locked),
            margin: Text(self.margin_of(fee_tx)),
            liabilities: Text(fee_tx.liabilities),
            fee: Text(fee_tx.tx.fee()),
            collects: by_asset(&fee_tx.collected),
            sells: by_asset(
                &Offer::owed_by(
                    fee_tx
                        .offers
                        .iter()
                        .filter_map(|&offer| self.valued.bid_of(offer).offer()),
                )
                .unwrap_or_default(),
            ),
        });
        batches.collect()
    }

    fn claimed_txs(&self, on: &OnLedger) -> Vec<ClaimedTx> {
        let claim = |tx: &Tx, kind: &str, candidate: Option<&str>| ClaimedTx {
            id: tx.id(),
            kind: kind.into(),
            candidate: candidate.map(str::to_owned),
            size: tx.size(),
            cbor: hex::encode(tx.bytes()),
            readable: Some(on.chain.ledger().describe(tx)),
        };
        let chosen = self.selected().flat_map(|bid| {
            let txs = bid
                .entry
                .iter()
                .flat_map(|entry| &entry.txs)
                .filter(|tx| !tx.is_sub_tx());
            txs.map(|tx| claim(tx, BidKind::name(bid.kind), Some(&bid.id)))
        });
        let fee_txs = self.fee_txs().iter().filter(|_| !self.is_plan());
        chosen
            .chain(fee_txs.map(|fee_tx| claim(&fee_tx.tx, "fee", None)))
            .collect()
    }
}
