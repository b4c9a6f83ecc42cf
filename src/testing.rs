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
    Coin {
        at: OutputRef { tx: tx.id(), index },
        output: Output::clone(&tx.outputs[index as usize]),
    }
}

/// An output that a test can spend.
#[derive(Clone)]
pub(crate) struct Coin {
    pub at: OutputRef,
    pub output: Output,
}

impl Coin {
    /// The user's input for it.
    fn input(&self) -> Input {
        if self.output.address.is_anyone() {
            Input::keyless(self.at)
        } else {
            Input::keyed(self.at, user().public())
        }
    }
}

/// A pool on the paper's ledger, and a user who makes transactions for it.
pub(crate) struct Bench {
    pub pool: Mempool,
    /// The user's starting outputs that have not been handed out.
    coins: Vec<Coin>,
}

impl Bench {
    /// The user has `coins` outputs, each with ada and every token. The operator has an output for
    /// each of `operator_funds`.
    pub(crate) fn new(params: Params, coins: usize, operator_funds: &[i128]) -> Self {
        let user_address = address_of(&user().public());
        let operator_address = address_of(&operator().public());

        let mut coin_value = Bundle::of_primary(100 * ADA);
        for name in TOKENS {
            coin_value = coin_value.with(token(name), 1000 * ADA);
        }
        let mut outputs = vec![Output::new(user_address.clone(), coin_value); coins];
        for &amount in operator_funds {
            let funds = Bundle::of_primary(amount);
            outputs.push(Output::new(operator_address.clone(), funds));
        }

        let first = Body {
            forge: total_of(&outputs),
            outputs,
            ..Body::default()
        };
        let chain = genesis(params, &first.sign(&[])).unwrap();

        let mut coins = Vec::new();
        for (at, output) in chain.outputs_at(&user_address) {
            let output = Arc::unwrap_or_clone(output);
            coins.push(Coin { at, output });
        }
        Self {
            pool: Mempool::new(chain, 0),
            coins,
        }
    }

    pub(crate) fn usual() -> Self {
        Self::new(Params::default(), 40, &[1000 * ADA])
    }

    /// A coin of the user's that no earlier call gave.
    pub(crate) fn coin(&mut self) -> Coin {
        self.coins.pop().unwrap()
    }

    /// Output 0 is the user's change, and `others` follow it.
    pub(crate) fn body(coins: &[Coin], fee: u64, others: Vec<Output>) -> Body {
        let held = total_of(coins.iter().map(|coin| &coin.output));
        let after_fee = held.checked_sub(&Bundle::of_primary(fee.into())).unwrap();
        let change = after_fee.checked_sub(&total_of(&others)).unwrap();

        let mut outputs = vec![Output::new(address_of(&user().public()), change)];
        outputs.extend(others);
        Body {
            inputs: coins.iter().map(Coin::input).collect(),
            outputs,
            fee,
            ..Body::default()
        }
    }

    pub(crate) fn signed(&self, body: Body) -> Arc<Tx> {
        let bytes = body.sign(&[&user()]).encode();
        self.pool.chain().decode(&bytes).unwrap()
    }

    /// A transaction that pays its fee in ada, and returns the rest to the user.
    pub(crate) fn plain(&self, coins: &[Coin], fee: u64) -> Arc<Tx> {
        self.signed(Self::body(coins, fee, Vec::new()))
    }

    /// Output 1 is the babel output.
    pub(crate) fn offer(&self, coin: Coin, liability: u64, tokens: &[(&str, i128)]) -> Arc<Tx> {
        let mut value = Bundle::of_primary(-i128::from(liability));
        for &(name, quantity) in tokens {
            value = value.with(token(name), quantity);
        }
        let babel_output = Output::new(Address::anyone(), value);
        self.signed(Self::body(&[coin], FEE, vec![babel_output]))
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
        let decoded = txs.iter().map(|tx| Ok(Arc::clone(tx))).collect();
        self.pool.submit(decoded)
    }

    /// Submits each alone, and expects it to be admitted.
    pub(crate) fn admit(&mut self, txs: &[&Arc<Tx>]) {
        for tx in txs {
            assert_eq!(self.submit(&[tx]), [Admission::Admitted]);
        }
    }

    /// Adds a block of these transactions, which a stranger issues.
    pub(crate) fn confirm(&mut self, txs: &[&Arc<Tx>]) {
        let issuer = Address::from_bytes(&[9; 28]);
        let txs = txs.iter().map(|tx| Arc::clone(tx)).collect();
        let block = Block::new(self.pool.tick(), issuer, txs);
        self.pool.confirm(&block).unwrap();
    }
}

fn total_of<'a>(outputs: impl IntoIterator<Item = &'a Output>) -> Bundle {
    Bundle::sum(outputs.into_iter().map(|output| &output.value)).unwrap()
}
