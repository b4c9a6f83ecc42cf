//! Ada or a token, as a person names and counts it.

use crate::asset::{ADA_DECIMALS, AssetId, Bundle, Decimal, Quantity, with_decimals};
use crate::market::Market;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Holding {
    /// `None` is ada.
    pub asset: Option<AssetId>,
    pub label: String,
    pub decimals: u8,
}

impl Holding {
    pub(crate) fn ada() -> Self {
        Self {
            asset: None,
            label: "ada".into(),
            decimals: ADA_DECIMALS,
        }
    }

    /// A token that the market does not list is counted in its smallest unit.
    pub(crate) fn of(asset: AssetId, market: &Market) -> Self {
        let terms = market.terms(&asset).cloned().unwrap_or_default();
        // Four digits of a policy can be forged, and somebody may pay for what is printed here.
        let more_digits = if terms.ticker.is_none() {
            hex::encode(&asset.policy().0[2..10])
        } else {
            String::new()
        };
        Self {
            asset: Some(asset),
            label: terms.label(&asset) + &more_digits,
            decimals: terms.decimals,
        }
    }

    /// `ada`, a ticker or an asset id.
    pub(crate) fn named(name: &str, market: &Market) -> Result<Self, String> {
        if name.eq_ignore_ascii_case("ada") {
            Ok(Self::ada())
        } else {
            let asset = market.find(name).map_err(|error| error.to_string())?;
            Ok(Self::of(asset, market))
        }
    }

    /// Whole units in the smallest unit.
    pub(crate) fn quantity(&self, amount: Decimal) -> Result<u64, String> {
        let quantity = amount
            .in_smallest_units(self.decimals)
            .filter(|quantity| i64::try_from(*quantity).is_ok());
        quantity.ok_or_else(|| {
            format!(
                "{amount} {} is too large, or has more than {} decimal places",
                self.label, self.decimals
            )
        })
    }

    pub(crate) fn put(&self, bundle: Bundle, quantity: Quantity) -> Bundle {
        match self.asset {
            Some(asset) => bundle.with(asset, quantity),
            None => bundle.with_primary(quantity),
        }
    }

    pub(crate) fn show(&self, quantity: Quantity) -> String {
        format!("{} {}", with_decimals(quantity, self.decimals), self.label)
    }

    /// The assets that `bundle` has, in words.
    pub(crate) fn show_all(bundle: &Bundle, market: &Market) -> String {
        let held = Self::all_in(bundle, market)
            .into_iter()
            .filter(|(_, quantity)| *quantity != 0);
        let each: Vec<String> = held
            .map(|(holding, quantity)| holding.show(quantity))
            .collect();
        if each.is_empty() {
            "no asset".into()
        } else {
            each.join(" and ")
        }
    }

    /// Each asset in `bundle`, ada first.
    pub(crate) fn all_in(bundle: &Bundle, market: &Market) -> Vec<(Self, Quantity)> {
        let tokens = bundle
            .tokens()
            .map(|(asset, quantity)| (Self::of(asset, market), quantity));
        [(Self::ada(), bundle.primary())]
            .into_iter()
            .chain(tokens)
            .collect()
    }
}
