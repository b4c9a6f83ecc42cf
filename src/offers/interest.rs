//! Which offers the service wants: the filter that it advertises, and applies.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::{Value, json};

use super::plutus::Data;
use super::refusal::{Code, OfferRefusal};
use crate::asset::PolicyId;
use crate::chain::{Debt, Offer, Output, Tx};
use crate::engine::State;
use crate::mempool::Mempool;

// The constructors of the kinds of offer, in a profile.
const OFFERED_POLICY: u64 = 0;
const PRIORITY: u64 = 4;
const EXECUTION_UNITS: u64 = 6;
const DIRECT_DEPOSITS: u64 = 7;
const BALANCE_INTERVALS: u64 = 8;

/// The ledger refuses all of these as uncheckable.
const REJECTED_KINDS: [OfferKind; 5] = [
    OfferKind::new("exunits/low", EXECUTION_UNITS, Some(1)),
    OfferKind::new("exunits/medium", EXECUTION_UNITS, Some(2)),
    OfferKind::new("exunits/high", EXECUTION_UNITS, Some(3)),
    OfferKind::new("feature/direct-deposits", DIRECT_DEPOSITS, None),
    OfferKind::new("feature/balance-intervals", BALANCE_INTERVALS, None),
];

/// A kind of offer, as a routing key names it and as a profile does.
struct OfferKind {
    name: &'static str,
    constructor: u64,
    band: Option<u64>,
}

impl OfferKind {
    const fn new(name: &'static str, constructor: u64, band: Option<u64>) -> Self {
        Self {
            name,
            constructor,
            band,
        }
    }

    fn to_data(&self) -> Data {
        let fields = match self.band {
            Some(band) => vec![Data::unit(band)],
            None => Vec::new(),
        };
        Data::Constr(self.constructor, fields)
    }
}

#[cfg_attr(test, derive(Default))]
pub(super) struct InterestFilter {
    /// Those of the tokens that are bought now.
    policies: BTreeSet<PolicyId>,
    reserve: u64,
}

impl InterestFilter {
    pub(super) fn of(state: &State) -> Self {
        let mut policies = BTreeSet::new();
        for (token, terms) in state.market().tokens() {
            let is_bought = terms.worth(u64::MAX) > 0;
            if is_bought {
                policies.insert(token.policy());
            }
        }
        let reserve = state.policy(&state.settings.tuning).reserve;
        Self { policies, reserve }
    }

    /// An offer passes for as long as its inputs are not known.
    pub(super) fn apply(&self, offer: &Arc<Tx>, pool: &Mempool) -> Result<(), OfferRefusal> {
        let Some(spent) = outputs_spent_by(offer, pool) else {
            return Ok(());
        };
        let ledger = pool.chain().ledger();
        match ledger.debt(std::slice::from_ref(offer), &spent) {
            Debt::None => Err(Code::NotInterested.because("it offers nothing")),
            Debt::Unsettleable(why) => Err(Code::NotInterested.because(why)),
            Debt::Offer(terms) => self.check_terms(&terms),
        }
    }

    fn check_terms(&self, offer: &Offer) -> Result<(), OfferRefusal> {
        let gives_something = offer.surplus > 0 || !offer.tokens.is_empty();
        let is_priority = offer.liability == 0 && gives_something;
        let mut policies = offer.tokens.iter().map(|(token, _)| token.policy());
        let is_bought = policies.any(|policy| self.policies.contains(&policy));
        if !is_priority && !is_bought {
            return Err(Code::NotInterested.because("it offers nothing that is bought here"));
        }

        if offer.liability > self.reserve {
            return Err(Code::OverBudget.because(format_args!(
                "it needs {} lovelace, and the most for one offer is {}",
                offer.liability, self.reserve
            )));
        }
        Ok(())
    }

    pub(super) fn routing_keys(&self, network: &str) -> Value {
        let routing_key = |kind: &str| format!("subtx/v1/{network}/{kind}");

        let mut accept = Vec::new();
        for policy in &self.policies {
            accept.push(routing_key(&format!("offered/{policy}")));
        }
        accept.push(routing_key("class/priority"));

        let reject = REJECTED_KINDS.map(|kind| routing_key(kind.name));
        json!({"all": false, "accept": accept, "reject": reject})
    }

    /// The CIP's `service_profile`: rates are self-quoted, no script is run, and no priority is
    /// sold or bought.
    pub(super) fn profile(&self) -> Data {
        let rejected = REJECTED_KINDS.iter().map(OfferKind::to_data).collect();
        let self_quoted = Data::unit(0);
        let script_versions = Data::List(Vec::new());
        let no_priority = || Data::Constr(0, vec![Data::unit(0), Data::unit(0)]);
        let fields = vec![
            self.accepted_kinds(),
            Data::List(rejected),
            self_quoted,
            self.budgets(),
            script_versions,
            no_priority(),
            no_priority(),
        ];
        Data::Constr(0, fields)
    }

    fn accepted_kinds(&self) -> Data {
        const ONLY_THESE: u64 = 1;

        let mut kinds = Vec::new();
        for policy in &self.policies {
            kinds.push(Data::Constr(OFFERED_POLICY, vec![Data::bytes(&policy.0)]));
        }
        kinds.push(Data::unit(PRIORITY));
        Data::Constr(ONLY_THESE, vec![Data::List(kinds)])
    }

    /// The reserve is the most ada for one offer, and the other budgets are zero.
    fn budgets(&self) -> Data {
        let ada = Data::asset(None);
        let exposure = Data::Map(vec![(ada, Data::Uint(self.reserve))]);
        let fields = vec![exposure, Data::Uint(0), Data::Uint(0), Data::Uint(0)];
        Data::Constr(0, fields)
    }
}

/// `None` unless the pool knows them all.
fn outputs_spent_by<'a>(offer: &Tx, pool: &'a Mempool) -> Option<Vec<&'a Output>> {
    let mut spent = Vec::with_capacity(offer.inputs().len());
    for input in offer.inputs() {
        let output: &Output = pool.output(input)?;
        spent.push(output);
    }
    Some(spent)
}
