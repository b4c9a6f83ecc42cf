//! What a block earns in money, whichever valuation chose it.

use super::{BidKind, ValuedPool};
use crate::chain::{BlockMaker, FeeTx};
use crate::select::diminished;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Earnings {
    /// The part of the chosen transactions' fees that the operator keeps, and any ada that offers give.
    pub fees: i128,
    /// In a projection, the ordinary transactions' fees, which are not the operator's.
    pub others_fees: i128,
    pub tokens_face: i128,
    /// The tokens on their curves.
    pub tokens_worth: i128,
    pub liabilities: i128,
    /// The tokens that go to swaps, at face.
    pub tokens_sold: i128,
    /// The part of the fee transactions' fees that does not come back, and the ada that is stranded with tokens.
    pub settlement: i128,
    /// In the order of the valued pool's tokens.
    pub taken: Vec<Taken>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Taken {
    pub offers: usize,
    pub quantity: u128,
    pub face: u128,
    pub worth: u128,
}

impl Earnings {
    pub(super) fn of(valued: &ValuedPool, selected: &[usize], fee_txs: &[FeeTx]) -> Self {
        let mut earnings = Self {
            taken: vec![Taken::default(); valued.tokens.len()],
            ..Self::default()
        };
        for bid in selected.iter().map(|&candidate| valued.bid_of(candidate)) {
            *if valued.block_maker() == BlockMaker::Node && bid.kind != BidKind::Offer {
                &mut earnings.others_fees
            } else {
                &mut earnings.fees
            } += bid.income;
            earnings.liabilities += i128::from(bid.liability);
            earnings.tokens_sold += i128::from(bid.tokens_owed);
            for offered in &bid.tokens {
                let taken = &mut earnings.taken[offered.token];
                taken.offers += 1;
                taken.quantity += u128::from(offered.quantity);
                taken.face += u128::from(offered.worth);
            }
        }
        for (taken, token) in earnings.taken.iter_mut().zip(&valued.tokens) {
            taken.worth = diminished(taken.face, token.terms.depth);
            earnings.tokens_face += taken.face.cast_signed();
            earnings.tokens_worth += taken.worth.cast_signed();
            earnings.settlement += if taken.offers > 0 {
                token.stranded.into()
            } else {
                0
            };
        }
        if let Some(ledger) = &valued.ledger {
            let lost = |fee: u64| i128::from(fee - ledger.chain.params().kept(fee));
            earnings.settlement += fee_txs
                .iter()
                .map(|fee_tx| lost(fee_tx.tx.fee()))
                .sum::<i128>();
        }
        earnings
    }

    /// What `fee_tx` adds to the profit when its tokens are the last to be sold.
    pub(super) fn margin_of(&self, fee_tx: &FeeTx, valued: &ValuedPool) -> i128 {
        let own = Self::of(valued, &fee_tx.offers, std::slice::from_ref(fee_tx));
        let steps =
            self.taken
                .iter()
                .zip(&own.taken)
                .zip(&valued.tokens)
                .map(|((all, own), token)| {
                    all.worth - diminished(all.face - own.face, token.terms.depth)
                });
        own.profit() - own.tokens_worth + steps.sum::<u128>().cast_signed()
    }

    pub(crate) fn profit(&self) -> i128 {
        self.fees + self.tokens_worth - self.liabilities - self.tokens_sold - self.settlement
    }
}
