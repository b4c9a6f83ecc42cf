//! One payment within a group of sellers, once its random choices have been made.

use super::tokens::SyntheticToken;
use crate::asset::{Address, Bundle, Overflow, Quantity};
use crate::chain::paper::{Body, Input};
use crate::chain::{LedgerModel, Output, Validity};
use crate::market::Rate;

pub(super) struct GroupPayment<'a> {
    pub model: LedgerModel,
    pub inputs: Vec<Input>,
    /// What the inputs hold.
    pub held: Bundle,
    /// They share all that the fee leaves. On a ledger of accounts the first is the payer.
    pub payees: Vec<&'a Address>,
    pub validity: Validity,
    /// How much more than it must the payer gives, as a fraction.
    pub tip: f64,
    /// The lovelace that an offer owes beyond its fee, and passes on to the payees.
    pub borrowed: u64,
    /// The tokens that pay the fee in equal parts, each with its rate. With none, ada pays it.
    pub fee_tokens: Vec<(&'a SyntheticToken, Rate)>,
}

/// The inputs do not cover the fee.
pub(super) struct Unaffordable;

impl From<Overflow> for Unaffordable {
    fn from(_: Overflow) -> Self {
        Self
    }
}

impl GroupPayment<'_> {
    pub(super) fn body(&self, minimum_fee: u64) -> Result<Body, Unaffordable> {
        // A tip in ada is part of the fee, and a tip in tokens is part of the babel output.
        let mut fee = minimum_fee;
        if self.fee_tokens.is_empty() {
            fee += (minimum_fee as f64 * self.tip) as u64;
        }
        let babel = self.babel_value(fee)?;

        let left = self
            .held
            .checked_sub(&babel)?
            .checked_sub(&Bundle::of_primary(fee.into()))?;
        if left.has_liability() {
            return Err(Unaffordable);
        }

        let mut outputs = share_out(&left, &self.payees);
        let Output { address, value, .. } = outputs[0].clone();
        outputs[0] = self.model.change(address, &self.held, value)?;
        if !babel.is_zero() {
            outputs.push(Output::new(Address::anyone(), babel));
        }

        Ok(Body {
            inputs: self.inputs.clone(),
            outputs,
            validity: self.validity,
            fee,
            ..Body::default()
        })
    }

    /// The liability and the tokens that are offered for it. It is zero when ada pays the fee.
    fn babel_value(&self, fee: u64) -> Result<Bundle, Unaffordable> {
        if self.fee_tokens.is_empty() {
            return Ok(Bundle::default());
        }
        let liability = fee + self.borrowed;
        let offered = (liability as f64 * (1.0 + self.tip)) as u64;
        let part = offered / self.fee_tokens.len() as u64;

        let mut value = Bundle::of_primary(-Quantity::from(liability));
        for (token, rate) in &self.fee_tokens {
            let quantity = rate
                .quantity_worth(part, token.decimals)
                .ok_or(Unaffordable)?;
            value = value.with(token.asset, quantity.into());
        }
        Ok(value)
    }
}

/// An equal part for each payee. The first also gets what does not divide.
fn share_out(total: &Bundle, payees: &[&Address]) -> Vec<Output> {
    let count = payees.len() as Quantity;

    let mut outputs = Vec::new();
    for (index, &payee) in payees.iter().enumerate() {
        let part_of = |quantity: Quantity| {
            let remainder = if index == 0 { quantity % count } else { 0 };
            quantity / count + remainder
        };
        let mut value = Bundle::of_primary(part_of(total.primary()));
        for (asset, quantity) in total.tokens() {
            value = value.with(asset, part_of(quantity));
        }
        outputs.push(Output::new(payee.clone(), value));
    }
    outputs
}
