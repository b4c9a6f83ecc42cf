//! What the devnet can be given: transactions, rates and blocks.

use super::node::DevnetNode;
use crate::asset::{Address, PublicKey, TxId};
use crate::builder::{Claim, verify_on_chain};
use crate::chain::{Block, Violation};
use crate::feed::Change;
use crate::feed::protocol::{Adopted, PublishedRates, Receipt, Status, Submission};
use crate::market::Buyer;
use crate::mempool::Admission;
use crate::web::Refusal;

const MOST_TXS: usize = 1000;
const MOST_GUESTS: usize = 64;
const MOST_RATES: usize = 1000;

impl DevnetNode {
    /// Gives a receipt for each transaction, in their order.
    pub(super) fn submit(&mut self, submission: &Submission) -> Result<Vec<Receipt>, Refusal> {
        let txs = &submission.txs;
        if txs.is_empty() || txs.len() > MOST_TXS {
            let cause = format!("`txs` holds 1 to {MOST_TXS} transactions in hex");
            return Err(Refusal::malformed(cause));
        }

        let chain = self.simulation.pool().chain();
        let decoded: Vec<_> = txs.iter().map(|hex| chain.decode_hex(hex)).collect();
        // Bytes that are no transaction are not passed on to every client.
        let well_formed = decoded.iter().flatten().map(|tx| tx.bytes()).collect();
        let mut admissions = self.add_to_pool(well_formed)?.into_iter();

        let mut receipts = Vec::with_capacity(decoded.len());
        for outcome in &decoded {
            let receipt = match outcome {
                Ok(tx) => self.receipt(tx.id(), admissions.next()),
                Err(violation) => receipt_of_undecodable(violation),
            };
            receipts.push(receipt);
        }
        Ok(receipts)
    }

    fn add_to_pool(&mut self, txs: Vec<&[u8]>) -> Result<Vec<Admission>, Refusal> {
        if txs.is_empty() {
            return Ok(Vec::new());
        }
        let arrival = Change::arrival(txs);
        self.simulation.happen(arrival).map_err(Refusal::internal)
    }

    fn receipt(&self, id: TxId, admission: Option<Admission>) -> Receipt {
        let status = match admission {
            Some(Admission::Refused(reason)) => Status::Refused { reason },
            _ => self.status(&id),
        };
        Receipt {
            id: Some(id),
            status,
        }
    }

    /// Enters the key in the draw for turns, or renews its rates.
    pub(super) fn join(
        &mut self,
        key: &PublicKey,
        rates: PublishedRates,
    ) -> Result<Address, Refusal> {
        if rates.per_ada.len() > MOST_RATES {
            let cause = format!("a buyer publishes at most {MOST_RATES} rates");
            return Err(Refusal::invalid(cause));
        }

        let address = self.simulation.pool().chain().ledger().address_of(key);
        let guests = self.simulation.guests();
        if guests.len() >= MOST_GUESTS && !guests.contains_key(&address) {
            let cause = format!("{MOST_GUESTS} buyers have joined already");
            return Err(Refusal::conflict(cause));
        }

        let buyer = Buyer {
            address: address.clone(),
            per_ada: rates.per_ada,
            has_left: false,
        };
        self.simulation.join(buyer).map_err(Refusal::internal)?;
        Ok(address)
    }

    /// Validates an exported block at the present tick, and adds it if it is the signer's turn.
    pub(super) fn adopt(&mut self, key: &PublicKey, claim: &Claim) -> Result<Adopted, Refusal> {
        let pool = self.simulation.pool();
        let chain = pool.chain();

        let issuer = chain.ledger().address_of(key);
        let turn = self.simulation.state().turn();
        if turn.is_none_or(|turn| turn.issuer != issuer) {
            let cause = format!("it is not the turn of {issuer}");
            return Err(Refusal::forbidden(cause));
        }

        let built_at = match &claim.position {
            Some(position) if position.previous == chain.tip() => position.tick,
            _ => {
                let height = chain.height();
                let cause = format!("the block does not follow block {height}, the last");
                return Err(Refusal::conflict(cause));
            }
        };

        let now = pool.tick();
        match verify_on_chain(claim, pool, now, chain.params().block_size) {
            Ok(txs) => self.add_block(&Block::new(now, issuer, txs)),
            Err(fault) if built_at == now => Err(Refusal::invalid(fault)),
            Err(fault) => {
                let cause = format!("{fault} (it was built at tick {built_at}; build it again)");
                Err(Refusal::invalid(cause))
            }
        }
    }

    pub(super) fn add_block(&mut self, block: &Block) -> Result<Adopted, Refusal> {
        let change = Change::block(block);
        self.simulation.happen(change).map_err(Refusal::invalid)?;

        let chain = self.simulation.pool().chain();
        Ok(Adopted {
            height: chain.height(),
            hash: chain.tip(),
        })
    }
}

fn receipt_of_undecodable(violation: &Violation) -> Receipt {
    Receipt {
        id: violation.tx,
        status: Status::Refused {
            reason: violation.reason(),
        },
    }
}
