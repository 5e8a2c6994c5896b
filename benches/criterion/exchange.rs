//! The exchange search against the paper's literal scan of all pairs, and at larger l.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use misdir_core::exchange::{Options, misdirect_nogreed};
use misdir_core::{Auction, BidId, Budget, Packing};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// 1,000 bids on 256 goods, each on `size` random goods.
fn uniform_auction(size: usize) -> Auction {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let bundles: Vec<Vec<u32>> =
        (0..1000).map(|_| (0..size).map(|_| random.random_range(0..256)).collect()).collect();
    Auction::from_bundles(&bundles, bundles.iter().map(|_| random.random()).collect()).unwrap()
}

/// 2-Imp^alpha as the paper states it: sweep over all pairs until none improves. A pair of equal bids is one bid.
fn literal_pair_scan(auction: &Auction, alpha: f64) -> Vec<BidId> {
    let weights: Vec<f64> = auction.values().iter().map(|value| value.powf(alpha)).collect();
    let mut packing = Packing::empty(auction);
    let mut evicted = Vec::new();
    let mut improved = true;
    while std::mem::take(&mut improved) {
        for (s, t) in auction.bids().flat_map(|s| auction.bids().skip(s.index()).map(move |t| (s, t))) {
            let pair = if s == t { &[s][..] } else { &[s, t] };
            let overlap = s != t && auction.bundle(s).iter().any(|good| auction.bundle(t).contains(good));
            if overlap || pair.iter().any(|&bid| packing.contains(bid)) {
                continue;
            }
            evicted.clear();
            for winner in pair.iter().flat_map(|&bid| packing.blockers(bid)) {
                if !evicted.contains(&winner) {
                    evicted.push(winner);
                }
            }
            let weight = |bids: &[BidId]| bids.iter().map(|&bid| weights[bid]).sum::<f64>();
            if weight(pair) > weight(&evicted) * (1.0 + 1e-12) {
                evicted.iter().for_each(|&winner| packing.evict(winner));
                packing.fill(pair.iter().copied());
                improved = true;
            }
        }
    }
    packing.winners()
}

fn exchange_search(criterion: &mut Criterion) {
    for size in [3, 8] {
        let auction = uniform_auction(size);
        let mut group = criterion.benchmark_group(format!("{size} goods a bid"));
        group.sample_size(10);
        group.bench_function("literal pair scan", |bench| {
            bench.iter(|| literal_pair_scan(black_box(&auction), 1.71))
        });
        for (ell, alpha) in [(2, 1.71), (3, 1.05), (4, 1.05)] {
            let options = Options { ell, alpha, trace: false };
            group.bench_function(format!("l = {ell}"), |bench| {
                bench.iter(|| misdirect_nogreed(black_box(&auction), &options, &[], &Budget::unlimited()))
            });
        }
        group.finish();
    }
}

criterion_group!(benches, exchange_search);
criterion_main!(benches);
