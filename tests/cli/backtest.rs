use crate::support::{Desk, amount};

#[test]
fn each_round_is_built_from_the_pool_as_it_stood() {
    let desk = Desk::new();
    desk.ok("generate --backlog 300 --load 200 --rounds 2 --out run.jsonl");
    let options = "run.jsonl --algorithms certified,fifo --reserves 2ada,25ada --epsilon 0.1%";
    let report = desk.json(&format!("backtest {options} --json"));
    let (totals, rounds) = (
        report["totals"].as_array().unwrap(),
        report["rounds"].as_array().unwrap(),
    );
    let names: Vec<_> = totals
        .iter()
        .map(|line| line["algorithm"].as_str().unwrap())
        .collect();
    assert_eq!(
        (names, rounds.len()),
        (vec!["landed", "certified", "fifo", "certified", "fifo"], 2)
    );
    let profit = |at: usize| amount(&totals[at]["profit"]);
    assert!(profit(3) > profit(1) && profit(1) > profit(2));
    assert_eq!(
        profit(3),
        rounds
            .iter()
            .map(|round| amount(&round["results"][3]["profit"]))
            .sum::<i128>()
    );
    assert_eq!(amount(&totals[3]["over_landed"]), profit(3) - profit(0));

    let recording = desk.read("run.jsonl");
    let before_block = recording
        .lines()
        .take_while(|line| !line.contains(r#""type":"block""#));
    desk.write("before.jsonl", before_block.collect::<Vec<_>>().join("\n"));
    assert_eq!(
        desk.json("build before.jsonl --reserve 2ada")["profit"],
        rounds[0]["results"][1]["profit"]
    );
    desk.fails(1, "backtest before.jsonl", "no round");

    assert_eq!(
        desk.ok(&format!("backtest {options} --csv"))
            .lines()
            .count(),
        1 + 2 * 5
    );
    assert!(
        desk.ok(&format!("backtest {options}"))
            .contains(&format!("{:.3}", profit(3) as f64 / 1e6))
    );
}
