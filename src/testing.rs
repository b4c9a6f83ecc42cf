//! Small signed markets for unit tests.

use std::sync::Arc;

use crate::asset::{Address, AssetId, Bundle, Decimal, PolicyId, SecretKey};
use crate::chain::paper::{Body, Input, address_of, genesis};
use crate::chain::{Block, Output, OutputRef, Params, Tx};
use crate::market::{Market, Rate, TokenTerms};
use crate::mempool::{Admission, Mempool};

pub(crate) const ADA: i128 = 1_000_000;
/// Enough for any transaction that these helpers make.
pub(crate) const FEE: u64 = 200_000;
pub(crate) const TOKENS: [&str; 3] = ["A", "B", "C"];

pub(crate) fn user() -> SecretKey {
    SecretKey::well_known("user")
}

pub(crate) fn operator() -> SecretKey {
    SecretKey::well_known("operator")
}

pub(crate) fn token(name: &str) -> AssetId {
    AssetId::new(PolicyId::of(name.as_bytes()), name.as_bytes()).unwrap()
}

/// A unit of A or B is worth one lovelace; C has no rate.
pub(crate) fn market(depth: Option<u64>) -> Market {
    let mut market = Market::default();
    for name in &TOKENS[..2] {
        let terms = TokenTerms {
            ticker: Some((*name).into()),
            depth,
            ..TokenTerms::new(Rate::Price(Decimal::ONE), 6)
        };
        market.set(token(name), terms);
    }
    market
}

pub(crate) fn output_of(tx: &Tx, index: u32) -> Coin {
    let at = OutputRef { tx: tx.id(), index };
    Coin {
        at,
        output: Output::clone(&tx.outputs[index as usize]),
    }
}

#[derive(Clone)]
pub(crate) struct Coin {
    pub at: OutputRef,
    pub output: Output,
}

pub(crate) struct Bench {
    pub pool: Mempool,
    coins: Vec<Coin>,
}

impl Bench {
    /// The user has `coins` outputs of ada and every token; the operator has outputs of these amounts.
    pub(crate) fn new(params: Params, coins: usize, operator_funds: &[i128]) -> Self {
        let rich = TOKENS
            .iter()
            .fold(Bundle::of_primary(100 * ADA), |value, name| {
                value.with(token(name), 1000 * ADA)
            });
        let mut outputs = vec![Output::new(address_of(&user().public()), rich); coins];
        let funds = |amount: &i128| {
            Output::new(
                address_of(&operator().public()),
                Bundle::of_primary(*amount),
            )
        };
        outputs.extend(operator_funds.iter().map(funds));
        let forge = Bundle::sum(outputs.iter().map(|output| &output.value)).unwrap();
        let chain = genesis(
            params,
            &Body {
                outputs,
                forge,
                ..Body::default()
            }
            .sign(&[]),
        )
        .unwrap();
        let owned = chain.outputs_at(&address_of(&user().public()));
        let coins = owned
            .into_iter()
            .map(|(at, output)| Coin {
                at,
                output: Output::clone(&output),
            })
            .collect();
        Self {
            pool: Mempool::new(chain, 0),
            coins,
        }
    }

    pub(crate) fn usual() -> Self {
        Self::new(Params::default(), 40, &[1000 * ADA])
    }

    pub(crate) fn coin(&mut self) -> Coin {
        self.coins.pop().unwrap()
    }

    /// Output 0 is the user's change, and `others` follow it.
    pub(crate) fn body(coins: &[Coin], fee: u64, others: Vec<Output>) -> Body {
        let held = Bundle::sum(coins.iter().map(|coin| &coin.output.value)).unwrap();
        let given = Bundle::sum(
            others
                .iter()
                .map(|output| &output.value)
                .chain([&Bundle::of_primary(fee.into())]),
        )
        .unwrap();
        let change = Output::new(
            address_of(&user().public()),
            held.checked_sub(&given).unwrap(),
        );
        let input = |coin: &Coin| Input {
            output: coin.at,
            key: (!coin.output.address.is_anyone()).then(|| user().public()),
        };
        Body {
            inputs: coins.iter().map(input).collect(),
            outputs: [vec![change], others].concat(),
            fee,
            ..Body::default()
        }
    }

    pub(crate) fn signed(&self, body: Body) -> Arc<Tx> {
        self.pool
            .chain()
            .decode(&body.sign(&[&user()]).encode())
            .unwrap()
    }

    pub(crate) fn plain(&self, coins: &[Coin], fee: u64) -> Arc<Tx> {
        self.signed(Self::body(coins, fee, Vec::new()))
    }

    /// Output 1 is the babel output.
    pub(crate) fn offer(&self, coin: Coin, liability: u64, tokens: &[(&str, i128)]) -> Arc<Tx> {
        let owed = Bundle::of_primary(-i128::from(liability));
        let babel = tokens.iter().fold(owed, |babel, (name, quantity)| {
            babel.with(token(name), *quantity)
        });
        self.signed(Self::body(
            &[coin],
            FEE,
            vec![Output::new(Address::anyone(), babel)],
        ))
    }

    pub(crate) fn fresh_plain(&mut self, fee: u64) -> Arc<Tx> {
        let coin = self.coin();
        self.plain(&[coin], fee)
    }

    pub(crate) fn fresh_offer(&mut self, liability: u64, tokens: &[(&str, i128)]) -> Arc<Tx> {
        let coin = self.coin();
        self.offer(coin, liability, tokens)
    }

    /// Somebody else's fee transaction for `offer`.
    pub(crate) fn settlement(&mut self, offer: &Tx, fee: u64) -> Arc<Tx> {
        let coin = self.coin();
        self.plain(&[coin, output_of(offer, 1)], fee)
    }

    pub(crate) fn submit(&mut self, txs: &[&Arc<Tx>]) -> Vec<Admission> {
        self.pool
            .submit(txs.iter().map(|tx| Ok(Arc::clone(tx))).collect())
    }

    /// Submits each alone, and expects it to be admitted.
    pub(crate) fn admit(&mut self, txs: &[&Arc<Tx>]) {
        for tx in txs {
            assert_eq!(self.submit(&[tx]), [Admission::Admitted]);
        }
    }

    pub(crate) fn confirm(&mut self, txs: &[&Arc<Tx>]) {
        let block = Block::new(
            self.pool.tick(),
            Address::from_bytes(&[9; 28]),
            txs.iter().copied().cloned().collect(),
        );
        self.pool.confirm(&block).unwrap();
    }
}
