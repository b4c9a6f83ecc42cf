//! A round on Cardano, where the operator sends batches to a node.

use std::sync::Arc;

use super::trial::Trial;
use super::true_chain::after;
use crate::books::BatchState;
use crate::builder::Quarantine;
use crate::chain::Tx;
use crate::chain::cardano::tests::PREVIEW;
use crate::engine::submit::commit_sound_batches;
use crate::feed::cardano::NodeView;
use crate::feed::{Change, Mirror, Role};

/// What the submitter learns of a batch.
#[derive(Clone, Copy, PartialEq, Eq)]
enum NodeAnswer {
    AcceptedOrSilent,
    Rejected,
}

impl Trial {
    pub(super) fn round_of_batches(&mut self) {
        for _ in 0..2 {
            self.make_offer();
            self.let_engine_follow();
            self.pass_tick();
            for batch in self.write_batches_ahead() {
                self.send(&batch);
            }
        }
        self.drop_from_node_pool();
        if self.chance(0.5) {
            self.let_engine_follow();
        }
        self.make_node_block(0.8);
        self.pass_tick();
        if self.chance(0.5) {
            self.let_engine_follow();
        }
    }

    fn write_batches_ahead(&mut self) -> Vec<Arc<Tx>> {
        let Some(built) = self.build() else {
            return Vec::new();
        };
        // The block may be out of date by the time that it is sent.
        if self.chance(0.1) {
            self.make_node_block(0.8);
            self.pass_tick();
        }
        self.may_kill(0.01, "before the write-ahead");
        if self.chance(0.2) {
            self.let_engine_follow();
        }

        self.doubt_the_gone();
        let Some(process) = &mut self.process else {
            return Vec::new();
        };
        let written = commit_sound_batches(&built, |_| None, &mut process.sending());
        self.check_halt(&built, written.is_ok());
        let batches = written.into_iter().flatten();
        batches.map(|batch| Arc::clone(&batch.tx)).collect()
    }

    fn doubt_the_gone(&mut self) {
        let Some(process) = &mut self.process else {
            return;
        };
        let pending = process.state.books().in_state(BatchState::Pending);
        for id in Vec::from_iter(pending.map(|batch| batch.id)) {
            process.state.doubt_if_gone(&id);
        }
    }

    fn send(&mut self, batch: &Arc<Tx>) {
        if self.may_kill(0.04, "before the send") {
            return;
        }
        if self.chance(0.08) {
            self.outrun(batch);
        }
        let mut answer = NodeAnswer::AcceptedOrSilent;
        if self.chance(0.06) {
            self.tally.count("requests lost");
        } else {
            answer = self.submit_to_node(batch);
        }
        if self.chance(0.06) {
            self.tally.count("answers lost");
            answer = NodeAnswer::AcceptedOrSilent;
        }
        if self.may_kill(0.04, "after the send") {
            return;
        }

        // The mirror may be quicker than the answer.
        let now = self.now();
        if self.chance(0.2) {
            self.make_node_block(0.8);
            self.look_at_node(false);
        }
        let process = self.process.as_mut().unwrap();
        process.hear(now);
        if answer == NodeAnswer::Rejected {
            self.tally.count("batches rejected");
            process.state.give_up(&batch.id(), BatchState::Refused);
            process.state.blame(batch);
        } else {
            process.hear_from(Role::Operator, Change::arrival([batch.bytes()]), now);
        }
        self.keep_books();
    }

    /// A seller spends the input of their offer just before the batch arrives.
    fn outrun(&mut self, batch: &Tx) {
        let chain = &self.chain.now;
        let name = batch.sub_txs[0].inputs()[0];
        let Some(coin) = chain.output(&name) else {
            return;
        };
        let mut sellers = self.people.sellers.iter();
        let seller = sellers
            .find(|seller| seller.address == coin.address)
            .unwrap();
        let payment = seller.payment(chain, &[(name, Arc::clone(coin))], Vec::new());
        self.submit_to_node(&payment);
    }

    fn submit_to_node(&mut self, tx: &Arc<Tx>) -> NodeAnswer {
        let mut pool = self.node_pool.clone();
        if !self.include(&mut pool, std::slice::from_ref(tx)) {
            return NodeAnswer::Rejected;
        }
        let earlier = self.rivals_block(self.node_pool.clone());
        let with_earlier = after(&self.chain.now, &earlier).unwrap();
        with_earlier.audit(tx, self.tick, true).unwrap();
        self.node_pool = pool;
        NodeAnswer::AcceptedOrSilent
    }

    /// As when the node restarts. Another node may have heard of the batch.
    fn drop_from_node_pool(&mut self) {
        if self.chance(0.15)
            && let Some(batch) = self.node_pool.pop()
        {
            self.tally.count("batches dropped by the node");
            if self.chance(0.6) {
                self.keep_stray(vec![batch]);
            }
        }
    }

    /// Each transaction of the node's pool has this chance to be in it.
    pub(super) fn make_node_block(&mut self, chance: f64) {
        self.tick += 1;
        let mut txs = self.others_txs();
        for tx in self.node_pool.clone() {
            if self.chance(chance) {
                self.include(&mut txs, &[tx]);
            }
        }
        self.add_block(self.people.rival.address.clone(), txs);
        self.keep_valid_in_node_pool(self.node_pool.clone());
    }

    /// After a rollback, some of what was undone comes back to the node's pool.
    pub(super) fn refill_node_pool(&mut self) {
        let mut candidates = Vec::new();
        if self.chance(0.3) {
            let strays = std::mem::take(&mut self.strays);
            candidates.extend(strays.into_iter().flat_map(|stray| stray.txs));
        }
        candidates.extend(self.node_pool.clone());
        self.keep_valid_in_node_pool(candidates);
    }

    fn keep_valid_in_node_pool(&mut self, candidates: Vec<Arc<Tx>>) {
        let mut pool = Vec::new();
        for tx in candidates {
            self.include(&mut pool, &[tx]);
        }
        self.node_pool = pool;
    }

    /// The offers come back as they would from the service's store.
    pub(super) fn connect_to_node(&mut self) {
        let now = self.now();
        let process = self.process.as_mut().unwrap();
        process.state.quarantine = Some(Quarantine::default());
        process.mirror = Some(Mirror::simulated(PREVIEW));
        self.look_at_node(false);
        self.process.as_mut().unwrap().hear(now);
        self.keep_books();
        for offer in self.open_offers() {
            self.post(&offer);
        }
    }

    /// One step of the mirror, whose events the engine has yet to hear.
    pub(super) fn look_at_node(&mut self, ends_search: bool) {
        if !self.chain.has_node() {
            return;
        }
        self.doubt_the_gone();
        let Some(process) = &mut self.process else {
            return;
        };
        let (tip_slot, tip_hash) = self.chain.tip();
        let view = NodeView {
            chain: self.chain.now.clone(),
            tip_slot,
            tip_hash,
            slot: self.tick,
            mempool: self.node_pool.clone(),
        };
        let interest = process.state.interest();
        let mirror = process.mirror.as_mut().unwrap();
        let located = mirror.look_at(view, &interest, ends_search);
        let events = located.into_iter().map(|located| located.event);
        process.unheard.extend(events);
    }
}
