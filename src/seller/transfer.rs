//! Builds and signs a transfer on either of the paper's ledgers, with its fee in ada or a token.

use crate::asset::{Address, AssetId, Bundle, Overflow, SecretKey, TxId};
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
    /// It spends these only for what `coins` lack, and never without one of `coins`.
    pub spare_coins: &'a [(OutputRef, Bundle)],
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
    /// With this much more, in the same outputs or in new ones, the transfer can be made.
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
            spare_coins: &[],
            outputs,
            claims: Vec::new(),
            scripts: Vec::new(),
            fee_token: None,
            validity: Validity::default(),
        }
    }

    /// The outputs are the given ones, the change if there is any, and last the babel output if
    /// there is one.
    pub(crate) fn sign(&self, params: &Params) -> Result<Transaction, TransferError> {
        let mut fee_tried = 0;
        let body = Body::at_minimum_fee(params, 1, |fee| {
            fee_tried = fee;
            self.body(fee)
        });
        match body {
            Ok(body) => Ok(body.sign(&[self.key])),
            Err(TransferError::Short(_)) => {
                Err(TransferError::Short(self.shortfall(params, fee_tried)?))
            }
            Err(other) => Err(other),
        }
    }

    /// What is enough to add to a wallet that cannot pay `fee`.
    ///
    /// What is missing at that fee is not: more funds make the transaction longer, and so dearer.
    /// The fee is therefore raised until it pays for the longest that the transaction can become.
    fn shortfall(&self, params: &Params, mut fee: u64) -> Result<Bundle, TransferError> {
        loop {
            let needed = self.needed(fee)?;
            let missing = self.missing(&needed)?;

            // Each missing asset may come in an output of its own.
            let mut spare_coins = self.spare_coins.to_vec();
            spare_coins.extend(imaginary_coins(&missing));
            let topped_up = Transfer {
                spare_coins: &spare_coins,
                ..self.clone()
            };
            let mut longest = topped_up.body(fee)?;
            // Any of them may then be left over as change.
            let change = Output::new(address_of(&self.key.public()), needed.assets());
            longest.outputs.push(change);

            let longest_fee = params.minimum_fee(longest.signed_size(1));
            if longest_fee <= fee {
                return Ok(missing);
            }
            fee = longest_fee;
        }
    }

    /// The output that owes the fee and offers tokens for it, if the fee is paid in a token.
    fn babel_output(&self, fee: u64) -> Result<Option<Output>, Overflow> {
        let Some(token) = self.fee_token else {
            return Ok(None);
        };
        let quantity = token
            .rate
            .quantity_worth(fee, token.decimals)
            .ok_or(Overflow)?;
        let value = Bundle::of_primary(-i128::from(fee)).with(token.asset, quantity.into());
        Ok(Some(Output::new(Address::anyone(), value)))
    }

    /// What the wallet's own inputs must bring. It is negative in an asset that the claims give.
    fn needed(&self, fee: u64) -> Result<Bundle, Overflow> {
        let mut needed = Bundle::sum(self.outputs.iter().map(|output| &output.value))?;
        if let Some(babel) = self.babel_output(fee)? {
            needed = needed.checked_add(&babel.value)?;
        }
        needed = needed.checked_add(&Bundle::of_primary(fee.into()))?;

        let claimed = Bundle::sum(self.claims.iter().map(|(_, claim)| &claim.value))?;
        needed.checked_sub(&claimed)
    }

    /// The part of `needed` that all the coins together lack.
    fn missing(&self, needed: &Bundle) -> Result<Bundle, Overflow> {
        let coins = self.coins.iter().chain(self.spare_coins);
        let held = Bundle::sum(coins.map(|(_, value)| value))?;
        Ok(needed.checked_sub(&held)?.assets())
    }

    fn body(&self, fee: u64) -> Result<Body, TransferError> {
        let key = self.key.public();
        let needed = self.needed(fee)?;
        let CoinSelection { spent, left_over } = self.select_coins(&needed)?;

        let mut inputs: Vec<Input> = spent.into_iter().map(|at| Input::keyed(at, key)).collect();
        for (at, claim) in &self.claims {
            let is_locked = !claim.address.is_anyone();
            inputs.push(Input {
                output: *at,
                key: is_locked.then_some(key),
            });
        }

        let mut outputs = self.outputs.clone();
        let spent_value = left_over.checked_add(&needed)?;
        let change = self
            .model
            .change(address_of(&key), &spent_value, left_over)?;
        if !change.value.is_zero() {
            outputs.push(change);
        }
        outputs.extend(self.babel_output(fee)?);

        Ok(Body {
            inputs,
            outputs,
            validity: self.validity,
            scripts: self.scripts.clone(),
            fee,
            ..Body::default()
        })
    }

    /// Takes the largest coin of whatever is still missing, until nothing is.
    fn select_coins(&self, needed: &Bundle) -> Result<CoinSelection, TransferError> {
        let mut selection = CoinSelection {
            spent: Vec::new(),
            left_over: Bundle::default().checked_sub(needed)?,
        };
        let mut unspent: Vec<_> = self.coins.iter().collect();
        let mut spare: Vec<_> = self.spare_coins.iter().collect();
        while selection.left_over.has_liability() {
            // Tokens come first, and then ada.
            let owed = selection.left_over.liabilities();
            let asset = owed.tokens().next().map(|(asset, _)| asset);
            let largest =
                take_largest(&mut unspent, asset).or_else(|| take_largest(&mut spare, asset));
            match largest {
                Some(coin) => selection.spend(coin)?,
                None => return Err(TransferError::Short(self.missing(needed)?)),
            }
        }

        // Only an input of its own lets the key sign, and gives an account its nonce.
        let spends_none = unspent.len() == self.coins.len();
        if spends_none && let Some(first) = self.coins.first() {
            selection.spend(first)?;
        }
        if selection.spent.is_empty() {
            return Err(TransferError::Empty);
        }
        Ok(selection)
    }
}

struct CoinSelection {
    spent: Vec<OutputRef>,
    /// What the spent coins hold beyond what is needed. It is negative while they hold too little.
    left_over: Bundle,
}

impl CoinSelection {
    fn spend(&mut self, (at, value): &(OutputRef, Bundle)) -> Result<(), Overflow> {
        self.spent.push(*at);
        self.left_over = self.left_over.checked_add(value)?;
        Ok(())
    }
}

/// Removes the coin with the most of `asset`, or of ada for `None`, if any has some.
fn take_largest<'c>(
    coins: &mut Vec<&'c (OutputRef, Bundle)>,
    asset: Option<AssetId>,
) -> Option<&'c (OutputRef, Bundle)> {
    let held = |index: &usize| {
        let (_, value) = coins[*index];
        match asset {
            Some(asset) => value.quantity(&asset),
            None => value.primary(),
        }
    };
    let largest = (0..coins.len())
        .filter(|index| held(index) > 0)
        .max_by_key(held)?;
    Some(coins.swap_remove(largest))
}

/// A coin for each asset in `value`, named by a reference as long as any real one.
fn imaginary_coins(value: &Bundle) -> Vec<(OutputRef, Bundle)> {
    let longest = OutputRef {
        tx: TxId::default(),
        index: u32::MAX,
    };
    let mut coins = vec![(longest, Bundle::of_primary(value.primary()))];
    for (asset, quantity) in value.tokens() {
        coins.push((longest, Bundle::default().with(asset, quantity)));
    }
    coins
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{token, user};

    fn pay(holdings: &[i128], amount: i128) -> Result<Transaction, TransferError> {
        let key = user();
        let mut coins = Vec::new();
        for (index, &held) in (0..).zip(holdings) {
            let tx = TxId::default();
            let value = Bundle::default().with(token("A"), held);
            coins.push((OutputRef { tx, index }, value));
        }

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
        assert_eq!(paid.body.inputs.len(), 2);
        assert_eq!(i128::from(paid.body.fee), fee);
        assert_eq!(
            paid.body.outputs[1].value,
            Bundle::default().with(token("A"), 700_000 - 2 * fee)
        );
        assert_eq!(
            paid.body.outputs[2].value,
            Bundle::of_primary(-fee).with(token("A"), 2 * fee)
        );
    }

    const AMOUNT: i128 = 3_000_000;

    fn shortfall_of(holdings: &[i128]) -> i128 {
        match pay(holdings, AMOUNT) {
            Err(TransferError::Short(missing)) => missing.quantity(&token("A")),
            _ => panic!("{holdings:?} is not short"),
        }
    }

    #[test]
    fn the_shortfall_is_enough_however_it_is_added() {
        let dust = [1000; 40];
        for holdings in [&[][..], &[5], &[AMOUNT], &[AMOUNT + 320_000], &dust] {
            let missing = shortfall_of(holdings);
            assert!(missing > 0);

            for added in [missing, missing + 1, missing + 100_000] {
                let in_one_coin = [holdings.iter().sum::<i128>() + added];
                assert!(pay(&in_one_coin, AMOUNT).is_ok(), "{holdings:?} {added}");
                let in_a_new_coin = [holdings, &[added]].concat();
                assert!(pay(&in_a_new_coin, AMOUNT).is_ok(), "{holdings:?} {added}");
            }
        }
    }

    /// Not so with much dust, which costs more to spend than it brings, and is counted as spent.
    #[test]
    fn the_shortfall_errs_by_no_more_than_the_fee_of_an_input_and_an_output() {
        for holdings in [&[][..], &[5], &[AMOUNT], &[AMOUNT + 320_000]] {
            let too_little = [holdings, &[shortfall_of(holdings) - 20_000]].concat();
            assert!(pay(&too_little, AMOUNT).is_err(), "{holdings:?}");
        }
    }
}
