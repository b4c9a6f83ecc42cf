use std::sync::Arc;

use super::exact;
use crate::asset::{Address, AssetId, Bundle, Hash, SecretKey};
use crate::builder::{BidKind, BuiltBlock, Claim, build, verify_on_chain};
use crate::chain::account::opening_entries;
use crate::chain::paper::{Script, address_of};
use crate::chain::{Block, Chain, LedgerModel, Output, OutputRef, Params, Tx, ledger_named};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::{Admission, Mempool};
use crate::seller::{SwapTerms, Transfer, free_coins};
use crate::testing::{ADA, market, operator, token};

const MAKERS: usize = 160;
const BOTH: [LedgerModel; 2] = [LedgerModel::Outputs, LedgerModel::Accounts];

fn maker(number: usize) -> SecretKey {
    SecretKey::well_known(&format!("maker {number}"))
}

fn wanted(policy: &Script) -> AssetId {
    AssetId::new(policy.policy_id(), b"W").unwrap()
}

struct Desk {
    pool: Mempool,
    policy: Script,
    made: usize,
}

impl Desk {
    /// The operator has ada, and 10 whole units of the wanted token in two other outputs.
    fn new(model: LedgerModel, policy: Script, params: Params) -> Self {
        let own = |value: Bundle| Output::new(address_of(&operator().public()), value);
        let stock = |whole: i128| own(Bundle::default().with(wanted(&policy), whole * ADA));
        let rich = Bundle::of_primary(100 * ADA).with(token("A"), 100 * ADA);
        let makers = (0..MAKERS)
            .map(|number| Output::new(address_of(&maker(number).public()), rich.clone()));
        let outputs: Vec<Output> = makers
            .chain([own(Bundle::of_primary(100 * ADA)), stock(4), stock(6)])
            .collect();
        let entries = match model {
            LedgerModel::Accounts => opening_entries(&outputs).unwrap(),
            LedgerModel::Outputs => (0..)
                .map(|index| OutputRef {
                    index,
                    ..OutputRef::default()
                })
                .zip(outputs)
                .collect(),
        };
        let mut chain = Chain::resume(
            ledger_named(model.ledger_name(), params).unwrap(),
            0,
            Hash::default(),
        );
        entries
            .into_iter()
            .for_each(|(at, entry)| chain.seed(at, entry).unwrap());
        Self {
            pool: Mempool::new(chain, 0),
            policy,
            made: 0,
        }
    }

    fn offer(&mut self, gives: Bundle, wants: Bundle, data: &[u8]) -> Arc<Tx> {
        let (key, ledger) = (maker(self.made), self.pool.chain().ledger());
        self.made += 1;
        let (address, scripts) = (address_of(&key.public()), vec![self.policy.clone()]);
        let coins = free_coins(&self.pool, &address);
        let outputs = SwapTerms {
            gives,
            wants,
            data,
            taker: Address::anyone(),
        }
        .outputs(address)
        .unwrap();
        let signed = Transfer {
            scripts,
            ..Transfer::new(ledger.model(), &key, &coins, outputs)
        }
        .sign(ledger.params());
        let tx = self.pool.chain().decode(&signed.unwrap().encode()).unwrap();
        assert_eq!(
            self.pool.submit(vec![Ok(Arc::clone(&tx))]),
            [Admission::Admitted]
        );
        tx
    }

    fn swap(&mut self, gives: i128, wants: i128) -> Arc<Tx> {
        self.offer(
            Bundle::default().with(token("A"), gives),
            Bundle::default().with(wanted(&self.policy), wants),
            &[],
        )
    }

    fn market(&self, sell: Option<u64>) -> Market {
        let mut market = market(None);
        let terms = TokenTerms {
            sell: sell.map(Into::into),
            ..TokenTerms::new(Rate::Price(1.into()), 6)
        };
        market.set(wanted(&self.policy), terms);
        market
    }

    /// The block, once its export has been verified.
    fn built(&self, sell: Option<u64>) -> BuiltBlock {
        let block = build(
            &self.pool,
            &self.market(sell),
            Some(&operator()),
            &exact(50_000_000),
        )
        .unwrap();
        let mut json = Vec::new();
        block.write_json(&mut json).unwrap();
        verify_on_chain(
            &Claim::parse(std::str::from_utf8(&json).unwrap()).unwrap(),
            &self.pool,
            0,
            90_112,
        )
        .unwrap();
        block
    }

    fn land(&mut self, block: &BuiltBlock) -> Bundle {
        let address = address_of(&operator().public());
        self.pool
            .confirm(&Block::new(0, address.clone(), block.transactions()))
            .unwrap();
        Bundle::sum(
            free_coins(&self.pool, &address)
                .iter()
                .map(|(_, value)| value),
        )
        .unwrap()
    }
}

fn fees(txs: &[&Arc<Tx>]) -> i128 {
    txs.iter().map(|tx| i128::from(tx.fee())).sum()
}

#[test]
fn a_holding_is_one_more_budget_and_only_if_the_operator_allows_it() {
    for model in BOTH {
        let mut desk = Desk::new(model, Script::OnlyPairs, Params::default());
        let [_, five, other_five] =
            [(9, 6), (7, 5), (7, 5)].map(|(gives, wants)| desk.swap(gives * ADA, wants * ADA));
        let unsold = desk.built(None);
        assert_eq!(
            (unsold.selected().len(), super::reason(&unsold, 0).unwrap()),
            (0, "not sold")
        );
        assert!(
            unsold
                .valued
                .bids
                .iter()
                .all(|bid| bid.kind == BidKind::Swap)
        );
        assert_eq!(unsold.valued.bids[0].face(), 0);
        assert_eq!(desk.built(Some(9)).earnings().tokens_sold, 6 * ADA);

        let block = desk.built(Some(1000));
        let fees = fees(&[&five, &other_five]);
        assert_eq!(
            (block.profit(), block.upper_bound()),
            (4 * ADA + fees, 4 * ADA + fees)
        );
        assert_eq!(
            desk.land(&block),
            Bundle::of_primary(100 * ADA + fees).with(token("A"), 14 * ADA)
        );
    }
}

#[test]
fn a_swap_that_gives_ada_is_settled_and_one_at_a_loss_is_not() {
    for model in BOTH {
        let mut desk = Desk::new(model, Script::OnlyPairs, Params::default());
        let asset = wanted(&desk.policy);
        let paying = desk.offer(
            Bundle::of_primary(3 * ADA),
            Bundle::default().with(asset, 2 * ADA),
            &[],
        );
        desk.swap(ADA, 2 * ADA);
        let block = desk.built(Some(10));
        assert_eq!(
            (block.profit(), super::reason(&block, 1).unwrap()),
            (ADA + fees(&[&paying]), "loss")
        );
        assert_eq!(
            desk.land(&block),
            Bundle::of_primary(103 * ADA + fees(&[&paying])).with(asset, 8 * ADA)
        );
    }
}

#[test]
fn the_stock_passes_from_one_fee_transaction_to_the_next() {
    for model in BOTH {
        let mut desk = Desk::new(
            model,
            Script::OnlyPairs,
            Params {
                max_tx_size: 2000,
                ..Params::default()
            },
        );
        (0..MAKERS).for_each(|_| drop(desk.swap(ADA / 10, ADA / 16)));
        let block = desk.built(Some(10));
        assert!(block.fee_txs().len() > 3 && block.selected().len() == MAKERS);
        assert_eq!(desk.land(&block).quantity(&wanted(&desk.policy)), 0);
    }
}

#[test]
fn a_liability_that_only_its_maker_could_resolve_is_left_alone() {
    let mut desk = Desk::new(
        LedgerModel::Outputs,
        Script::SignedBy(maker(0).public().hash()),
        Params::default(),
    );
    desk.swap(9 * ADA, ADA);
    assert_eq!(
        super::reason(&desk.built(Some(10)), 0).unwrap(),
        "unsettleable"
    );
}

#[test]
fn a_service_is_shown_as_one_and_not_bought_for_its_fee() {
    let mut desk = Desk::new(LedgerModel::Outputs, Script::OnlyPairs, Params::default());
    desk.offer(Bundle::default(), Bundle::of_primary(ADA), b"price");
    let block = desk.built(None);
    assert_eq!(
        (block.valued.bids[0].kind, super::reason(&block, 0).unwrap()),
        (BidKind::Service, "loss")
    );
}

#[test]
fn a_plan_chooses_as_the_funded_operator_would() {
    for model in BOTH {
        let mut desk = Desk::new(model, Script::OnlyPairs, Params::default());
        desk.swap(7 * ADA, 5 * ADA);
        desk.offer(
            Bundle::default().with(token("A"), 2 * ADA),
            Bundle::of_primary(ADA),
            &[],
        );
        let plan = build(&desk.pool, &desk.market(Some(10)), None, &exact(50_000_000)).unwrap();
        assert_eq!(
            (plan.is_plan(), plan.selected().len(), plan.profit()),
            (true, 2, desk.built(Some(10)).profit())
        );
    }
}
