//! The current winners, kept as the owner of each good.

use crate::{Auction, BidId, Error, GoodId};

const NOBODY: BidId = BidId(u32::MAX);

/// Pairwise disjoint bids of one auction.
#[derive(Debug, Clone)]
pub struct Packing<'a> {
    auction: &'a Auction,
    owners: Vec<BidId>,
    winning: Vec<bool>,
}

/// Whether the bids exist, differ and share no good.
pub fn is_packing(auction: &Auction, winners: &[BidId]) -> bool {
    Packing::from_winners(auction, winners).is_ok()
}

impl<'a> Packing<'a> {
    pub fn empty(auction: &'a Auction) -> Self {
        Self { auction, owners: vec![NOBODY; auction.n_goods()], winning: vec![false; auction.n_bids()] }
    }

    /// Refuses bids that do not exist, repeat or overlap.
    pub fn from_winners(auction: &'a Auction, winners: &[BidId]) -> Result<Self, Error> {
        let mut packing = Self::empty(auction);
        for &bid in winners {
            let cause = if bid.index() >= auction.n_bids() {
                format!("there are only {} bids, from 0", auction.n_bids())
            } else if packing.contains(bid) {
                "it is listed twice".into()
            } else if let Some(rival) = packing.blockers(bid).next() {
                format!("it cannot win together with bid {}", rival.0)
            } else {
                packing.insert(bid);
                continue;
            };
            return Err(Error::Bid { bid: bid.index(), cause });
        }
        Ok(packing)
    }

    #[inline]
    pub fn contains(&self, bid: BidId) -> bool {
        self.winning[bid]
    }

    #[inline]
    pub fn owner(&self, good: GoodId) -> Option<BidId> {
        Some(self.owners[good]).filter(|&owner| owner != NOBODY)
    }

    /// The conflict neighbourhood of a bid: the winners that hold its goods, each once for every such good.
    #[inline]
    pub fn blockers(&self, bid: BidId) -> impl Iterator<Item = BidId> {
        self.auction.bundle(bid).iter().filter_map(|&good| self.owner(good))
    }

    #[inline]
    pub fn fits(&self, bid: BidId) -> bool {
        !self.contains(bid) && self.blockers(bid).next().is_none()
    }

    #[inline]
    pub fn insert(&mut self, bid: BidId) {
        debug_assert!(self.fits(bid));
        self.assign(bid, bid);
    }

    #[inline]
    pub fn evict(&mut self, winner: BidId) {
        debug_assert!(self.contains(winner));
        self.assign(winner, NOBODY);
    }

    /// Inserts, in the order given, each bid that fits.
    pub fn fill(&mut self, bids: impl IntoIterator<Item = BidId>) {
        for bid in bids {
            if self.fits(bid) {
                self.insert(bid);
            }
        }
    }

    /// The winners, ascending.
    pub fn winners(&self) -> Vec<BidId> {
        self.auction.bids().filter(|&bid| self.winning[bid]).collect()
    }

    #[inline]
    fn assign(&mut self, bid: BidId, owner: BidId) {
        self.winning[bid] = owner == bid;
        for &good in self.auction.bundle(bid) {
            self.owners[good] = owner;
        }
    }
}
