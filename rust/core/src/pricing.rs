//! Finds prices whose Lagrangian bound is close to the LP bound.
//!
//! With an entropy term of weight `softness`, the LP gives each bid the share exp(surplus / softness), and
//! the best price for one good, the others fixed, is the one at which its bids' shares add up to 1. Sweeps
//! of such updates (Sinkhorn's scaling) converge fast, and the softness falls from level to level. A level
//! works only on the bids whose share is not negligible.

use crate::budget::Meter;
use crate::prices::{best_shares, bound, surplus};
use crate::{Auction, BidId, Stop};

/// Softness is stated relative to the average winner's value.
const CORE_SOFTNESS: f64 = 0.025;
const FINAL_SOFTNESS: f64 = 1.2e-4;
const MOST_LEVELS: u32 = 40;
const LARGE_ENTRIES: usize = 120_000;
const COOLING: f64 = 0.6;
/// A bid leaves the working set when its share is below e to the minus this.
const NEGLIGIBLE: f64 = 14.0;
const OVER_RELAXATION: f64 = 1.5;

pub struct Pricer<'a> {
    auction: &'a Auction,
    softness: f64,
    /// The smoothed prices of the latest level, and of the one before.
    pub smooth: Vec<f64>,
    earlier: Vec<f64>,
    levels: u32,
    relaxation: f64,
    is_large: bool,
    /// The prices with the lowest bound so far.
    pub best: Vec<f64>,
    pub bound: f64,
    /// The sum of the shares: about as many bids win.
    pub winners: f64,
}

impl<'a> Pricer<'a> {
    /// The auction's largest value must be about 1.
    pub fn new(auction: &'a Auction) -> Self {
        let mut prices = best_shares(auction);
        let mean =
            auction.values().iter().map(|value| value.max(0.0)).sum::<f64>() / auction.n_bids().max(1) as f64;
        let (bound, best, earlier) = (bound(auction, &prices), prices.clone(), prices.clone());
        let relaxation = relaxation_for(auction, |_| 1.0);
        // A large auction skips the first levels, at which every bid is in the working set.
        let is_large = auction.n_entries() > LARGE_ENTRIES && relaxation > 1.0;
        let softness = (if is_large { 0.07 } else { 0.2 } * mean).max(1e-6);
        if is_large {
            prices.iter_mut().for_each(|price| *price *= 0.9);
        }
        Self {
            auction,
            softness,
            relaxation,
            is_large,
            smooth: prices,
            earlier,
            levels: 0,
            best,
            bound,
            winners: 1.0,
        }
    }

    /// Cools until the prices are good enough to choose a core.
    pub fn approximate(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        while self.levels < 2 || (self.relative_softness() > CORE_SOFTNESS && !self.is_finished()) {
            self.refine(meter)?;
        }
        Ok(())
    }

    /// Cools until the bound is close to the LP bound.
    pub fn finish(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        while !self.is_finished() {
            self.refine(meter)?;
        }
        Ok(())
    }

    pub fn is_finished(&self) -> bool {
        self.levels >= MOST_LEVELS || self.relative_softness() < FINAL_SOFTNESS
    }

    /// The share of a bid with this surplus at the `smooth` prices.
    pub fn share(&self, surplus: f64) -> f64 {
        (surplus * COOLING / self.softness).min(0.0).exp()
    }

    /// The softness of the next level, relative to the average winner's value.
    fn relative_softness(&self) -> f64 {
        self.softness * self.winners / self.bound
    }

    /// Runs one level.
    fn refine(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let auction = self.auction;
        // Prices are nearly linear in the softness, so the last two levels predict this one.
        let trend = if self.levels >= 2 { COOLING } else { 0.0 };
        let predict = |(now, before): (&f64, &f64)| (now + trend * (now - before)).max(0.0);
        let mut prices: Vec<f64> = self.smooth.iter().zip(&self.earlier).map(predict).collect();

        let negligible = if self.is_large && self.levels < 2 { 0.55 * NEGLIGIBLE } else { NEGLIGIBLE };
        let (mut bids, mut shares) = (Vec::new(), Vec::new());
        for bid in auction.positive_bids() {
            meter.spend(auction.bundle(bid).len())?;
            let exponent = surplus(auction, &prices, bid) / self.softness;
            if exponent > -negligible || (self.levels == 0 && !self.is_large) {
                bids.push(bid);
                shares.push(exponent.clamp(-300.0, 300.0).exp());
            }
        }
        let working = auction.restricted_to(&bids);
        let (least_sweeps, most_sweeps) =
            if self.relaxation < 1.0 { (25, 100) } else { (8 + 2 * self.levels.min(6) as usize, 30) };
        for _ in 0..(600_000 / working.n_entries().max(1)).clamp(least_sweeps, most_sweeps) {
            if self.sweep(&working, &mut shares, &mut prices, meter)? < 1e-3 {
                break;
            }
        }
        self.winners = shares.iter().map(|share| share.min(1.0)).sum::<f64>().max(1.0);
        self.earlier = std::mem::replace(&mut self.smooth, prices.clone());
        self.levels += 1;
        self.softness *= COOLING;
        self.relaxation = relaxation_for(&working, |bid| shares[bid].clamp(1e-9, 1.0));

        sharpen(&working, &mut prices, meter)?;
        meter.spend(auction.n_entries())?;
        let bound = bound(auction, &prices);
        if bound < self.bound {
            (self.bound, self.best) = (bound, prices);
        }
        Ok(())
    }

    /// Returns the mean error in the logarithm of a good's load.
    fn sweep(
        &self,
        working: &Auction,
        shares: &mut [f64],
        prices: &mut [f64],
        meter: &mut Meter,
    ) -> Result<f64, Stop> {
        let mut error = 0.0;
        for good in working.goods() {
            let bids = working.bids_on(good);
            meter.spend(30 + 2 * bids.len())?;
            let load: f64 = bids.iter().map(|&bid| shares[bid]).sum();
            if prices[good] == 0.0 && load <= 1.0 {
                continue;
            }
            // A price falls slowly, for it may be all that keeps bids out of the working set.
            let excess = load.ln().max(-1.0);
            let step = if excess < 1.0 { self.relaxation * excess } else { excess.min(300.0) };
            let step = step.max(-prices[good] / self.softness);
            prices[good] = (prices[good] + self.softness * step).max(0.0);
            let factor = (-step).exp();
            bids.iter().for_each(|&bid| shares[bid] *= factor);
            error += step.abs();
        }
        Ok(error / working.n_goods().max(1) as f64)
    }
}

/// A change of price moves the load of every good that shares a bid, so large bundles need small steps.
fn relaxation_for(auction: &Auction, share: impl Fn(BidId) -> f64) -> f64 {
    let moment = |power| {
        auction.bids().map(|bid| share(bid) * (auction.bundle(bid).len() as f64).powi(power)).sum::<f64>()
    };
    (12.0 * moment(1) / moment(2)).min(OVER_RELAXATION)
}

/// Removes most of what the smoothing adds to the bound. With the other prices fixed, the bound is lowest
/// when a good's price lies between the two best offers for it; the middle leaves its neighbours most room.
fn sharpen(auction: &Auction, prices: &mut [f64], meter: &mut Meter) -> Result<(), Stop> {
    let mut surpluses: Vec<f64> = auction.bids().map(|bid| surplus(auction, prices, bid)).collect();
    for _ in 0..3 {
        for good in auction.goods() {
            let bids: &[BidId] = auction.bids_on(good);
            meter.spend(10 + 2 * bids.len())?;
            let (mut first, mut second) = (-prices[good], -prices[good]);
            for &bid in bids {
                second = second.max(first.min(surpluses[bid]));
                first = first.max(surpluses[bid]);
            }
            // Bids outside the working set are unseen, so a price moves no further than it must.
            let change =
                if second > -prices[good] { (first + second) / 2.0 } else { 0.0f64.clamp(second, first) };
            if !bids.is_empty() {
                prices[good] = (prices[good] + change).max(0.0);
                bids.iter().for_each(|&bid| surpluses[bid] -= change);
            }
        }
    }
    Ok(())
}
