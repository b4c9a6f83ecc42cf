//! An oracle that sells its prices: each is in an output whose liability is what consuming it costs.

use super::ROUND;
use super::tokens::{Token, five_digits};
use crate::asset::{Address, Bundle, SecretKey};
use crate::chain::Validity;
use crate::chain::paper::address_of;
use crate::feed::Change;
use crate::mempool::Mempool;
use crate::seller::{SwapTerms, Transfer, free_coins};

const PRICE: i128 = 500_000;
/// A reading stays on sale for this many rounds. Each has a key of its own, since an account has one nonce.
const READINGS: u64 = 8;

pub(super) fn oracle_keys() -> impl Iterator<Item = SecretKey> {
    (0..READINGS).map(|number| SecretKey::well_known(&format!("oracle {number}")))
}

/// This round's reading of `token`.
pub(super) fn reading(token: &Token, pool: &Mempool) -> Option<Change> {
    let key = oracle_keys().nth((pool.tick() / ROUND % READINGS) as usize)?;
    let data = format!(
        "{} {} ada at tick {}",
        token.ticker?,
        five_digits(token.price),
        pool.tick()
    );
    let terms = SwapTerms {
        gives: Bundle::default(),
        wants: Bundle::of_primary(PRICE),
        data: data.as_bytes(),
        taker: Address::anyone(),
    };
    let (address, ledger) = (address_of(&key.public()), pool.chain().ledger());
    let coins = free_coins(pool, &address);
    let transfer = Transfer {
        validity: Validity {
            from: None,
            until: Some(pool.tick() + READINGS * ROUND),
        },
        ..Transfer::new(ledger.model(), &key, &coins, terms.outputs(address).ok()?)
    };
    Some(Change::arrival([&transfer
        .sign(ledger.params())
        .ok()?
        .encode()[..]]))
}
