//! Builds the model of a subproblem.
//!
//! Every block of the subproblem is a point of the model, and earns there at least its utility, up
//! to the rounding of each amount to a float, for which [`bound`](super::bound) allows. A limit
//! that all free items fit into together gets no row, and nor does a spend with one spender.
//!
//! The cost is about the number of free items times the number of limits, plus their own lists.

use super::model::LpModel;
use super::node::{BranchNode, Fix};
use super::presolve::{Precedence, presolve};
use super::row::{LpRow, RowKind, TokenCurve};
use super::subproblem::{CountRange, CountRanges, Residual, Subproblem};
use crate::select::Problem;
use crate::select::curve::{diminished, marginal_income};
use crate::select::lists::Lists;
use crate::select::problem::{COUNTED_LIMITS, LARGE_LIABILITIES, RESERVE};

/// The share of epsilon that the tangents may lose, all tokens together.
const TANGENT_SHARE: f64 = 0.08;
/// Utility is whole units, so tangents need never come closer to their curve than this.
const FINEST_TOLERANCE: f64 = 0.05;
/// Tangents much closer than one offer cost pivots and gain nothing. A curve gets at most this many
/// for each offer that its market is deep, though always up to [`CHEAP_SEGMENTS`].
const SEGMENTS_PER_OFFER: f64 = 64.0;
const CHEAP_SEGMENTS: f64 = 256.0;
const FEWEST_SEGMENTS: f64 = 4.0;
const MOST_SEGMENTS: f64 = 1e9;

/// Which counts get a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CountRows {
    /// Only those that the subproblem constrains.
    Constrained,
    /// Also those of the limits that can bind, so that the search can branch on them.
    ForBranching,
}

impl LpModel {
    /// `epsilon` only sets how closely the tangents follow each curve.
    pub fn new(
        problem: &Problem,
        mut subproblem: Subproblem,
        epsilon: f64,
        count_rows: CountRows,
    ) -> Self {
        let residual = subproblem.residual(problem);
        let precedences = presolve(problem, &mut subproblem, &residual);

        let mut model = Self::without_rows(problem, subproblem, &residual);
        model.add_counts_and_limits(problem, count_rows);
        model.add_tokens(problem, &residual, epsilon);
        model.first_relation = model.rows.len();
        model.add_precedences(&precedences);
        model.add_spends(problem);

        let transposed = || {
            let entries = model.by_row.entries();
            entries.map(|(row, (column, entry))| (column as usize, (row as u32, entry)))
        };
        model.by_column = Lists::grouped(model.column_count(), transposed);
        model
    }

    fn without_rows(problem: &Problem, subproblem: Subproblem, residual: &Residual) -> Self {
        let mut constant = residual.value;
        for (&worth, &depth) in residual.worth.iter().zip(&problem.pool.depths) {
            if depth.is_some() {
                constant += diminished(worth, depth) as i128;
            }
        }

        let columns = subproblem.free.len();
        let profit = |&item: &usize| to_float(problem.item_value(item));
        Self {
            constant,
            fractions: 0.0,
            room: residual.room.clone(),
            lone_offers: 0,
            profits: subproblem.free.iter().map(profit).collect(),
            token_entries: vec![0; columns],
            rows: Vec::new(),
            first_relation: 0,
            by_row: Lists::default(),
            by_column: Lists::default(),
            root: BranchNode {
                fixes: vec![Fix::Free; columns],
                ranges: CountRanges::default(),
            },
            parents: Lists::default(),
            children: Lists::default(),
            taken_counts: Vec::new(),
            subproblem,
        }
    }

    /// Appends a row. `high` and the amounts, which come with their columns, are not yet scaled.
    fn add_row(
        &mut self,
        kind: RowKind,
        high: f64,
        scale: f64,
        amounts: impl IntoIterator<Item = (u32, f64)>,
    ) {
        let row = self.rows.len();
        let scaled = |(column, amount)| (column, amount * scale);
        self.by_row.set(row, amounts.into_iter().map(scaled));

        let entries = self.by_row.get(row);
        self.rows.push(LpRow {
            kind,
            high: high * scale,
            scale,
            norm: entries.iter().map(|(_, entry)| entry.abs()).sum(),
        });
    }

    fn add_counts_and_limits(&mut self, problem: &Problem, count_rows: CountRows) {
        // The limits wait here, since their rows come after those of all counts.
        let mut binding = Vec::new();
        for limit in 0..problem.limits.len() {
            let mut total = 0;
            let mut amounts = Vec::with_capacity(self.column_count());
            for (column, &item) in (0..).zip(&self.subproblem.free) {
                let amount = problem.item_takes(item, limit) as i128;
                total += amount;
                if amount > 0 {
                    amounts.push((column, to_float(amount)));
                }
            }

            let can_bind = total > self.room[limit];
            let may_branch = can_bind && count_rows == CountRows::ForBranching;
            for count in counts_of(limit) {
                if may_branch || self.subproblem.counts[count] != CountRange::ANY {
                    self.add_count(problem, count, &amounts);
                }
            }
            if can_bind {
                binding.push((limit, amounts));
            }
        }

        for (limit, amounts) in binding {
            let room = to_float(self.room[limit]);
            self.add_row(RowKind::Limit(limit), room, scale_of(&amounts), amounts);
        }
    }

    /// Appends the row of a count, unless it neither constrains nor offers a new way to branch.
    /// `takers` are the columns that take from the count's limit.
    fn add_count(&mut self, problem: &Problem, count: usize, takers: &[(u32, f64)]) {
        let entries: Vec<(u32, f64)> = takers
            .iter()
            .filter(|&&(column, _)| problem.is_item_counted(self.item(column as usize), count))
            .map(|&(column, _)| (column, 1.0))
            .collect();

        let mut range = self.subproblem.counts[count];
        if range == CountRange::ANY {
            let is_repeat = (0..self.count_rows()).any(|row| self.by_row.get(row) == entries);
            if is_repeat || (count == LARGE_LIABILITIES && entries.is_empty()) {
                return;
            }
        }

        let taken = self.subproblem.taken.iter();
        let taken_count = taken
            .filter(|&&item| problem.is_item_counted(item, count))
            .count() as f64;
        // Finite ends keep every basis usable. They must hold for the candidates outside the model
        // too, so the cap comes from the whole pool.
        range.high = range.high.min(problem.len() as f64 + 1.0);
        self.root.ranges[self.rows.len()] = range.shifted(-taken_count);
        self.taken_counts.push(taken_count);
        self.add_row(RowKind::Count(count), f64::INFINITY, 1.0, entries);
    }

    /// Gives each token that diminishes a row, or adds it to the profit of its only offer.
    fn add_tokens(&mut self, problem: &Problem, residual: &Residual, epsilon: f64) {
        let offers = self.offers_by_token(problem);
        let mut markets = Vec::new();
        for (token, &depth) in problem.pool.depths.iter().enumerate() {
            let Some(depth @ 1..) = depth else { continue };
            let offers = offers.get(token);
            let offered: f64 = offers.iter().map(|&(_, worth)| worth).sum();
            if offered > 0.0 {
                markets.push(TokenOffers {
                    token,
                    depth,
                    held: residual.worth[token],
                    offers,
                    offered,
                });
            }
        }

        let allowed_loss = TANGENT_SHARE * epsilon * self.rough_utility(&markets);
        let tolerance = (allowed_loss / markets.len() as f64).max(FINEST_TOLERANCE);

        let mut lone_incomes = Vec::new();
        for market in &markets {
            if let &[(column, _)] = market.offers {
                let column = column as usize;
                lone_incomes.push((column, market.income_of(problem, self.item(column))));
            } else {
                self.add_token_row(market, tolerance);
            }
        }

        // A column's incomes are added up in integers, so that its profit is rounded only once.
        self.lone_offers = lone_incomes.len();
        lone_incomes.sort_unstable();
        for same_column in lone_incomes.chunk_by(|a, b| a.0 == b.0) {
            let (column, _) = same_column[0];
            let income: i128 = same_column.iter().map(|&(_, income)| income).sum();
            self.profits[column] = to_float(problem.item_value(self.item(column)) + income);
        }
    }

    /// By token: the columns that offer it, each with the face worth.
    fn offers_by_token(&self, problem: &Problem) -> Lists<(u32, f64)> {
        let pool = &*problem.pool;
        let offers_of = |(column, &item): (u32, &usize)| {
            let offers = pool.tokens.get(item).iter();
            offers.map(move |&(token, worth)| (token, (column, worth as f64)))
        };
        Lists::grouped(pool.depths.len(), || {
            (0..).zip(&self.subproblem.free).flat_map(offers_of)
        })
    }

    /// The order of magnitude of a block's utility: what the same share of every column would earn,
    /// for the largest share that fits.
    fn rough_utility(&self, markets: &[TokenOffers]) -> f64 {
        let shares = self.rows.iter().map(|row| row.high / row.norm);
        let share = shares.fold(1.0, f64::min);

        let profits: f64 = self.profits.iter().map(|profit| profit.max(0.0)).sum();
        let incomes: f64 = markets
            .iter()
            .map(|market| (share * market.offered).min(market.depth as f64 / 2.0))
            .sum();
        (self.constant as f64).abs() + share * profits + incomes
    }

    /// Appends a token's row, with tangents that lie about `tolerance` above its curve at worst.
    fn add_token_row(&mut self, market: &TokenOffers, tolerance: f64) {
        for &(column, _) in market.offers {
            self.token_entries[column as usize] += 1;
        }

        // The taken items fetch D - D² / (D + W), of which `constant` holds the floor. The curve
        // starts from the true amount, so the fraction in between must be counted too.
        let squared = u128::from(market.depth).pow(2);
        let pooled = u128::from(market.depth) + market.held;
        self.fractions += ((pooled - squared % pooled) % pooled) as f64 / pooled as f64;

        // The scale makes a typical offer about 1, so the scaled depth is a number of offers.
        let scale = scale_of(market.offers);
        let ceiling = squared as f64 / pooled as f64;
        let pooled = pooled as f64 * scale;
        let needed = (ceiling / tolerance).sqrt() / 2.0;
        let useful = (SEGMENTS_PER_OFFER * pooled).max(CHEAP_SEGMENTS);
        let curve = TokenCurve {
            ceiling,
            pooled,
            segments: needed.min(useful).clamp(FEWEST_SEGMENTS, MOST_SEGMENTS) as i64,
        };

        let kind = RowKind::Token(market.token, curve);
        self.add_row(kind, f64::INFINITY, scale, market.offers.iter().copied());
    }

    fn add_precedences(&mut self, precedences: &[Precedence]) {
        for &precedence in precedences {
            let entries = [(precedence.child, 1.0), (precedence.parent, -1.0)];
            self.add_row(RowKind::Parent(precedence), 0.0, 1.0, entries);
        }

        // Parents come first, so no column after the last child has a parent or a child.
        let related = match precedences.last() {
            Some(last) => last.child as usize + 1,
            None => 0,
        };
        let by_child = |edge: &Precedence| (edge.child as usize, edge.parent);
        let by_parent = |edge: &Precedence| (edge.parent as usize, edge.child);
        self.parents = Lists::grouped(related, || precedences.iter().map(by_child));
        self.children = Lists::grouped(related, || precedences.iter().map(by_parent));
    }

    fn add_spends(&mut self, problem: &Problem) {
        let mut spenders: Vec<(usize, u32)> = Vec::new();
        for (column, &item) in (0..).zip(&self.subproblem.free) {
            for &spend in problem.pool.spends.get(item) {
                spenders.push((spend, column));
            }
        }
        spenders.sort_unstable();

        for rivals in spenders.chunk_by(|a, b| a.0 == b.0) {
            if let &[(spend, _), _, ..] = rivals {
                let entries = rivals.iter().map(|&(_, column)| (column, 1.0));
                self.add_row(RowKind::Spend(spend), 1.0, 1.0, entries);
            }
        }
    }
}

/// A token that diminishes, and that some column offers.
struct TokenOffers<'a> {
    token: usize,
    depth: u64,
    /// The face worth of the taken items.
    held: u128,
    /// Columns, each with its face worth.
    offers: &'a [(u32, f64)],
    /// The face worth of all `offers`.
    offered: f64,
}

impl TokenOffers<'_> {
    /// What this token's only offer fetches, exactly. `candidate` is the one that makes it.
    fn income_of(&self, problem: &Problem, candidate: usize) -> i128 {
        let offers = problem.pool.tokens.get(candidate).iter();
        let worth = offers
            .filter(|&&(token, _)| token == self.token)
            .map(|&(_, worth)| u128::from(worth))
            .sum();
        marginal_income(self.held, worth, Some(self.depth)) as i128
    }
}

/// The counts that are of some or all of the takers of a limit.
fn counts_of(limit: usize) -> impl Iterator<Item = usize> {
    let all_takers = (limit < COUNTED_LIMITS).then_some(limit);
    let large_takers = (limit == RESERVE).then_some(LARGE_LIABILITIES);
    [all_takers, large_takers].into_iter().flatten()
}

/// The nearest float. Converting 128 bits takes a library call, so 64 bits go to the processor.
fn to_float(amount: i128) -> f64 {
    #[cold]
    fn wide(amount: i128) -> f64 {
        amount as f64
    }

    match i64::try_from(amount) {
        Ok(narrow) => narrow as f64,
        Err(_) => wide(amount),
    }
}

/// The power of two that brings the mean of these amounts near 1.
fn scale_of(amounts: &[(u32, f64)]) -> f64 {
    let total: f64 = amounts.iter().map(|&(_, amount)| amount).sum();
    let mean = total / amounts.len().max(1) as f64;
    1.0 / (mean.max(1.0) as u128).next_power_of_two() as f64
}
