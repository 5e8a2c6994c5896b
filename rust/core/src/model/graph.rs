//! The conflict graph: for each bid, the other bids that it overlaps.

use crate::model::budget::Meter;
use crate::model::containers::bitset::{self, BitMatrix};
use crate::{Auction, Lists, Stop};

/// As bitsets. This takes n² bits, so it is for a few thousand bids.
pub fn conflict_bits(auction: &Auction, meter: &mut Meter) -> Result<BitMatrix, Stop> {
    let n = auction.n_bids();
    let mut conflicts = BitMatrix::new(n, n);
    let mut wanting = vec![0u64; bitset::words_for(n)];
    for good in auction.goods() {
        let bids = auction.bids_on(good);
        meter.spend(2 + bids.len() * (4 + bids.len().min(wanting.len() / 2)))?;
        if 2 * bids.len() < wanting.len() {
            for bid in bids {
                bids.iter().for_each(|rival| bitset::insert(conflicts.row_mut(bid.index()), rival.index()));
            }
        } else {
            wanting.fill(0);
            bids.iter().for_each(|bid| bitset::insert(&mut wanting, bid.index()));
            for bid in bids {
                conflicts
                    .row_mut(bid.index())
                    .iter_mut()
                    .zip(&wanting)
                    .for_each(|(word, more)| *word |= more);
            }
        }
    }
    (0..n).for_each(|bid| bitset::remove(conflicts.row_mut(bid), bid));
    Ok(conflicts)
}

/// As lists. A good with k bids adds k² entries, so the caller must limit k.
pub fn conflict_lists(auction: &Auction, meter: &mut Meter) -> Result<Lists<u32>, Stop> {
    let mut conflicts = Lists::default();
    let mut listed_for = vec![u32::MAX; auction.n_bids()];
    for bid in auction.bids() {
        listed_for[bid] = bid.0;
        let rivals = auction.bundle(bid).iter().flat_map(|&good| auction.bids_on(good));
        meter
            .spend(4 * auction.bundle(bid).iter().map(|&good| 2 + auction.n_bids_on(good)).sum::<usize>())?;
        conflicts.push(
            rivals
                .filter(|&&rival| std::mem::replace(&mut listed_for[rival], bid.0) != bid.0)
                .map(|rival| rival.0),
        );
    }
    Ok(conflicts)
}

/// The share of pairs of bids that overlap, estimated from evenly spaced bids.
pub fn density(auction: &Auction, meter: &mut Meter) -> Result<f64, Stop> {
    let n = auction.n_bids();
    let mut seen_by = vec![u32::MAX; n];
    let (mut sampled, mut overlapping) = (0, 0);
    for bid in auction.bids().step_by(n.div_ceil(20).max(1)) {
        sampled += n;
        let mut steps = 0;
        for &rival in auction.bundle(bid).iter().flat_map(|&good| auction.bids_on(good)) {
            overlapping += usize::from(std::mem::replace(&mut seen_by[rival], bid.0) != bid.0);
            steps += 1;
        }
        meter.spend_overhead(steps)?;
    }
    Ok(overlapping as f64 / sampled.max(1) as f64)
}
