//! What the operator has really spent and got, from the chain's blocks alone.
//!
//! It shares no code with `books`. Spending is dated by the first block that held its fee
//! transaction, since the operator has no say in when that lands again after a rollback.

use std::collections::{BTreeMap, HashMap, VecDeque};

use super::tally::Tally;
use super::true_chain::balance;
use crate::asset::{Address, Bundle, TxId};
use crate::books::Totals;
use crate::chain::{Block, Chain, Output, OutputRef, Tx};
use crate::testing::{ADA, TOKENS, token};

pub(super) const PER_HOUR: i128 = 5 * ADA;
pub(super) const PER_DAY: i128 = 48 * ADA;
pub(super) const PER_SELLER_PER_DAY: i128 = 14 * ADA;
pub(super) const KEEP: i128 = 88 * ADA;
pub(super) const MAX_HELD: i128 = 9 * ADA;
/// However much of the thin token is held, it fetches less than this.
pub(super) const THIN_DEPTH: i128 = 4 * ADA;

/// A unit of each is worth about a lovelace.
pub(super) const THIN: &str = TOKENS[0];
pub(super) const CAPPED: &str = TOKENS[1];
pub(super) const POLLED: &str = TOKENS[2];

const HOUR_MS: u64 = 3_600_000;
const DAY_MS: u64 = 24 * HOUR_MS;

pub(super) struct Oracle {
    operator: Address,
    /// Of about the last day, oldest first.
    blocks: VecDeque<BlockRecord>,
    /// The fee transactions that were rolled back, each with its date.
    undone: HashMap<TxId, u64>,
}

struct BlockRecord {
    at: u64,
    payments: Vec<FeePayment>,
    /// Up to and with this block.
    sums: ChainSums,
}

#[derive(Clone, Default)]
struct ChainSums {
    /// What the blocks did to the wallet, the sales apart.
    gain: Bundle,
    outlay: i128,
    batches: u64,
    /// Since the last sale, less the fees that came back.
    paid_for_thin: i128,
}

/// One fee transaction of the operator's.
struct FeePayment {
    id: TxId,
    at: u64,
    outlay: i128,
    deals: Vec<Deal>,
}

struct Deal {
    seller: Address,
    liability: i128,
    /// The offer's own, a part of which goes to the block's issuer.
    fee: i128,
    /// The tokens, and the liability.
    value: Bundle,
}

/// Finds the outputs that a block spends.
struct BlockReader<'a> {
    before: &'a Chain,
    block: &'a Block,
}

impl Oracle {
    pub(super) fn new(operator: Address) -> Self {
        Self {
            operator,
            blocks: VecDeque::new(),
            undone: HashMap::new(),
        }
    }

    pub(super) fn add(
        &mut self,
        before: &Chain,
        block: &Block,
        after: &Chain,
        now: u64,
        tally: &mut Tally,
    ) {
        let reader = BlockReader { before, block };
        let mut payments = reader.payments_by(&self.operator, now);
        for payment in &mut payments {
            if let Some(first_landing) = self.undone.remove(&payment.id) {
                payment.at = first_landing;
                tally.count("fee transactions landed again");
            }
        }

        let had = balance(before, &self.operator);
        let gain = balance(after, &self.operator).checked_sub(&had).unwrap();
        let outlay: i128 = payments.iter().map(|payment| payment.outlay).sum();
        let is_own = block.issuer == self.operator;
        let reward = if is_own { reader.reward() } else { 0 };
        assert_eq!(
            gain.primary(),
            reward - outlay,
            "the oracle misread a block"
        );

        let mut sums = self.sums();
        sums.gain = sums.gain.checked_add(&gain).unwrap();
        sums.outlay += outlay;
        sums.batches += if block.txs.iter().any(|tx| tx.carries_sub_txs()) {
            payments.len() as u64
        } else {
            u64::from(is_own || !payments.is_empty())
        };
        for deal in payments.iter().flat_map(|payment| &payment.deals) {
            let worth: i128 = deal.value.tokens().map(|(_, quantity)| quantity).sum();
            assert!(worth > deal.liability, "a false price was believed");
            if deal.value.quantity(&token(THIN)) > 0 {
                sums.paid_for_thin += deal.liability - deal.fee;
                tally.count("thin offers bought");
            }
        }
        self.push(now, payments, sums);
    }

    /// A block in which the operator sold their tokens, which is nothing to the books.
    pub(super) fn add_sale(&mut self, now: u64) {
        let mut sums = self.sums();
        sums.paid_for_thin = 0;
        self.push(now, Vec::new(), sums);
    }

    pub(super) fn undo_last(&mut self, tally: &mut Tally) {
        for payment in self.blocks.pop_back().unwrap().payments {
            self.undone.insert(payment.id, payment.at);
            tally.count("fee transactions rolled back");
        }
    }

    pub(super) fn check_limits(&self, chain: &Chain, now: u64) {
        let mut in_the_hour = 0;
        let mut in_the_day = 0;
        let mut by_seller: BTreeMap<&Address, i128> = BTreeMap::new();
        for payment in self.blocks.iter().flat_map(|block| &block.payments) {
            if now - payment.at <= HOUR_MS {
                in_the_hour += payment.outlay;
            }
            if now - payment.at <= DAY_MS {
                in_the_day += payment.outlay;
                for deal in &payment.deals {
                    *by_seller.entry(&deal.seller).or_default() += deal.liability;
                }
            }
        }
        let of_a_seller = by_seller.into_values().max().unwrap_or(0);
        let wallet = balance(chain, &self.operator);
        let held = wallet.quantity(&token(CAPPED));

        for (limit, amount, most) in [
            ("per_hour", in_the_hour, PER_HOUR),
            ("per_day", in_the_day, PER_DAY),
            ("per_seller_per_day", of_a_seller, PER_SELLER_PER_DAY),
            ("keep", KEEP, wallet.primary()),
            ("max_held", held, MAX_HELD),
            ("the thin market", self.sums().paid_for_thin, THIN_DEPTH),
        ] {
            assert!(amount <= most, "{limit} is passed: {amount} > {most}");
        }
    }

    pub(super) fn check_totals(&self, totals: &Totals) {
        let sums = self.sums();
        let mut booked = Bundle::of_primary(-totals.spent);
        for (asset, total) in &totals.tokens {
            booked = booked.with(*asset, total.quantity);
        }
        assert_eq!(booked, sums.gain, "the books differ from the wallet");
        assert_eq!(totals.outlay, sums.outlay, "the outlay");
        assert_eq!(totals.landed, sums.batches, "the batches that landed");
        assert_eq!(totals.pending, 0, "the batches that are pending");
    }

    pub(super) fn summary(&self) -> String {
        let sums = self.sums();
        format!("batches {}, outlay {} lovelace", sums.batches, sums.outlay)
    }

    fn sums(&self) -> ChainSums {
        let last = self.blocks.back();
        last.map(|block| block.sums.clone()).unwrap_or_default()
    }

    fn push(&mut self, at: u64, payments: Vec<FeePayment>, sums: ChainSums) {
        self.blocks.push_back(BlockRecord { at, payments, sums });
        let is_old = |block: &mut BlockRecord| at - block.at > DAY_MS;
        while self.blocks.pop_front_if(is_old).is_some() {}
        self.undone.retain(|_, then| at - *then <= DAY_MS);
    }
}

impl BlockReader<'_> {
    fn payments_by(&self, operator: &Address, at: u64) -> Vec<FeePayment> {
        let mut payments = Vec::new();
        for tx in &self.block.txs {
            let mut spent = tx.inputs().iter().map(|input| self.output(input));
            if spent.any(|output| output.address == *operator) {
                let deals = self.deals_of(tx);
                let liabilities: i128 = deals.iter().map(|deal| deal.liability).sum();
                payments.push(FeePayment {
                    id: tx.id(),
                    at,
                    outlay: liabilities + i128::from(tx.fee()),
                    deals,
                });
            }
        }
        payments
    }

    fn deals_of(&self, fee_tx: &Tx) -> Vec<Deal> {
        let mut deals = Vec::new();
        for offer in &fee_tx.sub_txs {
            let spent = offer.inputs().iter().map(|input| &self.output(input).value);
            let made = offer.outputs().map(|(_, output)| &output.value);
            let made = Bundle::sum(made).unwrap();
            let value = Bundle::sum(spent).unwrap().checked_sub(&made).unwrap();
            deals.push(self.deal(offer, value));
        }
        for input in fee_tx.inputs() {
            let value = &self.output(input).value;
            if value.has_liability() {
                deals.push(self.deal(self.maker_of(input).unwrap(), value.clone()));
            }
        }
        deals
    }

    fn deal(&self, offer: &Tx, value: Bundle) -> Deal {
        Deal {
            seller: self.output(&offer.inputs()[0]).address.clone(),
            liability: -value.primary(),
            fee: offer.fee().into(),
            value,
        }
    }

    fn reward(&self) -> i128 {
        let params = self.before.params();
        let shares = self.block.txs.iter().map(|tx| params.kept(tx.fee()));
        shares.map(i128::from).sum()
    }

    fn maker_of(&self, output: &OutputRef) -> Option<&Tx> {
        let mut txs = self.block.txs.iter();
        txs.find(|tx| tx.id() == output.tx).map(AsRef::as_ref)
    }

    fn output(&self, name: &OutputRef) -> &Output {
        if let Some(output) = self.before.output(name) {
            return output;
        }
        let mut made = self.block.txs.iter().flat_map(|tx| tx.outputs());
        made.find(|(made, _)| made == name).unwrap().1
    }
}
