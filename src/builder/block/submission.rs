//! What it takes to send a block: its transactions, whether they are signed, and a last check.

use std::sync::Arc;

use super::BuiltBlock;
use crate::builder::BuildError;
use crate::builder::error::describe_fault;
use crate::builder::valued::{OnLedger, PlanReason, Signing};
use crate::chain::{FeeTx, Tx, Violation};

impl BuiltBlock {
    /// Whether it lacks its fee transactions, for want of a key with funds.
    pub fn is_plan(&self) -> bool {
        self.plan().is_some()
    }

    /// The transactions in block order: the chosen ones, parents first, and then the fee
    /// transactions.
    pub fn transactions(&self) -> Vec<Arc<Tx>> {
        let fee_txs = self.real_fee_txs().iter().map(|fee_tx| &fee_tx.tx);
        self.chosen_txs().chain(fee_txs).cloned().collect()
    }

    /// Why it is a plan, if it is one.
    pub(crate) fn plan(&self) -> Option<PlanReason> {
        match self.contents.signing {
            Signing::StandIn(why) => Some(why),
            Signing::Operator | Signing::Elsewhere => None,
        }
    }

    /// Whether its fee transactions exist and are signed.
    pub(crate) fn is_signed(&self) -> bool {
        self.contents.signing == Signing::Operator
    }

    /// Those of a plan only stand in for real ones, and cannot be sent.
    pub(crate) fn fee_txs(&self) -> &[FeeTx] {
        &self.contents.fee_txs
    }

    /// The fee transactions that spend the operator's own funds. A plan has none.
    pub(crate) fn real_fee_txs(&self) -> &[FeeTx] {
        if self.is_plan() { &[] } else { self.fee_txs() }
    }

    /// What one of its fee transactions adds to the profit, given all the others.
    pub(crate) fn margin_of(&self, fee_tx: &FeeTx) -> i128 {
        self.earnings().margin_of(fee_tx, &self.valued)
    }

    /// Checks the block from its bytes up, signatures too. A plan is checked with its imagined
    /// funds, and a table's block against the table's limits.
    pub(crate) fn validate(&self) -> Result<(), BuildError> {
        match &self.valued.ledger {
            Some(on_ledger) => Ok(self.validate_on(on_ledger)?),
            None => self.validate_selection(),
        }
    }

    fn validate_selection(&self) -> Result<(), BuildError> {
        match self.contents.problem.evaluate(self.selected_candidates()) {
            Ok(_) => Ok(()),
            Err(fault) => Err(BuildError::Infeasible(describe_fault(&fault, &self.valued))),
        }
    }

    fn validate_on(&self, on_ledger: &OnLedger) -> Result<(), Violation> {
        let mut chain = on_ledger.chain.clone();
        if on_ledger.funding.plan.is_some() {
            for (name, funds) in &on_ledger.funding.wallet.outputs {
                chain.imagine(*name, funds)?;
            }
        }

        // Decoding again checks the bytes that will leave, and not what was remembered of them.
        let mut txs = Vec::new();
        for tx in self.chosen_txs() {
            txs.push(chain.decode(tx.bytes())?);
        }
        let first_fee_tx = txs.len();
        for fee_tx in self.fee_txs() {
            txs.push(chain.decode(fee_tx.tx.bytes())?);
        }
        chain.check_block(&txs, on_ledger.tick, self.block_size)?;

        let has_signatures = self.contents.signing != Signing::Elsewhere;
        for fee_tx in &txs[first_fee_tx..] {
            chain.audit(fee_tx, on_ledger.tick, has_signatures)?;
        }
        Ok(())
    }

    fn chosen_txs(&self) -> impl Iterator<Item = &Arc<Tx>> {
        self.selected().flat_map(|bid| bid.top_level_txs())
    }
}
