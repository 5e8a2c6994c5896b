//! Chooses the bids that an episode of search works on.

use super::state::MOST_DENSE;
use crate::budget::Meter;
use crate::greedy::sorted_by;
use crate::prices::surplus;
use crate::{Auction, BidId, Stop};

/// In a large core no good has more bids than this, which keeps the conflict lists linear in size.
const MOST_BIDS_ON_A_GOOD: u32 = 100;

/// What the prices say about the bids.
pub struct Guide<'a> {
    pub auction: &'a Auction,
    pub prices: Vec<f64>,
    /// The bids by falling surplus.
    pub ranking: Vec<BidId>,
    pub bound: f64,
    /// About as many bids win.
    pub winners: f64,
}

impl<'a> Guide<'a> {
    pub fn new(auction: &'a Auction, prices: Vec<f64>, bound: f64, winners: f64) -> Self {
        let ranking = sorted_by(auction.positive_bids(), |bid| surplus(auction, &prices, bid));
        Self { auction, prices, ranking, bound, winners }
    }

    pub fn mean_value(&self) -> f64 {
        self.bound / self.winners
    }

    /// The `required` bids, then those with the best surplus, up to `size` in all.
    pub fn core(&self, required: &[BidId], size: usize, meter: &mut Meter) -> Result<Vec<BidId>, Stop> {
        let auction = self.auction;
        let (mut taken, mut loads) = (vec![false; auction.n_bids()], vec![0; auction.n_goods()]);
        let mut core = Vec::new();
        for (place, &bid) in required.iter().chain(&self.ranking).enumerate() {
            let (bundle, is_required) = (auction.bundle(bid), place < required.len());
            if !is_required && core.len() >= size {
                break;
            }
            meter.spend(20 + 8 * bundle.len())?;
            let has_room = size <= MOST_DENSE || bundle.iter().all(|&good| loads[good] < MOST_BIDS_ON_A_GOOD);
            if (is_required || has_room) && !std::mem::replace(&mut taken[bid], true) {
                bundle.iter().for_each(|&good| loads[good] += 1);
                core.push(bid);
            }
        }
        // With bids on the same good side by side, a large core is read with fewer cache misses.
        if size > MOST_DENSE {
            let sorted_from = required.len().min(core.len());
            core[sorted_from..].sort_by_cached_key(|&bid| auction.bundle(bid).first().copied());
        }
        Ok(core)
    }
}
