//! Fee transactions: each spends offers' outputs and the operator's, and returns change and tokens apart.
//!
//! Both outputs are always made, even when empty, so that the builder knows their bytes in advance.

use std::collections::VecDeque;
use std::sync::Arc;

use super::decode::MAX_BUNDLE_TOKENS;
use super::{Body, Input, address_of};
use crate::asset::{Address, Bundle, Overflow, PublicKey, SecretKey};
use crate::chain::{
    FeeTx, Ledger, LedgerModel, Offer, Output, OutputRef, Overhead, Params, Rule, SettleError, Tx,
    Unspendable, Violation, Wallet,
};

type Coin = (OutputRef, Bundle);
type Funds = VecDeque<Coin>;

/// The size of a fee transaction without offers or tokens. Every real one is at least this and its offers and tokens.
pub(super) fn overhead(wallet: &Wallet, reserve: u64, params: &Params) -> Overhead {
    // Every key takes the same bytes.
    let key = PublicKey([0; 32]);
    let first_output = wallet
        .outputs
        .first()
        .map_or(0, |(_, output)| output.value.primary());
    let least_change = (first_output - i128::from(reserve)).max(0);
    let body = Body {
        inputs: vec![Input::keyed(OutputRef::default(), key)],
        outputs: vec![
            Output::new(address_of(&key), Bundle::of_primary(least_change)),
            collecting(&key, Bundle::default()),
        ],
        fee: params.fee_per_tx,
        ..Body::default()
    };
    let bytes = body.signed_size(1);
    Overhead {
        bytes,
        fee: params.minimum_fee(bytes),
        locked: 0,
        room: params.max_tx_size.saturating_sub(bytes),
        most_txs: u64::MAX,
    }
}

pub(in crate::chain) fn settle(
    ledger: &dyn Ledger,
    offers: &[&Offer],
    wallet: &Wallet,
    key: Option<&SecretKey>,
) -> Result<Vec<FeeTx>, SettleError> {
    let key =
        key.ok_or_else(|| Violation::new(Rule::InputsValidate, Unspendable::NeedsKey.to_string()))?;
    let order = Offer::by_token(offers);
    let mut funds: Funds = wallet
        .outputs
        .iter()
        .map(|(at, output)| (*at, output.value.clone()))
        .collect();
    let mut fee_txs = Vec::new();
    let mut waiting = &order[..];
    while !waiting.is_empty() {
        let drafter = Drafter {
            params: ledger.params(),
            model: ledger.model(),
            key: key.public(),
            offers,
            funds: &funds,
        };
        let (count, draft) = drafter.largest(waiting)?;
        let tx = Arc::new(ledger.decode(&draft.body.sign(&[key]).encode())?);
        funds = funds_after(&tx, funds)?;
        let (settled, rest) = waiting.split_at(count);
        fee_txs.push(FeeTx {
            tx,
            offers: settled.to_vec(),
            liabilities: draft.liabilities,
            locked: 0,
            collected: draft.collected,
        });
        waiting = rest;
    }
    Ok(fee_txs)
}

/// The change comes first, and the tokens last.
fn funds_after(fee_tx: &Tx, mut funds: Funds) -> Result<Funds, Violation> {
    let mut made: Funds = fee_tx
        .outputs()
        .map(|(at, output)| (at, output.value.clone()))
        .collect();
    if let Some((posting, (_, balance))) = fee_tx.postings.first().zip(funds.front()) {
        made[0].1 = balance.checked_add(&posting.value)?;
    }
    funds.retain(|(at, _)| !fee_tx.inputs().contains(at));
    Ok(made
        .pop_front()
        .into_iter()
        .chain(funds)
        .chain(made)
        .collect())
}

struct Draft {
    body: Body,
    liabilities: u64,
    collected: Bundle,
}

struct Drafter<'a> {
    params: &'a Params,
    model: LedgerModel,
    key: PublicKey,
    offers: &'a [&'a Offer],
    funds: &'a Funds,
}

impl Drafter<'_> {
    /// The draft for the longest prefix of `waiting` that fits one transaction, and that prefix's length.
    fn largest(&self, waiting: &[usize]) -> Result<(usize, Draft), SettleError> {
        let fits = |draft: &Draft| draft.body.signed_size(1) <= self.params.max_tx_size;
        let whole = self.draft(waiting)?;
        if fits(&whole) {
            return Ok((waiting.len(), whole));
        }
        let counts: Vec<usize> = (1..waiting.len()).collect();
        let count = counts
            .partition_point(|&count| {
                self.draft(&waiting[..count])
                    .is_ok_and(|draft| fits(&draft))
            })
            .max(1);
        Some(self.draft(&waiting[..count])?)
            .filter(fits)
            .map(|draft| (count, draft))
            .ok_or(SettleError::TooLarge(waiting[0]))
    }

    fn draft(&self, settled: &[usize]) -> Result<Draft, SettleError> {
        let offers = || settled.iter().map(|&at| self.offers[at]);
        let owed: i128 = offers().map(|offer| i128::from(offer.liability)).sum();
        let surplus: i128 = offers().map(|offer| i128::from(offer.surplus)).sum();
        let (collected, sold) = (Offer::tokens_of(offers())?, Offer::owed_by(offers())?);
        let mut scripts: Vec<_> = offers()
            .flat_map(|offer| &offer.policies)
            .cloned()
            .collect();
        scripts.sort_by_cached_key(super::Script::policy_id);
        scripts.dedup();
        let body = Body::at_minimum_fee(self.params, 1, |fee| -> Result<Body, SettleError> {
            let due = owed + i128::from(fee);
            let funding = self.funding(due, &sold)?;
            let claims = offers()
                .flat_map(|offer| &offer.outputs)
                .map(|at| Input::keyless(*at));
            let inputs = funding
                .iter()
                .map(|(at, _)| Input::keyed(*at, self.key))
                .chain(claims)
                .collect();
            let given = sold.clone().with_primary(due - surplus);
            let outputs = self
                .outputs(&funding, &given, &collected)
                .map_err(Violation::from)?;
            Ok(Body {
                inputs,
                outputs,
                fee,
                scripts: scripts.clone(),
                ..Body::default()
            })
        })?;
        Ok(Draft {
            body,
            liabilities: u64::try_from(owed).unwrap_or(u64::MAX),
            collected,
        })
    }

    /// The change, or an account's debit; then the tokens.
    fn outputs(
        &self,
        funding: &[&Coin],
        given: &Bundle,
        collected: &Bundle,
    ) -> Result<Vec<Output>, Overflow> {
        let (first, tokens) = match self.model {
            LedgerModel::Accounts => (Bundle::default().checked_sub(given)?, collected.clone()),
            LedgerModel::Outputs => {
                let left = Bundle::sum(funding.iter().map(|(_, value)| value).chain([collected]))?
                    .checked_sub(given)?;
                (Bundle::of_primary(left.primary()), left)
            }
        };
        let tokens = wire_sized(&tokens)
            .into_iter()
            .map(|tokens| collecting(&self.key, tokens));
        Ok([Output::new(self.address(), first)]
            .into_iter()
            .chain(tokens)
            .collect())
    }

    /// The first outputs that cover `due`, and as many others as `sold` takes.
    fn funding(&self, due: i128, sold: &Bundle) -> Result<Vec<&Coin>, SettleError> {
        let count = self.outputs_covering(due)?;
        let mut funding: Vec<&Coin> = self.funds.iter().take(count).collect();
        let mut others: Vec<&Coin> = self.funds.iter().skip(count).collect();
        for (asset, quantity) in sold.tokens() {
            others.sort_by_key(|(_, value)| value.quantity(&asset));
            while funding
                .iter()
                .map(|(_, value)| value.quantity(&asset))
                .sum::<i128>()
                < quantity
            {
                funding.push(others.pop().ok_or(SettleError::Short(1))?);
            }
        }
        Ok(funding)
    }

    fn outputs_covering(&self, due: i128) -> Result<usize, SettleError> {
        let mut missing = due;
        for (count, (_, value)) in (1..).zip(self.funds) {
            missing -= value.primary();
            if missing <= 0 {
                return Ok(count);
            }
        }
        Err(SettleError::Short(
            u64::try_from(missing).unwrap_or(u64::MAX),
        ))
    }

    fn address(&self) -> Address {
        address_of(&self.key)
    }
}

fn collecting(key: &PublicKey, tokens: Bundle) -> Output {
    Output::new(address_of(key), tokens)
}

/// The tokens of `held` in one bundle, or in more where the wire form's limits ask for it.
fn wire_sized(held: &Bundle) -> Vec<Bundle> {
    let mut bundles = vec![Bundle::default()];
    for (asset, mut quantity) in held.tokens() {
        let mut at = 0;
        while quantity > 0 {
            if at == bundles.len() {
                bundles.push(Bundle::default());
            }
            if bundles[at].tokens().len() < MAX_BUNDLE_TOKENS {
                let part = quantity.min(i64::MAX.into());
                bundles[at] = std::mem::take(&mut bundles[at]).with(asset, part);
                quantity -= part;
            }
            at += 1;
        }
    }
    bundles
}
