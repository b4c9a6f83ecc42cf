//! What in a snapshot needs the operator.

use std::collections::BTreeMap;

use crate::asset::Unit;
use crate::books::UnixMs;
use crate::engine::{Fault, Snapshot};

/// One or two rejections are ordinary: another buyer was quicker.
const REPEATED_REJECTIONS: u64 = 3;

/// It stays the same for as long as one trouble lasts, while the words for that may change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alarm {
    Halt { at: UnixMs },
    StoreFailed,
    LowFunds,
    HeldPrice { token: String },
    Rejections,
}

/// Each alarm with a sentence about it.
pub(super) type Alarms = BTreeMap<Alarm, String>;

pub(super) fn raised_by(snapshot: &Snapshot, low_funds: Option<u64>) -> Alarms {
    let mut alarms = Alarms::new();
    if let Some(halt) = &snapshot.treasury.halt {
        alarms.insert(Alarm::Halt { at: halt.at }, halt.to_string());
    }
    if let Some(fault @ (Fault::Store(_) | Fault::OfferStore(_))) = &snapshot.fault {
        alarms.insert(Alarm::StoreFailed, fault.to_string());
    }
    if let Some(text) = lack_of_funds(snapshot, low_funds) {
        alarms.insert(Alarm::LowFunds, text);
    }
    for held in snapshot.held_prices.iter() {
        let token = held.token.clone();
        alarms.insert(Alarm::HeldPrice { token }, held.to_string());
    }
    let rejections = snapshot.treasury.rejections_in_a_row;
    if rejections >= REPEATED_REJECTIONS {
        let text = format!("the chain has rejected {rejections} submissions in a row");
        alarms.insert(Alarm::Rejections, text);
    }
    alarms
}

fn lack_of_funds(snapshot: &Snapshot, low_funds: Option<u64>) -> Option<String> {
    let funds = match snapshot.funds? {
        Ok(funds) => funds,
        Err(why) => return Some(format!("the funds cannot be spent: {why}")),
    };
    let free = funds.saturating_sub(snapshot.treasury.locked);
    let threshold = low_funds.unwrap_or_else(|| funds_for_one_block(snapshot));
    (free < threshold).then(|| {
        format!(
            "funds are low: {} is free to spend, which is under {}",
            Unit::Ada.show(free),
            Unit::Ada.show(threshold)
        )
    })
}

/// With less than this, it is the wallet that limits a block, and not the policy.
fn funds_for_one_block(snapshot: &Snapshot) -> u64 {
    let reserve_in_use = snapshot.block().map(|block| block.policy.reserve);
    let reserve = snapshot.tuning.reserve.or(reserve_in_use).unwrap_or(0);
    reserve.saturating_add(snapshot.treasury.limits.keep.unwrap_or(0))
}

impl Alarm {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Halt { .. } => "halt",
            Self::StoreFailed => "store-failed",
            Self::LowFunds => "low-funds",
            Self::HeldPrice { .. } => "held-price",
            Self::Rejections => "rejections",
        }
    }

    pub(super) fn words_for_end(&self) -> String {
        match self {
            Self::Halt { .. } => "the halt is lifted".into(),
            Self::StoreFailed => "the store can be written again".into(),
            Self::LowFunds => "funds are no longer low".into(),
            Self::HeldPrice { token } => format!("the price of {token} is no longer held"),
            Self::Rejections => "the chain accepts submissions again".into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::engine::HeldPrice;

    #[test]
    fn funds_are_low_when_what_is_free_does_not_cover_the_reserve_and_what_is_kept() {
        let mut snapshot = Snapshot::default();
        snapshot.tuning.reserve = Some(25_000_000);
        assert!(raised_by(&snapshot, Some(1)).is_empty());

        snapshot.funds = Some(Ok(40_000_000));
        Arc::make_mut(&mut snapshot.treasury).limits.keep = Some(10_000_000);
        Arc::make_mut(&mut snapshot.treasury).locked = 5_000_000;
        assert!(raised_by(&snapshot, None).is_empty());

        Arc::make_mut(&mut snapshot.treasury).locked = 6_000_000;
        assert_eq!(
            raised_by(&snapshot, None)[&Alarm::LowFunds],
            "funds are low: 34 ada is free to spend, which is under 35 ada"
        );
        assert!(raised_by(&snapshot, Some(0)).is_empty());
    }

    #[test]
    fn the_third_rejection_and_each_held_price_raise_an_alarm() {
        let names =
            |snapshot: &Snapshot| Vec::from_iter(raised_by(snapshot, None).keys().map(Alarm::name));
        let mut snapshot = Snapshot::default();
        Arc::make_mut(&mut snapshot.treasury).rejections_in_a_row = 2;
        assert!(names(&snapshot).is_empty());

        Arc::make_mut(&mut snapshot.treasury).rejections_in_a_row = 3;
        let held = ["A", "B"].map(|token| HeldPrice {
            token: token.into(),
            why: "it jumped".into(),
        });
        snapshot.held_prices = held.into();
        assert_eq!(names(&snapshot), ["held-price", "held-price", "rejections"]);
    }
}
