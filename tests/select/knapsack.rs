//! Problems too large for exhaustive search, held against a table over every size and reserve.

use std::collections::BTreeMap;

use babeltop::select::{Algorithm, Candidate, ProblemBuilder, Setup, diminished};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{cases, offer, plain, related, run};

fn best_by_table(capacity: u64, items: &[(u64, i64)]) -> i128 {
    table(capacity, items)[capacity as usize].into()
}

/// The best value for each size.
fn table(capacity: u64, items: &[(u64, i64)]) -> Vec<i64> {
    let mut best = vec![0; capacity as usize + 1];
    for &(size, value) in items {
        for room in (size as usize..best.len()).rev() {
            best[room] = best[room].max(best[room - size as usize] + value);
        }
    }
    best
}

#[test]
fn the_classic_hard_knapsacks_are_solved_exactly() {
    type SizeAndValue = fn(u64, i64) -> (u64, i64);
    let kinds: [SizeAndValue; 8] = [
        |size, noise| (size, noise),
        |size, _| (size, size as i64 + 20),
        |size, _| (size + 20, size as i64),
        |size, _| (2 * size, 2 * size as i64),
        |size, _| (size, (size as i64 + 2) / 3 * 3),
        |size, _| (size, size as i64 + if size % 6 == 0 { 60 } else { 40 }),
        |size, noise| {
            (
                (size % 10 + 1) * [17, 23][noise as usize % 2],
                (size as i64 % 10 + 1) * [37, 43][noise as usize % 2],
            )
        },
        |size, _| {
            (
                size,
                (1e3 * (160_000.0 - (size as f64 - 400.0).powi(2)).sqrt()) as i64,
            )
        },
    ];
    for (kind, make) in kinds.iter().enumerate() {
        for seed in 0..8 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let items: Vec<_> = (0..120)
                .map(|_| make(rng.random_range(1..200), rng.random_range(1..200)))
                .collect();
            let capacity = (items.iter().map(|item| item.0).sum::<u64>() * (seed + 1) / 12) | 1;
            let (problem, best) = (plain(capacity, &items), best_by_table(capacity, &items));
            for epsilon in ["0", "0.0002"] {
                let solution = run(&problem, Algorithm::Certified, epsilon);
                assert!(
                    solution.certified && solution.upper_bound >= best,
                    "kind {kind}, seed {seed}"
                );
            }
        }
    }
}

/// Every candidate pays almost the same per byte, so branching is of little use and the Pareto list decides.
#[test]
fn one_limit_with_parents_and_rivals() {
    for seed in 0..20 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut builder = ProblemBuilder::new();
        let mut best = vec![0; 2_991 + 700 * seed as usize];
        for family in 0..25 {
            let members = [(); 3]
                .map(|()| 100 * rng.random_range(1..9) + rng.random_range(0..4))
                .map(|size: usize| (size, 10 * size as i64 + rng.random_range(-9..9)));
            let parent = builder.push(Candidate::new(members[0].0 as u64, members[0].1));
            members[1..].iter().for_each(|&(size, value)| {
                _ = builder.push(related(size as u64, value, &[parent], &[family]))
            });
            let choices = [(0, 0), members[1], members[2]]
                .map(|child| (members[0].0 + child.0, members[0].1 + child.1));
            for room in (0..best.len()).rev() {
                let totals = choices
                    .iter()
                    .filter(|choice| choice.0 <= room)
                    .map(|&(size, value)| best[room - size] + value);
                best[room] = totals.fold(best[room], i64::max);
            }
        }
        let capacity = best.len() - 1;
        let solution = run(
            &builder.finish(capacity as u64, 0).unwrap(),
            Algorithm::Certified,
            "0",
        );
        assert_eq!(
            (solution.utility, solution.certified),
            (best[capacity].into(), true),
            "seed {seed}"
        );
    }
}

/// Groups of nearly equal sizes that halve from one group to the next make long Pareto lists, which get trimmed.
#[test]
fn a_trimmed_list_keeps_the_bound_true() {
    for seed in 0..6 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut near = |group: u64| (60_000 >> (group % 4 + 1)) + 600 + rng.random_range(0..400);
        let items: Vec<_> = (0..60)
            .map(|group| (near(group), near(group) as i64 * 1_000))
            .collect();
        let solution = run(&plain(60_000, &items), Algorithm::Certified, "0.001");
        assert!(
            solution.certified && solution.upper_bound >= best_by_table(60_000, &items),
            "seed {seed}"
        );
    }
}

#[test]
fn two_limits_and_rivals_in_a_pool_larger_than_one_round_of_sifting() {
    const ROOM: usize = 48;
    for seed in 0..6 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut builder = ProblemBuilder::new();
        let mut best = vec![[0; ROOM + 1]; ROOM + 1];
        for spend in 0..300 {
            let (before, spends) = (best.clone(), [spend]);
            for _ in 0..2 {
                let (size, owed) = (rng.random_range(3..20), rng.random_range(0..20));
                let mut candidate = Candidate::new(
                    size as u64,
                    (100 * (size + owed) + rng.random_range(200..260)) as i64,
                );
                (candidate.liability, candidate.spends) = (owed as u64, &spends);
                builder.push(candidate);
                for (bytes, reserve) in (size..=ROOM)
                    .flat_map(|bytes| (owed..=ROOM).map(move |reserve| (bytes, reserve)))
                {
                    best[bytes][reserve] = best[bytes][reserve]
                        .max(before[bytes - size][reserve - owed] + candidate.value);
                }
            }
        }
        let solution = run(
            &builder.finish(ROOM as u64, ROOM as u64).unwrap(),
            Algorithm::Certified,
            "0",
        );
        assert_eq!(
            (solution.utility, solution.certified),
            (best[ROOM][ROOM].into(), true),
            "seed {seed}"
        );
    }
}

/// A crowd of similar plain candidates beside a few lumpy offers: the pool is sifted, split by counts and thinned out.
#[test]
fn a_crowd_beside_offers_that_share_a_token_and_a_setup() {
    const ROOM: u64 = 300;
    for seed in 0..cases() / 20 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // With the odd seeds, some liabilities are slight beside the others.
        let large = [1, 40][seed as usize % 2];
        let (reserve, depth) = (
            rng.random_range(2..12 * large),
            Some(rng.random_range(2_000..60_000)),
        );
        let mut builder = ProblemBuilder::new();
        builder.add_token(depth);
        builder.add_setup(Setup::new(7, 1, 200));
        let (slope, spread) = [(0, 60), (4, 2), (4, 40)][seed as usize % 3];
        let sizes: Vec<u64> = (0..1_500).map(|_| rng.random_range(20..26)).collect();
        let crowd: Vec<_> = sizes
            .iter()
            .map(|&size| {
                (
                    size,
                    900 + slope * size as i64 + rng.random_range(0..spread),
                )
            })
            .collect();
        crowd
            .iter()
            .for_each(|&(size, value)| _ = builder.push(Candidate::new(size, value)));
        // The most worth for each size and liability of offers, their setup included.
        let mut most_worth = BTreeMap::from([((7, 1), 0)]);
        for _ in 0..rng.random_range(0..30) {
            let (size, owed) = (
                rng.random_range(20..60),
                rng.random_range(1..5) * [1, large][rng.random_range(0..2)],
            );
            let tokens = [(0, size * rng.random_range(30..90))];
            let mut candidate = offer(size, owed, &tokens);
            candidate.setups = &[0];
            builder.push(candidate);
            for ((bytes, liability), worth) in most_worth.clone() {
                if bytes + size <= ROOM && liability + owed <= reserve {
                    let most = most_worth
                        .entry((bytes + size, liability + owed))
                        .or_insert(0);
                    *most = (worth + tokens[0].1).max(*most);
                }
            }
        }
        let rest = table(ROOM, &crowd);
        let with_offers = most_worth.iter().map(|(&(bytes, _), &worth)| {
            diminished(worth.into(), depth) as i64 - 200 + rest[(ROOM - bytes) as usize]
        });
        let best = with_offers.fold(rest[ROOM as usize], i64::max).into();
        let problem = builder.finish(ROOM, reserve).unwrap();
        for epsilon in ["0", "0.005"] {
            let solution = run(&problem, Algorithm::Certified, epsilon);
            assert!(
                solution.certified && solution.upper_bound >= best,
                "seed {seed}"
            );
        }
    }
}
