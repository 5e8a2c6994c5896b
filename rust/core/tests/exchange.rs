//! Both scans against a literal enumeration of all exchanges.

mod common;

use common::{auctions, evicted_by, for_each_packing, optimum, seeded};
use misdir_core::exchange::{Options, Outcome, Scan, misdirect_nogreed};
use misdir_core::greedy::{Key, greedy};
use misdir_core::{Auction, BidId, Budget, Packing, Stop};
use proptest::prelude::*;

const K: u64 = 100;

fn greedy_winners(auction: &Auction, key: Key) -> Vec<BidId> {
    greedy(auction, key, &Budget::unlimited()).0.winners()
}

/// The search's outcome, its start and the weights of its objective, straight from the definitions.
fn search(
    scan: Scan,
    auction: &Auction,
    ell: usize,
    alpha: f64,
    rounded: bool,
) -> (Outcome, Vec<BidId>, Vec<f64>) {
    let (options, budget) = (Options { ell, alpha, trace: true }, Budget::unlimited());
    let powers = |scale: f64| {
        auction.values().iter().map(move |&w| if w > 0.0 { (w * scale).powf(alpha) } else { 0.0 })
    };
    if rounded {
        let start = greedy_winners(auction, Key::Value);
        let weights =
            powers(K as f64 * auction.n_bids() as f64 / auction.value_of(&start)).map(f64::floor).collect();
        (scan.misdirect(auction, &options, K, None, &budget).unwrap(), start, weights)
    } else {
        let start = auction.positive_bids().filter(|&bid| auction.bundle(bid).is_empty()).collect();
        (scan.misdirect_nogreed(auction, &options, &[], &budget).unwrap(), start, powers(1.0).collect())
    }
}

fn check_search(scan: Scan, auction: &Auction, ell: usize, alpha: f64, rounded: bool) {
    let (outcome, mut winners, weights) = search(scan, auction, ell, alpha, rounded);
    let weight = |bids: &[BidId]| bids.iter().map(|&bid| weights[bid]).sum::<f64>();
    assert_eq!(outcome.stop, None);

    for step in &outcome.trace {
        assert!((1..=ell).contains(&step.entered.len()));
        assert_eq!(step.evicted, evicted_by(auction, &step.entered, &winners));
        assert!(weight(&step.entered) > weight(&step.evicted));
        winners.retain(|winner| !step.evicted.contains(winner));
        winners.extend(&step.entered);
        winners = Packing::from_winners(auction, &winners).unwrap().winners();
        assert!((step.value - auction.value_of(&winners)).abs() < 1e-9);
    }
    assert_eq!(winners, outcome.winners);
    assert!(winners.iter().all(|&bid| auction.value(bid) > 0.0));

    let losers: Vec<_> = auction.bids().filter(|bid| !winners.contains(bid)).collect();
    let tolerance = if rounded { 1.0 } else { 1.0 + 2e-12 };
    for_each_packing(auction, &losers, ell, &mut Vec::new(), &mut |set| {
        assert!(
            weight(set) <= weight(&evicted_by(auction, set, &winners)) * tolerance,
            "{set:?} improves {winners:?}"
        );
    });
}

/// Each bidder offers one value for a job in any of many places. Such sweeps last long enough to try the anchored split.
fn crowded_schedules() -> impl Strategy<Value = Auction> {
    const SLOTS: u32 = 24;
    prop::collection::vec((2..=9u32, 12..=SLOTS, 0.7..1.3f64), 5..=9).prop_map(|jobs| {
        let (mut bundles, mut values) = (Vec::new(), Vec::new());
        for (bidder, (length, deadline, rate)) in (SLOTS..).zip(jobs) {
            for first in 0..=deadline - length {
                bundles.push((first..first + length).chain([bidder]).collect::<Vec<_>>());
                values.push(rate * f64::from(length));
            }
        }
        Auction::from_bundles(&bundles, values).unwrap()
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn ends_where_no_exchange_improves_a_crowded_schedule(auction in crowded_schedules(), ell in 3..=4usize, rounded: bool) {
        check_search(Scan::Pruned, &auction, ell, 1.05, rounded);
    }
}

proptest! {
    #![proptest_config(seeded(12_000))]

    #[test]
    fn ends_where_no_exchange_improves(
        auction in auctions(36),
        ell in 1..=5usize,
        alpha in prop::sample::select(vec![1.0, 1.05, 1.71, 2.0, 3.0]),
        rounded: bool,
    ) {
        check_search(Scan::Pruned, &auction, ell, alpha, rounded);
    }

    #[test]
    fn guarantees_hold(auction in auctions(13)) {
        let best = optimum(&auction) * (1.0 - 1e-9);
        let d = auction.bundles().iter().map(<[_]>::len).max().unwrap_or(0).max(3) as f64;
        let value = |rounded| auction.value_of(&search(Scan::Pruned, &auction, 2, 1.71, rounded).0.winners);
        assert!(value(false) * 2.0 * d / 3.0 >= best);
        assert!(value(true) * 2.0 * d / 3.0 * K as f64 / (K - 1) as f64 >= best);
        let root = (auction.n_goods().max(1) as f64).sqrt();
        for (key, ratio) in [(Key::ValuePerRootSize, root), (Key::Value, d), (Key::ValuePerSize, d)] {
            assert!(auction.value_of(&greedy_winners(&auction, key)) * ratio >= best);
        }
    }
}

/// The exchanges of the paper's loop, with the sets in lexicographic order.
fn transcription(auction: &Auction, ell: usize, weights: &[f64], mut winners: Vec<BidId>) -> Vec<Vec<BidId>> {
    let weight = |bids: &[BidId]| bids.iter().map(|&bid| weights[bid]).sum::<f64>();
    let (mut sets, mut exchanges) = (Vec::new(), Vec::new());
    let bids: Vec<_> = auction.bids().filter(|&bid| weights[bid] > 0.0).collect();
    for_each_packing(auction, &bids, ell, &mut Vec::new(), &mut |set| sets.push(set.to_vec()));
    let mut improved = true;
    while std::mem::take(&mut improved) {
        for set in &sets {
            let evicted = evicted_by(auction, set, &winners);
            if !set.iter().any(|bid| winners.contains(bid)) && weight(set) > weight(&evicted) * (1.0 + 1e-12)
            {
                winners.retain(|winner| !evicted.contains(winner));
                winners.extend(set);
                exchanges.push(set.clone());
                improved = true;
            }
        }
    }
    exchanges
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_literal_scan_makes_the_exchanges_of_the_papers_loop(
        auction in auctions(24),
        ell in 1..=4usize,
        alpha in prop::sample::select(vec![1.0, 1.05, 1.71]),
        rounded: bool,
    ) {
        check_search(Scan::Literal, &auction, ell, alpha, rounded);
        let (outcome, start, weights) = search(Scan::Literal, &auction, ell, alpha, rounded);
        let entered: Vec<_> = outcome.trace.into_iter().map(|step| step.entered).collect();
        assert_eq!(entered, transcription(&auction, ell, &weights, start));
    }
}

fn value_from(auction: &Auction, start: &[u32], ell: usize, alpha: f64) -> f64 {
    let start: Vec<_> = start.iter().map(|&bid| BidId(bid)).collect();
    let options = Options { ell, alpha, trace: false };
    auction.value_of(&misdirect_nogreed(auction, &options, &start, &Budget::unlimited()).unwrap().winners)
}

#[test]
fn misdirection_escapes_where_plain_search_is_stuck() {
    // Three winners worth 10 block three bids worth 14; each of those overlaps all three winners.
    let winners = [vec![0, 1, 2], vec![3, 4, 5], vec![6, 7, 8]];
    let blocked = [vec![0, 3, 6], vec![1, 4, 7], vec![2, 5, 8]];
    let auction =
        Auction::from_bundles(&[winners, blocked].concat(), vec![10., 10., 10., 14., 14., 14.]).unwrap();
    assert_eq!(value_from(&auction, &[0, 1, 2], 2, 1.0), 30.0);
    assert_eq!(value_from(&auction, &[0, 1, 2], 2, 1.71), 42.0);
}

#[test]
fn three_bids_escape_where_two_are_stuck() {
    let auction =
        Auction::from_bundles(&[vec![0, 1, 2], vec![0], vec![1], vec![2]], vec![10., 6., 6., 6.]).unwrap();
    assert_eq!(value_from(&auction, &[], 2, 1.71), 10.0);
    assert_eq!(value_from(&auction, &[], 3, 1.71), 18.0);
}

#[test]
fn a_search_cut_short_says_so() {
    let auction = Auction::from_bundles(&[vec![0], vec![1]], vec![1.0, 1.0]).unwrap();
    let outcome = misdirect_nogreed(&auction, &Options::default(), &[], &Budget::new(None, Some(1))).unwrap();
    assert_eq!((outcome.winners, outcome.stop), (vec![BidId(0)], Some(Stop::IterationLimit)));
}
