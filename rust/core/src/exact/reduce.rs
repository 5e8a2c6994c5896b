//! Exact reductions: a smaller auction whose optimum gives an optimum of the whole.

use crate::model::budget::Meter;
use crate::model::containers::touch;
use crate::{Auction, BidId, GoodId, Lists, Packing, Stop};

/// Dominance is sought among at most this many bids on a good, which keeps a pass linear.
const MOST_COMPARED: usize = 300;
/// Comparing each good of a longer bundle with all its others would be quadratic, so only so many are tried.
const LONG_BUNDLE: usize = 2000;
const TRIED_OF_A_LONG_BUNDLE: usize = 32;

/// A part of an auction, with bids and goods numbered anew.
pub struct Part {
    pub auction: Auction,
    /// The number that each bid has in the whole.
    pub originals: Vec<BidId>,
}

pub struct Kernel {
    /// Independent of each other, smallest first.
    pub parts: Vec<Part>,
    /// The optimum of the whole is this plus the optima of the parts.
    pub offset: f64,
    /// Bids that win if their goods stay free, in the order in which they were set aside.
    deferred: Vec<BidId>,
}

impl Kernel {
    /// Reduces the auction of `bids`, which must have positive values.
    pub fn new(whole: &Auction, bids: Vec<BidId>, meter: &mut Meter) -> Result<Self, Stop> {
        let mut kernel = Self { parts: Vec::new(), offset: 0.0, deferred: Vec::new() };
        let mut rest = Part { auction: whole.restricted_to(&bids), originals: bids };
        loop {
            let entries = rest.auction.n_entries();
            rest.auction = without_implied_goods(&rest.auction, meter)?;
            let mut values = rest.auction.values().to_vec();
            kernel.defer_simple_bids(&rest, &mut values, meter)?;
            drop_dominated_bids(&rest.auction, &mut values, meter)?;
            let kept: Vec<_> = rest.auction.bids().filter(|&bid| values[bid] > 0.0).collect();
            rest = rest.select(&kept, &values, &mut vec![u32::MAX; rest.auction.n_goods()]);
            if rest.auction.n_entries() * 100 >= entries * 99 {
                break;
            }
        }
        meter.spend(20 * rest.auction.n_entries())?;
        kernel.parts = rest.components();
        Ok(kernel)
    }

    /// Turns winners of the parts, by their original numbers, into a packing of the whole.
    pub fn lift(&self, whole: &Auction, winners: impl Iterator<Item = BidId>) -> Vec<BidId> {
        let mut packing = Packing::empty(whole);
        packing.fill(winners.chain(self.deferred.iter().rev().copied()));
        packing.winners()
    }

    /// A bid with no contested good wins. One with a single contested good wins unless a rival takes that
    /// good, so its value is certain, and each rival is worth only what it offers beyond it.
    fn defer_simple_bids(&mut self, part: &Part, values: &mut [f64], meter: &mut Meter) -> Result<(), Stop> {
        let auction = &part.auction;
        for bid in auction.bids().filter(|&bid| auction.bundle(bid).is_empty()) {
            self.offset += std::mem::take(&mut values[bid]);
            self.deferred.push(part.originals[bid]);
        }
        for good in auction.goods() {
            let bids = auction.bids_on(good);
            meter.spend(5 * bids.len())?;
            let singles = bids.iter().filter(|&&bid| auction.size(bid) == 1 && values[bid] > 0.0);
            if let Some(&best) = singles.rev().max_by(|&&a, &&b| values[a].total_cmp(&values[b])) {
                let certain = values[best];
                self.offset += certain;
                self.deferred.push(part.originals[best]);
                bids.iter().for_each(|&bid| values[bid] -= certain);
            }
        }
        Ok(())
    }
}

/// Drops each good with a single bid, and each whose bids all share another good that stays.
fn without_implied_goods(auction: &Auction, meter: &mut Meter) -> Result<Auction, Stop> {
    let mut kept = vec![true; auction.n_goods()];
    let mut common = Vec::new();
    for good in auction.goods() {
        let bids = auction.bids_on(good);
        if bids.len() < 2 {
            kept[good] = false;
            continue;
        }
        let (source, tried) = goods_to_try(auction, bids);
        touch(tried.len());
        meter.spend_overhead(tried.len())?;
        common.clear();
        common.extend(tried.iter().filter(|&&other| other != good && kept[other]));
        for &bid in bids.iter().filter(|&&bid| bid != source) {
            if common.is_empty() {
                break;
            }
            meter.spend(15 * common.len())?;
            common.retain(|&other| auction.wants(bid, other));
        }
        kept[good] = common.is_empty();
    }
    meter.spend(10 * auction.n_entries() + 10 * auction.n_goods())?;
    let mut bundles = Lists::default();
    auction
        .bundles()
        .iter()
        .for_each(|bundle| bundles.push(bundle.iter().copied().filter(|&good| kept[good])));
    Ok(Auction::from_parts(bundles, auction.values().to_vec(), auction.n_goods()))
}

/// One of `bids`, and those of its goods that may be common to all. Of a long bundle they are the last ones, since
/// goods are dropped in ascending order and those are still there.
fn goods_to_try<'a>(auction: &'a Auction, bids: &[BidId]) -> (BidId, &'a [GoodId]) {
    let source = bids.iter().copied().find(|&bid| auction.size(bid) <= LONG_BUNDLE).unwrap_or(bids[0]);
    let bundle = auction.bundles().peek(source.index());
    (
        source,
        if bundle.len() > LONG_BUNDLE { &bundle[bundle.len() - TRIED_OF_A_LONG_BUNDLE..] } else { bundle },
    )
}

/// Zeroes the value of each bid that another can replace: one with a subset of its goods and as high a value.
fn drop_dominated_bids(auction: &Auction, values: &mut [f64], meter: &mut Meter) -> Result<(), Stop> {
    let sketch = |bundle: &[GoodId]| bundle.iter().fold(0u64, |bits, good| bits | 1 << (good.0 % 64));
    let sketches: Vec<u64> = auction.bundles().iter().map(sketch).collect();
    for bid in auction.bids() {
        let bundle = auction.bundle(bid);
        let on_goods = bundle.iter().map(|good| auction.bids_by_good().peek(good.index()));
        let rarest = on_goods.min_by_key(|bids| bids.len()).unwrap_or(&[]);
        meter.spend(3 * (bundle.len() + rarest.len().min(MOST_COMPARED)))?;
        for &other in rarest.iter().take(if values[bid] > 0.0 { MOST_COMPARED } else { 0 }) {
            if sketches[bid] & !sketches[other] == 0 && other != bid && values[other] <= values[bid] {
                let shared = bundle.iter().take_while(|&&good| auction.wants(other, good)).count();
                meter.spend_overhead(1 + 5 * shared)?;
                if shared == bundle.len() {
                    values[other] = 0.0;
                }
            }
        }
    }
    Ok(())
}

impl Part {
    /// `numbers` holds the new number of each good; it must start as `u32::MAX` for those of `bids`.
    fn select(&self, bids: &[BidId], values: &[f64], numbers: &mut [u32]) -> Self {
        let (mut bundles, mut bundle, mut n_goods) = (Lists::default(), Vec::new(), 0);
        for &bid in bids {
            for &good in self.auction.bundle(bid) {
                if numbers[good] == u32::MAX {
                    numbers[good] = n_goods;
                    n_goods += 1;
                }
                bundle.push(GoodId(numbers[good]));
            }
            bundle.sort_unstable();
            bundles.push(bundle.drain(..));
        }
        let auction =
            Auction::from_parts(bundles, bids.iter().map(|&bid| values[bid]).collect(), n_goods as usize);
        Self { auction, originals: bids.iter().map(|&bid| self.originals[bid]).collect() }
    }

    fn components(&self) -> Vec<Self> {
        let auction = &self.auction;
        let (mut bid_seen, mut good_seen) = (vec![false; auction.n_bids()], vec![false; auction.n_goods()]);
        let (mut numbers, mut parts) = (vec![u32::MAX; auction.n_goods()], Vec::new());
        for first in auction.bids() {
            if std::mem::replace(&mut bid_seen[first], true) {
                continue;
            }
            let (mut bids, mut next) = (vec![first], 0);
            while let Some(&bid) = bids.get(next) {
                next += 1;
                for &good in
                    auction.bundle(bid).iter().filter(|&&good| !std::mem::replace(&mut good_seen[good], true))
                {
                    bids.extend(
                        auction
                            .bids_on(good)
                            .iter()
                            .filter(|&&rival| !std::mem::replace(&mut bid_seen[rival], true)),
                    );
                }
            }
            bids.sort_unstable();
            parts.push(self.select(&bids, auction.values(), &mut numbers));
        }
        parts.sort_by_key(|part| part.auction.n_bids());
        parts
    }
}
