//! What the devnet can be given: transactions, rates and blocks; and its faucet.

use axum::http::StatusCode;

use super::Node;
use crate::asset::{Address, Bundle, PublicKey};
use crate::builder::{Claim, verify_on_chain};
use crate::chain::{Block, Output};
use crate::feed::Change;
use crate::feed::protocol::{Adopted, FaucetRequest, PublishedRates, Receipt, Status, Submission};
use crate::market::Buyer;
use crate::mempool::Admission;
use crate::seller::{Holding, Transfer};
use crate::synthetic::faucet_key;
use crate::web::Refusal;

const MOST_TXS: usize = 1000;
const MOST_GUESTS: usize = 64;
const MOST_RATES: usize = 1000;
/// Of any one asset in one request, so that no caller drains the faucet.
const MOST_FROM_FAUCET: u64 = 1_000_000_000_000;

impl Node {
    pub(super) fn submit(
        &mut self,
        Submission { txs }: Submission,
    ) -> Result<Vec<Receipt>, Refusal> {
        if txs.is_empty() || txs.len() > MOST_TXS {
            return Err(Refusal::malformed(format_args!(
                "`txs` holds 1 to {MOST_TXS} transactions in hex"
            )));
        }
        let chain = self.market.pool().chain();
        let decoded: Vec<_> = txs.iter().map(|hex| chain.decode_hex(hex)).collect();
        // Bytes that are no transaction are not passed on to every client.
        let sound: Vec<&[u8]> = decoded.iter().flatten().map(|tx| tx.bytes()).collect();
        let admissions = if sound.is_empty() {
            Ok(Vec::new())
        } else {
            self.market.happen(Change::arrival(sound))
        };
        let mut admissions = admissions.map_err(Refusal::internal)?.into_iter();
        let receipts =
            decoded.iter().map(
                |tx| match (tx, tx.as_ref().ok().and_then(|_| admissions.next())) {
                    (Err(violation), _) => Receipt {
                        id: violation.tx,
                        status: Status::Refused {
                            reason: violation.reason(),
                        },
                    },
                    (Ok(tx), Some(Admission::Refused(reason))) => Receipt {
                        id: Some(tx.id()),
                        status: Status::Refused { reason },
                    },
                    (Ok(tx), _) => Receipt {
                        id: Some(tx.id()),
                        status: self.status(&tx.id()),
                    },
                },
            );
        Ok(receipts.collect())
    }

    pub(super) fn join(
        &mut self,
        key: &PublicKey,
        PublishedRates { per_ada }: PublishedRates,
    ) -> Result<Address, Refusal> {
        let address = self.market.pool().chain().ledger().address_of(key);
        if per_ada.len() > MOST_RATES {
            return Err(Refusal::invalid(format_args!(
                "a buyer publishes at most {MOST_RATES} rates"
            )));
        }
        if self.market.guests().len() >= MOST_GUESTS && !self.market.guests().contains_key(&address)
        {
            return Err(Refusal::conflict(format_args!(
                "{MOST_GUESTS} buyers have joined already"
            )));
        }
        self.market
            .join(Buyer {
                address: address.clone(),
                per_ada,
                has_left: false,
            })
            .map_err(Refusal::internal)?;
        Ok(address)
    }

    /// Validates an exported block at the present tick, and adds it if it is the signer's turn.
    pub(super) fn adopt(&mut self, key: &PublicKey, claim: &Claim) -> Result<Adopted, Refusal> {
        let (pool, chain) = (self.market.pool(), self.market.pool().chain());
        let issuer = chain.ledger().address_of(key);
        if self
            .market
            .state()
            .turn()
            .is_none_or(|turn| turn.issuer != issuer)
        {
            return Err(Refusal(
                StatusCode::FORBIDDEN,
                format!("it is not the turn of {issuer}"),
            ));
        }
        if claim
            .position
            .as_ref()
            .is_none_or(|position| position.previous != chain.tip())
        {
            return Err(Refusal::conflict(format_args!(
                "the block does not follow block {}, the last",
                chain.height()
            )));
        }
        let built_at = claim
            .position
            .as_ref()
            .map(|position| position.tick)
            .filter(|tick| *tick != pool.tick());
        let age = built_at.map_or(String::new(), |tick| {
            format!(" (it was built at tick {tick}; build it again)")
        });
        let txs = verify_on_chain(claim, pool, pool.tick(), chain.params().block_size)
            .map_err(|fault| Refusal::invalid(format_args!("{fault}{age}")))?;
        self.add_block(&Block::new(pool.tick(), issuer, txs))
    }

    /// The grant is a real transaction in a block of its own, so it can be spent at once.
    pub(super) fn grant(&mut self, request: &FaucetRequest) -> Result<Adopted, Refusal> {
        let (pool, market, key) = (
            self.market.pool(),
            self.market.state().market(),
            faucet_key(),
        );
        let chain = pool.chain();
        let mut value = Bundle::default();
        for (name, amount) in &request.amounts {
            let holding = Holding::named(name, &market).map_err(Refusal::invalid)?;
            let quantity = holding.quantity(*amount).map_err(Refusal::invalid)?;
            if quantity > MOST_FROM_FAUCET {
                return Err(Refusal::invalid(format_args!(
                    "the faucet gives at most {}",
                    holding.show(MOST_FROM_FAUCET.into())
                )));
            }
            value = holding.put(value, quantity.into());
        }
        if value.is_zero() || request.address.is_anyone() {
            return Err(Refusal::invalid(
                "the faucet needs an address, and an amount above zero",
            ));
        }
        let own = chain.ledger().address_of(&key.public());
        let coins: Vec<_> = chain
            .outputs_at(&own)
            .into_iter()
            .map(|(at, output)| (at, output.value.clone()))
            .collect();
        let transfer = Transfer::new(
            chain.ledger().model(),
            &key,
            &coins,
            vec![Output::new(request.address.clone(), value)],
        );
        let signed = transfer.sign(chain.params()).map_err(Refusal::invalid)?;
        let tx = chain.decode(&signed.encode()).map_err(Refusal::invalid)?;
        self.add_block(&Block::new(pool.tick(), own, vec![tx]))
    }

    fn add_block(&mut self, block: &Block) -> Result<Adopted, Refusal> {
        self.market
            .happen(Change::block(block))
            .map_err(Refusal::invalid)?;
        let chain = self.market.pool().chain();
        Ok(Adopted {
            height: chain.height(),
            hash: chain.tip(),
        })
    }
}
