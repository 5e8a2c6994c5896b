//! The exchange search as the paper states it: it looks at every set of up to l bids, which takes O(n^l) for a sweep.
//!
//! A sweep goes through the sets in lexicographic order of their positions: {0}, {0, 1}, {0, 2}, ..., {1}, {1, 2}, ...
//! It makes each improving exchange at once, and goes on with the sets that begin with the next bid. The search ends
//! after a sweep without an exchange.

use super::Search;
use crate::{BidId, Stop};

impl Search<'_> {
    pub(super) fn descend_literally(&mut self, ell: usize) -> Result<(), Stop> {
        let (mut entering, mut evicted) = (Vec::new(), Vec::new());
        loop {
            let before = self.log.exchanges;
            for first in self.auction.bids() {
                if self.find_set_from(first, ell, &mut entering, &mut evicted)? {
                    self.exchange(&entering, &evicted)?;
                }
            }
            if self.log.exchanges == before {
                return Ok(());
            }
        }
    }

    /// Whether some improving set begins with `first`. If so, the earliest is left in `entering`, and the winners that
    /// it overlaps in `evicted`.
    fn find_set_from(
        &mut self,
        first: BidId,
        ell: usize,
        entering: &mut Vec<BidId>,
        evicted: &mut Vec<BidId>,
    ) -> Result<bool, Stop> {
        let end = BidId(self.auction.n_bids() as u32);
        let mut next = first;
        entering.clear();
        loop {
            if next != end && self.can_join(next, entering)? {
                entering.push(next);
                self.collect_evicted(entering, evicted);
                self.meter.spend(4 * entering.iter().map(|&bid| self.auction.size(bid)).sum::<usize>())?;
                // Exact sums of whole weights are slow, so sums of floats first rule out the clear cases.
                let may_improve = self.objective.total(entering) > 0.999 * self.objective.total(evicted);
                if may_improve && self.objective.improves(entering, evicted) {
                    return Ok(true);
                }
                if entering.len() >= ell {
                    entering.pop();
                }
            } else if next == end {
                next = entering.pop().unwrap_or(end);
            }
            if entering.is_empty() {
                return Ok(false);
            }
            next = BidId(next.0 + 1);
        }
    }

    /// A set with two bids that overlap is no packing, and a bid without weight or a winner adds nothing to a set.
    fn can_join(&mut self, bid: BidId, entering: &[BidId]) -> Result<bool, Stop> {
        let auction = self.auction;
        self.meter.spend(
            1 + entering.iter().map(|&other| auction.size(other) + auction.size(bid)).sum::<usize>(),
        )?;
        let is_loser = self.objective.weight(bid) > 0.0 && !self.packing.contains(bid);
        Ok(is_loser && !entering.iter().any(|&other| auction.overlap(bid, other)))
    }
}
