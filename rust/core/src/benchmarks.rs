//! Lets `cargo bench` time steps that are private to the crate. Programs must not rely on this module.

use crate::exchange::Evictions;
use crate::model::graph::conflict_lists;
use crate::paper::objective::Objective;
use crate::{Auction, BidId, Budget, Packing};

/// Lists for each bid the bids that it overlaps, as the local search of the anytime solver does. Returns how many.
pub fn conflicts_among_bids(auction: &Auction) -> usize {
    conflict_lists(auction, &mut Budget::unlimited().meter()).expect("nothing stops it").items().len()
}

/// Lists for each bid S the winners N(S, P) that it would evict, as the exchange search does. Returns how many.
pub fn conflicts_with_winners(auction: &Auction, winners: &[BidId]) -> usize {
    let packing = Packing::from_winners(auction, winners).expect("the winners are a packing");
    let objective = Objective::power(auction.values(), 1.0);
    let mut evictions = Evictions::new(auction, &objective);
    evictions
        .set_size(2, &packing, &mut Vec::new(), &mut Budget::unlimited().meter())
        .expect("nothing stops it");
    auction.bids().map(|bid| evictions.count(bid)).sum()
}
