//! The exported block: the JSON that `docs/export.md` describes.

pub(super) mod claim;
mod positions;

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::block::NodeChoice;
use super::valued::OnLedger;
use super::{Bid, BuiltBlock, OperatorLimit};
use crate::asset::AssetId;
use crate::asset::serde_text::Text;
use crate::chain::{BlockMaker, FeeTx, Offer, Tx};
use claim::{ChainPosition, ClaimedBatch, ClaimedTx, FEE_TX_KIND, FORMAT, by_asset};
use positions::{ExportedPosition, positions};

/// Whether the export says why each candidate was left out, which is long for a large pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Full,
    Brief,
}

/// The fields are written in this order.
#[derive(Serialize)]
struct ExportedBlock<'a> {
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
    tokens: Vec<ExportedToken<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    positions: Option<Vec<ExportedPosition<'a>>>,
    prices: ExportedPrices<'a>,
    selected: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    batches: Option<Vec<ClaimedBatch>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    transactions: Option<Vec<ClaimedTx>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    left_out: Option<AllOmissions<'a>>,
}

/// A token that the block collects.
#[derive(Serialize)]
struct ExportedToken<'a> {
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
struct ExportedPrices<'a> {
    per_byte: f64,
    per_reserve: f64,
    per_budget: BTreeMap<&'a str, f64>,
    binding: Vec<&'a str>,
}

#[derive(Serialize)]
struct ExportedOmission<'a> {
    id: &'a str,
    reason: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    because_of: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    needs: Option<Text<u128>>,
}

/// Each row is written as it is worked out, so that a million of them take no memory.
struct AllOmissions<'a>(&'a BuiltBlock);

impl Serialize for AllOmissions<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let block = self.0;
        let rows = (0..block.valued.bids.len()).filter_map(|bid| omission(block, bid));
        serializer.collect_seq(rows)
    }
}

impl BuiltBlock {
    /// Writes the block in the `babeltop-block/1` format.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        self.write_export(out, Detail::Full)
    }

    pub(crate) fn write_export(&self, mut out: impl Write, detail: Detail) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut out, &export(self, detail))?;
        out.write_all(b"\n")?;
        out.flush()
    }
}

fn export(block: &BuiltBlock, detail: Detail) -> ExportedBlock<'_> {
    let valued = &*block.valued;
    let on_ledger = valued.ledger.as_ref();
    ExportedBlock {
        format: FORMAT,
        plan: block.is_plan(),
        signed: block.is_signed(),
        projection: valued.block_maker() == BlockMaker::Node,
        unchecked: match on_ledger {
            Some(on_ledger) => on_ledger.chain.ledger().unchecked(),
            None => &[],
        },
        notes: block.notes(),
        synthetic: valued.synthetic,
        position: on_ledger.map(position),
        issuer: on_ledger.and_then(issuer),
        algorithm: block.policy.algorithm.to_string(),
        valuation: valued.valuation.to_string(),
        epsilon: block.policy.epsilon.to_string(),
        utility: Text(block.utility()),
        upper_bound: Text(block.upper_bound()),
        certified: block.is_certified(),
        size: block.size(),
        block_size: block.block_size,
        reserve_used: Text(block.reserve_used()),
        reserve: Text(block.reserve),
        reserve_requested: Text(block.policy.reserve),
        solve_ms: block.solve_time.as_micros() as f64 / 1000.0,
        profit: Text(block.profit()),
        earnings: earnings(block),
        node_choice: block.node_choice(),
        tokens: tokens(block),
        positions: on_ledger.is_some().then(|| positions(valued)),
        prices: prices(block),
        selected: block.selected().map(|bid| &*bid.id).collect(),
        batches: on_ledger.is_some().then(|| batches(block)),
        transactions: on_ledger.map(|on_ledger| transactions(block, on_ledger)),
        left_out: match detail {
            Detail::Full => Some(AllOmissions(block)),
            Detail::Brief => None,
        },
    }
}

fn position(on_ledger: &OnLedger) -> ChainPosition {
    let chain = &on_ledger.chain;
    ChainPosition {
        ledger: chain.ledger().name().into(),
        tick: on_ledger.tick,
        height: chain.height().saturating_add(1),
        previous: chain.tip(),
    }
}

fn issuer(on_ledger: &OnLedger) -> Option<String> {
    let operator = on_ledger.funding.operator.as_ref()?;
    Some(on_ledger.chain.ledger().show_address(operator))
}

fn earnings(block: &BuiltBlock) -> BTreeMap<&'static str, Text<i128>> {
    let earnings = block.earnings();
    BTreeMap::from([
        ("fees", Text(earnings.fees)),
        ("others_fees", Text(earnings.others_fees)),
        ("tokens_face", Text(earnings.tokens_face)),
        ("tokens_worth", Text(earnings.tokens_worth)),
        ("liabilities", Text(earnings.liabilities)),
        ("tokens_sold", Text(earnings.tokens_sold)),
        ("settlement", Text(earnings.settlement)),
        ("upkeep", Text(earnings.upkeep)),
    ])
}

fn tokens(block: &BuiltBlock) -> Vec<ExportedToken<'_>> {
    let mut tokens = Vec::new();
    for (token, taken) in block.valued.tokens.iter().zip(&block.earnings().taken) {
        if taken.offers == 0 {
            continue;
        }
        tokens.push(ExportedToken {
            token: &token.label,
            asset: token.asset,
            offers: taken.offers,
            // A table gives worths, and no quantities.
            quantity: token.asset.is_some().then_some(Text(taken.quantity)),
            face: Text(taken.face),
            worth: Text(taken.worth),
        });
    }
    tokens
}

fn prices(block: &BuiltBlock) -> ExportedPrices<'_> {
    let prices = block.prices();
    let budget_names = block.valued.budget_names.iter().map(String::as_str);
    let budget_prices = prices.per_budget.iter().copied();
    let binding = block.binding().iter();
    ExportedPrices {
        per_byte: prices.per_byte,
        per_reserve: prices.per_reserve,
        per_budget: budget_names.zip(budget_prices).collect(),
        binding: binding
            .map(|limit| block.valued.limit_name(*limit))
            .collect(),
    }
}

/// `None` for a bid that is in the block.
fn omission(block: &BuiltBlock, bid: usize) -> Option<ExportedOmission<'_>> {
    let bids = &block.valued.bids;
    let omission = block.why_not(bid)?;
    Some(ExportedOmission {
        id: &bids[bid].id,
        reason: omission.reason.label(),
        limit: omission.reason.limit().map(OperatorLimit::name),
        because_of: omission.reason.other_bid().map(|other| &*bids[other].id),
        needs: omission.shortfall.map(Text),
    })
}

fn batches(block: &BuiltBlock) -> Vec<ClaimedBatch> {
    let fee_txs = block.fee_txs().iter();
    fee_txs.map(|fee_tx| batch(block, fee_tx)).collect()
}

fn batch(block: &BuiltBlock, fee_tx: &FeeTx) -> ClaimedBatch {
    let bids: Vec<&Bid> = fee_tx
        .offers
        .iter()
        .map(|candidate| block.valued.bid_of(*candidate))
        .collect();
    // The same sum was taken to make the fee transaction, so it does not overflow.
    let sold = Offer::owed_by(bids.iter().filter_map(|bid| bid.offer())).unwrap_or_default();

    ClaimedBatch {
        id: (!block.is_plan()).then(|| fee_tx.tx.id()),
        size: fee_tx.tx.size(),
        offers: bids.iter().map(|bid| bid.id.to_string()).collect(),
        pays: Text(fee_tx.pays()),
        liabilities: Text(fee_tx.liabilities),
        fee: Text(fee_tx.tx.fee()),
        locked: Text(fee_tx.locked),
        margin: Text(block.margin_of(fee_tx)),
        collects: by_asset(&fee_tx.collected),
        sells: by_asset(&sold),
    }
}

fn transactions(block: &BuiltBlock, on_ledger: &OnLedger) -> Vec<ClaimedTx> {
    let claimed = |tx: &Tx, kind: &str, candidate: Option<&str>| ClaimedTx {
        id: tx.id(),
        kind: kind.into(),
        candidate: candidate.map(str::to_owned),
        size: tx.size(),
        cbor: hex::encode(tx.bytes()),
        readable: Some(on_ledger.chain.ledger().describe(tx)),
    };

    let mut txs = Vec::new();
    for bid in block.selected() {
        for tx in bid.top_level_txs() {
            txs.push(claimed(tx, bid.kind.name(), Some(&bid.id)));
        }
    }
    for fee_tx in block.real_fee_txs() {
        txs.push(claimed(&fee_tx.tx, FEE_TX_KIND, None));
    }
    txs
}
