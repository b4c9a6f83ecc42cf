//! The sellers' transactions: payments and offers, with chains, rivals, swaps and published batches
//! among them.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use rand::RngExt;

use super::faults::spoil;
use super::payment::GroupPayment;
use super::sellers::{SellerCoin, SellerGroup};
use super::tokens::{SyntheticToken, five_digits};
use super::{Random, exponential, exponential_count};
use crate::asset::{Address, Bundle, SecretKey};
use crate::chain::paper::{Body, Input, Transaction, address_of};
use crate::chain::{Debt, LedgerModel, OutputRef, Tick, Validity, Wallet};
use crate::feed::Change;
use crate::market::{Buyers, Rate, percentile};
use crate::mempool::Mempool;
use crate::seller::{FeeToken, SwapTerms, Transfer};

/// How many coins a payment spends beyond its first.
const MEAN_EXTRA_COINS: f64 = 0.8;
const MAX_EXTRA_COINS: usize = 8;
/// The ticks for which a transaction stays valid.
const LIFETIME: Range<Tick> = 40..400;

const NO_TIP_CHANCE: f64 = 0.3;
const MEAN_TIP_IN_ADA: f64 = 0.12;
const MEAN_TIP_IN_TOKENS: f64 = 0.45;

/// Some offers also borrow ada for their payees.
const BORROWING_CHANCE: f64 = 0.1;
const BORROWED_LOVELACE: Range<u64> = 100_000..1_000_000;

/// The percentages of the buyers that sellers try to attract, each as likely as the next.
const COVERAGES: [u64; 7] = [10, 30, 50, 50, 70, 70, 90];
/// What a seller offers over the market's price when no rate gives the coverage.
const FALLBACK_MARKUP: f64 = 1.4;

const CHAIN_DESCENDANTS: RangeInclusive<i32> = 1..=3;
/// The chance that a chain arrives last first.
const REVERSED_CHAIN_CHANCE: f64 = 0.25;

/// What the tokens that a swap gives are worth, in lovelace.
const SWAP_WORTH: Range<f64> = 2e6..20e6;
/// What a swap wants, as a multiple of the worth that it gives.
const SWAP_ASKING: Range<f64> = 0.85..1.02;

/// What comes of one seller's wish to pay.
enum Episode {
    /// The payment, and others that each spend what the one before left.
    Chain,
    /// The payment, and another that spends the same coin.
    Rivals,
    /// The payment, in one batch with the relay's fee transaction for it.
    PublishedBatch,
    /// The payment, made invalid.
    Invalid,
    /// A swap in place of the payment.
    Swap,
    /// The payment alone.
    Payment,
}

impl Episode {
    fn draw(random: &mut Random) -> Self {
        match random.random_range(0..1000) {
            0..90 => Self::Chain,
            90..130 => Self::Rivals,
            130..170 => Self::PublishedBatch,
            170..178 => Self::Invalid,
            178..210 => Self::Swap,
            _ => Self::Payment,
        }
    }
}

/// What the sellers see of the market when they make their transactions.
pub(super) struct Traffic<'a> {
    pub pool: &'a Mempool,
    pub tokens: &'a [SyntheticToken],
    pub buyers: &'a Buyers,
    pub random: &'a mut Random,
}

/// A party that settles offers and publishes the batches, without issuing blocks.
pub(super) fn relay_key() -> SecretKey {
    SecretKey::well_known("relay")
}

fn arrival(tx: &Transaction) -> Change {
    Change::arrival([tx.encode().as_slice()])
}

impl Traffic<'_> {
    /// The arrivals of one episode. There are none if the group that is drawn cannot pay.
    pub(super) fn episode(&mut self, groups: &mut [SellerGroup]) -> Vec<Change> {
        let group = &mut groups[self.draw_group(groups)];
        let coins = group.take_coins(self.draw_coin_count());
        let Some(payment) = self.payment(group, &coins) else {
            return Vec::new();
        };

        match Episode::draw(self.random) {
            Episode::Chain => {
                let chain = self.chain(group, &coins[0], payment);
                chain.iter().map(arrival).collect()
            }
            Episode::Rivals => match self.payment(group, &coins[..1]) {
                Some(rival) => vec![arrival(&payment), arrival(&rival)],
                None => vec![arrival(&payment)],
            },
            Episode::PublishedBatch => match self.published_batch(&payment) {
                Some(batch) => vec![batch],
                None => vec![arrival(&payment)],
            },
            Episode::Invalid => {
                let bytes = spoil(payment, &group.signers(&coins), self.random);
                vec![Change::arrival([bytes.as_slice()])]
            }
            Episode::Swap => {
                let swap = self.swap(group, &coins[0]);
                vec![arrival(&swap.unwrap_or(payment))]
            }
            Episode::Payment => vec![arrival(&payment)],
        }
    }

    fn model(&self) -> LedgerModel {
        self.pool.chain().ledger().model()
    }

    /// The index of a group, each as likely as its share.
    fn draw_group(&mut self, groups: &[SellerGroup]) -> usize {
        let mut draw = self.random.random::<f64>();
        for (index, group) in groups.iter().enumerate() {
            draw -= group.share;
            if draw < 0.0 {
                return index;
            }
        }
        // Rounding can leave the shares just short of 1.
        0
    }

    fn draw_coin_count(&mut self) -> usize {
        match self.model() {
            LedgerModel::Outputs => {
                1 + exponential_count(self.random, MEAN_EXTRA_COINS, MAX_EXTRA_COINS)
            }
            LedgerModel::Accounts => 1,
        }
    }

    fn draw_validity(&mut self) -> Validity {
        Validity {
            from: None,
            until: Some(self.pool.tick() + self.random.random_range(LIFETIME)),
        }
    }

    /// One member of the group for each coin.
    fn draw_payees<'g>(
        &mut self,
        group: &'g SellerGroup,
        coins: &[SellerCoin],
    ) -> Vec<&'g Address> {
        let mut payees = Vec::new();
        // An account keeps half, or the group's funds would gather in ever fewer accounts.
        if self.model() == LedgerModel::Accounts {
            payees.push(&group.members[coins[0].owner].address);
        }
        for _ in coins {
            let member = self.random.random_range(0..group.members.len());
            payees.push(&group.members[member].address);
        }
        payees
    }

    fn draw_tip(&mut self, group: &SellerGroup) -> f64 {
        if self.random.random_bool(NO_TIP_CHANCE) {
            0.0
        } else if group.holds_ada() {
            exponential(self.random, MEAN_TIP_IN_ADA)
        } else {
            exponential(self.random, MEAN_TIP_IN_TOKENS)
        }
    }

    fn draw_borrowed(&mut self) -> u64 {
        if self.random.random_bool(BORROWING_CHANCE) {
            self.random.random_range(BORROWED_LOVELACE)
        } else {
            0
        }
    }

    /// The rate that gives a coverage drawn at random.
    fn draw_rate(&mut self, token: &SyntheticToken) -> Rate {
        let coverage = COVERAGES[self.random.random_range(0..COVERAGES.len())];
        let quoted = percentile(&self.buyers.rates_of(&token.asset), coverage.into());
        let per_ada = quoted.unwrap_or_else(|| five_digits(FALLBACK_MARKUP / token.price));
        Rate::PerAda(per_ada)
    }

    /// Shares the coins out among the group. A group without ada offers its tokens for the fee.
    fn payment(&mut self, group: &SellerGroup, coins: &[SellerCoin]) -> Option<Transaction> {
        let held = Bundle::sum(coins.iter().map(|coin| &coin.value)).ok()?;
        if held.is_zero() {
            return None;
        }
        let inputs = coins
            .iter()
            .map(|coin| Input::keyed(coin.reference, group.members[coin.owner].key.public()))
            .collect();

        let payees = self.draw_payees(group, coins);
        let validity = self.draw_validity();
        let tip = self.draw_tip(group);
        let borrowed = self.draw_borrowed();
        let mut fee_tokens = Vec::new();
        for &index in &group.tokens {
            let token = &self.tokens[index];
            fee_tokens.push((token, self.draw_rate(token)));
        }

        let payment = GroupPayment {
            model: self.model(),
            inputs,
            held,
            payees,
            validity,
            tip,
            borrowed,
            fee_tokens,
        };
        let keys = group.signers(coins);
        let params = self.pool.chain().params();
        let body = Body::at_minimum_fee(params, keys.len() as u64, |fee| payment.body(fee)).ok()?;
        Some(body.sign(&keys))
    }

    /// Offers the group's first token for one of the two most used, at about the market's price.
    fn swap(&mut self, group: &SellerGroup, coin: &SellerCoin) -> Option<Transaction> {
        let given_index = *group.tokens.first()?;
        let wanted_index = if given_index == 0 { 1 } else { 0 };
        let given = &self.tokens[given_index];
        let wanted = &self.tokens[wanted_index];

        let given_worth = self.random.random_range(SWAP_WORTH);
        let gives = bundle_worth(given, given_worth)?;
        let wanted_worth = given_worth * self.random.random_range(SWAP_ASKING);
        let wants = bundle_worth(wanted, wanted_worth)?;

        let maker = &group.members[coin.owner];
        let terms = SwapTerms {
            gives,
            wants,
            data: &[],
            taker: Address::anyone(),
        };
        let outputs = terms.outputs(maker.address.clone()).ok()?;
        let coins = [(coin.reference, coin.value.clone())];

        let mut transfer = Transfer::new(self.model(), &maker.key, &coins, outputs);
        transfer.scripts = vec![wanted.policy.clone()];
        transfer.fee_token = Some(FeeToken {
            asset: given.asset,
            decimals: given.decimals,
            rate: self.draw_rate(given),
        });
        transfer.validity = self.draw_validity();
        transfer.sign(self.pool.chain().params()).ok()
    }

    /// `first`, which spent `spent`, and its descendants, in their order of arrival.
    fn chain(
        &mut self,
        group: &SellerGroup,
        spent: &SellerCoin,
        first: Transaction,
    ) -> Vec<Transaction> {
        let mut txs = vec![first];
        let mut spent = spent.clone();
        for _ in 0..self.random.random_range(CHAIN_DESCENDANTS) {
            let parent = &txs[txs.len() - 1];
            let Some(coin) = self.coin_after(parent, &spent, group) else {
                break;
            };
            let Some(child) = self.payment(group, std::slice::from_ref(&coin)) else {
                break;
            };
            txs.push(child);
            spent = coin;
        }

        if self.random.random_bool(REVERSED_CHAIN_CHANCE) {
            txs.reverse();
        }
        txs
    }

    /// The first output of `parent`, or what `parent` leaves in the account `spent`.
    fn coin_after(
        &self,
        parent: &Transaction,
        spent: &SellerCoin,
        group: &SellerGroup,
    ) -> Option<SellerCoin> {
        let tx = parent.id();
        let output = &parent.body.outputs[0];
        let owner = group
            .members
            .iter()
            .position(|member| member.address == output.address)?;

        let coin = match self.model() {
            LedgerModel::Outputs => SellerCoin {
                reference: OutputRef { tx, index: 0 },
                value: output.value.clone(),
                owner,
            },
            // An account's index is its nonce, and the first output is the change to its balance.
            LedgerModel::Accounts => SellerCoin {
                reference: OutputRef {
                    tx,
                    index: spent.reference.index + 1,
                },
                value: spent.value.checked_add(&output.value).ok()?,
                owner,
            },
        };
        Some(coin)
    }

    /// `payment` with the relay's fee transaction, if it is an offer and the relay can settle it.
    fn published_batch(&self, payment: &Transaction) -> Option<Change> {
        let ledger = self.pool.chain().ledger();
        let tx = self.pool.chain().decode(&payment.encode()).ok()?;
        let Debt::Offer(offer) = ledger.debt(&[Arc::clone(&tx)], &[]) else {
            return None;
        };

        let fee_txs = ledger
            .settle(&[&offer], &self.relay_wallet(), Some(&relay_key()))
            .ok()?;
        let fee_tx = fee_txs.first()?;
        Some(Change::arrival([tx.bytes(), fee_tx.tx.bytes()]))
    }

    /// The first of the relay's outputs that has ada and that nothing pending spends.
    fn relay_wallet(&self) -> Wallet {
        let address = address_of(&relay_key().public());

        let mut outputs = self.pool.chain().outputs_at(&address);
        outputs.retain(|(reference, output)| {
            output.value.primary() > 0 && self.pool.spenders(reference).is_empty()
        });
        outputs.truncate(1);

        Wallet { address, outputs }
    }
}

/// As much of `token` as is worth so many lovelace at its price.
fn bundle_worth(token: &SyntheticToken, lovelace: f64) -> Option<Bundle> {
    let quantity = token.quantity_worth(lovelace as u64)?;
    Some(Bundle::default().with(token.asset, quantity.into()))
}
