//! A made-up market over a long time.

use super::{ROUND, Scenario, Simulation};
use crate::asset::{Bundle, SecretKey};
use crate::builder::{BuiltBlock, Holdings};
use crate::chain::paper::address_of;
use crate::chain::{Block, Output};
use crate::engine::State;
use crate::feed::{Change, Decoder, Located, Origin};
use crate::market::Market;
use crate::select::diminished;

/// Over an hour of the market's time.
const ROUNDS: u64 = 200;
const MEASURED_ROUNDS: u64 = 40;

/// Sums over the last rounds.
#[derive(Debug, Default)]
struct Takings {
    /// What the tokens of the operator's blocks are worth to them.
    worth: u128,
    /// The same to a buyer who holds none.
    worth_without_position: u128,
    /// And to the operator, if nothing refilled.
    worth_without_refill: u128,
    /// The built-in buyers' blocks that settle an offer.
    others_blocks_with_offers: u64,
}

impl Takings {
    fn add_own_block(&mut self, block: &BuiltBlock, state: &State) {
        let prices = state.prices();
        let holdings = Holdings::of(state.pool().unwrap(), &state.operator().unwrap(), &prices);
        let never_refilled = holdings.moved(&prices, |_, _, counted| counted);

        self.worth += worth_in(&state.market(), block);
        self.worth_without_position += worth_in(&prices, block);
        self.worth_without_refill += worth_in(&never_refilled, block);
    }
}

fn worth_in(market: &Market, block: &BuiltBlock) -> u128 {
    let mut worth = 0;
    for (token, taken) in block.valued.tokens.iter().zip(&block.earnings().taken) {
        if let Some(terms) = market.terms(&token.asset.unwrap()) {
            let face = terms.worth(taken.quantity.try_into().unwrap());
            worth += diminished(face.into(), terms.depth);
        }
    }
    worth
}

/// The operator follows the market with the demo's key, and makes a block in every other round.
fn takings_at_the_end() -> Takings {
    let operator = address_of(&SecretKey::demo().public());
    let funds = Output::new(operator.clone(), Bundle::of_primary(200_000_000));
    let scenario = Scenario {
        seed: 1,
        backlog: 20,
        load: 10,
        buyers: 2,
        ..Scenario::default()
    };
    let mut simulation = Simulation::new(&scenario, vec![funds]).unwrap();
    let mut state = State::default();
    state.settings.key = Some(SecretKey::demo());
    let mut decoder = Decoder::default();
    let mut takings = Takings::default();

    for tick in 1..=ROUNDS * ROUND {
        if tick == (ROUNDS - MEASURED_ROUNDS) * ROUND {
            takings = Takings::default();
        }
        simulation.next_tick().unwrap();
        let located = simulation.take_events().into_iter().map(|event| Located {
            origin: Origin::of("the market"),
            event,
        });
        for decoded in decoder.decode(located.collect()) {
            if let Change::Block { issuer, .. } = &decoded.event.change
                && *issuer != operator
            {
                let mut outputs = decoded.txs.iter().flatten().flat_map(|tx| tx.outputs());
                let has_offer = outputs.any(|(_, output)| output.value.has_liability());
                takings.others_blocks_with_offers += u64::from(has_offer);
            }
            state.apply(&decoded).unwrap();
        }

        if tick % (2 * ROUND) == ROUND - 1 {
            let built = state.build().unwrap();
            takings.add_own_block(&built, &state);
            let block = Block::new(tick, operator.clone(), built.transactions());
            simulation.happen(Change::block(&block)).unwrap();
        }
    }
    takings
}

#[test]
fn the_operator_and_the_built_in_buyers_still_buy_after_hundreds_of_rounds() {
    let takings = takings_at_the_end();
    let percent_of_full = |worth| 100 * worth / takings.worth_without_position;

    assert!(percent_of_full(takings.worth) >= 90, "{takings:?}");
    assert!(
        percent_of_full(takings.worth_without_refill) < 75,
        "{takings:?}"
    );
    assert!(takings.others_blocks_with_offers >= 15, "{takings:?}");
}
