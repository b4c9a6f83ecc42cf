//! A region as a matrix: a column for each free item, and a row for each thing that couples them.

use super::region::{Counts, MOST_COUNTS, Region, Shared};
use super::row::{Curve, Kind, Row};
use crate::select::lists::Lists;
use crate::select::problem::{LARGE_LIABILITIES, RESERVE};
use crate::select::{Problem, diminished};

/// The share of epsilon that the tangents may lose, all tokens together.
const TANGENT_SHARE: f64 = 0.08;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fix {
    Free,
    Out,
    In,
}

/// The blocks of a model that obey some decisions.
#[derive(Clone, Debug)]
pub struct Node {
    /// By column.
    pub fixes: Vec<Fix>,
    /// The range of each count row.
    pub ranges: [[f64; 2]; MOST_COUNTS],
}

#[derive(Debug)]
pub struct Model {
    /// Its free items are the columns, parents first.
    pub region: Region,
    /// What the taken items earn.
    pub constant: i128,
    /// What rounding down took from `constant`, on the curves that have a row.
    pub fractions: f64,
    /// By limit, beside the taken items.
    pub room: Vec<i128>,
    /// The tokens with one offer, whose floor a candidate outside may complete.
    pub lone_offers: usize,
    pub profits: Vec<f64>,
    /// By column: how many entries it has in the rows of tokens.
    pub curves_of: Vec<u32>,
    /// Counts, limits, tokens, then from `first_relation` on parents and spends.
    pub rows: Vec<Row>,
    pub first_relation: usize,
    pub by_row: Lists<(u32, f64)>,
    pub by_column: Lists<(u32, f64)>,
    parents: Lists<u32>,
    children: Lists<u32>,
    /// For each count row, the taken candidates that it leaves out.
    counted: Vec<f64>,
    pub root: Node,
}

impl Model {
    /// `counting` adds the rows that branching on counts needs.
    pub fn new(problem: &Problem, mut region: Region, epsilon: f64, counting: bool) -> Self {
        let shared = region.shared(problem);
        let edges = region.prune(problem, &shared);
        let linked = edges.last().map_or(0, |&(child, _)| child as usize + 1);
        let curves = shared
            .worth
            .iter()
            .zip(&problem.pool.depths)
            .filter(|(_, depth)| depth.is_some());
        let mut model = Self {
            constant: shared.value
                + curves
                    .map(|(&worth, &depth)| diminished(worth, depth) as i128)
                    .sum::<i128>(),
            fractions: 0.0,
            lone_offers: 0,
            room: shared.room.clone(),
            profits: region
                .free
                .iter()
                .map(|&item| float(problem.item_value(item)))
                .collect(),
            curves_of: vec![0; region.free.len()],
            rows: Vec::new(),
            first_relation: 0,
            by_row: Lists::default(),
            by_column: Lists::default(),
            parents: Lists::grouped(linked, || {
                edges
                    .iter()
                    .map(|&(child, parent)| (child as usize, parent))
            }),
            children: Lists::grouped(linked, || {
                edges
                    .iter()
                    .map(|&(child, parent)| (parent as usize, child))
            }),
            counted: Vec::new(),
            root: Node {
                fixes: vec![Fix::Free; region.free.len()],
                ranges: [[0.0; 2]; MOST_COUNTS],
            },
            region,
        };
        model.add_limits(problem, counting);
        model.add_tokens(problem, &shared, epsilon);
        model.first_relation = model.rows.len();
        model.add_relations(problem, &edges);
        let entries = || {
            model
                .by_row
                .entries()
                .map(|(row, (column, value))| (column as usize, (row as u32, value)))
        };
        model.by_column = Lists::grouped(model.len(), entries);
        model
    }

    pub fn len(&self) -> usize {
        self.profits.len()
    }

    pub fn count_rows(&self) -> usize {
        self.counted.len()
    }

    /// The columns that this one needs.
    pub fn parents(&self, column: usize) -> impl ExactSizeIterator<Item = usize> {
        self.parents
            .get(column)
            .iter()
            .map(|&parent| parent as usize)
    }

    /// The columns that need this one.
    pub fn children(&self, column: usize) -> impl ExactSizeIterator<Item = usize> {
        self.children
            .get(column)
            .iter()
            .map(|&child| child as usize)
    }

    /// The rows of the spends that this column shares with others. They are the last rows.
    pub fn spends(&self, column: usize) -> impl Iterator<Item = usize> {
        let rows = self
            .by_column
            .get(column)
            .iter()
            .rev()
            .map(|&(row, _)| row as usize);
        rows.take_while(|&row| matches!(self.rows[row].kind, Kind::Spend(_)))
    }

    /// The columns that share a spend with this one.
    pub fn rivals(&self, column: usize) -> impl Iterator<Item = usize> {
        let spenders = self.spends(column).flat_map(|row| self.by_row.get(row));
        spenders
            .map(|&(other, _)| other as usize)
            .filter(move |&other| other != column)
    }

    /// The blocks of a node, as a region of their own.
    pub fn narrowed(&self, node: &Node) -> Region {
        let items = |fix| {
            self.region
                .free
                .iter()
                .zip(&node.fixes)
                .filter(move |(_, f)| **f == fix)
                .map(|(&i, _)| i)
        };
        let mut counts = self.region.counts;
        for ((row, counted), range) in self.rows.iter().zip(&self.counted).zip(node.ranges) {
            if let Kind::Count(count) = row.kind {
                counts.0[count] = range.map(|end| end + counted);
            }
        }
        Region {
            taken: self
                .region
                .taken
                .iter()
                .copied()
                .chain(items(Fix::In))
                .collect(),
            free: items(Fix::Free).collect(),
            counts,
        }
    }

    fn add_row(
        &mut self,
        kind: Kind,
        high: f64,
        scale: f64,
        entries: impl Iterator<Item = (u32, f64)>,
    ) {
        let row = self.rows.len();
        self.by_row.set(
            row,
            entries.map(|(column, amount)| (column, amount * scale)),
        );
        let mass = self
            .by_row
            .get(row)
            .iter()
            .map(|(_, value)| value.abs())
            .sum();
        self.rows.push(Row {
            kind,
            high: high * scale,
            scale,
            mass,
        });
    }

    fn add_limits(&mut self, problem: &Problem, counting: bool) {
        let mut binding = Vec::new();
        let mut supports: Vec<Vec<u32>> = Vec::new();
        for limit in 0..problem.limits.len() {
            let (mut total, mut entries) = (0, Vec::with_capacity(self.len()));
            for (column, &item) in (0..).zip(&self.region.free) {
                let amount = problem.item_takes(item, limit) as i128;
                total += amount;
                entries.extend((amount > 0).then(|| (column, float(amount))));
            }
            let binds = total > self.room[limit];
            let counts = [
                (limit < LARGE_LIABILITIES).then_some(limit),
                (limit == RESERVE).then_some(LARGE_LIABILITIES),
            ];
            for count in counts.into_iter().flatten() {
                let range = self.region.counts.0[count];
                if range == Counts::ANY && !(counting && binds) {
                    continue;
                }
                let is_counted =
                    |item: usize| item < problem.len() && problem.is_counted(item, count);
                let support: Vec<u32> = entries
                    .iter()
                    .map(|e| e.0)
                    .filter(|&c| is_counted(self.region.free[c as usize]))
                    .collect();
                if range != Counts::ANY
                    || !(supports.contains(&support) || (count != limit && support.is_empty()))
                {
                    self.add_count(problem, count, range, &support);
                    supports.push(support);
                }
            }
            binding.extend(binds.then_some((limit, entries)));
        }
        for (limit, entries) in binding {
            self.add_row(
                Kind::Limit(limit),
                float(self.room[limit]),
                scale_of(&entries),
                entries.into_iter(),
            );
        }
    }

    fn add_count(
        &mut self,
        problem: &Problem,
        count: usize,
        [low, high]: [f64; 2],
        support: &[u32],
    ) {
        let takers = self
            .region
            .taken
            .iter()
            .filter(|&&item| item < problem.len() && problem.is_counted(item, count));
        let counted = takers.count() as f64;
        // Finite ends keep every basis usable. They must hold for the candidates outside the model too.
        self.root.ranges[self.rows.len()] = [
            low - counted,
            high.min(problem.len() as f64 + 1.0) - counted,
        ];
        self.counted.push(counted);
        self.add_row(
            Kind::Count(count),
            f64::INFINITY,
            1.0,
            support.iter().map(|&column| (column, 1.0)),
        );
    }

    fn add_tokens(&mut self, problem: &Problem, shared: &Shared, epsilon: f64) {
        let pool = &*problem.pool;
        let offers = Lists::grouped(pool.depths.len(), || {
            let columns = (0..).zip(&self.region.free);
            columns.flat_map(|(c, &item)| {
                pool.tokens
                    .get(item)
                    .iter()
                    .map(move |&(t, worth)| (t, (c, worth as f64)))
            })
        });
        let total = |token| {
            offers
                .get(token)
                .iter()
                .map(|&(_, worth)| worth)
                .sum::<f64>()
        };
        let depths = (0..pool.depths.len()).filter_map(|token| Some((token, pool.depths[token]?)));
        let curved: Vec<(usize, u64)> = depths
            .filter(|&(token, depth)| depth > 0 && total(token) > 0.0)
            .collect();
        let fitting = self
            .rows
            .iter()
            .map(|row| row.high / row.mass)
            .fold(1.0, f64::min);
        let values = fitting
            * self
                .profits
                .iter()
                .map(|profit| profit.max(0.0))
                .sum::<f64>();
        let fetched = curved
            .iter()
            .map(|&(token, depth)| (fitting * total(token)).min(depth as f64 / 2.0));
        let utility = (self.constant as f64).abs() + values + fetched.sum::<f64>();
        let tolerance = (TANGENT_SHARE * epsilon * utility / curved.len() as f64).max(0.05);
        // The only offer of a token fetches a known amount, and needs no row.
        let mut lone = Vec::new();
        for (token, depth) in curved {
            if let &[(column, _)] = offers.get(token) {
                let item = self.region.free[column as usize];
                lone.push((
                    column as usize,
                    income_alone(problem, item, token, shared.worth[token]),
                ));
                continue;
            }
            offers
                .get(token)
                .iter()
                .for_each(|&(column, _)| self.curves_of[column as usize] += 1);
            let (squared, pooled) = (
                u128::from(depth).pow(2),
                u128::from(depth) + shared.worth[token],
            );
            self.fractions += ((pooled - squared % pooled) % pooled) as f64 / pooled as f64;
            let scale = scale_of(offers.get(token));
            let (ceiling, pooled) = (squared as f64 / pooled as f64, pooled as f64 * scale);
            // Tangents much closer than one offer cost pivots and gain nothing.
            let segments = ((ceiling / tolerance).sqrt() / 2.0)
                .min((64.0 * pooled).max(256.0))
                .clamp(4.0, 1e9) as i64;
            let kind = Kind::Token(
                token,
                Curve {
                    ceiling,
                    pooled,
                    segments,
                },
            );
            self.add_row(
                kind,
                f64::INFINITY,
                scale,
                offers.get(token).iter().copied(),
            );
        }
        self.lone_offers = lone.len();
        lone.sort_unstable();
        for incomes in lone.chunk_by(|a, b| a.0 == b.0) {
            let (column, income) = (
                incomes[0].0,
                incomes.iter().map(|&(_, income)| income).sum::<i128>(),
            );
            self.profits[column] = float(problem.item_value(self.region.free[column]) + income);
        }
    }

    fn add_relations(&mut self, problem: &Problem, edges: &[(u32, u32)]) {
        for &(child, parent) in edges {
            self.add_row(
                Kind::Parent { child, parent },
                0.0,
                1.0,
                [(child, 1.0), (parent, -1.0)].into_iter(),
            );
        }
        let columns = (0..).zip(&self.region.free);
        let mut spends: Vec<(usize, u32)> = columns
            .flat_map(|(c, &item)| problem.pool.spends.get(item).iter().map(move |&s| (s, c)))
            .collect();
        spends.sort_unstable();
        for rivals in spends
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|rivals| rivals.len() > 1)
        {
            self.add_row(
                Kind::Spend(rivals[0].0),
                1.0,
                1.0,
                rivals.iter().map(|&(_, column)| (column, 1.0)),
            );
        }
    }
}

/// What a candidate's one offer of a token adds to the worth already held.
fn income_alone(problem: &Problem, candidate: usize, token: usize, held: u128) -> i128 {
    let offered = problem
        .pool
        .tokens
        .get(candidate)
        .iter()
        .find(|offer| offer.0 == token)
        .map_or(0, |offer| offer.1);
    let [before, after] =
        [held, held + u128::from(offered)].map(|worth| diminished(worth, problem.depth(token)));
    (after - before) as i128
}

/// The nearest float, by the processor's own conversion where that applies.
fn float(amount: i128) -> f64 {
    #[cold]
    fn wide(amount: i128) -> f64 {
        amount as f64
    }
    i64::try_from(amount).map_or_else(|_| wide(amount), |amount| amount as f64)
}

fn scale_of(entries: &[(u32, f64)]) -> f64 {
    let mean = entries.iter().map(|&(_, amount)| amount).sum::<f64>() / entries.len().max(1) as f64;
    1.0 / (mean.max(1.0) as u128).next_power_of_two() as f64
}
