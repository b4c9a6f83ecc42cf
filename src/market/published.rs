//! The rates that buyers publish, and the coverage of an offer (the paper's sections 4.2 and
//! 4.3).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Rate;
use crate::asset::{Address, AssetId, Decimal};

/// A block issuer's public list of exchange rates.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Buyer {
    pub address: Address,
    /// Whole tokens for one ada. The buyer refuses a token that is not here.
    pub per_ada: BTreeMap<AssetId, Decimal>,
    #[serde(default, rename = "left", skip_serializing_if = "std::ops::Not::not")]
    pub has_left: bool,
}

impl Buyer {
    /// Whole tokens for one ada; `None` if the buyer refuses the token.
    fn rate_of(&self, asset: &AssetId) -> Option<Decimal> {
        let rate = self.per_ada.get(asset).copied();
        rate.filter(|rate| !rate.is_zero())
    }

    /// What `tokens` are worth to this buyer, in lovelace.
    fn worth(&self, tokens: &[(AssetId, u64, u8)]) -> u64 {
        let mut total: u64 = 0;
        for (asset, quantity, decimals) in tokens {
            if let Some(rate) = self.rate_of(asset) {
                let worth = Rate::PerAda(rate).worth(*quantity, *decimals);
                total = total.saturating_add(worth);
            }
        }
        total
    }
}

/// The latest list of each buyer who has not left.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Buyers(BTreeMap<Address, Buyer>);

impl Buyers {
    pub(crate) fn publish(&mut self, buyer: Buyer) {
        if buyer.has_left {
            self.0.remove(&buyer.address);
        } else {
            self.0.insert(buyer.address.clone(), buyer);
        }
    }

    pub(crate) fn get(&self, address: &Address) -> Option<&Buyer> {
        self.0.get(address)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Buyer> {
        self.0.values()
    }

    /// Every buyer's rate for one token, `None` where they refuse it.
    pub(crate) fn rates_of(&self, asset: &AssetId) -> Vec<Option<Decimal>> {
        self.iter().map(|buyer| buyer.rate_of(asset)).collect()
    }

    /// The percentage of buyers to whom `tokens` (asset, quantity, decimals) are worth `liability`,
    /// rounded down. `None` if there are no buyers.
    pub(crate) fn coverage(&self, tokens: &[(AssetId, u64, u8)], liability: u64) -> Option<u8> {
        let attracted = self
            .iter()
            .filter(|buyer| buyer.worth(tokens) >= liability)
            .count();
        let percent = (100 * attracted).checked_div(self.0.len())?;
        Some(percent as u8)
    }
}

/// The lowest rate that satisfies `percent` of the buyers, by nearest rank.
///
/// A buyer who refuses the token (`None`) is infinitely dear, so a coverage that needs them gives
/// `None`.
///
/// ```
/// use babeltop::market::percentile;
///
/// let rates = ["1.63", "1.38", "3.00", "1.78", "2.00", "1.81"].map(|rate| rate.parse().ok());
/// assert_eq!(percentile(&rates, 70.into()), Some(2.into()));
/// ```
pub fn percentile(rates: &[Option<Decimal>], percent: Decimal) -> Option<Decimal> {
    let rank = (percent.numerator() * rates.len() as u128).div_ceil(100 * percent.denominator());
    let index = usize::try_from(rank.saturating_sub(1)).ok()?;

    let mut accepted: Vec<Decimal> = rates.iter().flatten().copied().collect();
    accepted.sort_unstable();
    accepted.get(index).copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asset::PolicyId;

    #[test]
    fn a_refusing_buyer_is_infinitely_dear() {
        let rates = [Some(3.into()), None, Some(1.into()), Some(2.into())];
        assert_eq!(percentile(&rates, 50.into()), Some(2.into()));
        assert_eq!(percentile(&rates, 51.into()), Some(3.into()));
        assert_eq!(percentile(&rates, 75.into()), Some(3.into()));
        assert_eq!(percentile(&rates, 76.into()), None);
        assert_eq!(percentile(&[], 1.into()), None);
    }

    #[test]
    fn the_quoted_amount_has_the_coverage_and_one_unit_less_has_not() {
        let asset = AssetId::new(PolicyId::default(), b"A").unwrap();
        let mut buyers = Buyers::default();
        for (number, rate) in (0..).zip(["1.63", "1.38", "3.00", "1.78", "2.00", "1.81"]) {
            let per_ada = BTreeMap::from([(asset, rate.parse().unwrap())]);
            buyers.publish(Buyer {
                address: Address::from_bytes(&[number]),
                per_ada,
                has_left: false,
            });
        }

        let rate = percentile(&buyers.rates_of(&asset), 70.into()).unwrap();
        assert_eq!(Rate::PerAda(rate).quantity_worth(160_000, 2), Some(32));
        assert_eq!(buyers.coverage(&[(asset, 32, 2)], 160_000), Some(83));
        assert_eq!(buyers.coverage(&[(asset, 31, 2)], 160_000), Some(66));
    }
}
