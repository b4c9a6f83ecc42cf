//! `backtest`: its totals, its rounds and its three forms of output.

use crate::support::{Desk, amount, array, assert_contains, string};

// The report has a row for the blocks that landed, then one for each reserve and algorithm.
const LANDED: usize = 0;
const CERTIFIED_2_ADA: usize = 1;
const FIFO_2_ADA: usize = 2;
const CERTIFIED_25_ADA: usize = 3;

#[test]
fn each_round_is_built_from_the_pool_as_it_stood() {
    let desk = Desk::new();
    desk.ok("generate --backlog 300 --load 200 --rounds 2 --out run.jsonl");
    let backtest = "backtest run.jsonl --algorithms certified,fifo --reserves 2ada,25ada \
                    --epsilon 0.1% --independent-rounds";
    let report = desk.json(&format!("{backtest} --json"));
    let totals = array(&report["totals"]);
    let rounds = array(&report["rounds"]);

    let names: Vec<&str> = totals.iter().map(|row| string(&row["algorithm"])).collect();
    assert_eq!(names, ["landed", "certified", "fifo", "certified", "fifo"]);
    assert_eq!(rounds.len(), 2);

    let profit = |row: usize| amount(&totals[row]["profit"]);
    let best_profit = profit(CERTIFIED_25_ADA);
    assert!(best_profit > profit(CERTIFIED_2_ADA));
    assert!(profit(CERTIFIED_2_ADA) > profit(FIFO_2_ADA));

    let sum_of_rounds: i128 = rounds
        .iter()
        .map(|round| amount(&round["results"][CERTIFIED_25_ADA]["profit"]))
        .sum();
    assert_eq!(best_profit, sum_of_rounds);
    let over_landed = amount(&totals[CERTIFIED_25_ADA]["over_landed"]);
    assert_eq!(over_landed, best_profit - profit(LANDED));

    // The first round's block is what `build` makes of the recording up to that round's end.
    let recording = desk.read("run.jsonl");
    let before_first_block: Vec<&str> = recording
        .lines()
        .take_while(|line| !line.contains(r#""type":"block""#))
        .collect();
    desk.write("before.jsonl", before_first_block.join("\n"));
    let built = desk.json("build before.jsonl --reserve 2ada");
    let first_round = &rounds[0]["results"][CERTIFIED_2_ADA];
    assert_eq!(built["profit"], first_round["profit"]);
    desk.fails(1, "backtest before.jsonl", "no round");

    // The CSV has a header, and then five rows for each round.
    let csv = desk.ok(&format!("{backtest} --csv"));
    assert_eq!(csv.lines().count(), 1 + 2 * 5);

    let table = desk.ok(backtest);
    let best_profit_in_ada = format!("{:.3}", best_profit as f64 / 1e6);
    assert_contains(&table, &best_profit_in_ada);
}
