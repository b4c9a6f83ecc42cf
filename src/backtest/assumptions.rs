//! What a report says of how its figures came about.

use super::Turns;
use super::script::Script;
use super::stand_in::needs_stand_in;
use crate::chain::BlockMaker;
use crate::engine::State;

pub(super) struct Assumptions<'a> {
    /// The recording's own state at its end.
    pub recorded: &'a State,
    pub script: &'a Script,
    pub most_out_of_reach: usize,
}

impl Assumptions<'_> {
    pub(super) fn sentences(&self) -> Vec<String> {
        let mut sentences = vec![self.on_turns()];
        let ledger = self.recorded.pool().map(|pool| pool.chain().ledger());
        if ledger.is_some_and(|ledger| ledger.block_maker() == BlockMaker::Node) {
            sentences.extend(self.on_batches().map(String::from));
        } else {
            sentences.extend(self.on_blocks());
        }

        let turns = self.script.operators_turns.iter();
        let rolled_back = turns.filter(|turn| turn.is_rolled_back).count();
        if rolled_back > 0 {
            sentences.push(format!(
                "Rounds that were rolled back are left out ({rolled_back})."
            ));
        }
        if needs_stand_in(self.recorded) {
            sentences.push("No key was given, so the wallet has ample ada and no tokens.".into());
        }
        if self.script.restarts > 0 {
            sentences.push(format!(
                "The source began again ({} times). Each policy kept its wallet, and took the \
                 recorded pool.",
                self.script.restarts
            ));
        }
        sentences
    }

    fn on_turns(&self) -> String {
        let draw = &self.script.draw;
        let which = match (draw.turns, draw.seed) {
            (Turns::ALL, _) => "all".into(),
            (Turns::Recorded, _) => "as recorded".into(),
            (Turns::Share(_), None) => "evenly spread".into(),
            (Turns::Share(_), Some(seed)) => format!("drawn with seed {seed}"),
        };
        format!(
            "The operator has {} of {} turns ({which}). Each policy keeps its own pool, wallet and \
             books.",
            self.script.operators_turns.len(),
            self.script.ended_turns
        )
    }

    fn on_blocks(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        if self.script.operators_turns.len() < self.script.ended_turns {
            let others =
                "Other issuers take what they really took, less what the policy has taken.";
            sentences.push(others.into());
        }
        sentences.push(format!(
            "Sellers do not react. Of {} transactions that really landed, up to {} were out of a \
             policy's reach.",
            self.script.landed_txs, self.most_out_of_reach
        ));
        sentences
    }

    fn on_batches(&self) -> [&'static str; 2] {
        let timing = match self.script.draw.turns {
            Turns::Recorded => "Batches are built when the run's were, and land when those did.",
            Turns::Share(_) => {
                "Batches are gathered as by the service, and land in the next block."
            }
        };
        let others = "Other services take what they really took, unless the policy was first. \
                      Sellers do not react.";
        [timing, others]
    }
}
