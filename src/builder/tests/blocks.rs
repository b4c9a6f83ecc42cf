use super::{AMPLE_RESERVE, built, exact, reason, with_reserve};
use crate::asset::{Address, Bundle};
use crate::builder::{BuildError, Policy, build};
use crate::chain::paper::address_of;
use crate::chain::{Block, Output, OutputRef, Params};
use crate::testing::{ADA, Bench, FEE, market, operator, output_of, token, user};

fn with_offers(mut bench: Bench, count: usize) -> Bench {
    for number in 0..count {
        let name = ["A", "B"][number % 2];
        let quantity = 300_000 + number as i128;
        let offer = bench.fresh_offer(FEE, &[(name, quantity)]);
        bench.admit(&[&offer]);
    }
    bench
}

#[test]
fn the_operator_ends_with_the_tokens_the_change_and_the_fees() {
    let mut bench = with_offers(Bench::usual(), 4);
    let block = built(&bench, &exact(AMPLE_RESERVE));
    assert_eq!(block.fee_txs().len(), 1);
    assert_eq!(block.utility(), 1_200_006);
    assert_eq!(block.upper_bound(), 1_200_006);
    let fee_tx = &block.fee_txs()[0].tx;
    assert_eq!(fee_tx.fee(), Params::default().minimum_fee(fee_tx.size()));
    assert_eq!(block.reserve_used(), 4 * FEE + fee_tx.fee());

    let address = address_of(&operator().public());
    let next = Block::new(0, address.clone(), block.transactions());
    bench.pool.confirm(&next).unwrap();
    let outputs = bench.pool.chain().outputs_at(&address);
    let held = Bundle::sum(outputs.iter().map(|(_, output)| &output.value)).unwrap();
    assert_eq!(
        held,
        Bundle::of_primary(1000 * ADA)
            .with(token("A"), 600_002)
            .with(token("B"), 600_004)
    );
}

#[test]
fn a_block_fills_its_limits_exactly_and_never_passes_them() {
    let bench = with_offers(Bench::usual(), 30);
    let all = built(&bench, &exact(AMPLE_RESERVE));
    let tight = Policy {
        block_size: Some(all.size()),
        ..exact(all.reserve_used())
    };
    assert_eq!(built(&bench, &tight).selected().len(), 30);

    let a_byte_short = Policy {
        block_size: Some(all.size() - 1),
        ..tight.clone()
    };
    let a_lovelace_short = Policy {
        reserve: tight.reserve - 1,
        ..tight
    };
    for short in [a_byte_short, a_lovelace_short] {
        let block = built(&bench, &short);
        assert_eq!(block.selected().len(), 29);
        assert!(block.size() <= block.block_size);
        assert!(block.reserve_used() <= short.reserve);
    }
}

#[test]
fn more_fee_transactions_are_made_when_one_would_be_too_large() {
    let params = Params {
        max_tx_size: 700,
        ..Params::default()
    };
    let bench = with_offers(Bench::new(params, 40, &[1000 * ADA]), 40);
    let block = built(&bench, &with_reserve(6_000_000));
    assert!(block.fee_txs().len() >= 3);
    for fee_tx in block.fee_txs() {
        assert!(fee_tx.tx.size() <= 700);
    }
    assert!(block.reserve_used() <= 6_000_000);
    assert!(block.is_certified(), "gap {}", block.gap());
}

#[test]
fn a_reserve_above_the_funds_is_capped_and_small_outputs_are_joined() {
    let bench = with_offers(Bench::new(Params::default(), 40, &[400_000; 5]), 20);
    let block = built(&bench, &exact(AMPLE_RESERVE));
    assert_eq!(block.reserve, 2_000_000);
    assert_eq!(block.selected().len(), 9);
    assert!(block.notes()[0].contains("capped at the operator's funds, 2 ada"));
}

#[test]
fn without_funds_the_same_choice_is_a_plan_without_fee_transactions() {
    let bench = with_offers(Bench::new(Params::default(), 40, &[]), 3);
    let policy = exact(AMPLE_RESERVE);
    for key in [None, Some(operator())] {
        let plan = build(&bench.pool, &market(None), key.as_ref(), &policy).unwrap();
        assert!(plan.is_plan());
        assert!(plan.notes()[0].contains("this is a plan"));
        assert_eq!(plan.transactions().len(), 3);
        assert_eq!(plan.utility(), 900_003);
    }
}

#[test]
fn funds_that_a_pending_transaction_spends_are_left_alone() {
    let mut bench = Bench::new(Params::default(), 2, &[]);
    let offer = bench.fresh_offer(FEE, &[("A", 300_000)]);
    let own = bench.fresh_plain(FEE);
    bench.admit(&[&offer, &own]);
    let policy = exact(AMPLE_RESERVE);
    let block = build(&bench.pool, &market(None), Some(&user()), &policy).unwrap();
    assert!(block.is_plan());
}

#[test]
fn the_issuer_takes_over_a_published_batch_just_when_that_pays_better() {
    for (tokens, is_taken_over) in [(2 * FEE + 1, true), (2 * FEE - 1, false)] {
        let mut bench = Bench::usual();
        let offer = bench.fresh_offer(FEE, &[("A", tokens.into())]);
        let published = bench.settlement(&offer, FEE);
        let child = bench.plain(&[output_of(&offer, 0)], FEE);
        bench.admit(&[&offer, &child, &published]);
        let block = built(&bench, &exact(AMPLE_RESERVE));
        assert_eq!(block.transactions().contains(&published), !is_taken_over);
        assert!(
            block.transactions().contains(&child),
            "the child follows its parent either way"
        );
        assert_eq!(block.utility(), i128::from(tokens.max(2 * FEE) + FEE));
    }
}

#[test]
fn pins_and_bans_are_obeyed_or_explained() {
    let mut bench = Bench::usual();
    let coin = [bench.coin()];
    let poor = bench.plain(&coin, FEE);
    let rich = bench.plain(&coin, 2 * FEE);
    bench.admit(&[&poor, &rich]);
    let poor_id = poor.id().to_string().into();
    let rich_id = rich.id().to_string().into();
    let pinned = Policy {
        pinned: [poor_id].into(),
        ..exact(0)
    };
    let banned = Policy {
        banned: [rich_id].into(),
        ..exact(0)
    };
    for policy in [&pinned, &banned] {
        let block = built(&bench, policy);
        assert_eq!(block.transactions(), vec![poor.clone()]);
        assert_eq!(block.upper_bound(), i128::from(FEE));
    }
    let both = Policy {
        pinned: pinned.pinned.union(&banned.banned).cloned().collect(),
        ..exact(0)
    };
    let error = build(&bench.pool, &market(None), None, &both).unwrap_err();
    assert!(
        matches!(&error, BuildError::Pin { why, .. } if why.contains("spend the same output")),
        "{error}"
    );
}

#[test]
fn the_operators_own_fee_transaction_is_made_afresh_after_a_rollback() {
    let mut bench = Bench::usual();
    let offers = [(); 3].map(|()| bench.fresh_offer(FEE, &[("A", 500_000)]));
    bench.admit(&offers.each_ref());
    let first = built(&bench, &exact(5_000_000));
    bench.confirm(&first.transactions().iter().collect::<Vec<_>>());
    bench.pool.roll_back(0).unwrap();
    assert_eq!(built(&bench, &exact(0)).transactions(), []);
    assert_eq!(
        built(&bench, &exact(5_000_000)).transactions(),
        first.transactions()
    );
}

#[test]
fn an_offer_that_is_too_large_for_the_operators_outputs_is_set_aside() {
    let params = Params {
        max_tx_size: 1500,
        ..Params::default()
    };
    let mut bench = Bench::new(params, 4, &[ADA / 2; 30]);
    let coin = bench.coin();
    let owed = Output::new(Address::anyone(), Bundle::of_primary(-400_000));
    let greedy = bench.signed(Bench::body(&[coin], 13_000_000, vec![owed; 30]));
    let modest = bench.fresh_offer(FEE, &[("A", 500_000)]);
    bench.admit(&[&greedy, &modest]);
    let block = built(&bench, &exact(15_000_000));
    assert_eq!(reason(&block, 0), Some("too large"));
    assert!(block.is_chosen(1));
}

#[test]
fn dust_does_not_displace_funds_that_lie_with_tokens() {
    let mut bench = Bench::new(Params::default(), 1, &[1; 100]);
    let funds = Bundle::of_primary(50 * ADA).with(token("B"), 1);
    let output = Output::new(address_of(&operator().public()), funds);
    bench.pool.seed(OutputRef::default(), output).unwrap();
    let offer = bench.fresh_offer(FEE, &[("A", 500_000)]);
    bench.admit(&[&offer]);
    let block = built(&bench, &exact(5_000_000));
    assert_eq!(block.fee_txs()[0].tx.inputs().len(), 2);
}
