//! Everybody who has a key, and the transactions that they make beside the operator's engine.

use std::sync::Arc;

use super::true_chain::balance;
use crate::asset::{Address, Bundle, SecretKey};
use crate::chain::cardano::Draft;
use crate::chain::paper::{Body, Input};
use crate::chain::{
    BlockMaker, Chain, Debt, Ledger, Output, OutputRef, Tick, Tx, Validity, Wallet,
};
use crate::testing::{ADA, FEE, TOKENS, token};

const SELLERS: usize = 6;
const COINS_OF_A_SELLER: usize = 4;
/// Of ada and of each token, so that nobody runs out in any run.
const PLENTY: i128 = 1_000_000_000 * ADA;
/// Enough for the largest transaction.
const PAYMENT_FEE: u64 = 1_000_000;

/// A buyer has this many outputs at first and after a sale, each of so much.
const OUTPUTS_OF_A_BUYER: usize = 3;
const FUNDS_IN_AN_OUTPUT: i128 = 50 * ADA;

pub(super) type OwnedOutput = (OutputRef, Arc<Output>);

pub(super) struct Person {
    pub key: SecretKey,
    pub address: Address,
}

pub(super) struct People {
    pub operator: Person,
    /// Another buyer, who also makes the blocks that the operator does not.
    pub rival: Person,
    pub sellers: Vec<Person>,
    /// Takes the buyers' tokens, and gives them ada again.
    exchange: Person,
}

impl People {
    pub(super) fn new(ledger: &dyn Ledger) -> Self {
        let person = |name: &str| {
            let key = SecretKey::well_known(name);
            let address = ledger.address_of(&key.public());
            Person { key, address }
        };
        let sellers = (0..SELLERS).map(|number| person(&format!("seller {number}")));
        Self {
            operator: person("operator"),
            rival: person("rival"),
            sellers: sellers.collect(),
            exchange: person("exchange"),
        }
    }

    pub(super) fn first_funds(&self) -> Vec<Output> {
        let mut plenty = Bundle::of_primary(PLENTY);
        for name in TOKENS {
            plenty = plenty.with(token(name), PLENTY);
        }
        let mut funds = vec![self.exchange.output(plenty.clone())];
        for seller in &self.sellers {
            funds.extend(vec![seller.output(plenty.clone()); COINS_OF_A_SELLER]);
        }
        funds.extend(self.operator.funds(OUTPUTS_OF_A_BUYER));
        funds.extend(self.rival.funds(OUTPUTS_OF_A_BUYER));
        funds
    }

    /// Leaves both buyers as they began, or with an output less if `is_lean`. That also keeps the
    /// number of outputs from growing.
    pub(super) fn sale(&self, chain: &Chain, is_lean: bool) -> Vec<Arc<Tx>> {
        let new_outputs = OUTPUTS_OF_A_BUYER - if is_lean { 2 } else { 1 };
        let mut txs = Vec::new();
        let mut new_funds = Vec::new();
        for buyer in [&self.operator, &self.rival] {
            let kept = Bundle::of_primary(FUNDS_IN_AN_OUTPUT + i128::from(PAYMENT_FEE));
            let sold = balance(chain, &buyer.address).checked_sub(&kept).unwrap();
            let coins = chain.outputs_at(&buyer.address);
            txs.push(buyer.payment(chain, &coins, vec![self.exchange.output(sold)]));
            new_funds.extend(buyer.funds(new_outputs));
        }
        let coins = chain.outputs_at(&self.exchange.address);
        txs.push(self.exchange.payment(chain, &coins, new_funds));
        txs
    }
}

impl Person {
    fn output(&self, value: Bundle) -> Output {
        Output::new(self.address.clone(), value)
    }

    fn funds(&self, outputs: usize) -> Vec<Output> {
        vec![self.output(Bundle::of_primary(FUNDS_IN_AN_OUTPUT)); outputs]
    }

    /// What the payees do not get returns to this person.
    pub(super) fn payment(
        &self,
        chain: &Chain,
        coins: &[OwnedOutput],
        payees: Vec<Output>,
    ) -> Arc<Tx> {
        let mut outputs = vec![self.change(chain, coins, &payees, PAYMENT_FEE)];
        outputs.extend(payees);
        let draft = Draft {
            inputs: coins.iter().map(|(name, _)| *name).collect(),
            outputs,
            fee: Some(PAYMENT_FEE),
            ..Draft::default()
        };
        self.sign(chain, draft)
    }

    /// `deal` has the tokens that are offered, and the liability.
    pub(super) fn offer(
        &self,
        chain: &Chain,
        coin: OwnedOutput,
        deal: Bundle,
        until: Tick,
    ) -> Arc<Tx> {
        let mut draft = Draft {
            inputs: vec![coin.0],
            validity: Validity {
                from: None,
                until: Some(until),
            },
            ..Draft::default()
        };
        let babel_output = vec![Output::new(Address::anyone(), deal)];
        if chain.ledger().block_maker() == BlockMaker::Node {
            draft.outputs = vec![self.change(chain, &[coin], &babel_output, 0)];
        } else {
            draft.outputs = vec![self.change(chain, &[coin], &babel_output, FEE)];
            draft.outputs.extend(babel_output);
            draft.fee = Some(FEE);
        }
        self.sign(chain, draft)
    }

    /// What a block needs for this person to buy the offer.
    pub(super) fn purchase(&self, chain: &Chain, offer: &Arc<Tx>) -> Option<Vec<Arc<Tx>>> {
        let Debt::Offer(debt) = chain.debt(std::slice::from_ref(offer)) else {
            return None;
        };
        let coins = chain.outputs_at(&self.address).into_iter();
        let wallet = Wallet {
            address: self.address.clone(),
            outputs: vec![coins.max_by_key(|(_, coin)| coin.value.primary())?],
        };
        let fee_txs = chain.ledger().settle(&[&debt], &wallet, Some(&self.key));

        let mut txs = Vec::new();
        if !offer.is_sub_tx() {
            txs.push(Arc::clone(offer));
        }
        txs.extend(fee_txs.ok()?.into_iter().map(|fee_tx| fee_tx.tx));
        Some(txs)
    }

    fn change(&self, chain: &Chain, coins: &[OwnedOutput], others: &[Output], fee: u64) -> Output {
        let had = Bundle::sum(coins.iter().map(|(_, coin)| &coin.value)).unwrap();
        let given = Bundle::sum(others.iter().map(|output| &output.value)).unwrap();
        let after_fee = had.checked_sub(&Bundle::of_primary(fee.into())).unwrap();
        let left = after_fee.checked_sub(&given).unwrap();
        let model = chain.ledger().model();
        model.change(self.address.clone(), &had, left).unwrap()
    }

    /// In the form of the chain's ledger.
    fn sign(&self, chain: &Chain, draft: Draft) -> Arc<Tx> {
        if chain.ledger().block_maker() == BlockMaker::Node {
            return chain.decode(&draft.signed_by(&[&self.key])).unwrap();
        }
        let keyed = |name: &OutputRef| Input::keyed(*name, self.key.public());
        let body = Body {
            inputs: draft.inputs.iter().map(keyed).collect(),
            outputs: draft.outputs,
            validity: draft.validity,
            fee: draft.fee.unwrap(),
            ..Body::default()
        };
        chain.decode(&body.sign(&[&self.key]).encode()).unwrap()
    }
}
