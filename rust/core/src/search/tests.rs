//! Each heuristic by itself, against known optima. In an episode the annealing would make up for a poor opener.
//!
//! The runs are short, so that a heuristic which has lost one of its ideas falls clearly behind.

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::merge::merge;
use super::state::Conflicts;
use super::*;
use crate::model::graph::conflict_lists;
use crate::prices::{Pricer, surplus};
use crate::testing::auctions::{Case, DENSE, SPARSE, assert_reaches, gap_closed, grain_of, uniform};
use crate::{Budget, Packing};

const UNIT: f64 = 1e-6;

fn guide_of(auction: &Auction) -> Guide<'_> {
    let mut pricer = Pricer::new(auction);
    pricer.approximate(&mut Budget::unlimited().meter()).unwrap();
    Guide::new(auction, &pricer)
}

/// Runs a local search on the true values, from `start`.
fn search(
    auction: &Auction,
    start: &[BidId],
    method: impl FnOnce(&mut State, Vec<i32>, &mut Best, &mut Meter) -> Result<(), Stop>,
) -> Vec<BidId> {
    let budget = Budget::unlimited();
    let meter = &mut budget.meter();
    let mut state = State::new(auction, start.iter().map(|bid| bid.index()), meter).unwrap();
    let mut best = Best { value: auction.value_of(start), winning: state.winning.clone() };
    let weights = auction.values().iter().map(|value| (value / UNIT) as i32).collect();
    method(&mut state, weights, &mut best, meter).unwrap();
    winners_of(&best.winning, &auction.bids().collect::<Vec<_>>())
}

fn annealed(auction: &Auction, start: &[BidId], schedule: Schedule, random: &mut Random) -> Vec<BidId> {
    search(auction, start, |state, weights, best, meter| {
        anneal(state, [weights.clone(), weights], UNIT, &schedule, best, random, meter)
    })
}

fn random_packing(auction: &Auction, random: &mut Random) -> Vec<BidId> {
    let (mut bids, mut packing) = (auction.bids().collect::<Vec<_>>(), Packing::empty(auction));
    bids.shuffle(random);
    packing.fill(bids);
    packing.winners()
}

#[test]
fn the_cases_cover_both_ways_to_keep_conflicts() {
    for (cases, has_bits) in [(&*SPARSE, false), (&*DENSE, true)] {
        for case in cases {
            let state =
                State::new(&case.auction, std::iter::empty(), &mut Budget::unlimited().meter()).unwrap();
            assert_eq!(matches!(state.conflicts, Conflicts::Bits(_)), has_bits);
        }
    }
}

#[test]
fn annealing_closes_most_of_the_gap() {
    for (cases, steps, least) in [(&*SPARSE, 4_000_000, 0.94), (&*DENSE, 1_000_000, 0.88)] {
        let schedule = Schedule { theta: 0.0, hot: 0.1, cold: 0.02, depth: 1, steps };
        let closed = gap_closed(cases, |case, random| annealed(&case.auction, &[], schedule, random));
        assert_reaches("annealing", closed, least);
    }
}

/// The even bids of a path win, and the odd ones are worth more only all together. A chain must insert them one after
/// the other, each but the last at a loss.
#[test]
fn a_chain_makes_as_many_losing_insertions_as_its_depth() {
    // Bids on goods of their own make the auction sparse enough for lists.
    for bystanders in [0, 300] {
        let mut bundles = vec![vec![0, 1], vec![2, 3], vec![4, 5], vec![0], vec![1, 2], vec![3, 4], vec![5]];
        let mut values = vec![0.9, 0.9, 0.9, 0.55, 0.85, 0.85, 0.55];
        bundles.extend((0..bystanders).map(|good| vec![6 + good]));
        values.resize(bundles.len(), 0.1);
        let auction = Auction::from_bundles(&bundles, values).unwrap();
        let start: Vec<_> = auction.bids().filter(|bid| !(3..7).contains(&bid.0)).collect();
        let gain = |depth| {
            let schedule = Schedule { theta: 0.0, hot: 1e-4, cold: 1e-4, depth, steps: 2_000_000 };
            let winners = annealed(&auction, &start, schedule, &mut Random::seed_from_u64(0));
            auction.value_of(&winners) - auction.value_of(&start)
        };
        assert_eq!(gain(0), 0.0);
        assert!((gain(2) - 0.1).abs() < 1e-9);
    }
}

#[test]
fn misdirection_speeds_up_the_annealing() {
    let guides: Vec<_> = SPARSE.iter().map(|case| guide_of(&case.auction)).collect();
    let closed = |theta| {
        gap_closed(&SPARSE, |case, random| {
            let guide = guides.iter().find(|guide| std::ptr::eq(guide.auction, &case.auction)).unwrap();
            let schedule = Schedule { theta, hot: 0.02, cold: 0.005, depth: 1, steps: 1_000_000 };
            let episode =
                Episode { start: Vec::new(), core_size: usize::MAX, opener: None, shake: 0.0, schedule };
            episode.run(guide, random, &mut Budget::unlimited().meter())
        })
    };
    assert_reaches("misdirection", closed(0.7) - closed(0.0), 0.03);
}

#[test]
fn tabu_search_beats_greedy_and_closes_most_of_a_dense_gap() {
    for (cases, steps, least) in [(&*SPARSE, 2_000_000, 0.1), (&*DENSE, 500_000, 0.9)] {
        let closed = gap_closed(cases, |case, random| {
            search(&case.auction, &[], |state, weights, best, meter| {
                meter.limited(steps, |meter| tabu::walk(state, weights, 10, best, random, meter))
            })
        });
        assert_reaches("tabu search", closed, least);
    }
}

fn passed(auction: &Auction, steps: u64, random: &mut Random) -> Vec<BidId> {
    let (guide, messages) = (guide_of(auction), Messages { steps, noise: 1e-3 });
    pass_messages(
        auction,
        &guide.prices,
        guide.mean_value(),
        messages,
        0,
        random,
        &mut Budget::unlimited().meter(),
    )
    .unwrap()
}

#[test]
fn message_passing_closes_most_of_the_gap() {
    // The last run has the fewest sweeps, as one that is hurried by the deadline.
    for (cases, steps, least) in
        [(&*SPARSE, 2_000_000, 0.93), (&*DENSE, 2_000_000, 0.55), (&*SPARSE, 0, 0.93)]
    {
        let closed = gap_closed(cases, |case, random| passed(&case.auction, steps, random));
        assert_reaches("message passing", closed, least);
    }
}

/// Values this far below the scale are never pushed out as hopeless, so the last beliefs alone must choose.
#[test]
fn undecided_bids_are_taken_by_falling_belief() {
    let auction = Auction::from_bundles(&[vec![0], vec![0], vec![0]], vec![1.0, 3.0, 2.0]).unwrap();
    let (messages, budget) = (Messages { steps: 0, noise: 0.0 }, Budget::unlimited());
    let winners =
        pass_messages(&auction, &[0.0], 1e4, messages, 0, &mut Random::seed_from_u64(0), &mut budget.meter());
    assert_eq!(winners.unwrap(), [BidId(1)]);
}

#[test]
fn a_flip_is_charged_for_the_goods_of_a_long_bundle() {
    let singles = (0..200).map(|good| vec![good]);
    let bundles: Vec<Vec<u32>> = [(200..5200).collect()].into_iter().chain(singles).collect();
    let auction = Auction::from_bundles(&bundles, vec![1.0; bundles.len()]).unwrap();
    let mut state = State::new(&auction, std::iter::empty(), &mut Budget::unlimited().meter()).unwrap();
    state.reset(vec![1; bundles.len()], &[]);
    let before = state.steps;
    state.force(0);
    assert!(state.steps - before > 4000, "{}", state.steps - before);
}

#[test]
fn leaning_keeps_more_of_the_start() {
    let (auction, random) = (uniform(1500, 400, 3, 0), &mut Random::seed_from_u64(0));
    let (guide, start) = (guide_of(&auction), random_packing(&auction, random));
    let mut kept = |favours: bool| {
        let episode = Episode {
            start: if favours { start.clone() } else { Vec::new() },
            core_size: usize::MAX,
            opener: Some(Opener::Messages(Messages { steps: 1_000_000, noise: 0.1 })),
            shake: 0.0,
            schedule: Schedule { theta: 0.0, hot: 1e-3, cold: 1e-3, depth: 0, steps: 0 },
        };
        let winners = episode.run(&guide, random, &mut Budget::unlimited().meter());
        winners.iter().filter(|bid| start.contains(bid)).count() as f64 / start.len() as f64
    };
    assert_reaches("leaning", kept(true) - kept(false), 0.2);
}

#[test]
fn regions_close_most_of_the_gap_and_grow_while_they_are_solved() {
    let closed = gap_closed(&SPARSE[..2], |Case { auction, greedy, .. }, random| {
        let (guide, mut winners, mut size) = (guide_of(auction), greedy.clone(), 5.0);
        let resolve = |meter: &mut Meter| {
            regions::resolve(&guide, &mut winners, &mut size, grain_of(auction), random, meter)
        };
        Budget::unlimited().meter().limited(2_000_000, resolve).unwrap();
        assert!(size > 10.0, "{size}");
        winners
    });
    assert_reaches("regions", closed, 0.88);
}

#[test]
fn a_merge_takes_the_better_side_of_each_group() {
    let mut better_than_both = 0;
    for seed in 0..200 {
        let (auction, random) = (uniform(40, 60, 2, seed), &mut Random::seed_from_u64(seed));
        let (one, other) = (random_packing(&auction, random), random_packing(&auction, random));
        let overlap =
            |a: BidId, b: BidId| auction.bundle(a).iter().any(|good| auction.bundle(b).contains(good));
        let mut left: Vec<_> =
            auction.bids().filter(|bid| one.contains(bid) || other.contains(bid)).collect();
        let mut expected = 0.0;
        while let Some(first) = left.pop() {
            let mut group = vec![first];
            while let Some(place) =
                left.iter().position(|&bid| group.iter().any(|&member| overlap(bid, member)))
            {
                group.push(left.swap_remove(place));
            }
            let of = |side: &[BidId]| {
                group.iter().filter(|bid| side.contains(bid)).map(|&bid| auction.value(bid)).sum()
            };
            expected += f64::max(of(&one), of(&other));
        }
        assert!((auction.value_of(&merge(&auction, &one, &other)) - expected).abs() < 1e-9, "seed {seed}");
        better_than_both +=
            usize::from(expected > auction.value_of(&one).max(auction.value_of(&other)) + 1e-9);
    }
    assert!(better_than_both > 100, "{better_than_both}");
}

fn core_of(guide: &Guide, required: &[BidId], size: usize) -> Vec<BidId> {
    guide.core(required, size, &mut Random::seed_from_u64(0), &mut Budget::unlimited().meter()).unwrap()
}

#[test]
fn a_core_has_the_required_bids_and_then_those_with_the_best_surplus() {
    for Case { auction, greedy, .. } in SPARSE.iter() {
        let guide = guide_of(auction);
        let core = core_of(&guide, greedy, 400);
        assert!(core.starts_with(greedy) && (400..440).contains(&core.len()), "{}", core.len());
        let of = |bid| surplus(auction, &guide.prices, bid);
        let best_left_out = auction.bids().filter(|bid| !core.contains(bid)).map(of).fold(f64::MIN, f64::max);
        assert!(core.iter().filter(|&&bid| of(bid) >= best_left_out).count() >= 400 - greedy.len());
    }
}

#[test]
fn a_core_samples_a_bidder_whose_many_equal_bids_all_rank_low() {
    // Good 0 has 500 equal bids, and each other good has two bids.
    let bundles: Vec<_> = (0..700u32).map(|bid| vec![bid.saturating_sub(498) / 2]).collect();
    let auction = Auction::from_bundles(&bundles, vec![1.0; 700]).unwrap();
    let guide = guide_of(&auction);
    assert!(guide.ranking[..200].iter().all(|bid| bid.0 >= 500));
    assert!(core_of(&guide, &[], 200).iter().any(|bid| bid.0 < 500));
}

#[test]
fn the_conflict_lists_of_a_large_core_are_linear_in_size_despite_a_huge_row() {
    let bundles: Vec<_> = (0..10_000).map(|bid| vec![0, 1 + bid]).collect();
    let auction = Auction::from_bundles(&bundles, vec![1.0; 10_000]).unwrap();
    let guide = Guide::with_prices(&auction, vec![0.0; auction.n_goods()], |_| 1.0, 1.0, 1.0);
    let core = auction.restricted_to(&core_of(&guide, &[], usize::MAX));
    assert!(core.n_bids() * core.n_bids() <= 100 * core.n_entries());
    assert!(
        conflict_lists(&core, &mut Budget::unlimited().meter()).unwrap().items().len()
            <= 100 * core.n_entries()
    );
}
