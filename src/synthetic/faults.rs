//! Ways to make a good transaction invalid.

use rand::RngExt;

use super::{ADA, Random};
use crate::asset::{Bundle, SecretKey};
use crate::chain::paper::Transaction;

/// Fewer bytes than any signed transaction has.
const TRUNCATED_LENGTH: usize = 100;

#[derive(Clone, Copy)]
enum Defect {
    HalvedFee,
    Unbalanced,
    Expired,
    ForgedAda,
    BadSignature,
    Truncated,
}

impl Defect {
    fn draw(random: &mut Random) -> Self {
        match random.random_range(0..6) {
            0 => Self::HalvedFee,
            1 => Self::Unbalanced,
            2 => Self::Expired,
            3 => Self::ForgedAda,
            4 => Self::BadSignature,
            _ => Self::Truncated,
        }
    }
}

/// The bytes of `transaction` with one defect.
///
/// A changed body is signed again, so that it reaches the rules behind the signatures.
pub(super) fn spoil(
    mut transaction: Transaction,
    signers: &[&SecretKey],
    random: &mut Random,
) -> Vec<u8> {
    let body = &mut transaction.body;
    match Defect::draw(random) {
        Defect::HalvedFee => body.fee /= 2,
        Defect::Unbalanced => body.fee += 1,
        Defect::Expired => body.validity.until = Some(0),
        Defect::ForgedAda => {
            body.forge = Bundle::of_primary(ADA.into());
            body.fee += ADA;
        }
        Defect::BadSignature => {
            transaction.witnesses[0].signature.0[7] ^= 1;
            return transaction.encode();
        }
        Defect::Truncated => return transaction.encode()[..TRUNCATED_LENGTH].to_vec(),
    }
    transaction.body.sign(signers).encode()
}
