//! Builds and signs a transfer on either of the paper's ledgers, whose fee is paid in ada or in a token.

use crate::asset::{Address, AssetId, Bundle, Overflow, SecretKey};
use crate::chain::paper::{Body, Input, Script, Transaction, address_of};
use crate::chain::{LedgerModel, Output, OutputRef, Params, Validity};
use crate::market::Rate;
use crate::mempool::Mempool;

#[derive(Clone)]
pub(crate) struct Transfer<'a> {
    pub model: LedgerModel,
    pub key: &'a SecretKey,
    /// The outputs that it may spend.
    pub coins: &'a [(OutputRef, Bundle)],
    pub outputs: Vec<Output>,
    /// The swap outputs that it takes.
    pub claims: Vec<(OutputRef, Output)>,
    pub scripts: Vec<Script>,
    pub fee_token: Option<FeeToken>,
    pub validity: Validity,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FeeToken {
    pub asset: AssetId,
    pub decimals: u8,
    pub rate: Rate,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum TransferError {
    #[error("the wallet is short of {0}")]
    Short(Bundle),
    #[error("the wallet has nothing to spend")]
    Empty,
    #[error(transparent)]
    Overflow(#[from] Overflow),
}

/// What `address` has that no pending transaction spends.
pub(crate) fn free_coins(pool: &Mempool, address: &Address) -> Vec<(OutputRef, Bundle)> {
    let free = pool
        .chain()
        .outputs_at(address)
        .into_iter()
        .filter(|(at, _)| pool.spenders(at).is_empty());
    free.map(|(at, output)| (at, output.value.clone()))
        .collect()
}

impl<'a> Transfer<'a> {
    /// Its fee is in ada, and it never expires.
    pub(crate) fn new(
        model: LedgerModel,
        key: &'a SecretKey,
        coins: &'a [(OutputRef, Bundle)],
        outputs: Vec<Output>,
    ) -> Self {
        Self {
            model,
            key,
            coins,
            outputs,
            claims: Vec::new(),
            scripts: Vec::new(),
            fee_token: None,
            validity: Validity::default(),
        }
    }

    /// The outputs are the given ones, the change if there is any, and last the babel output if there is one.
    pub(crate) fn sign(&self, params: &Params) -> Result<Transaction, TransferError> {
        Body::at_minimum_fee(params, 1, |fee| self.body(fee)).map(|body| body.sign(&[self.key]))
    }

    fn body(&self, fee: u64) -> Result<Body, TransferError> {
        let babel = self.fee_token.map(|token| {
            let quantity = token
                .rate
                .quantity_worth(fee, token.decimals)
                .ok_or(Overflow)?;
            Ok::<_, Overflow>(Output::new(
                Address::anyone(),
                Bundle::of_primary(-i128::from(fee)).with(token.asset, quantity.into()),
            ))
        });
        let babel = babel.transpose()?;
        let paid = Bundle::of_primary(fee.into());
        let made = Bundle::sum(
            self.outputs
                .iter()
                .chain(&babel)
                .map(|output| &output.value)
                .chain([&paid]),
        )?;
        let needed = made.checked_sub(&Bundle::sum(
            self.claims.iter().map(|(_, claim)| &claim.value),
        )?)?;
        let (spent, left) = self.cover(&needed)?;
        let key = self.key.public();
        let change = self
            .model
            .change(address_of(&key), &left.checked_add(&needed)?, left)?;
        let claims = self.claims.iter().map(|(at, claim)| Input {
            output: *at,
            key: (!claim.address.is_anyone()).then_some(key),
        });
        Ok(Body {
            inputs: spent
                .into_iter()
                .map(|at| Input::keyed(at, key))
                .chain(claims)
                .collect(),
            outputs: self
                .outputs
                .iter()
                .cloned()
                .chain((!change.value.is_zero()).then_some(change))
                .chain(babel)
                .collect(),
            validity: self.validity,
            scripts: self.scripts.clone(),
            fee,
            ..Body::default()
        })
    }

    /// Takes the largest coin of whatever is still missing, until nothing is. Returns them, and what is left over.
    fn cover(&self, needed: &Bundle) -> Result<(Vec<OutputRef>, Bundle), TransferError> {
        let (mut spent, mut left) = (Vec::new(), Bundle::default().checked_sub(needed)?);
        let mut unspent: Vec<_> = self.coins.iter().collect();
        while left.has_liability() {
            let missing = left.liabilities().tokens().next().map(|(asset, _)| asset);
            let held =
                |value: &Bundle| missing.map_or(value.primary(), |asset| value.quantity(&asset));
            let largest = (0..unspent.len())
                .filter(|at| held(&unspent[*at].1) > 0)
                .max_by_key(|at| held(&unspent[*at].1));
            let Some(largest) = largest else {
                let all = Bundle::sum(self.coins.iter().map(|(_, value)| value))?;
                return Err(TransferError::Short(needed.checked_sub(&all)?.assets()));
            };
            let (at, value) = unspent.swap_remove(largest);
            spent.push(*at);
            left = left.checked_add(value)?;
        }
        // Only an input of its own lets the key sign, and gives an account its nonce.
        if spent.is_empty() {
            let (at, value) = self.coins.first().ok_or(TransferError::Empty)?;
            return Ok((vec![*at], left.checked_add(value)?));
        }
        Ok((spent, left))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asset::TxId;
    use crate::testing::{token, user};

    fn pay(holdings: &[i128], amount: i128) -> Result<Transaction, TransferError> {
        let coin = |(index, held): (u32, &i128)| {
            (
                OutputRef {
                    tx: TxId::default(),
                    index,
                },
                Bundle::default().with(token("A"), *held),
            )
        };
        let (key, coins) = (user(), (0..).zip(holdings).map(coin).collect::<Vec<_>>());
        let payment = Output::new(
            Address::from_bytes(&[1; 28]),
            Bundle::default().with(token("A"), amount),
        );
        let transfer = Transfer {
            fee_token: Some(FeeToken {
                asset: token("A"),
                decimals: 6,
                rate: Rate::PerAda(2.into()),
            }),
            ..Transfer::new(LedgerModel::Outputs, &key, &coins, vec![payment])
        };
        transfer.sign(&Params::default())
    }

    #[test]
    fn a_wallet_without_ada_owes_exactly_the_minimum_fee() {
        let paid = pay(&[5, 900_000, 800_000], 1_000_000).unwrap();
        let fee = i128::from(Params::default().minimum_fee(paid.encode().len() as u64));
        assert_eq!(
            (paid.body.inputs.len(), i128::from(paid.body.fee)),
            (2, fee)
        );
        assert_eq!(
            paid.body.outputs[1].value,
            Bundle::default().with(token("A"), 700_000 - 2 * fee)
        );
        assert_eq!(
            paid.body.outputs[2].value,
            Bundle::of_primary(-fee).with(token("A"), 2 * fee)
        );
    }

    #[test]
    fn a_wallet_that_cannot_also_pay_the_fee_is_told_so() {
        assert!(
            matches!(pay(&[1_000_000], 1_000_000), Err(TransferError::Short(missing)) if missing.quantity(&token("A")) > 0)
        );
    }
}
