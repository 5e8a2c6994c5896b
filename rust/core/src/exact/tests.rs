//! Each reduction and each tree by itself, against an optimum by dynamic programming over sets of goods.

use rand::{RngExt, SeedableRng};

use super::colouring::Colouring;
use super::lp_tree::LpTree;
use super::tree::Tree;
use super::*;
use crate::{Budget, Random};

pub fn random_auction(seed: u64) -> Auction {
    let mut random = Random::seed_from_u64(seed);
    let (goods, largest, kind) = (random.random_range(2..=13), random.random_range(2..=5), seed % 4);
    let smallest = random.random_range(1..=2);
    let bundles: Vec<Vec<u32>> = (0..random.random_range(1..70))
        .map(|_| {
            (0..random.random_range(smallest..=largest)).map(|_| random.random_range(0..goods)).collect()
        })
        .collect();
    let mut value = |bundle: &Vec<u32>| match kind {
        0 => 1.0,
        1 => f64::from(random.random_range(1..6)),
        2 => random.random::<f64>() + 1e-3,
        _ => random.random_range(0.9..1.1) * (bundle.len() as f64).powf(1.2),
    };
    Auction::from_bundles(&bundles, bundles.iter().map(&mut value).collect()).unwrap()
}

/// Bundles of three or four goods at similar values, which cuts seldom settle.
pub fn hard_auction(seed: u64) -> Auction {
    let mut random = Random::seed_from_u64(seed);
    let bundles: Vec<Vec<u32>> =
        (0..60).map(|_| (0..3 + seed % 2).map(|_| random.random_range(0..13)).collect()).collect();
    Auction::from_bundles(&bundles, bundles.iter().map(|_| random.random_range(2.0..3.0)).collect()).unwrap()
}

pub fn optimum(auction: &Auction) -> f64 {
    let mut best = vec![0.0f64; 1 << auction.n_goods()];
    for bid in auction.bids() {
        let wanted = auction.bundle(bid).iter().fold(0, |set, good| set | 1 << good.0);
        for sold in (0..best.len()).filter(|sold| sold & wanted == 0) {
            best[sold | wanted] = best[sold | wanted].max(best[sold] + auction.value(bid));
        }
    }
    best[best.len() - 1]
}

fn assert_optimal(auction: &Auction, winners: &[BidId], seed: u64) {
    Packing::from_winners(auction, winners).unwrap();
    assert!((auction.value_of(winners) - optimum(auction)).abs() < 1e-9, "seed {seed}");
}

#[test]
fn reductions_keep_the_optimum() {
    for seed in 0..4000 {
        let auction = random_auction(seed);
        let kernel =
            Kernel::new(&auction, auction.bids().collect(), &mut Budget::unlimited().meter()).unwrap();
        let of_parts: f64 = kernel.parts.iter().map(|part| optimum(&part.auction)).sum();
        assert!((kernel.offset + of_parts - optimum(&auction)).abs() < 1e-9, "seed {seed}");
    }
}

#[test]
fn fixing_by_any_prices_keeps_the_optimum() {
    for seed in 0..2000 {
        let (auction, mut random) = (random_auction(seed), Random::seed_from_u64(seed));
        let budget = Budget::unlimited();
        let mut pricer = crate::prices::Pricer::new(&auction);
        pricer.finish(&mut budget.meter()).unwrap();
        let prices: Vec<f64> =
            pricer.best.iter().map(|price| price * random.random_range(0.98..1.02)).collect();
        let goal = Goal {
            target: optimum(&auction) - 1e-9,
            grain: Grain::of(auction.values().iter().copied(), |unit| unit),
            first_only: seed % 8 < 4,
        };
        let mut prover =
            Prover::new(&auction, candidates(&auction, &prices, goal.target), &[], goal, &mut budget.meter())
                .unwrap();
        assert!(prover.advance(&mut budget.meter()).unwrap());
        assert_optimal(&auction, &prover.winners(), seed);
    }
}

#[test]
fn both_trees_find_the_optimum_in_slices_and_never_bound_below_it() {
    for seed in 0..4000 {
        let (auction, budget) = (random_auction(seed), Budget::unlimited());
        let (meter, best) = (&mut budget.meter(), optimum(&auction));
        let step =
            Grain::of(auction.values().iter().copied(), |unit| unit).step_above(auction.largest_value());
        let empty = || Record { winners: Vec::new(), value: 0.0, target: step, step };

        let (mut tree, mut record) = (Colouring::new(&auction, meter).unwrap(), empty());
        while !meter.limited(300, |meter| tree.advance(&auction, &mut record, meter)).unwrap() {}
        assert_optimal(&auction, &record.winners, seed);

        let (mut tree, mut record) = (<LpTree as Tree>::new(&auction, meter).unwrap(), empty());
        while !meter.limited(3000, |meter| tree.advance(&auction, &mut record, meter)).unwrap() {
            assert!(tree.bound().max(record.value) >= best - 1e-9, "seed {seed}");
        }
        assert_optimal(&auction, &record.winners, seed);
    }
}

#[test]
fn a_tree_that_is_split_again_and_again_misses_nothing() {
    let mut splits = 0;
    for seed in 0..3000 {
        let (auction, budget) = (hard_auction(seed), Budget::unlimited());
        let (meter, best) = (&mut budget.meter(), optimum(&auction));
        let mut trees = vec![<LpTree as Tree>::new(&auction, meter).unwrap()];
        let mut record = Record { winners: Vec::new(), value: 0.0, target: 1e-9, step: 1e-9 };
        while let Some(mut tree) = trees.pop() {
            if !meter.limited(300, |meter| tree.advance(&auction, &mut record, meter)).unwrap() {
                trees.extend(tree.split(&auction, record.target).inspect(|_| splits += 1));
                trees.insert(0, tree);
            }
            assert!(
                trees.iter().map(LpTree::bound).fold(record.target, f64::max) >= best - 1e-9,
                "seed {seed}"
            );
        }
        assert_optimal(&auction, &record.winners, seed);
    }
    assert!(splits > 1000, "{splits}");
}

/// The basis of the node at which the tree was split may be many pivots away.
#[test]
fn a_subtree_that_is_given_away_starts_from_the_basis_at_its_branch() {
    let mut splits = 0;
    for seed in 0..300 {
        let (auction, budget) = (hard_auction(seed), Budget::unlimited());
        let meter = &mut budget.meter();
        let mut tree = <LpTree as Tree>::new(&auction, meter).unwrap();
        let mut record = Record { winners: Vec::new(), value: 0.0, target: 1e-9, step: 1e-9 };
        while !meter.limited(3000, |meter| tree.advance(&auction, &mut record, meter)).unwrap() {
            if let Some(mut part) = tree.split(&auction, record.target) {
                meter.limited(0, |meter| part.advance(&auction, &mut record, meter)).unwrap();
                assert!(part.is_at_basis_of_last_branch(), "seed {seed}");
                splits += 1;
            }
        }
    }
    assert!(splits > 50, "{splits}");
}

#[test]
fn a_series_proves_each_set_of_values_also_after_giving_up() {
    for seed in 0..1000 {
        let (first, mut random) = (hard_auction(seed), Random::seed_from_u64(seed));
        let (mut series, budget) = (series::Series::default(), Budget::unlimited());
        for _ in 0..5 {
            let values = first
                .values()
                .iter()
                .map(|value| (value - random.random_range(0.0..1.0f64).powi(9) * 9.0).max(0.0));
            let (auction, mut winners) = (first.with_values(values.collect()).unwrap(), Vec::new());
            let (grain, steps) =
                (Grain::of(auction.values().iter().copied(), |unit| unit), 1 << random.random_range(12..30));
            let mut better = random.random::<bool>().then(Vec::new);
            let prove =
                |meter: &mut Meter| series.prove(&auction, &mut winners, better.as_mut(), grain, meter);
            if budget.meter().limited(steps, prove).unwrap() {
                assert_optimal(&auction, &winners, seed);
            }
            for packing in better.into_iter().flatten() {
                Packing::from_winners(&auction, &packing).unwrap();
                assert!(auction.value_of(&packing) <= auction.value_of(&winners) + 1e-9, "seed {seed}");
            }
        }
    }
}

#[test]
fn any_prices_lead_to_one_bound_at_the_vertex() {
    for seed in 0..2000 {
        let (auction, mut random) = (random_auction(seed), Random::seed_from_u64(seed));
        let budget = Budget::unlimited();
        let [one, other] = [0.1, 3.0].map(|most| {
            let prices: Vec<f64> = auction.goods().map(|_| random.random_range(0.0..most)).collect();
            let vertex = vertex::seek(&auction, &prices, &mut budget.meter()).unwrap().unwrap();
            Packing::from_winners(&auction, &vertex.winners).unwrap();
            bound(&auction, &vertex.prices)
        });
        assert!((one - other).abs() < 1e-7 && one >= optimum(&auction) - 1e-9, "seed {seed}");
    }
}
