//! What a block earns in money, whichever valuation chose it.

use crate::builder::{Bid, BidKind, ValuedPool};
use crate::chain::{BlockMaker, FeeTx};
use crate::select::diminished;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Earnings {
    /// The part of the chosen transactions' fees that the operator keeps, and any ada that offers
    /// give.
    pub fees: i128,
    /// Where a node makes the block, the ordinary transactions' fees, which are not the operator's.
    pub others_fees: i128,
    pub tokens_face: i128,
    /// The tokens on their curves.
    pub tokens_worth: i128,
    pub liabilities: i128,
    /// The tokens that go to swaps, at face.
    pub tokens_sold: i128,
    /// The part of the fee transactions' fees that does not come back, and the ada that is stranded
    /// with tokens.
    pub settlement: i128,
    /// The part of `settlement` that pays for keeping the wallet in shape.
    pub upkeep: i128,
    /// In the order of the valued pool's tokens.
    pub taken: Vec<Taken>,
}

/// How much of one token a block collects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Taken {
    pub offers: usize,
    pub quantity: u128,
    pub face: u128,
    /// On the token's curve.
    pub worth: u128,
}

impl Earnings {
    /// What the `selected` candidates earn, once these fee transactions are paid for.
    pub(crate) fn of(valued: &ValuedPool, selected: &[usize], fee_txs: &[FeeTx]) -> Self {
        let mut earnings = Self {
            taken: vec![Taken::default(); valued.tokens.len()],
            ..Self::default()
        };
        let block_maker = valued.block_maker();
        for &candidate in selected {
            earnings.add_bid(valued.bid_of(candidate), block_maker);
        }

        for (taken, token) in earnings.taken.iter_mut().zip(&valued.tokens) {
            taken.worth = diminished(taken.face, token.terms.depth);
            earnings.tokens_face += taken.face.cast_signed();
            earnings.tokens_worth += taken.worth.cast_signed();
            if taken.offers > 0 {
                earnings.settlement += i128::from(token.stranded);
            }
        }

        if let Some(on_ledger) = &valued.ledger {
            for fee_tx in fee_txs {
                let fee = fee_tx.tx.fee();
                earnings.settlement += i128::from(fee - on_ledger.chain.params().kept(fee));
            }
        }
        earnings
    }

    fn add_bid(&mut self, bid: &Bid, block_maker: BlockMaker) {
        if block_maker == BlockMaker::Node && bid.kind != BidKind::Offer {
            self.others_fees += bid.income;
        } else {
            self.fees += bid.income;
        }
        self.liabilities += i128::from(bid.liability);
        self.tokens_sold += i128::from(bid.tokens_owed);

        for offered in &bid.tokens {
            let taken = &mut self.taken[offered.token];
            taken.offers += 1;
            taken.quantity += u128::from(offered.quantity);
            taken.face += u128::from(offered.worth);
        }
    }

    /// What `fee_tx` adds to the profit when its tokens are the last to be sold.
    pub(crate) fn margin_of(&self, fee_tx: &FeeTx, valued: &ValuedPool) -> i128 {
        let alone = Self::of(valued, &fee_tx.offers, std::slice::from_ref(fee_tx));

        let mut worth_if_last = 0;
        for (index, token) in valued.tokens.iter().enumerate() {
            let whole_block = self.taken[index];
            let others_face = whole_block.face - alone.taken[index].face;
            worth_if_last += whole_block.worth - diminished(others_face, token.terms.depth);
        }
        alone.profit() - alone.tokens_worth + worth_if_last.cast_signed()
    }

    /// What the block takes of the operator's limits: its liabilities, and these fees.
    pub(crate) fn outlay(&self, fee_txs: &[FeeTx]) -> u64 {
        let liabilities = u64::try_from(self.liabilities).unwrap_or(u64::MAX);
        let fees = fee_txs.iter().map(|fee_tx| fee_tx.tx.fee());
        fees.fold(liabilities, u64::saturating_add)
    }

    pub(crate) fn profit(&self) -> i128 {
        self.fees + self.tokens_worth - self.liabilities - self.tokens_sold - self.settlement
    }
}
