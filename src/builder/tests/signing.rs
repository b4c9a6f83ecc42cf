//! The key is an argument of the build, and a block without it is never taken for a signed one.

use std::sync::Arc;

use super::{AMPLE_RESERVE, exact};
use crate::builder::valued::PlanReason;
use crate::builder::{Scope, SolveControl, ValuedPool, build_from};
use crate::chain::Unspendable;
use crate::testing::{Bench, FEE, market, operator, user};

#[test]
fn without_the_wallets_key_a_build_gives_a_plan_with_the_same_figures() {
    let mut bench = Bench::usual();
    let offer = bench.fresh_offer(FEE, &[("A", 500_000)]);
    bench.admit(&[&offer]);
    let scope = Scope {
        key: Some(operator().public()),
        ..Scope::default()
    };
    let valued = Arc::new(ValuedPool::of_pool(&bench.pool, &market(None), &scope).unwrap());
    let policy = exact(AMPLE_RESERVE);

    let signed = build_from(&valued, &policy, Some(&operator()), SolveControl::default()).unwrap();
    assert!(signed.is_signed());
    assert_eq!(signed.transactions().len(), 2);

    let wrong_key = PlanReason::Unspendable(Unspendable::WrongKey);
    for (key, reason) in [(None, PlanReason::NoKey), (Some(user()), wrong_key)] {
        let plan = build_from(&valued, &policy, key.as_ref(), SolveControl::default()).unwrap();
        assert_eq!(plan.plan(), Some(reason));
        assert!(!plan.is_signed());
        assert_eq!(plan.transactions(), [Arc::clone(&offer)]);
        assert_eq!(plan.size(), signed.size());
        assert_eq!(plan.reserve_used(), signed.reserve_used());
        assert_eq!(plan.profit(), signed.profit());
    }
}
