//! Holds the books against a chain that is known whole, after a new start or a rollback.
//!
//! Where a node is asked about outputs, `feed::cardano` does this instead.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::State;
use crate::asset::Hash;
use crate::books::{
    Batch, BatchId, BatchKind, BatchState, BlockTrace, Verdict, WatchedBatch, judge,
};
use crate::chain::{Chain, KnownState, OutputRef};
use crate::feed::Start;

/// Twice as many as can be rolled back.
const KEPT_HASHES: usize = 64;

/// The hashes of the latest blocks, by height.
#[derive(Clone, Debug, Default)]
pub(super) struct LatestHashes(BTreeMap<u64, Hash<32>>);

impl LatestHashes {
    pub(super) fn of(start: &Start) -> Self {
        let heights = (0..=start.height).rev();
        let hashes = start.recent.iter().rev().copied();
        Self(heights.zip(hashes).take(KEPT_HASHES).collect())
    }

    fn follow(&mut self, chain: &Chain) {
        self.0.retain(|height, _| *height < chain.height());
        self.0.insert(chain.height(), chain.tip());
        if self.0.len() > KEPT_HASHES {
            self.0.pop_first();
        }
    }

    /// Whether the block is on the chain. `None` if it is too old to tell.
    fn has(&self, block: &BlockTrace) -> Option<bool> {
        let (tip_height, _) = self.0.last_key_value()?;
        if block.height > *tip_height {
            return Some(false);
        }
        Some(block.hashes.contains(self.0.get(&block.height)?))
    }
}

impl State {
    /// Call it whenever the chain's tip has changed.
    pub(super) fn follow_height(&mut self) {
        let Some(pool) = &self.pool else { return };
        let chain = pool.chain();
        if chain.ledger().known_state() == KnownState::Whole {
            self.latest_hashes.follow(chain);
            let now = self.now();
            self.books
                .reach(chain.height(), self.settings.finality, now);
        }
    }

    pub(super) fn book_rollback(&mut self) {
        self.books.doubt_all();
        self.follow_height();
        self.reconcile();
    }

    /// Settles every doubt, once the chain's starting state is whole.
    pub(super) fn reconcile(&mut self) {
        let Some(pool) = &self.pool else { return };
        let chain = pool.chain();
        let is_whole = chain.ledger().known_state() == KnownState::Whole && !self.is_opening;
        if !is_whole || !self.books.is_in_doubt() {
            return;
        }

        let height = chain.height();
        let batches: Vec<Batch> = self.books.followed().cloned().collect();
        let evidence = self.evidence_for(&batches, chain);
        let by_outputs = judge(&evidence, |output| chain.output(output).is_some());

        let now = self.now();
        for (batch, (_, by_outputs)) in batches.into_iter().zip(by_outputs) {
            match (self.is_among_latest(&batch), by_outputs) {
                (Some(true), _) | (None, Verdict::OnChain) => {
                    self.books.take_verdict(&batch.id, Verdict::OnChain, now);
                }
                (_, Verdict::Absent) => {
                    self.books.take_verdict(&batch.id, Verdict::Absent, now);
                }
                (Some(false), Verdict::OnChain) => {
                    self.books.enter(in_anothers_block(batch, height, now));
                }
            }
        }
        self.revision += 1;
    }

    fn is_among_latest(&self, batch: &Batch) -> Option<bool> {
        let block = batch.trace.block.as_ref()?;
        if block.hashes.is_empty() {
            return None;
        }
        self.latest_hashes.has(block)
    }

    fn stands(&self, batch: &Batch) -> bool {
        let is_believed = batch.state.is_on_chain();
        self.is_among_latest(batch).unwrap_or(is_believed)
    }

    /// A block that replaces a lost one may hold the very same fee transactions, so each output is
    /// evidence for one batch only: for one that stands, or else for the one that fits it best.
    fn claims<'a>(&self, batches: &'a [Batch], chain: &Chain) -> HashMap<&'a OutputRef, BatchId> {
        let inputs: HashSet<_> = batches.iter().flat_map(|it| &it.trace.inputs).collect();
        let shows = |output: &OutputRef| chain.output(output).is_some() || inputs.contains(output);
        let shows_whole = |batch: &Batch| {
            let mut fee_txs = batch.trace.outputs.chunk_by(|one, next| one.tx == next.tx);
            fee_txs.all(|outputs| outputs.iter().any(shows))
        };

        let mut best_last = Vec::from_iter(batches);
        best_last.sort_by_cached_key(|batch| {
            let size = batch.trace.outputs.len();
            (self.stands(batch), shows_whole(batch), size)
        });
        let mut claims = HashMap::new();
        for batch in best_last {
            claims.extend(batch.trace.outputs.iter().map(|output| (output, batch.id)));
        }
        claims
    }

    fn evidence_for(&self, batches: &[Batch], chain: &Chain) -> Vec<WatchedBatch> {
        let claims = self.claims(batches, chain);
        let mut evidence = Vec::with_capacity(batches.len());
        for batch in batches {
            let mut outputs = batch.trace.outputs.clone();
            let mut presumed = Verdict::OnChain;
            if !self.stands(batch) {
                outputs.retain(|output| claims.get(output) == Some(&batch.id));
                presumed = Verdict::Absent;
            }
            outputs.extend(rewards_of(batch));
            evidence.push(WatchedBatch {
                id: batch.id,
                inputs: batch.trace.inputs.clone(),
                outputs,
                is_pending: batch.state == BatchState::Pending,
                believed: None,
                presumed,
            });
        }
        evidence
    }
}

/// Where its share of the fees would be, for each tick at which it may have been adopted.
fn rewards_of(batch: &Batch) -> impl Iterator<Item = OutputRef> {
    let own_block = batch.trace.block.iter().filter(|block| block.reward > 0);
    let hashes = own_block.flat_map(|block| &block.hashes);
    hashes.map(|hash| OutputRef {
        tx: *hash,
        index: 0,
    })
}

/// The block is gone, and its fee transactions have landed in another, which keeps the fees.
fn in_anothers_block(mut batch: Batch, height: u64, landed_at: u64) -> Batch {
    if let Some(block) = &mut batch.trace.block {
        batch.spent += i128::from(block.reward);
        block.reward = 0;
        block.height = height;
        block.hashes.clear();
    }
    batch.kind = BatchKind::FeeTxs;
    batch.state = BatchState::Landed;
    batch.landed_at = Some(landed_at);
    batch
}
