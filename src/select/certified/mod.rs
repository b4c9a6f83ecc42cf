//! The certified algorithm: prices for a bound, exchanges for a block, and branching where those two are not close.

mod dominance;
mod exchange;
mod fixing;
mod groups;
mod incumbent;
mod knapsack;
mod outside;
mod packing;
mod pareto;
mod point;
mod pricing;
mod sift;
mod split;
mod tree;

use incumbent::Incumbent;
pub(super) use sift::{Relaxation, Sifter};
pub(super) use split::Part;

use super::block::Block;
use super::clock::Clock;

use super::{Options, Problem};

/// How often the whole pool is split, before its crowded cores are searched as they are.
const MOST_SPLITS: usize = 12;
/// The nodes spent on the model alone, for a block good enough to thin out a crowded core.
const SCOUTING_NODES: usize = 80;

/// A block that extends `pinned`, and a bound on all that do.
pub(super) fn search(
    problem: &Problem,
    options: &Options,
    clock: Clock,
    pinned: Block,
    mut sifter: Sifter,
    mut relaxation: Relaxation,
) -> (Block, i128) {
    let mut best = Incumbent::new(problem, options.epsilon, clock, pinned, relaxation.ceiling);
    if let Some(warm) = &options.warm {
        best.offer_earlier(&warm.selected);
    }
    // The parts still to search, each with a bound that is no higher than those before it.
    let mut waiting: Vec<(i128, Part)> = Vec::new();
    let mut part = Part::default();
    let mut splits = 0;
    loop {
        if splits == 0 || relaxation.ceiling > best.cutoff {
            exchange::round_and_improve(
                &mut best,
                &relaxation.model,
                &relaxation.point,
                exchange::ROOT_WIDTH,
            );
        }
        let elsewhere = waiting.first().map_or(i128::MIN, |part| part.0);
        if best.is_finished() {
            return best.finish();
        }
        let is_crowded =
            relaxation.ceiling > best.cutoff && sifter.is_crowded(&relaxation, best.cutoff);
        if is_crowded
            && splits < MOST_SPLITS
            && let Some(core) = relaxation.core(&mut best)
            && let Some([fewer, more]) = part.split(&best, core, &sifter.duals.tokens)
        {
            splits += 1;
            waiting.extend([more, fewer].map(|half| (relaxation.ceiling, half)));
        } else {
            if is_crowded && let Some(core) = relaxation.core(&mut best) {
                best.elsewhere = elsewhere.max(relaxation.ceiling);
                tree::search(&mut best, core, &sifter.duals.tokens, SCOUTING_NODES);
            }
            best.elsewhere = elsewhere;
            if let Some(core) = relaxation.core(&mut best) {
                let core = sifter.widen(&relaxation, &mut best, core);
                if !tree::search(&mut best, core, &sifter.duals.tokens, usize::MAX) {
                    return best.finish();
                }
            }
        }
        best.elsewhere = i128::MIN;
        best.bound_the_rest(waiting.first().map_or(i128::MIN, |part| part.0));
        let Some((inherited, next)) = waiting.pop().filter(|_| !best.is_finished()) else {
            return best.finish();
        };
        part = next;
        relaxation = sifter.relax(&part, best.cutoff);
        relaxation.ceiling = relaxation.ceiling.min(inherited);
    }
}
