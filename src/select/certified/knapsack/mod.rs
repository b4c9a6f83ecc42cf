//! Dynamic programming for a core with one limit and no curves, all in integers.
//!
//! When every candidate pays about the same per byte, no bound separates the nodes of a tree. Such
//! a core is a multiple-choice knapsack problem ([`groups`]), and is solved by an expanding core.
//! The search starts from the greedy solution of the relaxation ([`hull`]). It then lets one group
//! after another change its choice, those nearest the break first, and keeps the undominated
//! outcomes in a Pareto list ([`pareto`]). A state may be over the capacity for a while.
//!
//! # Why nothing is missed
//!
//! A state leaves the list in three ways.
//!
//! - Another is no heavier and earns no less, so it does as well with any further changes.
//! - It cannot pass the cutoff. The groups not yet expanded fill room at no more than the
//!   efficiency of the next step above the break, and free it at no less than that of the next one
//!   below.
//! - It is *trimmed*: a lighter one earns nearly as much. All trimming together costs any block
//!   less than epsilon allows, and the second test is eased by what it has cost so far.
//!
//! The ranges of counts are ignored, which only adds blocks to those searched. Each group costs a
//! pass over the list for each of its choices.

mod groups;
mod hull;
mod pareto;

use groups::{Choice, Group};
use hull::{Efficiency, HullStep};
use pareto::{Interrupted, ParetoList, ParetoState, Pick, Transition};

use super::incumbent::Incumbent;
use super::tree::SearchEnd;
use crate::select::epsilon::gcd;
use crate::select::lp::{LpModel, RowKind};

/// Lists up to this length are not trimmed.
const LONGEST_EXACT_LIST: usize = 2048;

/// Searches the whole model. It stops at once if the model has another shape, and later if the
/// list outgrows its memory or the incumbent is finished. Nothing has been pruned then.
pub fn search(best: &mut Incumbent, model: &LpModel) -> SearchEnd {
    let Some(limit) = only_limit(model) else {
        return SearchEnd::Stopped;
    };
    let Some(groups) = groups::of(best.problem, model, limit) else {
        return SearchEnd::Stopped;
    };

    let steps = hull::steps_by_efficiency(&groups);
    // The limit can bind, so its room is below the sum of the weights, which fits in 64 bits.
    let mut core = ExpandingCore::new(model, &groups, &steps, model.room[limit] as i64);
    loop {
        core.offer_best_state(best);
        let Some(group) = core.next_group() else {
            best.prune(best.cutoff);
            return SearchEnd::Exhausted;
        };
        if let Err(Interrupted) = core.expand(group, best) {
            return SearchEnd::Stopped;
        }
    }
}

/// The limit of a model that has one row for a limit, and none for a token.
fn only_limit(model: &LpModel) -> Option<usize> {
    let [row] = &model.rows[model.count_rows()..model.first_relation] else {
        return None;
    };
    match row.kind {
        RowKind::Limit(limit) => Some(limit),
        _ => None,
    }
}

struct ExpandingCore<'a> {
    model: &'a LpModel,
    groups: &'a [Group],
    /// The room, rounded down to a weight that the choices could add up to.
    capacity: i64,
    /// Every profit is a multiple of this.
    profit_unit: i64,
    /// By group: its choice in the greedy solution.
    greedy: Vec<usize>,
    /// The steps that the greedy solution takes, up to the last of a group not yet expanded.
    below_break: &'a [HullStep],
    /// The other steps, from the first of a group not yet expanded.
    above_break: &'a [HullStep],
    /// By group.
    is_expanded: Vec<bool>,
    groups_left: i64,
    /// The most that trimming has cost any block.
    trimming_loss: i64,
    list: ParetoList,
}

impl<'a> ExpandingCore<'a> {
    /// Starts with the greedy solution, which takes `steps` up to the first that does not fit.
    fn new(model: &'a LpModel, groups: &'a [Group], steps: &'a [HullStep], room: i64) -> Self {
        let weight_unit = common_divisor(groups, |choice| choice.weight);
        let capacity = room / weight_unit * weight_unit;

        let mut greedy = vec![0; groups.len()];
        let mut weight = 0;
        let mut steps_taken = 0;
        for step in steps {
            if weight + step.efficiency.weight > capacity {
                break;
            }
            greedy[step.group] = step.to_choice;
            weight += step.efficiency.weight;
            steps_taken += 1;
        }
        let chosen = groups.iter().zip(&greedy);
        let profit = chosen
            .map(|(group, &choice)| group.choices[choice].profit)
            .sum();

        let (below_break, above_break) = steps.split_at(steps_taken);
        Self {
            model,
            groups,
            capacity,
            profit_unit: common_divisor(groups, |choice| choice.profit),
            greedy,
            below_break,
            above_break,
            is_expanded: vec![false; groups.len()],
            groups_left: groups.len() as i64,
            trimming_loss: 0,
            list: ParetoList::new(weight, profit),
        }
    }

    /// A utility as a profit of the groups, clamped to just outside the range that those have.
    fn as_profit(&self, utility: i128) -> i64 {
        let profit = utility.saturating_sub(self.model.constant);
        profit.clamp(-1, 2 * groups::MOST_TOTAL) as i64
    }

    /// Offers the most profitable state that fits, if it beats the incumbent.
    fn offer_best_state(&self, best: &mut Incumbent) {
        let Some(state) = self.list.best_within(self.capacity) else {
            return;
        };
        if state.profit <= self.as_profit(best.utility()) {
            return;
        }

        let mut choices = self.greedy.clone();
        for pick in self.list.picks(state) {
            choices[pick.group as usize] = pick.choice as usize;
        }
        let chosen = self.groups.iter().zip(choices);
        let columns = chosen.flat_map(|(group, choice)| group.columns_of(choice));
        best.offer(self.model, columns);
    }

    /// The group nearest the break, from each side in turn. `None` once the search is complete.
    fn next_group(&self) -> Option<usize> {
        if self.list.is_empty() {
            return None;
        }
        let above = self.above_break.first();
        let below = self.below_break.last();
        let step = if self.groups_left % 2 == 0 {
            above.or(below)
        } else {
            below.or(above)
        };
        step.map(|step| step.group)
    }

    /// Lets every state change its choice in one more group.
    fn expand(&mut self, group: usize, best: &Incumbent) -> Result<(), Interrupted> {
        let cutoff = self.as_profit(best.cutoff);
        let trim = self.affordable_trim(cutoff - self.as_profit(best.utility()));
        self.trimming_loss += trim;
        self.mark_expanded(group);

        // The least profit that a state must be able to reach, to stand for one above the cutoff.
        let eased_cutoff = cutoff - self.trimming_loss;
        let target = (eased_cutoff.div_euclid(self.profit_unit) + 1) * self.profit_unit;
        let filling = match self.above_break.first() {
            Some(step) => step.efficiency,
            None => Efficiency::ZERO,
        };
        let emptying = match self.below_break.last() {
            Some(step) => step.efficiency,
            None => Efficiency::INFINITE,
        };
        let capacity = self.capacity;
        let may_reach_target = |state: &ParetoState| {
            let room = capacity - state.weight;
            let efficiency = if room >= 0 { filling } else { emptying };
            efficiency.earns_at_least(target - state.profit, room)
        };

        let transitions = self.transitions(group);
        self.list
            .expand(&transitions, trim, may_reach_target, || best.is_finished())
    }

    /// How much trimming may cost in the next expansion. Three quarters of the gap that epsilon
    /// allows are shared out among the groups.
    fn affordable_trim(&self, allowed_gap: i64) -> i64 {
        if self.list.len() <= LONGEST_EXACT_LIST {
            return 0;
        }
        let unspent = allowed_gap / 4 * 3 - self.trimming_loss;
        unspent.max(0) / self.groups_left
    }

    fn mark_expanded(&mut self, group: usize) {
        self.is_expanded[group] = true;
        self.groups_left -= 1;
        while let [nearest, rest @ ..] = self.above_break
            && self.is_expanded[nearest.group]
        {
            self.above_break = rest;
        }
        while let [rest @ .., nearest] = self.below_break
            && self.is_expanded[nearest.group]
        {
            self.below_break = rest;
        }
    }

    /// The ways from a group's greedy choice to its others.
    fn transitions(&self, group: usize) -> Vec<Transition> {
        let choices = &self.groups[group].choices;
        let greedy = self.greedy[group];
        let transition = |choice: usize| Transition {
            weight: choices[choice].weight - choices[greedy].weight,
            profit: choices[choice].profit - choices[greedy].profit,
            pick: Pick {
                group: group as u32,
                choice: choice as u32,
            },
        };
        let others = (0..choices.len()).filter(|&choice| choice != greedy);
        others.map(transition).collect()
    }
}

/// The greatest common divisor of an amount, which is never negative, over all choices; at least 1.
fn common_divisor(groups: &[Group], amount: impl Fn(&Choice) -> i64) -> i64 {
    let mut divisor = 0;
    for group in groups {
        for choice in &group.choices {
            divisor = gcd(divisor, amount(choice) as u64);
        }
    }
    divisor.max(1) as i64
}
