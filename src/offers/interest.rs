//! Which offers the service wants: the filter that it advertises, and applies.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::{Value, json};

use super::plutus::Data;
use super::refusal::{Code, Refusal};
use crate::asset::PolicyId;
use crate::chain::{Debt, Output, Tx};
use crate::engine::State;
use crate::mempool::Mempool;

/// The ledger refuses all of these as uncheckable. Each has its routing key, its constructor and its band.
const REJECTED: [(&str, u64, Option<u64>); 5] = [
    ("exunits/low", 6, Some(1)),
    ("exunits/medium", 6, Some(2)),
    ("exunits/high", 6, Some(3)),
    ("feature/direct-deposits", 7, None),
    ("feature/balance-intervals", 8, None),
];
const OFFERED_POLICY: u64 = 0;
const PRIORITY: u64 = 4;

pub(super) struct Filter {
    /// Those of the tokens that are bought now.
    policies: BTreeSet<PolicyId>,
    reserve: u64,
}

impl Filter {
    pub(super) fn of(state: &State) -> Self {
        let market = state.market();
        let bought = market
            .tokens()
            .filter(|(_, terms)| terms.worth(u64::MAX) > 0);
        Self {
            policies: bought.map(|(asset, _)| asset.policy()).collect(),
            reserve: state.policy(&state.settings.tuning).reserve,
        }
    }

    /// An offer passes for as long as its inputs are not known.
    pub(super) fn apply(&self, sub: &Arc<Tx>, pool: &Mempool) -> Result<(), Refusal> {
        let spent: Option<Vec<&Output>> = sub
            .inputs()
            .iter()
            .map(|input| Some(&**pool.output(input)?))
            .collect();
        match spent.map(|spent| {
            pool.chain()
                .ledger()
                .debt(std::slice::from_ref(sub), &spent)
        }) {
            None => Ok(()),
            Some(Debt::None) => Err(Code::NotInterested.because("it offers nothing")),
            Some(Debt::Unsettleable(why)) => Err(Code::NotInterested.because(why)),
            Some(Debt::Offer(offer)) => {
                let is_priority =
                    offer.liability == 0 && (offer.surplus > 0 || !offer.tokens.is_empty());
                let is_bought = offer
                    .tokens
                    .iter()
                    .any(|(asset, _)| self.policies.contains(&asset.policy()));
                Code::NotInterested.unless(is_priority || is_bought, || {
                    "it offers nothing that is bought here".into()
                })?;
                Code::OverBudget.unless(offer.liability <= self.reserve, || {
                    format!(
                        "it needs {} lovelace, and the most for one offer is {}",
                        offer.liability, self.reserve
                    )
                })
            }
        }
    }

    pub(super) fn routing_keys(&self, network: &str) -> Value {
        let key = |kind: &str| format!("subtx/v1/{network}/{kind}");
        let offered = self
            .policies
            .iter()
            .map(|policy| key(&format!("offered/{policy}")));
        let accept: Vec<String> = offered.chain([key("class/priority")]).collect();
        json!({"all": false, "accept": accept, "reject": REJECTED.map(|(kind, ..)| key(kind))})
    }

    /// The CIP's `service_profile`: rates are self-quoted, no script is run, and no priority is sold or bought.
    pub(super) fn profile(&self) -> Data {
        let offered = self
            .policies
            .iter()
            .map(|policy| Data::Constr(OFFERED_POLICY, vec![Data::bytes(&policy.0)]));
        let accept = Data::Constr(
            1,
            vec![Data::List(offered.chain([Data::unit(PRIORITY)]).collect())],
        );
        let rejected = REJECTED
            .map(|(_, kind, band)| Data::Constr(kind, band.map(Data::unit).into_iter().collect()));
        let exposure = Data::Map(vec![(Data::asset(None), Data::Uint(self.reserve))]);
        let budgets = Data::Constr(
            0,
            vec![exposure, Data::Uint(0), Data::Uint(0), Data::Uint(0)],
        );
        let (self_quoted, no_versions) = (Data::unit(0), Data::List(Vec::new()));
        let none = || Data::Constr(0, vec![Data::unit(0), Data::unit(0)]);
        Data::Constr(
            0,
            vec![
                accept,
                Data::List(rejected.into()),
                self_quoted,
                budgets,
                no_versions,
                none(),
                none(),
            ],
        )
    }
}
