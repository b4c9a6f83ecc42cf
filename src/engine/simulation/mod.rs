//! Runs an operator through many blocks of bad luck, and holds the limits and the books against
//! the chain.
//!
//! **Real:** `State` with its events, the build, the judge of prices, the checks that a batch must
//! pass before it is sent, `Treasury`, a `Store` in a temporary folder, and on Cardano the
//! `Mirror`. The ledgers validate all that the operator sends. A kill leaves only the folder.
//!
//! **Simulated:** the time, the chain's server or the node, the sellers, a rival buyer, the price
//! feed, and what becomes of each request. `process` stands in for the runner's loop, and `turns`
//! and `batches` for the submitters' tasks. They make the same calls, in the same order, but
//! gather no offers and time no turn. A kill comes between two calls and closes the store, so no
//! write is torn.
//!
//! **Assumed of the chain:** a rollback is not as deep as `finality`. What was lost or rolled back
//! lands within three blocks or never, and the fee transactions of one block land together.
//!
//! `BABELTOP_SIMULATED_BLOCKS` sets the length of a run, and `BABELTOP_SIMULATION_SEED` its seed.
//! With `--nocapture`, each run prints a line.

mod batches;
mod oracle;
mod people;
mod process;
mod tally;
mod trial;
mod true_chain;
mod turns;

use std::time::Instant;

use trial::Trial;

const BLOCKS: u64 = 500;
const SEED: u64 = 1;

const ON_EVERY_LEDGER: [&str; 23] = [
    "per_hour bound",
    "per_day bound",
    "per_seller_per_day bound",
    "keep bound",
    "max_held bound",
    "halt bound",
    "halts by the operator",
    "halts at max_loss",
    "prices held",
    "thin offers bought",
    "rival offers",
    "inputs spent twice",
    "offers taken by the rival",
    "rollbacks",
    "fee transactions rolled back",
    "fee transactions landed again",
    "requests lost",
    "answers lost",
    "kills before the write-ahead",
    "kills before the send",
    "kills after the send",
    "kills before a save",
    "audits",
];
const WITH_OWN_BLOCKS: [&str; 2] = ["new snapshots", "turns missed"];
const WITH_A_NODE: [&str; 2] = ["batches dropped by the node", "batches rejected"];

fn number_from_environment(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().expect("a whole number"))
}

fn simulate(ledger: &'static str, also_expected: &[&str]) {
    let blocks = number_from_environment("BABELTOP_SIMULATED_BLOCKS").unwrap_or(BLOCKS);
    let seed = number_from_environment("BABELTOP_SIMULATION_SEED").unwrap_or(SEED);

    let began = Instant::now();
    let mut trial = Trial::new(ledger, seed);
    trial.run(blocks);
    let seconds = began.elapsed().as_secs_f64();
    println!(
        "{ledger}, seed {seed}, {seconds:.1} s: no limit passed, and the books equal the chain: {}",
        trial.summary()
    );

    for happening in ON_EVERY_LEDGER.iter().chain(also_expected) {
        assert!(trial.tally.of(happening) > 0, "{happening}: never");
    }
}

#[test]
fn own_blocks_stay_within_the_limits_and_in_the_books_on_outputs() {
    simulate("paper", &WITH_OWN_BLOCKS);
}

#[test]
fn own_blocks_stay_within_the_limits_and_in_the_books_on_accounts() {
    simulate("account", &WITH_OWN_BLOCKS);
}

#[test]
fn batches_stay_within_the_limits_and_in_the_books_on_cardano() {
    simulate("cardano", &WITH_A_NODE);
}
