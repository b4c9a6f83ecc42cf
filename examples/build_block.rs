//! Goes from signed transactions and a rate to a block, its JSON export, and a check of that.
//!
//!     cargo run --example build_block
//!
//! Alice has ada and pays her own fee. Bob and Carol have only tokens, and each offers some to
//! whoever covers the fee. The operator's reserve covers only one of them, and Bob offers more.

use std::error::Error;
use std::io::{self, Write};

use babeltop::asset::{Address, AssetId, Bundle, PolicyId, Quantity, SecretKey};
use babeltop::builder::{Policy, build, verify_export};
use babeltop::chain::paper::{Body, Input, Transaction, address_of, genesis};
use babeltop::chain::{Block, Chain, Output, Params};
use babeltop::market::{Market, Rate, TokenTerms};
use babeltop::mempool::{Admission, Mempool};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// In lovelace.
const ADA: Quantity = 1_000_000;
const FEE: u64 = 200_000;

/// A made-up user. A real key comes from a secret random seed.
struct User {
    key: SecretKey,
}

fn main() -> Result<()> {
    run(&mut io::stdout())
}

fn run(out: &mut impl Write) -> Result<()> {
    let mut pool = filled_pool()?;
    let operator = User::operator();

    let block = build(&pool, &market()?, Some(&operator.key), &policy())?;
    writeln!(out, "{} transactions are pending", pool.len())?;
    writeln!(out, "the block earns {} lovelace", block.profit())?;
    writeln!(out, "no block earns more than {}", block.upper_bound())?;

    let mut json = Vec::new();
    block.write_json(&mut json)?;

    // Whoever receives the export needs only the chain to check it.
    let verified = verify_export(str::from_utf8(&json)?, pool.chain())?;
    writeln!(out, "verified {} transactions", verified.transactions.len())?;

    let next = Block::new(verified.tick, operator.address(), verified.transactions);
    pool.confirm(&next)?;
    let funds = operator.balance(pool.chain())?;
    writeln!(out, "{} is still pending", pool.len())?;
    writeln!(out, "the operator has {} lovelace", funds.primary())?;
    writeln!(out, "the operator has {} tokens", funds.quantity(&token()?))?;
    Ok(())
}

fn token() -> Result<AssetId> {
    let policy = PolicyId::of(b"an example policy");
    Ok(AssetId::new(policy, b"BABEL").ok_or("the token's name is too long")?)
}

/// To the operator a token is worth 0.01 ada. It has no decimals.
fn market() -> Result<Market> {
    let price = Rate::Price("0.01".parse()?);
    let mut market = Market::default();
    market.set(token()?, TokenTerms::new(price, 0));
    Ok(market)
}

/// The reserve pays for one liability and for the fee transaction that settles it.
fn policy() -> Policy {
    let mut policy = Policy::default();
    policy.reserve = 500_000;
    policy
}

/// A new chain, and a pool with one transaction of each user.
fn filled_pool() -> Result<Mempool> {
    let alice = User::from_seed(1);
    let bob = User::from_seed(2);
    let carol = User::from_seed(3);
    let tokens = Bundle::default().with(token()?, 1_000);
    let chain = new_chain(vec![
        Output::new(User::operator().address(), Bundle::of_primary(100 * ADA)),
        Output::new(alice.address(), Bundle::of_primary(10 * ADA)),
        Output::new(bob.address(), tokens.clone()),
        Output::new(carol.address(), tokens),
    ])?;

    let signed = [
        alice.pay_fee_in_ada(&chain)?,
        bob.pay_fee_in_tokens(&chain, 50)?,
        carol.pay_fee_in_tokens(&chain, 30)?,
    ];
    let mut pool = Mempool::new(chain, 0);
    for tx in signed {
        // Transactions reach a pool as bytes, which its chain decodes.
        let decoded = pool.chain().decode(&tx.encode());
        let admissions = pool.submit(vec![decoded]);
        if admissions != [Admission::Admitted] {
            return Err(format!("not admitted: {admissions:?}").into());
        }
    }
    Ok(pool)
}

/// A chain whose first transaction forges these outputs.
fn new_chain(outputs: Vec<Output>) -> Result<Chain> {
    let mut first = Body::default();
    first.forge = Bundle::sum(outputs.iter().map(|output| &output.value))?;
    first.outputs = outputs;
    Ok(genesis(Params::default(), &first.sign(&[]))?)
}

impl User {
    fn from_seed(seed: u8) -> Self {
        let key = SecretKey::from_seed(&[seed; 32]);
        Self { key }
    }

    fn operator() -> Self {
        Self::from_seed(0)
    }

    fn address(&self) -> Address {
        address_of(&self.key.public())
    }

    fn balance(&self, chain: &Chain) -> Result<Bundle> {
        let address = self.address();
        let outputs = chain.unspent().map(|(_, output)| output);
        let own = outputs.filter(|output| output.address == address);
        Ok(Bundle::sum(own.map(|output| &output.value))?)
    }

    fn pay_fee_in_ada(&self, chain: &Chain) -> Result<Transaction> {
        let fee = Bundle::of_primary(FEE.into());
        self.spend(chain, &fee, Vec::new())
    }

    /// A babel fee: one output holds the tokens and a liability for the fee, and anybody may spend
    /// it. The transaction can enter a block only with another that does.
    fn pay_fee_in_tokens(&self, chain: &Chain, quantity: Quantity) -> Result<Transaction> {
        let offered = Bundle::default().with(token()?, quantity);
        let with_liability = offered.clone().with_primary(-Quantity::from(FEE));
        let offer = Output::new(Address::anyone(), with_liability);
        self.spend(chain, &offered, vec![offer])
    }

    /// Spends all that the user has on `outputs` and the fee, and takes back all but `cost`.
    fn spend(&self, chain: &Chain, cost: &Bundle, outputs: Vec<Output>) -> Result<Transaction> {
        let address = self.address();
        let change = self.balance(chain)?.checked_sub(cost)?;

        let mut body = Body::default();
        for (name, output) in chain.unspent() {
            if output.address == address {
                body.inputs.push(Input::keyed(name, self.key.public()));
            }
        }
        body.outputs = outputs;
        body.outputs.push(Output::new(address, change));
        body.fee = FEE;
        Ok(body.sign(&[&self.key]))
    }
}

#[cfg(test)]
mod tests {
    use babeltop::builder::BuiltBlock;
    use babeltop::chain::Rule;
    use serde_json::Value;

    use super::*;

    fn built(pool: &Mempool, key: Option<&SecretKey>) -> BuiltBlock {
        build(pool, &market().unwrap(), key, &policy()).unwrap()
    }

    fn export_of(block: &BuiltBlock) -> Value {
        let mut json = Vec::new();
        block.write_json(&mut json).unwrap();
        serde_json::from_slice(&json).unwrap()
    }

    #[test]
    fn the_block_takes_the_fee_in_ada_and_the_offer_that_pays() {
        let pool = filled_pool().unwrap();
        let block = built(&pool, Some(&User::operator().key));

        // Alice's fee, and Bob's 50 tokens. His fee and his liability cancel out.
        assert_eq!(block.profit(), 200_000 + 500_000);
        assert_eq!(block.upper_bound(), block.profit());

        let verified = verify_export(&export_of(&block).to_string(), pool.chain()).unwrap();
        assert_eq!(verified.transactions, block.transactions());
        assert_eq!(verified.reserve_used, block.reserve_used());
        let fee_tx = &verified.transactions[2];
        assert_eq!(verified.reserve_used, FEE + fee_tx.fee());
    }

    #[test]
    fn an_export_that_understates_its_cost_is_refused() {
        let pool = filled_pool().unwrap();
        let mut export = export_of(&built(&pool, Some(&User::operator().key)));
        export["reserve_used"] = "1".into();

        let error = verify_export(&export.to_string(), pool.chain()).unwrap_err();
        assert!(error.to_string().contains("`reserve_used`"), "{error}");
        assert_eq!(error.violation(), None);
    }

    #[test]
    fn without_a_key_the_block_is_a_plan_that_leaves_a_liability_open() {
        let pool = filled_pool().unwrap();
        let plan = built(&pool, None);
        assert!(plan.is_plan());

        let error = verify_export(&export_of(&plan).to_string(), pool.chain()).unwrap_err();
        assert_eq!(error.violation().unwrap().rule, Rule::BatchValidity);
    }

    #[test]
    fn the_docs_show_what_it_prints() {
        let mut printed = Vec::new();
        run(&mut printed).unwrap();

        let printed = String::from_utf8(printed).unwrap();
        let docs = include_str!("../docs/library.md");
        assert!(
            docs.contains(&format!("build_block\n{printed}```")),
            "{printed}"
        );
    }
}
