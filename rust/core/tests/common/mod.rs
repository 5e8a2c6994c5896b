//! Small random auctions, and their optimum by enumeration.

use misdir_core::{Auction, BidId};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2006),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Default::default()
    }
}

/// Few goods and coarse values make ties, duplicate bundles and empty bundles common.
/// Spreading the goods out makes the search use lists where it would use bitsets.
pub fn auctions(most_bids: usize) -> impl Strategy<Value = Auction> {
    (1..=20u32, 1..=6usize, 0..4u8, prop_oneof![Just(1u32), Just(300)]).prop_flat_map(
        move |(goods, size, kind, spread)| {
            let bid = (
                prop::collection::vec((0..goods).prop_map(move |good| good * spread), 0..=size),
                0.0..1.0f64,
            );
            prop::collection::vec(bid, 0..=most_bids).prop_map(move |bids| {
                let value = |(bundle, draw): &(Vec<u32>, f64)| match kind {
                    0 => (draw * 6.0).floor() - 1.0,
                    1 => 1.0,
                    2 => *draw,
                    _ => (0.8 + 0.4 * draw) * bundle.len() as f64,
                };
                let bundles: Vec<_> = bids.iter().map(|(bundle, _)| bundle.clone()).collect();
                Auction::from_bundles(&bundles, bids.iter().map(value).collect()).unwrap()
            })
        },
    )
}

pub fn overlap(auction: &Auction, a: BidId, b: BidId) -> bool {
    auction.bundle(a).iter().any(|good| auction.bundle(b).contains(good))
}

#[allow(dead_code, reason = "each test file compiles this module, and not all of them look at exchanges")]
pub fn evicted_by(auction: &Auction, set: &[BidId], winners: &[BidId]) -> Vec<BidId> {
    winners.iter().copied().filter(|&winner| set.iter().any(|&bid| overlap(auction, bid, winner))).collect()
}

/// Calls `visit` with each set of at most `size` disjoint bids out of `pool`.
pub fn for_each_packing(
    auction: &Auction,
    pool: &[BidId],
    size: usize,
    set: &mut Vec<BidId>,
    visit: &mut impl FnMut(&[BidId]),
) {
    visit(set);
    for (place, &bid) in pool.iter().enumerate() {
        if set.len() < size && set.iter().all(|&other| !overlap(auction, bid, other)) {
            set.push(bid);
            for_each_packing(auction, &pool[place + 1..], size, set, visit);
            set.pop();
        }
    }
}

pub fn optimum(auction: &Auction) -> f64 {
    let mut best = 0.0f64;
    let pool: Vec<_> = auction.positive_bids().collect();
    for_each_packing(auction, &pool, usize::MAX, &mut Vec::new(), &mut |set| {
        best = best.max(auction.value_of(set))
    });
    best
}
