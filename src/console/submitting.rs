//! Says what a block would spend and earn, and asks before it is submitted.

use std::sync::Arc;

use super::app::{App, Effect, Mode, Question};
use super::format;
use crate::builder::BuiltBlock;
use crate::chain::BlockMaker;
use crate::engine::Command;

impl App {
    pub(super) fn ask_to_submit(&mut self) {
        let (Some(operator), Some(block)) = (self.snapshot.operator, self.block()) else {
            return self.complain("to submit, watch a devnet or Ogmios with --join and --key");
        };
        if let Some(why) = block.plan() {
            let hint = match block.valued.block_maker() {
                BlockMaker::Operator => "; `babeltop faucet` gives ada",
                BlockMaker::Node => "",
            };
            let refusal = format!("this is a plan, and cannot be submitted: {why}{hint}");
            return self.complain(refusal);
        }
        self.mode = Mode::Confirming(question_about(block, operator.has_turn));
    }
}

fn question_about(block: &Arc<BuiltBlock>, has_turn: bool) -> Question {
    let spent = format::money(block.valued.unit, block.reserve_used());
    let earned = format::money(block.valued.unit, block.profit());
    let terms = format!("spends {spent} and earns {earned}");

    if !has_turn {
        return Question {
            situation: format!("It is not your turn. Now the block {terms}."),
            question: "Submit the block of your next turn?",
            effect: Effect::Engine(Command::SubmitOnNextTurn),
        };
    }
    match block.valued.block_maker() {
        BlockMaker::Operator => Question {
            situation: format!("It is your turn. Now the block {terms}."),
            question: "Submit the latest block?",
            effect: Effect::Engine(Command::SubmitOnThisTurn),
        },
        BlockMaker::Node => Question {
            situation: format!("This block {terms}."),
            question: "Submit its batches?",
            effect: Effect::Engine(Command::SubmitBatches(Arc::clone(block))),
        },
    }
}
