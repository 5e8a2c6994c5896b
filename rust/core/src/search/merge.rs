//! Recombines two packings.

use crate::{Auction, BidId};

/// The bids in which two packings differ fall into groups that share no good. Takes the better side of each,
/// and `other`'s on a tie. Both packings and the result are ascending.
pub fn merge(auction: &Auction, one: &[BidId], other: &[BidId]) -> Vec<BidId> {
    let mut leaders: Vec<u32> = (0..(one.len() + other.len()) as u32).collect();
    let mut holders = vec![u32::MAX; auction.n_goods()];
    let bids = || one.iter().chain(other).copied().zip(0u32..);
    for (bid, place) in bids() {
        for &good in auction.bundle(bid) {
            let holder = std::mem::replace(&mut holders[good], place);
            if holder != u32::MAX {
                let group = leader(&mut leaders, holder);
                leaders[group] = leader(&mut leaders, place) as u32;
            }
        }
    }
    let is_first = |place: u32| (place as usize) < one.len();
    let mut leads = vec![0.0; leaders.len()];
    for (bid, place) in bids() {
        leads[leader(&mut leaders, place)] +=
            if is_first(place) { auction.value(bid) } else { -auction.value(bid) };
    }
    let taken = bids().filter(|&(_, place)| is_first(place) == (leads[leader(&mut leaders, place)] > 0.0));
    let mut winners: Vec<_> = taken.map(|(bid, _)| bid).collect();
    winners.sort();
    // A bid without goods is a group by itself in each packing.
    winners.dedup();
    winners
}

fn leader(leaders: &mut [u32], mut place: u32) -> usize {
    while leaders[place as usize] != place {
        leaders[place as usize] = leaders[leaders[place as usize] as usize];
        place = leaders[place as usize];
    }
    place as usize
}
