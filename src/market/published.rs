//! The rates that buyers publish, and the coverage of an offer (the paper's sections 4.2 and 4.3).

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

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Buyers(BTreeMap<Address, Buyer>);

impl Buyers {
    pub(crate) fn publish(&mut self, buyer: Buyer) {
        match buyer.has_left {
            true => self.0.remove(&buyer.address),
            false => self.0.insert(buyer.address.clone(), buyer),
        };
    }

    pub(crate) fn get(&self, address: &Address) -> Option<&Buyer> {
        self.0.get(address)
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Buyer> {
        self.0.values()
    }

    /// Every buyer's rate for one token, `None` where they refuse it.
    pub(crate) fn rates_of(&self, asset: &AssetId) -> Vec<Option<Decimal>> {
        self.iter()
            .map(|buyer| {
                buyer
                    .per_ada
                    .get(asset)
                    .copied()
                    .filter(|rate| !rate.is_zero())
            })
            .collect()
    }

    /// The percentage of buyers to whom `tokens` (asset, quantity, decimals) are worth `liability`, rounded down.
    pub(crate) fn coverage(&self, tokens: &[(AssetId, u64, u8)], liability: u64) -> Option<u8> {
        let is_attracted = |buyer: &&Buyer| {
            let worths = tokens.iter().filter_map(|(asset, quantity, decimals)| {
                Some(Rate::PerAda(*buyer.per_ada.get(asset)?).worth(*quantity, *decimals))
            });
            worths.fold(0, u64::saturating_add) >= liability
        };
        (100 * self.iter().filter(is_attracted).count())
            .checked_div(self.0.len())
            .map(|percent| percent as u8)
    }
}

/// The lowest rate that satisfies `percent` of the buyers, by nearest rank.
///
/// A buyer who refuses the token (`None`) is infinitely dear, so a coverage that needs them gives `None`.
///
/// ```
/// use babeltop::market::percentile;
///
/// let rates = ["1.63", "1.38", "3.00", "1.78", "2.00", "1.81"].map(|rate| rate.parse().ok());
/// assert_eq!(percentile(&rates, 70.into()), Some(2.into()));
/// ```
pub fn percentile(rates: &[Option<Decimal>], percent: Decimal) -> Option<Decimal> {
    let rank = (percent.numerator() * rates.len() as u128)
        .div_ceil(100 * percent.denominator())
        .max(1);
    let mut accepted: Vec<Decimal> = rates.iter().flatten().copied().collect();
    accepted.sort_unstable();
    accepted.get(usize::try_from(rank - 1).ok()?).copied()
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
        for (at, rate) in (0..).zip(["1.63", "1.38", "3.00", "1.78", "2.00", "1.81"]) {
            let per_ada = BTreeMap::from([(asset, rate.parse().unwrap())]);
            buyers.publish(Buyer {
                address: Address::from_bytes(&[at]),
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
