//! A round on the paper's ledgers, where the operator makes the block on their turn.

use std::sync::Arc;

use super::trial::{ROUND, Trial};
use crate::asset::Hash;
use crate::books::{BatchId, BatchState};
use crate::chain::Tx;
use crate::feed::{Change, ListedOutput, Start, Turn};

/// The operator's block, once it is written down.
struct BlockRequest {
    id: BatchId,
    previous: Hash<32>,
    txs: Vec<Arc<Tx>>,
}

impl Trial {
    pub(super) fn round_of_a_turn(&mut self) {
        let is_own = self.chance(0.65);
        let people = &self.people;
        let issuer = if is_own {
            &people.operator
        } else {
            &people.rival
        };
        let turn = Turn {
            issuer: issuer.address.clone(),
            until: self.tick + ROUND,
        };

        if self.chance(0.04) {
            self.send_snapshot();
        }
        self.make_offer();
        self.make_offer();
        self.pass_tick();

        // After a failure, the operator tries once more within the turn.
        let mut is_adopted = false;
        for _ in 0..2 {
            self.announce(Change::Turn(turn.clone()));
            self.let_engine_follow();
            is_adopted = is_own && self.take_turn(&turn);
            if is_adopted || !is_own {
                break;
            }
        }
        if !is_adopted {
            if is_own {
                self.tally.count("turns missed");
            }
            let txs = self.others_txs();
            self.add_block(self.people.rival.address.clone(), txs);
        }
        self.pass_tick();
        if self.chance(0.7) {
            self.let_engine_follow();
        }
    }

    /// Says whether the chain has adopted the operator's block.
    fn take_turn(&mut self, turn: &Turn) -> bool {
        let Some(request) = self.write_block_ahead(turn) else {
            return false;
        };
        if self.may_kill(0.03, "before the send") {
            return false;
        }
        self.pass_tick();

        if self.chance(0.08) {
            self.tally.count("requests lost");
            self.give_up(&request.id, BatchState::Lost);
            return false;
        }
        let is_valid = self.include(&mut Vec::new(), &request.txs);
        if !is_valid || request.previous != self.chain.now.tip() {
            self.give_up(&request.id, BatchState::Refused);
            return false;
        }
        self.add_block(turn.issuer.clone(), request.txs);

        if !self.may_kill(0.04, "after the send") && self.chance(0.08) {
            self.tally.count("answers lost");
            self.give_up(&request.id, BatchState::Lost);
        }
        true
    }

    fn write_block_ahead(&mut self, turn: &Turn) -> Option<BlockRequest> {
        let built = self.build()?;
        let previous = built.valued.ledger.as_ref()?.chain.tip();
        self.pass_tick();
        self.may_kill(0.02, "before the write-ahead");
        if self.chance(0.5) {
            self.let_engine_follow();
        }

        let process = self.process.as_mut()?;
        let state = &mut process.state;
        let is_due = state.pool()?.chain().tip() == previous && !built.is_plan();
        let mut written = None;
        if is_due && process.treasury.stoppage(state).is_none() {
            let notices = &mut process.notices;
            let outcome = process
                .treasury
                .commit_block(&built, turn.until, state, notices);
            written = outcome.ok();
        }
        self.check_halt(&built, written.is_some());
        Some(BlockRequest {
            id: written?,
            previous,
            txs: built.transactions(),
        })
    }

    fn give_up(&mut self, id: &BatchId, state: BatchState) {
        if let Some(process) = &mut self.process {
            process.state.give_up(id, state);
        }
        self.keep_books();
    }

    pub(super) fn announce_rollback(&mut self) {
        let height = self.chain.height;
        if height < self.snapshot_height {
            self.send_snapshot();
        } else {
            self.announce(Change::Rollback { height });
        }
    }

    /// As after a new connection. The engine never hears what it has not heard yet.
    pub(super) fn send_snapshot(&mut self) {
        let Some(process) = &mut self.process else {
            return;
        };
        process.unheard.clear();
        if process.store.is_some() {
            self.tally.count("new snapshots");
        }
        self.snapshot_height = self.chain.height;

        let chain = self.chain.now.clone();
        self.announce(Change::Start(Start {
            ledger: chain.ledger().name().into(),
            parameters: chain.params().clone(),
            height: chain.height(),
            tip: chain.tip(),
            reserve: None,
            synthetic: false,
            chain: None,
            recent: self.chain.recent_hashes(),
        }));
        let unspent = chain.unspent().map(|(at, output)| ListedOutput {
            at,
            output: output.clone(),
        });
        let mut changes = Change::outputs(unspent);
        for stray in &self.strays {
            changes.push(Change::arrival(stray.txs.iter().map(|tx| tx.bytes())));
        }
        for offer in self.open_offers() {
            changes.push(Change::arrival([offer.bytes()]));
        }
        changes.push(Change::Tick);
        for change in changes {
            self.announce(change);
        }
    }
}
