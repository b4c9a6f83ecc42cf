//! Ways to make a good transaction invalid.

use rand::RngExt;

use super::Random;
use crate::asset::{Bundle, SecretKey};
use crate::chain::paper::Transaction;

pub(super) fn spoil(
    mut transaction: Transaction,
    signers: &[&SecretKey],
    random: &mut Random,
) -> Vec<u8> {
    let body = &mut transaction.body;
    match random.random_range(0..6) {
        0 => body.fee /= 2,
        1 => body.fee += 1,
        2 => body.validity.until = Some(0),
        3 => {
            body.forge = Bundle::of_primary(1_000_000);
            body.fee += 1_000_000;
        }
        4 => {
            transaction.witnesses[0].signature.0[7] ^= 1;
            return transaction.encode();
        }
        _ => return transaction.encode()[..100].to_vec(),
    }
    transaction.body.sign(signers).encode()
}
