//! Offers and fee transactions, which the public API reaches only through the builder.

use std::sync::Arc;

use super::{Body, Input, Script, address_of, genesis};
use crate::asset::{Address, AssetId, Bundle, Quantity, SecretKey};
use crate::chain::{
    Chain, Debt, FeeTx, Offer, Output, OutputRef, Params, Rule, SettleError, Tx, Wallet,
};

const FEE: Quantity = 300_000;
/// The largest quantity that the wire form holds.
const MOST: Quantity = i64::MAX as Quantity;

fn tokens(name: u16, quantity: Quantity) -> Bundle {
    let asset = AssetId::new(Script::OnlyPairs.policy_id(), &name.to_be_bytes()).unwrap();
    Bundle::default().with(asset, quantity)
}

/// An output that anybody may spend.
fn open(value: Bundle) -> Output {
    Output::new(Address::anyone(), value)
}

fn max_tx_size(max_tx_size: u64) -> Params {
    Params {
        max_tx_size,
        ..Params::default()
    }
}

/// Adds a starting output under a reference of its own.
fn seed(chain: &mut Chain, output: Output) -> OutputRef {
    let reference = OutputRef {
        index: chain.known_outputs() as u32,
        ..OutputRef::default()
    };
    chain.seed(reference, output).unwrap();
    reference
}

fn spend(chain: &Chain, reference: OutputRef, outputs: Vec<Output>) -> Arc<Tx> {
    let body = Body {
        inputs: vec![Input::keyless(reference)],
        outputs,
        fee: FEE as u64,
        ..Body::default()
    };
    chain.decode(&body.sign(&[]).encode()).unwrap()
}

/// Offers that wait for an operator.
struct PendingOffers {
    chain: Chain,
    wallet: Wallet,
    txs: Vec<Arc<Tx>>,
}

impl PendingOffers {
    /// The operator has an output for each of `funds`. Each bundle is offered for its
    /// transaction's fee.
    fn new(params: Params, funds: &[Quantity], offered: &[Bundle]) -> Self {
        let mut chain = genesis(params, &Body::default().sign(&[])).unwrap();
        let address = address_of(&SecretKey::demo().public());
        for &amount in funds {
            let output = Output::new(address.clone(), Bundle::of_primary(amount));
            seed(&mut chain, output);
        }

        let mut txs = Vec::new();
        for value in offered {
            let coin = seed(&mut chain, open(value.clone()));
            let babel_output = open(value.clone().with_primary(-FEE));
            txs.push(spend(&chain, coin, vec![babel_output]));
        }

        let outputs = chain.outputs_at(&address);
        let wallet = Wallet { address, outputs };
        Self { chain, wallet, txs }
    }

    /// The fee transactions, after checking that they complete the batch and are no smaller than
    /// was promised.
    fn settle(&self) -> Result<Vec<FeeTx>, SettleError> {
        let offers: Vec<Offer> = self.txs.iter().map(|tx| self.offer_in(tx)).collect();
        let offers: Vec<&Offer> = offers.iter().collect();
        let ledger = self.chain.ledger();
        let fee_txs = ledger.settle(&offers, &self.wallet, Some(&SecretKey::demo()))?;

        let mut batch = self.txs.clone();
        batch.extend(fee_txs.iter().map(|fee_tx| Arc::clone(&fee_tx.tx)));
        assert_eq!(self.chain.check_batch(&batch, 0), Ok(()));

        let spent = fee_txs.iter().map(FeeTx::pays).sum();
        for fee_tx in &fee_txs {
            let mut promised = ledger.overhead(&self.wallet, spent, true).bytes;
            for &index in &fee_tx.offers {
                promised += offers[index].settle_bytes;
            }
            for (asset, quantity) in fee_tx.collected.tokens() {
                promised += ledger.collection(&asset, quantity as u64, true).bytes;
            }
            assert!(promised <= fee_tx.tx.size());
        }
        Ok(fee_txs)
    }

    fn offer_in(&self, tx: &Arc<Tx>) -> Offer {
        match self.chain.debt(std::slice::from_ref(tx)) {
            Debt::Offer(offer) => offer,
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn only_an_open_liability_in_the_primary_currency_is_an_offer() {
    let chain = genesis(Params::default(), &Body::default().sign(&[])).unwrap();
    let debt = |outputs| chain.debt(&[spend(&chain, OutputRef::default(), outputs)]);
    let owing = |name, quantity| open(tokens(name, quantity).with_primary(-5));

    let Debt::Offer(offer) = debt(vec![owing(1, 7), open(tokens(1, 9)), owing(2, 8)]) else {
        panic!("it is no offer");
    };
    let quantities: Vec<u64> = offer.tokens.iter().map(|(_, quantity)| *quantity).collect();
    assert_eq!(offer.liability, 10);
    assert_eq!(offer.settle_bytes, 74);
    assert_eq!(quantities, [7, 8]);

    assert_eq!(debt(vec![open(tokens(1, 7))]), Debt::None);

    let locked = Output::new(Address::from_bytes(&[1; 28]), Bundle::of_primary(-5));
    let unsettleable = [
        (vec![locked], "locked"),
        (vec![owing(1, -1)], "policy of a token"),
        (vec![owing(1, MOST), owing(1, 1)], "2^63"),
        (vec![open(Bundle::of_primary(-MOST - 1))], "2^63"),
        (vec![open(Bundle::of_primary(-1)); 450], "large enough"),
    ];
    for (outputs, cause) in unsettleable {
        let Debt::Unsettleable(reason) = debt(outputs) else {
            panic!("{cause}");
        };
        assert!(reason.to_string().contains(cause), "{cause}");
    }
}

#[test]
fn fee_transactions_split_at_the_size_limit_and_draw_on_further_outputs() {
    let offered: Vec<Bundle> = (0..60).map(|index| tokens(index % 7, 1000)).collect();
    let pending = PendingOffers::new(max_tx_size(1000), &[4_000_000; 6], &offered);
    let fee_txs = pending.settle().unwrap();

    let (_, full) = fee_txs.split_last().unwrap();
    assert!(full.len() >= 3);
    for fee_tx in full {
        // One more offer would take an input, a token and a funding input.
        assert!(fee_tx.tx.size() > 1000 - 37 - 35 - 70);
    }

    let collected = fee_txs.iter().map(|fee_tx| &fee_tx.collected);
    assert_eq!(Bundle::sum(collected), Bundle::sum(&offered));
}

#[test]
fn the_operator_may_spend_the_last_lovelace() {
    let settle = |funds| PendingOffers::new(Params::default(), &[funds], &[tokens(1, 5)]).settle();
    let cost_with = |funds| {
        let fee_txs = settle(funds).unwrap();
        FEE + Quantity::from(fee_txs[0].tx.fee())
    };

    // Change of five bytes costs more in fee than change of one, so look just below this.
    let ample = cost_with(10_000_000);
    let least = (ample - 200..=ample)
        .find(|&funds| settle(funds).is_ok())
        .unwrap();

    assert_eq!(cost_with(least), least);
    assert_eq!(settle(least - 1).unwrap_err(), SettleError::Short(1));
}

#[test]
fn tokens_past_the_wire_forms_limits_take_further_outputs() {
    let outputs_to_settle = |offered: &[Bundle]| {
        let pending = PendingOffers::new(max_tx_size(100_000), &[1 << 40], offered);
        let fee_txs = pending.settle().unwrap();
        assert_eq!(fee_txs.len(), 1);
        fee_txs[0].tx.outputs().count()
    };
    let many_kinds: Vec<Bundle> = (0..1025).map(|name| tokens(name, 1)).collect();

    assert_eq!(outputs_to_settle(&[tokens(1, MOST), tokens(1, MOST)]), 3);
    assert_eq!(outputs_to_settle(&many_kinds), 3);
    assert_eq!(outputs_to_settle(&[tokens(1, 1), tokens(1, 1)]), 2);
}

#[test]
fn a_starting_output_under_a_future_name_hides_no_liability() {
    let pending = PendingOffers::new(Params::default(), &[], &[tokens(1, 5)]);
    let mut chain = pending.chain;
    let offer = Arc::clone(&pending.txs[0]);

    let future = OutputRef {
        tx: offer.id(),
        index: 0,
    };
    let other = OutputRef { index: 1, ..future };
    for reference in [future, other] {
        let output = open(Bundle::of_primary(FEE));
        chain.seed(reference, output).unwrap();
    }

    let batch = [
        spend(&chain, other, vec![]),
        spend(&chain, future, vec![]),
        offer,
    ];
    let violation = chain.check_batch(&batch, 0).unwrap_err();
    assert_eq!(violation.rule, Rule::BatchValidity);
}
