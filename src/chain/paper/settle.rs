//! Fee transactions: each spends offers' outputs and the operator's, and returns the change and the
//! tokens apart.
//!
//! Both outputs are always made, even when empty, so that the builder knows their bytes in advance.
//! Each fee transaction spends the change of the one before.

use std::sync::Arc;

use super::decode::MAX_BUNDLE_TOKENS;
use super::{Body, Input, Script, address_of};
use crate::asset::{AssetId, Bundle, Overflow, PublicKey, Quantity, SecretKey};
use crate::chain::offer::OfferTotals;
use crate::chain::settlement::saturating_u64;
use crate::chain::{
    FeeTx, Ledger, LedgerModel, Offer, Output, OutputRef, Overhead, Params, Rule, SettleError, Tx,
    Unspendable, Violation, Wallet,
};

/// Only the operator signs a fee transaction.
pub(super) const SIGNERS: u64 = 1;

/// One of the operator's outputs, or on a ledger of accounts its mark with its balance.
struct OperatorCoin {
    reference: OutputRef,
    value: Bundle,
}

impl OperatorCoin {
    fn new(reference: OutputRef, output: &Output) -> Self {
        Self {
            reference,
            value: output.value.clone(),
        }
    }
}

/// Measures a fee transaction without offers or tokens.
///
/// Every real one takes at least this, and the bytes of its offers and tokens.
pub(super) fn overhead(wallet: &Wallet, reserve: u64, params: &Params) -> Overhead {
    // Every key takes the same bytes.
    let key = PublicKey([0; 32]);
    let first_funds = match wallet.outputs.first() {
        Some((_, output)) => output.value.primary(),
        None => 0,
    };
    let least_change = (first_funds - Quantity::from(reserve)).max(0);

    let body = Body {
        inputs: vec![Input::keyed(OutputRef::default(), key)],
        outputs: vec![
            Output::new(address_of(&key), Bundle::of_primary(least_change)),
            Output::new(address_of(&key), Bundle::default()),
        ],
        fee: params.fee_per_tx,
        ..Body::default()
    };
    let bytes = body.signed_size(SIGNERS);
    Overhead {
        bytes,
        fee: params.minimum_fee(bytes),
        locked: 0,
        room: params.max_tx_size.saturating_sub(bytes),
        most_txs: u64::MAX,
    }
}

/// Fills one fee transaction after another until every offer is settled.
pub(in crate::chain) fn settle(
    ledger: &dyn Ledger,
    offers: &[&Offer],
    wallet: &Wallet,
    key: Option<&SecretKey>,
) -> Result<Vec<FeeTx>, SettleError> {
    let Some(key) = key else {
        let detail = Unspendable::NeedsKey.to_string();
        return Err(Violation::new(Rule::InputsValidate, detail).into());
    };
    let coins = wallet
        .outputs
        .iter()
        .map(|(reference, output)| OperatorCoin::new(*reference, output))
        .collect();
    let mut drafter = Drafter {
        params: ledger.params(),
        model: ledger.model(),
        key: key.public(),
        offers,
        coins,
    };

    let order = Offer::by_token(offers);
    let mut waiting = order.as_slice();
    let mut fee_txs = Vec::new();
    while !waiting.is_empty() {
        let draft = drafter.largest_draft(waiting)?;
        waiting = &waiting[draft.offers.len()..];

        let tx = ledger.decode(&draft.body.sign(&[key]).encode())?;
        drafter.update_coins(&tx).map_err(Violation::from)?;
        fee_txs.push(FeeTx {
            tx: Arc::new(tx),
            offers: draft.offers,
            liabilities: saturating_u64(draft.totals.liability),
            locked: 0,
            collected: draft.totals.tokens,
        });
    }
    Ok(fee_txs)
}

/// A fee transaction that is not yet signed.
struct FeeTxDraft {
    body: Body,
    /// Indices into the list of all offers.
    offers: Vec<usize>,
    totals: OfferTotals,
}

struct Drafter<'a> {
    params: &'a Params,
    model: LedgerModel,
    key: PublicKey,
    offers: &'a [&'a Offer],
    /// What the next fee transaction may spend, in the order in which to spend it.
    coins: Vec<OperatorCoin>,
}

impl Drafter<'_> {
    /// The draft for the longest prefix of `waiting` that fits one transaction.
    fn largest_draft(&self, waiting: &[usize]) -> Result<FeeTxDraft, SettleError> {
        let whole = self.draft(waiting)?;
        if self.fits(&whole) {
            return Ok(whole);
        }

        let prefix_fits = |&length: &usize| {
            let draft = self.draft(&waiting[..length]);
            draft.is_ok_and(|draft| self.fits(&draft))
        };
        let lengths: Vec<usize> = (1..waiting.len()).collect();
        let longest = lengths.partition_point(prefix_fits).max(1);

        let draft = self.draft(&waiting[..longest])?;
        if !self.fits(&draft) {
            return Err(SettleError::TooLarge(waiting[0]));
        }
        Ok(draft)
    }

    fn fits(&self, draft: &FeeTxDraft) -> bool {
        draft.body.signed_size(SIGNERS) <= self.params.max_tx_size
    }

    /// The draft that settles the offers at these indices, at the minimum fee and of any size.
    fn draft(&self, indices: &[usize]) -> Result<FeeTxDraft, SettleError> {
        let offers: Vec<&Offer> = indices.iter().map(|&index| self.offers[index]).collect();
        let totals = OfferTotals::of(&offers)?;
        let sold = Offer::owed_by(offers.iter().copied())?;
        let scripts = scripts_for(&offers);

        let body_with = |fee: u64| -> Result<Body, SettleError> {
            let due = totals.liability + Quantity::from(fee);
            let funding = self.funding(due, &sold)?;
            let given = sold.clone().with_primary(due - totals.surplus);
            let outputs = self.outputs(&funding, &given, &totals.tokens);
            Ok(Body {
                inputs: self.inputs(&funding, &offers),
                outputs: outputs.map_err(Violation::from)?,
                fee,
                scripts: scripts.clone(),
                ..Body::default()
            })
        };
        Ok(FeeTxDraft {
            body: Body::at_minimum_fee(self.params, SIGNERS, body_with)?,
            offers: indices.to_vec(),
            totals,
        })
    }

    fn inputs(&self, funding: &[&OperatorCoin], offers: &[&Offer]) -> Vec<Input> {
        let mut inputs = Vec::new();
        for coin in funding {
            inputs.push(Input::keyed(coin.reference, self.key));
        }
        for offer in offers {
            inputs.extend(offer.outputs.iter().copied().map(Input::keyless));
        }
        inputs
    }

    /// The change, or an account's debit, and then the tokens.
    fn outputs(
        &self,
        funding: &[&OperatorCoin],
        given: &Bundle,
        collected: &Bundle,
    ) -> Result<Vec<Output>, Overflow> {
        let mut values = Vec::new();
        match self.model {
            LedgerModel::Accounts => {
                let debit = Bundle::default().checked_sub(given)?;
                values.push(debit);
                values.extend(split_for_wire(collected));
            }
            LedgerModel::Outputs => {
                let funds = funding.iter().map(|coin| &coin.value);
                let left = Bundle::sum(funds.chain([collected]))?.checked_sub(given)?;
                values.push(Bundle::of_primary(left.primary()));
                values.extend(split_for_wire(&left));
            }
        }

        let address = address_of(&self.key);
        let to_operator = |value| Output::new(address.clone(), value);
        Ok(values.into_iter().map(to_operator).collect())
    }

    /// The first coins that cover `due`, and as many others as the tokens in `sold` take.
    fn funding(&self, due: Quantity, sold: &Bundle) -> Result<Vec<&OperatorCoin>, SettleError> {
        let (first, rest) = self.coins.split_at(self.coins_covering(due)?);
        let mut funding: Vec<&OperatorCoin> = first.iter().collect();
        let mut others: Vec<&OperatorCoin> = rest.iter().collect();

        for (asset, quantity) in sold.tokens() {
            others.sort_by_key(|coin| coin.value.quantity(&asset));
            while quantity_in(&funding, &asset) < quantity {
                // The wallet lacks a token, which the error can only tell as the least shortfall.
                let largest = others.pop().ok_or(SettleError::Short(1))?;
                funding.push(largest);
            }
        }
        Ok(funding)
    }

    /// How many of the first coins it takes to hold `due` lovelace.
    fn coins_covering(&self, due: Quantity) -> Result<usize, SettleError> {
        let mut missing = due;
        for (index, coin) in self.coins.iter().enumerate() {
            missing -= coin.value.primary();
            if missing <= 0 {
                return Ok(index + 1);
            }
        }
        Err(SettleError::Short(saturating_u64(missing)))
    }

    /// Replaces the coins that `fee_tx` spends with those that it makes: its change goes first, and
    /// its tokens last.
    fn update_coins(&mut self, fee_tx: &Tx) -> Result<(), Overflow> {
        let mut made = fee_tx
            .outputs()
            .map(|(reference, output)| OperatorCoin::new(reference, output));
        let mut change = made.next().expect("a fee transaction has change");

        // On a ledger of accounts that output is the next mark, and stands for the new balance.
        if let Some(posting) = fee_tx.postings.first()
            && let Some(account) = self.coins.first()
        {
            change.value = account.value.checked_add(&posting.value)?;
        }

        let spent = fee_tx.inputs();
        self.coins.retain(|coin| !spent.contains(&coin.reference));
        self.coins.insert(0, change);
        self.coins.extend(made);
        Ok(())
    }
}

/// The policies that the offers need, each once, so that a draft has its signed size.
fn scripts_for(offers: &[&Offer]) -> Vec<Script> {
    let needed = offers.iter().flat_map(|offer| &offer.policies);
    let mut scripts: Vec<Script> = needed.cloned().collect();
    scripts.sort_by_cached_key(Script::policy_id);
    scripts.dedup();
    scripts
}

fn quantity_in(coins: &[&OperatorCoin], asset: &AssetId) -> Quantity {
    coins.iter().map(|coin| coin.value.quantity(asset)).sum()
}

/// The tokens of `held` in one bundle, or in more where the wire form's limits ask for it.
pub(super) fn split_for_wire(held: &Bundle) -> Vec<Bundle> {
    let mut bundles = vec![Bundle::default()];
    for (asset, mut quantity) in held.tokens() {
        let mut index = 0;
        while quantity > 0 {
            if index == bundles.len() {
                bundles.push(Bundle::default());
            }
            let bundle = &mut bundles[index];
            if bundle.tokens().len() < MAX_BUNDLE_TOKENS {
                let part = quantity.min(i64::MAX.into());
                *bundle = std::mem::take(bundle).with(asset, part);
                quantity -= part;
            }
            index += 1;
        }
    }
    bundles
}
