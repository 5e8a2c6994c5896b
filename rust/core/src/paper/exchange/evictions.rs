//! For each losing bid, the winners that it would evict and the most that it can add to an exchange.
//!
//! Split the weight of each evicted winner evenly among the entering bids that overlap it. In an exchange
//! of at most `size` bids they number at most `size`, and at most one more than the winner's goods outside
//! a given bid. A bid's *promise* is its weight less these smallest shares, so the gain of an exchange is
//! at most the sum of its bids' promises. An improving exchange thus has a bid of positive promise, and
//! the search grows each exchange only from its *root*, the member with the highest.
//!
//! Any other split will do that charges disjoint bids no more than a winner's weight. The *anchored* one charges it
//! all to the bid that takes one chosen good of the winner. That is far sharper where a bidder has hundreds of bids.

use crate::model::budget::Meter;
use crate::model::containers::touch;
use crate::paper::objective::Objective;
use crate::{Auction, BidId, GoodId, Packing, Stop};

#[derive(Debug, Clone, Copy, Default)]
pub struct Eviction {
    pub winner: BidId,
    /// The most disjoint bids, this one among them, that pay for the winner; 0 if this one does not.
    sharers: u32,
}

impl Eviction {
    /// The least that the bid pays of the winner's `weight`, if at most `size` bids enter.
    #[inline]
    pub fn share(&self, weight: f64, size: usize) -> f64 {
        if self.sharers == 0 { 0.0 } else { weight / f64::from(self.sharers.min(size as u32)) }
    }
}

/// All that is kept about a bid while it wins. It is looked up at random, so it shares one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct AsWinner {
    weight: f64,
    /// At least the highest promise of the bids that would evict it.
    peak: f64,
    goods: u32,
    /// When the evictions of a bid that overlaps it last changed.
    touched: u32,
    /// Scratch: its place among the evictions being collected.
    place: u32,
}

pub struct Evictions<'a> {
    auction: &'a Auction,
    objective: &'a Objective,
    /// The most bids in the exchanges now sought; 0 before the first sweep.
    size: usize,
    /// Each bid's evictions fill the front of the slots of its bundle.
    slots: Vec<Eviction>,
    counts: Vec<u32>,
    /// Minus infinity for winners and for bids without weight.
    promises: Vec<f64>,
    winners: Vec<AsWinner>,
    /// Counts updates. The stamps below, and `touched`, are readings of it.
    clock: u32,
    refreshed: Vec<u32>,
    searched_for_pairs: Vec<u32>,
    /// Under the anchored split: whether each good is its winner's chosen one.
    anchors: Option<Vec<bool>>,
}

impl<'a> Evictions<'a> {
    pub fn new(auction: &'a Auction, objective: &'a Objective) -> Self {
        let n = auction.n_bids();
        let as_winner = |bid| AsWinner {
            weight: objective.weight(bid),
            goods: auction.bundle(bid).len() as u32,
            ..AsWinner::default()
        };
        Self {
            auction,
            objective,
            size: 0,
            slots: vec![Eviction::default(); auction.n_entries()],
            counts: vec![0; n],
            promises: vec![0.0; n],
            winners: auction.bids().map(as_winner).collect(),
            clock: 1,
            refreshed: vec![0; n],
            searched_for_pairs: vec![0; n],
            anchors: None,
        }
    }

    /// The same sweep under the anchored split, which holds only until the next exchange. A winner's anchor is the
    /// good on which it can charge the most.
    pub fn anchored(&self, packing: &Packing, meter: &mut Meter) -> Result<Self, Stop> {
        let (auction, objective) = (self.auction, self.objective);
        let mut anchors = vec![false; auction.n_goods()];
        for winner in packing.winners() {
            let charge = |bid: &BidId| objective.weight(*bid).min(objective.weight(winner));
            let charges = auction
                .bundle(winner)
                .iter()
                .map(|&good| (auction.bids_on(good).iter().map(charge).sum(), good));
            if let Some((_, good)) = charges.max_by(|a: &(f64, GoodId), b| a.0.total_cmp(&b.0)) {
                anchors[good] = true;
            }
        }
        let mut anchored = Self { anchors: Some(anchors), ..Self::new(auction, objective) };
        anchored.set_size(self.size, packing, &mut Vec::new(), meter)?;
        Ok(anchored)
    }

    pub fn roots(&self) -> impl Iterator<Item = BidId> {
        self.auction.bids().filter(|&bid| self.promises[bid] > 0.0)
    }

    pub fn size(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn of(&self, bid: BidId) -> &[Eviction] {
        touch(self.count(bid));
        &self.slots[self.auction.bundles().starts()[bid] as usize..][..self.count(bid)]
    }

    /// The number of winners that a bid would evict.
    #[inline]
    pub fn count(&self, bid: BidId) -> usize {
        self.counts[bid] as usize
    }

    #[inline]
    pub fn promise(&self, bid: BidId) -> f64 {
        self.promises[bid]
    }

    #[inline]
    pub fn peak(&self, winner: BidId) -> f64 {
        self.winners[winner].peak
    }

    /// Prepares a sweep for exchanges of at most `size` bids.
    pub fn set_size(
        &mut self,
        size: usize,
        packing: &Packing,
        changed: &mut Vec<GoodId>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let previous = std::mem::replace(&mut self.size, size);
        if previous == 0 {
            changed.clear();
        }
        self.update(packing, changed, meter)?;
        if previous != size {
            self.winners.iter_mut().for_each(|winner| winner.peak = f64::NEG_INFINITY);
            for bid in self.auction.bids() {
                meter.spend(1 + self.auction.bundle(bid).len())?;
                if previous == 0 {
                    self.collect(bid, packing);
                }
                self.rate(bid, packing);
            }
        }
        Ok(())
    }

    /// Catches up with the goods that changed hands, and empties that list.
    pub fn update(
        &mut self,
        packing: &Packing,
        changed: &mut Vec<GoodId>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        self.clock += 1;
        changed.sort_unstable();
        changed.dedup();
        for good in changed.drain(..) {
            for &bid in self.auction.bids_on(good) {
                if self.refreshed[bid] != self.clock {
                    meter.spend(self.auction.bundle(bid).len())?;
                    self.collect(bid, packing);
                    self.rate(bid, packing);
                }
            }
        }
        Ok(())
    }

    /// Whether an improving exchange could have this root. A pair is searched again only after a change
    /// next to the root: both of its bids overlap one winner, which any change to either has touched.
    pub fn take_as_root(&mut self, bid: BidId) -> bool {
        if self.promises[bid] <= 0.0 {
            return false;
        }
        if self.size > 2 {
            return true;
        }
        let searched = std::mem::replace(&mut self.searched_for_pairs[bid], self.clock);
        self.refreshed[bid] > searched
            || self.of(bid).iter().any(|out| self.winners[out.winner].touched > searched)
    }

    fn collect(&mut self, bid: BidId, packing: &Packing) {
        let slots = &mut self.slots[self.auction.span(bid)];
        let mut count = 0;
        for winner in packing.blockers(bid) {
            let own = &mut self.winners[winner];
            let place = own.place as usize;
            if place < count && slots[place].winner == winner {
                slots[place].sharers -= 1;
            } else {
                slots[count] = Eviction { winner, sharers: own.goods };
                (own.place, own.touched) = (count as u32, self.clock);
                count += 1;
            }
        }
        if let Some(anchors) = &self.anchors {
            slots[..count].iter_mut().for_each(|out| out.sharers = 0);
            for winner in self
                .auction
                .bundle(bid)
                .iter()
                .filter(|&&good| anchors[good])
                .filter_map(|&good| packing.owner(good))
            {
                slots[self.winners[winner].place as usize].sharers = 1;
            }
        }
        self.counts[bid] = count as u32;
        self.refreshed[bid] = self.clock;
    }

    fn rate(&mut self, bid: BidId, packing: &Packing) {
        if packing.contains(bid) || self.objective.weight(bid) == 0.0 {
            self.promises[bid] = f64::NEG_INFINITY;
            return;
        }
        let evictions = &self.slots[self.auction.span(bid).start..][..self.counts[bid] as usize];
        let share = |out: &Eviction| out.share(self.winners[out.winner].weight, self.size);
        let promise =
            self.objective.entering_weight(bid, self.size) - evictions.iter().map(share).sum::<f64>();
        self.promises[bid] = promise;
        for out in evictions {
            if promise > self.winners[out.winner].peak {
                self.winners[out.winner].peak = promise;
            }
        }
    }
}
