//! An oracle that sells its prices.
//!
//! Each price is the data of an output, whose liability is what consuming it costs.

use super::ROUND;
use super::tokens::{SyntheticToken, five_digits};
use crate::asset::{Address, Bundle, Quantity, SecretKey};
use crate::chain::paper::address_of;
use crate::feed::Change;
use crate::mempool::Mempool;
use crate::seller::{SwapTerms, Transfer, free_coins};

/// What a reading costs, in lovelace.
const READING_COST: Quantity = 500_000;
/// A reading stays on sale for this many rounds.
const ROUNDS_ON_SALE: u64 = 8;

/// Each reading that is on sale has a key of its own, since an account has only one next nonce.
pub(super) fn oracle_keys() -> impl Iterator<Item = SecretKey> {
    (0..ROUNDS_ON_SALE).map(oracle_key)
}

fn oracle_key(number: u64) -> SecretKey {
    SecretKey::well_known(&format!("oracle {number}"))
}

/// This round's reading of `token`.
pub(super) fn reading(token: &SyntheticToken, pool: &Mempool) -> Option<Change> {
    let tick = pool.tick();
    let round = tick / ROUND;
    let key = oracle_key(round % ROUNDS_ON_SALE);
    let address = address_of(&key.public());
    let coins = free_coins(pool, &address);

    let ticker = token.ticker?;
    let price = five_digits(token.price);
    let data = format!("{ticker} {price} ada at tick {tick}");
    let terms = SwapTerms {
        gives: Bundle::default(),
        wants: Bundle::of_primary(READING_COST),
        data: data.as_bytes(),
        taker: Address::anyone(),
    };
    let outputs = terms.outputs(address).ok()?;

    let ledger = pool.chain().ledger();
    let mut transfer = Transfer::new(ledger.model(), &key, &coins, outputs);
    transfer.validity.until = Some(tick + ROUNDS_ON_SALE * ROUND);
    let bytes = transfer.sign(ledger.params()).ok()?.encode();
    Some(Change::arrival([bytes.as_slice()]))
}
