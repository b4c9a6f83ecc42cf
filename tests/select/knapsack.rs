//! Problems too large for exhaustive search, held against a table over every size and reserve.

use std::collections::BTreeMap;

use babeltop::select::Algorithm::Certified;
use babeltop::select::{Candidate, Problem, ProblemBuilder, Setup, diminished};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{cases, offer, plain, related, run};

/// The size and the value of a candidate.
type Item = (u64, i64);

/// For each size up to `capacity`: the most value that fits in it.
fn best_by_size(capacity: u64, items: &[Item]) -> Vec<i64> {
    let mut best = vec![0; capacity as usize + 1];
    for &item in items {
        allow_one_of(&mut best, &[item]);
    }
    best
}

/// Updates a table of the most value by size, for a block that may take one of `choices` too.
fn allow_one_of(best: &mut [i64], choices: &[Item]) {
    for room in (0..best.len()).rev() {
        for &(size, value) in choices {
            if let Some(rest) = room.checked_sub(size as usize) {
                best[room] = best[room].max(best[rest] + value);
            }
        }
    }
}

fn best_value(capacity: u64, items: &[Item]) -> i64 {
    best_by_size(capacity, items)[capacity as usize]
}

#[track_caller]
fn assert_certified_and_true(problem: &Problem, epsilon: &str, best: i64, context: &str) {
    let solution = run(problem, Certified, epsilon);
    assert!(solution.certified, "{context}");
    assert!(solution.upper_bound >= best.into(), "{context}");
}

#[track_caller]
fn assert_solved_exactly(problem: &Problem, best: i64, seed: u64) {
    let solution = run(problem, Certified, "0");
    assert_eq!(solution.utility, i128::from(best), "seed {seed}");
    assert!(solution.certified, "seed {seed}");
}

/// The usual classes of hard instances, by how the value follows from the size.
#[derive(Clone, Copy, Debug)]
enum InstanceClass {
    Uncorrelated,
    StronglyCorrelated,
    InverseStronglyCorrelated,
    EvenSubsetSum,
    ProfitCeiling,
    MultipleStronglyCorrelated,
    Spanner,
    Circle,
}

impl InstanceClass {
    const ALL: [Self; 8] = [
        Self::Uncorrelated,
        Self::StronglyCorrelated,
        Self::InverseStronglyCorrelated,
        Self::EvenSubsetSum,
        Self::ProfitCeiling,
        Self::MultipleStronglyCorrelated,
        Self::Spanner,
        Self::Circle,
    ];

    fn draw(self, rng: &mut ChaCha8Rng) -> Item {
        let size: u64 = rng.random_range(1..200);
        let noise: i64 = rng.random_range(1..200);
        let value = size as i64;
        match self {
            Self::Uncorrelated => (size, noise),
            Self::StronglyCorrelated => (size, value + 20),
            Self::InverseStronglyCorrelated => (size + 20, value),
            Self::EvenSubsetSum => (2 * size, 2 * value),
            Self::ProfitCeiling => (size, (value + 2) / 3 * 3),
            Self::MultipleStronglyCorrelated if size.is_multiple_of(6) => (size, value + 60),
            Self::MultipleStronglyCorrelated => (size, value + 40),
            Self::Spanner => {
                let multiple = size % 10 + 1;
                let (base_size, base_value) = [(17, 37), (23, 43)][noise as usize % 2];
                (multiple * base_size, multiple as i64 * base_value)
            }
            Self::Circle => {
                let height = (160_000.0 - (size as f64 - 400.0).powi(2)).sqrt();
                (size, (1e3 * height) as i64)
            }
        }
    }
}

#[test]
fn the_classic_hard_knapsacks_are_solved_exactly() {
    for class in InstanceClass::ALL {
        for seed in 0..8 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let items: Vec<Item> = (0..120).map(|_| class.draw(&mut rng)).collect();
            let total_size: u64 = items.iter().map(|&(size, _)| size).sum();
            // It is odd, so that no block of even sizes fills it.
            let capacity = (total_size * (seed + 1) / 12) | 1;

            let problem = plain(capacity, &items);
            let best = best_value(capacity, &items);
            let context = format!("{class:?}, seed {seed}");
            for epsilon in ["0", "0.0002"] {
                assert_certified_and_true(&problem, epsilon, best, &context);
            }
        }
    }
}

/// Every candidate pays almost the same per byte, so branching is of little use and the Pareto list
/// decides. Each family is a parent and two children that are rivals.
#[test]
fn one_limit_with_parents_and_rivals() {
    for seed in 0..20 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let capacity = 2_990 + 700 * seed;
        let mut builder = ProblemBuilder::new();
        let mut best = vec![0; capacity as usize + 1];

        for spend in 0..25 {
            let sizes: [usize; 3] =
                std::array::from_fn(|_| 100 * rng.random_range(1..9) + rng.random_range(0..4));
            let with_value = |size| (size as u64, 10 * size as i64 + rng.random_range(-9..9));
            let [(parent_size, parent_value), children @ ..] = sizes.map(with_value);

            let parent = builder.push(Candidate::new(parent_size, parent_value));
            let mut choices = vec![(parent_size, parent_value)];
            for (size, value) in children {
                builder.push(related(size, value, &[parent], &[spend]));
                choices.push((parent_size + size, parent_value + value));
            }
            allow_one_of(&mut best, &choices);
        }

        let problem = builder.finish(capacity, 0).unwrap();
        assert_solved_exactly(&problem, best[capacity as usize], seed);
    }
}

/// Groups of nearly equal sizes that halve from one group to the next make long Pareto lists, which
/// get trimmed.
#[test]
fn a_trimmed_list_keeps_the_bound_true() {
    const CAPACITY: u64 = 60_000;
    for seed in 0..6 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut items = Vec::new();
        for index in 0..60 {
            let least = (CAPACITY >> (index % 4 + 1)) + 600;
            let size = least + rng.random_range(0..400);
            let value = 1_000 * (least + rng.random_range(0..400));
            items.push((size, value as i64));
        }

        let problem = plain(CAPACITY, &items);
        let best = best_value(CAPACITY, &items);
        assert_certified_and_true(&problem, "0.001", best, &format!("seed {seed}"));
    }
}

#[test]
fn two_limits_and_rivals_in_a_pool_larger_than_one_round_of_column_generation() {
    const ROOM: usize = 48;
    for seed in 0..6 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut builder = ProblemBuilder::new();
        // By size, then by reserve: the most value that fits in those.
        let mut best = vec![[0; ROOM + 1]; ROOM + 1];

        for spend in 0..300 {
            let spends = [spend];
            let before = best.clone();
            for _ in 0..2 {
                let size: usize = rng.random_range(3..20);
                let liability: usize = rng.random_range(0..20);
                let value = (100 * (size + liability) + rng.random_range(200..260)) as i64;
                let mut candidate = related(size as u64, value, &[], &spends);
                candidate.liability = liability as u64;
                builder.push(candidate);

                for bytes in size..=ROOM {
                    for reserve in liability..=ROOM {
                        let with_it = before[bytes - size][reserve - liability] + value;
                        best[bytes][reserve] = best[bytes][reserve].max(with_it);
                    }
                }
            }
        }

        let problem = builder.finish(ROOM as u64, ROOM as u64).unwrap();
        assert_solved_exactly(&problem, best[ROOM][ROOM], seed);
    }
}

/// What some offers take from the two limits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Usage {
    size: u64,
    liability: u64,
}

/// The most face worth of any set of offers, by what the set takes with its one setup.
struct WorthTable {
    limits: Usage,
    most_worth: BTreeMap<Usage, u64>,
}

impl WorthTable {
    fn new(limits: Usage, setup: Setup) -> Self {
        let setup_alone = Usage {
            size: setup.size,
            liability: setup.liability,
        };
        Self {
            limits,
            most_worth: BTreeMap::from([(setup_alone, 0)]),
        }
    }

    fn add_offer(&mut self, size: u64, liability: u64, worth: u64) {
        for (before, worth_before) in self.most_worth.clone() {
            let after = Usage {
                size: before.size + size,
                liability: before.liability + liability,
            };
            if after.size <= self.limits.size && after.liability <= self.limits.liability {
                let most = self.most_worth.entry(after).or_insert(0);
                *most = (worth_before + worth).max(*most);
            }
        }
    }
}

/// 1,500 items of nearly the same size. The seed also sets how closely value follows size.
fn similar_items(rng: &mut ChaCha8Rng, seed: u64) -> Vec<Item> {
    let (slope, spread) = [(0, 60), (4, 2), (4, 40)][seed as usize % 3];
    let sizes: Vec<u64> = (0..1_500).map(|_| rng.random_range(20..26)).collect();

    let mut items = Vec::new();
    for size in sizes {
        let value = 900 + slope * size as i64 + rng.random_range(0..spread);
        items.push((size, value));
    }
    items
}

/// A crowd of similar plain candidates beside a few large offers. It takes column generation,
/// branching on counts, and dominance.
#[test]
fn a_crowd_beside_offers_that_share_a_token_and_a_setup() {
    const ROOM: u64 = 300;
    for seed in 0..cases() / 20 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // With the odd seeds, some liabilities are slight beside the others.
        let large = [1, 40][seed as usize % 2];
        let limits = Usage {
            size: ROOM,
            liability: rng.random_range(2..12 * large),
        };
        let depth = Some(rng.random_range(2_000..60_000));
        let setup = Setup::new(7, 1, 200);
        let crowd = similar_items(&mut rng, seed);

        let mut builder = ProblemBuilder::new();
        builder.add_token(depth);
        builder.add_setup(setup);
        for &(size, value) in &crowd {
            builder.push(Candidate::new(size, value));
        }

        let mut offers = WorthTable::new(limits, setup);
        for _ in 0..rng.random_range(0..30) {
            let size = rng.random_range(20..60);
            let liability = rng.random_range(1..5) * [1, large][rng.random_range(0..2)];
            let worth = size * rng.random_range(30..90);
            let tokens = [(0, worth)];
            let mut candidate = offer(size, liability, &tokens);
            candidate.setups = &[0];
            builder.push(candidate);
            offers.add_offer(size, liability, worth);
        }

        // The best block is some set of offers, or none, and the best of the crowd beside it.
        let best_of_crowd = best_by_size(ROOM, &crowd);
        let mut best = best_of_crowd[ROOM as usize];
        for (usage, worth) in offers.most_worth {
            let income = diminished(worth.into(), depth) as i64 - setup.cost as i64;
            best = best.max(income + best_of_crowd[(ROOM - usage.size) as usize]);
        }

        let problem = builder.finish(ROOM, limits.liability).unwrap();
        for epsilon in ["0", "0.005"] {
            assert_certified_and_true(&problem, epsilon, best, &format!("seed {seed}"));
        }
    }
}
