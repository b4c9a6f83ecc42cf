//! The sellers' transactions: payments and offers, with chains, rivals, swaps and published batches among them.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::RngExt;

use super::faults::spoil;
use super::guilds::{Coin, Guild};
use super::tokens::{Token, five_digits};
use super::{Random, exponential};
use crate::asset::{Address, Bundle, SecretKey};
use crate::chain::paper::{Body, Input, Transaction, address_of};
use crate::chain::{Model, Output, OutputRef, Standing, Validity, Wallet};
use crate::feed::Change;
use crate::market::{Buyers, Rate, percentile};
use crate::mempool::Mempool;
use crate::seller::{FeeToken, SwapTerms, Transfer};

const COVERAGES: [u64; 7] = [10, 30, 50, 50, 70, 70, 90];

pub(super) struct Traffic<'a> {
    pub pool: &'a Mempool,
    pub tokens: &'a [Token],
    pub buyers: &'a Buyers,
    pub random: &'a mut Random,
}

/// A party that settles offers and publishes the batches, without issuing blocks.
pub(super) fn relay() -> SecretKey {
    SecretKey::well_known("relay")
}

impl Traffic<'_> {
    /// The arrivals that follow from one seller's wish to pay. None if the guild that was drawn has no free output.
    pub(super) fn episode(&mut self, guilds: &mut [Guild]) -> Vec<Change> {
        let mut draw = self.random.random::<f64>();
        let drawn = guilds.iter().position(|guild| {
            draw -= guild.share;
            draw < 0.0
        });
        let guild = &mut guilds[drawn.unwrap_or(0)];
        let wanted = if self.model() == Model::Accounts {
            1
        } else {
            1 + (exponential(self.random, 0.8) as usize).min(8)
        };
        let coins = guild
            .free
            .split_off(guild.free.len().saturating_sub(wanted));
        let Some(first) = self.payment(guild, &coins) else {
            return Vec::new();
        };
        let txs: Vec<Vec<u8>> = match self.random.random_range(0..1000) {
            0..90 => self.chain(guild, &coins[0], first),
            90..130 => [Some(first), self.payment(guild, &coins[..1])]
                .iter()
                .flatten()
                .map(Transaction::encode)
                .collect(),
            130..170 => {
                return vec![
                    self.published_batch(&first)
                        .unwrap_or_else(|| Change::arrival([&first.encode()[..]])),
                ];
            }
            170..178 => vec![spoil(first, &signers(guild, &coins), self.random)],
            178..210 => vec![self.swap(guild, &coins[0]).unwrap_or(first).encode()],
            _ => vec![first.encode()],
        };
        txs.iter().map(|tx| Change::arrival([&tx[..]])).collect()
    }

    fn model(&self) -> Model {
        self.pool.chain().ledger().model()
    }

    fn validity(&mut self) -> Validity {
        Validity {
            from: None,
            until: Some(self.pool.tick() + self.random.random_range(40..400)),
        }
    }

    /// One of the guild's tokens for one of the two most used, at about the market's price.
    fn swap(&mut self, guild: &Guild, coin: &Coin) -> Option<Transaction> {
        let own = *guild.tokens.first()?;
        let (given, wanted) = (&self.tokens[own], &self.tokens[usize::from(own == 0)]);
        let worth = self.random.random_range(2e6..20e6);
        let amount = |token: &Token, worth: f64| {
            let quantity = token
                .terms()
                .rate?
                .quantity_worth(worth as u64, token.decimals)?;
            Some(Bundle::default().with(token.asset, quantity.into()))
        };
        let (gives, wants) = (
            amount(given, worth)?,
            amount(wanted, worth * self.random.random_range(0.85..1.02))?,
        );
        let ((key, address), coins) = (&guild.members[coin.owner], [(coin.at, coin.value.clone())]);
        let outputs = SwapTerms {
            gives,
            wants,
            data: &[],
            taker: Address::anyone(),
        }
        .outputs(address.clone())
        .ok()?;
        let transfer = Transfer {
            scripts: vec![wanted.policy.clone()],
            fee_token: Some(FeeToken {
                asset: given.asset,
                decimals: given.decimals,
                rate: self.offered_rate(given),
            }),
            validity: self.validity(),
            ..Transfer::new(self.model(), key, &coins, outputs)
        };
        transfer.sign(self.pool.chain().params()).ok()
    }

    /// The first output of `parent`, or the account that sent it from `spent`.
    fn coin_after(&self, parent: &Transaction, spent: &Coin, guild: &Guild) -> Option<Coin> {
        let (tx, output) = (parent.id(), &parent.body.outputs[0]);
        let owner = guild
            .members
            .iter()
            .position(|(_, address)| *address == output.address)?;
        Some(match self.model() {
            Model::Outputs => Coin {
                at: OutputRef { tx, index: 0 },
                value: output.value.clone(),
                owner,
            },
            Model::Accounts => Coin {
                at: OutputRef {
                    tx,
                    index: spent.at.index + 1,
                },
                value: spent.value.checked_add(&output.value).ok()?,
                owner,
            },
        })
    }

    /// Each spends what the one before left. Some chains arrive last first.
    fn chain(&mut self, guild: &Guild, spent: &Coin, first: Transaction) -> Vec<Vec<u8>> {
        let (mut txs, mut spent) = (vec![first], spent.clone());
        for _ in 0..self.random.random_range(1..=3) {
            let Some(coin) = self.coin_after(&txs[txs.len() - 1], &spent, guild) else {
                break;
            };
            let Some(child) = self.payment(guild, std::slice::from_ref(&coin)) else {
                break;
            };
            txs.push(child);
            spent = coin;
        }
        if self.random.random_bool(0.25) {
            txs.reverse();
        }
        txs.iter().map(Transaction::encode).collect()
    }

    fn published_batch(&mut self, offer: &Transaction) -> Option<Change> {
        let (ledger, key) = (self.pool.chain().ledger(), relay());
        let tx = self.pool.chain().decode(&offer.encode()).ok()?;
        let Standing::Offer(claim) = ledger.standing(&[Arc::clone(&tx)], &[]) else {
            return None;
        };
        let mut outputs = self.pool.chain().outputs_at(&address_of(&key.public()));
        outputs
            .retain(|(at, output)| output.value.primary() > 0 && self.pool.spenders(at).is_empty());
        outputs.truncate(1);
        let fee_txs = ledger
            .settle(
                &[&claim],
                &Wallet {
                    address: address_of(&key.public()),
                    key,
                    signs: true,
                    outputs,
                },
            )
            .ok()?;
        Some(Change::arrival([tx.bytes(), fee_txs.first()?.tx.bytes()]))
    }

    /// Shares the coins out among the guild. A guild without ada offers its tokens for the fee.
    fn payment(&mut self, guild: &Guild, coins: &[Coin]) -> Option<Transaction> {
        let held = Bundle::sum(coins.iter().map(|coin| &coin.value))
            .ok()
            .filter(|held| !held.is_zero())?;
        let keys = signers(guild, coins);
        let inputs: Vec<Input> = coins
            .iter()
            .map(|coin| Input::keyed(coin.at, guild.members[coin.owner].0.public()))
            .collect();
        // An account keeps half, or the guild's funds would gather in ever fewer.
        let (model, payer) = (self.model(), &guild.members[coins[0].owner].1);
        let drawn = coins
            .iter()
            .map(|_| &guild.members[self.random.random_range(0..guild.members.len())].1);
        let payees: Vec<&Address> = (model == Model::Accounts)
            .then_some(payer)
            .into_iter()
            .chain(drawn)
            .collect();
        let validity = self.validity();
        let mean_tip = if guild.tokens.is_empty() { 0.12 } else { 0.45 };
        let tip = if self.random.random_bool(0.3) {
            0.0
        } else {
            exponential(self.random, mean_tip)
        };
        // Some offers also borrow ada for the payee.
        let borrowed = if self.random.random_bool(0.1) {
            self.random.random_range(100_000..1_000_000)
        } else {
            0
        };
        let rates: Vec<Rate> = guild
            .tokens
            .iter()
            .map(|&token| self.offered_rate(&self.tokens[token]))
            .collect();

        let body = Body::at_minimum_fee(
            self.pool.chain().params(),
            keys.len() as u64,
            |minimum| -> Result<Body, ()> {
                let fee = minimum
                    + if guild.tokens.is_empty() {
                        (minimum as f64 * tip) as u64
                    } else {
                        0
                    };
                let mut babel = Bundle::default();
                for (token, rate) in guild
                    .tokens
                    .iter()
                    .map(|&token| &self.tokens[token])
                    .zip(&rates)
                {
                    let part = ((fee + borrowed) as f64 * (1.0 + tip)) as u64 / rates.len() as u64;
                    babel = babel.with(
                        token.asset,
                        rate.quantity_worth(part, token.decimals).ok_or(())?.into(),
                    );
                    babel = babel.with_primary(-i128::from(fee + borrowed));
                }
                let left = held
                    .checked_sub(&babel)
                    .and_then(|left| left.checked_sub(&Bundle::of_primary(fee.into())));
                let mut outputs = share_out(
                    &left.ok().filter(|left| !left.has_liability()).ok_or(())?,
                    &payees,
                );
                outputs[0] = model
                    .change(payees[0].clone(), &held, outputs[0].value.clone())
                    .map_err(drop)?;
                outputs.extend((!babel.is_zero()).then(|| Output::new(Address::anyone(), babel)));
                Ok(Body {
                    inputs: inputs.clone(),
                    outputs,
                    validity,
                    fee,
                    ..Body::default()
                })
            },
        );
        Some(body.ok()?.sign(&keys))
    }

    /// The rate that gives a coverage drawn at random, or the token's price where no rate gives that coverage.
    fn offered_rate(&mut self, token: &Token) -> Rate {
        let coverage = COVERAGES[self.random.random_range(0..COVERAGES.len())];
        let quoted = percentile(&self.buyers.rates_of(&token.asset), coverage.into());
        Rate::PerAda(quoted.unwrap_or_else(|| five_digits(1.4 / token.price)))
    }
}

fn signers<'a>(guild: &'a Guild, coins: &[Coin]) -> Vec<&'a SecretKey> {
    let owners: BTreeSet<usize> = coins.iter().map(|coin| coin.owner).collect();
    owners
        .into_iter()
        .map(|owner| &guild.members[owner].0)
        .collect()
}

/// Equal parts; the first payee gets what does not divide.
fn share_out(total: &Bundle, payees: &[&Address]) -> Vec<Output> {
    let count = payees.len() as i128;
    let part = |at: usize| {
        let of = |quantity: i128| quantity / count + if at == 0 { quantity % count } else { 0 };
        total.tokens().fold(
            Bundle::of_primary(of(total.primary())),
            |part, (asset, quantity)| part.with(asset, of(quantity)),
        )
    };
    payees
        .iter()
        .enumerate()
        .map(|(at, payee)| Output::new((*payee).clone(), part(at)))
        .collect()
}
