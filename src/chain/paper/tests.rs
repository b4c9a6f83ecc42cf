//! Offers and fee transactions, which the public API reaches only through the builder.

use std::sync::Arc;

use super::{Body, Input, Script, address_of, genesis};
use crate::asset::{Address, AssetId, Bundle, Quantity, SecretKey};
use crate::chain::{
    Chain, Debt, FeeTx, Offer, Output, OutputRef, Params, Rule, SettleError, Tx, Wallet,
};

const FEE: Quantity = 300_000;
const MOST: Quantity = i64::MAX as Quantity;

fn tokens(name: u16, quantity: Quantity) -> Bundle {
    Bundle::default().with(
        AssetId::new(Script::OnlyPairs.policy_id(), &name.to_be_bytes()).unwrap(),
        quantity,
    )
}

fn open(value: Bundle) -> Output {
    Output::new(Address::anyone(), value)
}

struct Market {
    chain: Chain,
    wallet: Wallet,
    offering: Vec<Arc<Tx>>,
}

impl Market {
    /// Each bundle is offered for its transaction's fee.
    fn new(params: Params, funds: &[Quantity], offered: &[Bundle]) -> Self {
        let key = SecretKey::demo();
        let mut chain = genesis(params, &Body::default().sign(&[])).unwrap();
        let mut places = (0..).map(|index| OutputRef {
            index,
            ..OutputRef::default()
        });
        for (&amount, at) in funds.iter().zip(&mut places) {
            chain
                .seed(
                    at,
                    Output::new(address_of(&key.public()), Bundle::of_primary(amount)),
                )
                .unwrap();
        }
        let offering = offered.iter().zip(places).map(|(value, at)| {
            chain.seed(at, open(value.clone())).unwrap();
            spend(&chain, at, vec![open(value.clone().with_primary(-FEE))])
        });
        let offering = offering.collect();
        Self {
            wallet: Wallet {
                outputs: chain.outputs_at(&address_of(&key.public())),
                address: address_of(&key.public()),
            },
            chain,
            offering,
        }
    }

    /// The fee transactions, after checking that they complete the batch and are no smaller than was promised.
    fn settle(&self) -> Result<Vec<FeeTx>, SettleError> {
        let ledger = self.chain.ledger();
        let offer_in = |tx: &Arc<Tx>| match ledger.debt(std::slice::from_ref(tx), &[]) {
            Debt::Offer(offer) => offer,
            other => panic!("{other:?}"),
        };
        let offers: Vec<Offer> = self.offering.iter().map(offer_in).collect();
        let fee_txs = ledger.settle(
            &offers.iter().collect::<Vec<_>>(),
            &self.wallet,
            Some(&SecretKey::demo()),
        )?;
        let batch: Vec<_> = self
            .offering
            .iter()
            .chain(fee_txs.iter().map(|fee_tx| &fee_tx.tx))
            .cloned()
            .collect();
        assert_eq!(self.chain.check_batch(&batch, 0), Ok(()));

        let spent = fee_txs
            .iter()
            .map(|fee_tx| fee_tx.liabilities + fee_tx.tx.fee())
            .sum();
        for fee_tx in &fee_txs {
            let claims: u64 = fee_tx
                .offers
                .iter()
                .map(|&at| offers[at].settle_bytes)
                .sum();
            let collected = fee_tx
                .collected
                .tokens()
                .map(|(asset, n)| ledger.collection(&asset, n as u64, true).bytes);
            assert!(
                ledger.overhead(&self.wallet, spent, true).bytes + claims + collected.sum::<u64>()
                    <= fee_tx.tx.size()
            );
        }
        Ok(fee_txs)
    }
}

fn spend(chain: &Chain, at: OutputRef, outputs: Vec<Output>) -> Arc<Tx> {
    let body = Body {
        inputs: vec![Input::keyless(at)],
        outputs,
        fee: FEE as u64,
        ..Body::default()
    };
    chain.decode(&body.sign(&[]).encode()).unwrap()
}

#[test]
fn only_an_open_liability_in_the_primary_currency_is_an_offer() {
    let chain = Market::new(Params::default(), &[], &[]).chain;
    let debt = |outputs| {
        chain
            .ledger()
            .debt(&[spend(&chain, OutputRef::default(), outputs)], &[])
    };
    let owing = |name, quantity| open(tokens(name, quantity).with_primary(-5));
    let Debt::Offer(offer) = debt(vec![owing(1, 7), open(tokens(1, 9)), owing(2, 8)]) else {
        panic!()
    };
    assert_eq!((offer.liability, offer.settle_bytes), (10, 74));
    assert_eq!(
        offer
            .tokens
            .iter()
            .map(|(_, quantity)| *quantity)
            .collect::<Vec<_>>(),
        [7, 8]
    );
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
        assert!(
            matches!(debt(outputs), Debt::Unsettleable(why) if why.to_string().contains(cause)),
            "{cause}"
        );
    }
}

#[test]
fn fee_transactions_split_at_the_size_limit_and_draw_on_further_outputs() {
    let offered: Vec<Bundle> = (0..60).map(|n| tokens(n % 7, 1000)).collect();
    let market = Market::new(
        Params {
            max_tx_size: 1000,
            ..Params::default()
        },
        &[4_000_000; 6],
        &offered,
    );
    let fee_txs = market.settle().unwrap();
    let (_, full) = fee_txs.split_last().unwrap();
    // One more offer would take an input, a token and a funding input.
    assert!(
        full.len() >= 3
            && full
                .iter()
                .all(|fee_tx| fee_tx.tx.size() > 1000 - 37 - 35 - 70)
    );
    assert_eq!(
        Bundle::sum(fee_txs.iter().map(|fee_tx| &fee_tx.collected)),
        Bundle::sum(&offered)
    );
}

#[test]
fn the_operator_may_spend_the_last_lovelace() {
    let settle = |funds| Market::new(Params::default(), &[funds], &[tokens(1, 5)]).settle();
    // Change of five bytes costs more in fee than change of one, so look just below this.
    let ample = FEE + Quantity::from(settle(10_000_000).unwrap()[0].tx.fee());
    let least = (ample - 200..=ample)
        .find(|&funds| settle(funds).is_ok())
        .unwrap();
    assert_eq!(
        FEE + Quantity::from(settle(least).unwrap()[0].tx.fee()),
        least
    );
    assert_eq!(settle(least - 1).unwrap_err(), SettleError::Short(1));
}

#[test]
fn tokens_past_the_wire_forms_limits_take_further_outputs() {
    let params = Params {
        max_tx_size: 100_000,
        ..Params::default()
    };
    let many_kinds = (0..1025).map(|name| tokens(name, 1)).collect();
    for (offered, outputs) in [
        (vec![tokens(1, MOST); 2], 3),
        (many_kinds, 3),
        (vec![tokens(1, 1); 2], 2),
    ] {
        let fee_txs = Market::new(params.clone(), &[1 << 40], &offered)
            .settle()
            .unwrap();
        assert_eq!(
            fee_txs
                .iter()
                .map(|fee_tx| fee_tx.tx.outputs().count())
                .collect::<Vec<_>>(),
            [outputs]
        );
    }
}

#[test]
fn a_starting_output_under_a_future_name_hides_no_liability() {
    let Market {
        mut chain,
        offering,
        ..
    } = Market::new(Params::default(), &[], &[tokens(1, 5)]);
    let future = OutputRef {
        tx: offering[0].id(),
        index: 0,
    };
    let other = OutputRef { index: 1, ..future };
    for at in [future, other] {
        chain.seed(at, open(Bundle::of_primary(FEE))).unwrap();
    }
    let batch = [
        spend(&chain, other, vec![]),
        spend(&chain, future, vec![]),
        offering[0].clone(),
    ];
    assert_eq!(
        chain.check_batch(&batch, 0).unwrap_err().rule,
        Rule::BatchValidity
    );
}
