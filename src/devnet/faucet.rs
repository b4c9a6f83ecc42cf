//! Gives ada and tokens to whoever asks.

use super::node::DevnetNode;
use crate::asset::Bundle;
use crate::chain::{Block, Output};
use crate::feed::protocol::{Adopted, FaucetRequest};
use crate::market::Market;
use crate::seller::{Holding, Transfer};
use crate::synthetic::faucet_key;
use crate::web::Refusal;

/// Of any one asset in one request, so that no caller drains the faucet.
const LARGEST_GRANT: u64 = 1_000_000_000_000;

impl DevnetNode {
    /// The grant is a real transaction in a block of its own, so it can be spent at once.
    pub(super) fn grant(&mut self, request: &FaucetRequest) -> Result<Adopted, Refusal> {
        let value = requested_value(request, &self.simulation.state().market())?;
        if value.is_zero() || request.address.is_anyone() {
            let cause = "the faucet needs an address, and an amount above zero";
            return Err(Refusal::invalid(cause));
        }

        let block = self.block_paying(Output::new(request.address.clone(), value))?;
        self.add_block(&block)
    }

    fn block_paying(&self, grant: Output) -> Result<Block, Refusal> {
        let pool = self.simulation.pool();
        let chain = pool.chain();
        let key = faucet_key();
        let faucet = chain.ledger().address_of(&key.public());
        let coins: Vec<_> = chain
            .outputs_at(&faucet)
            .into_iter()
            .map(|(at, output)| (at, output.value.clone()))
            .collect();

        let transfer = Transfer::new(chain.ledger().model(), &key, &coins, vec![grant]);
        let signed = transfer.sign(chain.params()).map_err(Refusal::invalid)?;
        let tx = chain.decode(&signed.encode()).map_err(Refusal::invalid)?;
        Ok(Block::new(pool.tick(), faucet, vec![tx]))
    }
}

fn requested_value(request: &FaucetRequest, market: &Market) -> Result<Bundle, Refusal> {
    let mut value = Bundle::default();
    for (name, amount) in &request.amounts {
        let holding = Holding::named(name, market).map_err(Refusal::invalid)?;
        let quantity = holding.quantity(*amount).map_err(Refusal::invalid)?;
        if quantity > LARGEST_GRANT {
            let largest = holding.show(LARGEST_GRANT.into());
            let cause = format!("the faucet gives at most {largest}");
            return Err(Refusal::invalid(cause));
        }
        value = holding.put(value, quantity.into());
    }
    Ok(value)
}
