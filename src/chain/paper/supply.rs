//! Which tokens' supplies a transaction changes: the paper's `changedSupply`, of its figure 2.

use std::collections::BTreeSet;

use super::Body;
use crate::asset::{Bundle, Overflow, PolicyId};
use crate::chain::Output;

/// The policies under which a transaction changes the sum of the assets, and of the liabilities.
///
/// The two are summed apart, so producing a pair changes both, although it preserves value.
#[derive(Default)]
pub(in crate::chain) struct SupplyChanges {
    pub(super) assets: BTreeSet<PolicyId>,
    pub(super) liabilities: BTreeSet<PolicyId>,
}

impl SupplyChanges {
    /// On the ledger of outputs.
    pub(super) fn of(body: &Body, spent: &[&Output]) -> Result<Self, Overflow> {
        Ok(Self {
            assets: changed_policies(spent, &body.outputs, Bundle::assets)?,
            liabilities: changed_policies(spent, &body.outputs, Bundle::liabilities)?,
        })
    }

    /// A debit of the sender's account is no liability: only temporary accounts hold those.
    pub(in crate::chain) fn of_accounts(body: &Body, spent: &[&Output]) -> Result<Self, Overflow> {
        let opened = body
            .outputs
            .iter()
            .filter(|output| output.address.is_anyone());
        Ok(Self {
            assets: policies_in(&body.forge),
            liabilities: changed_policies(spent, opened, Bundle::liabilities)?,
        })
    }
}

/// The policies whose totals differ between `spent` and `made`, counting one `side` of each value.
fn changed_policies<'a>(
    spent: &[&Output],
    made: impl IntoIterator<Item = &'a Output>,
    side: fn(&Bundle) -> Bundle,
) -> Result<BTreeSet<PolicyId>, Overflow> {
    let consumed: Vec<Bundle> = spent.iter().map(|output| side(&output.value)).collect();
    let produced: Vec<Bundle> = made.into_iter().map(|output| side(&output.value)).collect();
    let change = Bundle::sum(&produced)?.checked_sub(&Bundle::sum(&consumed)?)?;
    Ok(policies_in(&change))
}

fn policies_in(bundle: &Bundle) -> BTreeSet<PolicyId> {
    bundle.tokens().map(|(asset, _)| asset.policy()).collect()
}
