use std::sync::Arc;

use super::{exact, json_of, reason, verdict};
use crate::asset::{Address, AssetId, Bundle, Hash, SecretKey};
use crate::builder::{BidKind, BuiltBlock, build};
use crate::chain::account::opening_entries;
use crate::chain::paper::{Script, address_of};
use crate::chain::{Block, Chain, LedgerModel, Output, OutputRef, Params, Tx, ledger_named};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::{Admission, Mempool};
use crate::seller::{SwapTerms, Transfer, free_coins};
use crate::testing::{ADA, market, operator, token};

const RESERVE: u64 = 50_000_000;
const MAKERS: usize = 160;
const MODELS: [LedgerModel; 2] = [LedgerModel::Outputs, LedgerModel::Accounts];

fn maker(number: usize) -> SecretKey {
    SecretKey::well_known(&format!("maker {number}"))
}

fn wanted(policy: &Script) -> AssetId {
    AssetId::new(policy.policy_id(), b"W").unwrap()
}

/// The operator has 100 ada, and 10 whole units of the wanted token in two other outputs.
fn opening_outputs(wanted: AssetId) -> Vec<Output> {
    let mut outputs = Vec::new();
    let rich = Bundle::of_primary(100 * ADA).with(token("A"), 100 * ADA);
    for number in 0..MAKERS {
        outputs.push(Output::new(
            address_of(&maker(number).public()),
            rich.clone(),
        ));
    }

    let address = address_of(&operator().public());
    outputs.push(Output::new(address.clone(), Bundle::of_primary(100 * ADA)));
    for whole_units in [4, 6] {
        let stock = Bundle::default().with(wanted, whole_units * ADA);
        outputs.push(Output::new(address.clone(), stock));
    }
    outputs
}

fn chain_with(outputs: Vec<Output>, model: LedgerModel, params: Params) -> Chain {
    let entries = match model {
        LedgerModel::Accounts => opening_entries(&outputs).unwrap(),
        LedgerModel::Outputs => {
            let tx = Hash::default();
            let names = (0..).map(|index| OutputRef { tx, index });
            names.zip(outputs).collect()
        }
    };
    let ledger = ledger_named(model.ledger_name(), params).unwrap();
    let mut chain = Chain::resume(ledger, 0, Hash::default());
    for (name, entry) in entries {
        chain.seed(name, entry).unwrap();
    }
    chain
}

/// A pool in which each swap has a maker of its own.
struct SwapPool {
    pool: Mempool,
    /// Of the token that the makers want.
    policy: Script,
    next_maker: usize,
}

impl SwapPool {
    fn new(model: LedgerModel, policy: Script, params: Params) -> Self {
        let chain = chain_with(opening_outputs(wanted(&policy)), model, params);
        Self {
            pool: Mempool::new(chain, 0),
            policy,
            next_maker: 0,
        }
    }

    fn offer(&mut self, gives: Bundle, wants: Bundle, data: &[u8]) -> Arc<Tx> {
        let key = maker(self.next_maker);
        self.next_maker += 1;
        let address = address_of(&key.public());
        let coins = free_coins(&self.pool, &address);

        let ledger = self.pool.chain().ledger();
        let terms = SwapTerms {
            gives,
            wants,
            data,
            taker: Address::anyone(),
        };
        let outputs = terms.outputs(address).unwrap();
        let transfer = Transfer {
            scripts: vec![self.policy.clone()],
            ..Transfer::new(ledger.model(), &key, &coins, outputs)
        };
        let signed = transfer.sign(ledger.params()).unwrap();

        let tx = self.pool.chain().decode(&signed.encode()).unwrap();
        let admissions = self.pool.submit(vec![Ok(Arc::clone(&tx))]);
        assert_eq!(admissions, [Admission::Admitted]);
        tx
    }

    /// A swap of token A for the wanted token.
    fn swap(&mut self, gives: i128, wants: i128) -> Arc<Tx> {
        let gives = Bundle::default().with(token("A"), gives);
        let wants = Bundle::default().with(wanted(&self.policy), wants);
        self.offer(gives, wants, &[])
    }

    /// The operator sells up to `sell` whole units of the wanted token, at one ada each.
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
        let market = self.market(sell);
        let block = build(&self.pool, &market, Some(&operator()), &exact(RESERVE)).unwrap();
        verdict(&json_of(&block), &self.pool).unwrap();
        block
    }

    /// Confirms the block, and gives what the operator then has.
    fn land(&mut self, block: &BuiltBlock) -> Bundle {
        let address = address_of(&operator().public());
        let next = Block::new(0, address.clone(), block.transactions());
        self.pool.confirm(&next).unwrap();
        let coins = free_coins(&self.pool, &address);
        Bundle::sum(coins.iter().map(|(_, value)| value)).unwrap()
    }
}

fn fees(txs: &[&Arc<Tx>]) -> i128 {
    txs.iter().map(|tx| i128::from(tx.fee())).sum()
}

#[test]
fn a_holding_is_one_more_budget_and_only_if_the_operator_allows_it() {
    for model in MODELS {
        let mut swaps = SwapPool::new(model, Script::OnlyPairs, Params::default());
        swaps.swap(9 * ADA, 6 * ADA);
        let five = swaps.swap(7 * ADA, 5 * ADA);
        let other_five = swaps.swap(7 * ADA, 5 * ADA);

        let unsold = swaps.built(None);
        assert_eq!(unsold.selected().len(), 0);
        assert_eq!(reason(&unsold, 0), Some("not sold"));
        for bid in &unsold.valued.bids {
            assert_eq!(bid.kind, BidKind::Swap);
        }
        assert_eq!(unsold.valued.bids[0].face(), 0);
        assert_eq!(swaps.built(Some(9)).earnings().tokens_sold, 6 * ADA);

        let block = swaps.built(Some(1000));
        let fees = fees(&[&five, &other_five]);
        assert_eq!(block.profit(), 4 * ADA + fees);
        assert_eq!(block.upper_bound(), 4 * ADA + fees);
        assert_eq!(
            swaps.land(&block),
            Bundle::of_primary(100 * ADA + fees).with(token("A"), 14 * ADA)
        );
    }
}

#[test]
fn a_swap_that_gives_ada_is_settled_and_one_at_a_loss_is_not() {
    for model in MODELS {
        let mut swaps = SwapPool::new(model, Script::OnlyPairs, Params::default());
        let asset = wanted(&swaps.policy);
        let paying = swaps.offer(
            Bundle::of_primary(3 * ADA),
            Bundle::default().with(asset, 2 * ADA),
            &[],
        );
        swaps.swap(ADA, 2 * ADA);
        let block = swaps.built(Some(10));
        assert_eq!(block.profit(), ADA + fees(&[&paying]));
        assert_eq!(reason(&block, 1), Some("loss"));
        assert_eq!(
            swaps.land(&block),
            Bundle::of_primary(103 * ADA + fees(&[&paying])).with(asset, 8 * ADA)
        );
    }
}

#[test]
fn the_stock_passes_from_one_fee_transaction_to_the_next() {
    for model in MODELS {
        let params = Params {
            max_tx_size: 2000,
            ..Params::default()
        };
        let mut swaps = SwapPool::new(model, Script::OnlyPairs, params);
        for _ in 0..MAKERS {
            swaps.swap(ADA / 10, ADA / 16);
        }
        let block = swaps.built(Some(10));
        assert!(block.fee_txs().len() > 3);
        assert_eq!(block.selected().len(), MAKERS);
        assert_eq!(swaps.land(&block).quantity(&wanted(&swaps.policy)), 0);
    }
}

#[test]
fn a_liability_that_only_its_maker_could_resolve_is_left_alone() {
    let policy = Script::SignedBy(maker(0).public().hash());
    let mut swaps = SwapPool::new(LedgerModel::Outputs, policy, Params::default());
    swaps.swap(9 * ADA, ADA);
    assert_eq!(reason(&swaps.built(Some(10)), 0), Some("unsettleable"));
}

#[test]
fn a_service_is_shown_as_one_and_not_bought_for_its_fee() {
    let mut swaps = SwapPool::new(LedgerModel::Outputs, Script::OnlyPairs, Params::default());
    swaps.offer(Bundle::default(), Bundle::of_primary(ADA), b"price");
    let block = swaps.built(None);
    assert_eq!(block.valued.bids[0].kind, BidKind::Service);
    assert_eq!(reason(&block, 0), Some("loss"));
}

#[test]
fn a_plan_chooses_as_the_funded_operator_would() {
    for model in MODELS {
        let mut swaps = SwapPool::new(model, Script::OnlyPairs, Params::default());
        swaps.swap(7 * ADA, 5 * ADA);
        swaps.offer(
            Bundle::default().with(token("A"), 2 * ADA),
            Bundle::of_primary(ADA),
            &[],
        );
        let plan = build(&swaps.pool, &swaps.market(Some(10)), None, &exact(RESERVE)).unwrap();
        assert!(plan.is_plan());
        assert_eq!(plan.selected().len(), 2);
        assert_eq!(plan.profit(), swaps.built(Some(10)).profit());
    }
}
