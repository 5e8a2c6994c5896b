//! The exact solver: reductions, then a branch and bound on each component. It works in slices of time.

mod branching;
mod colouring;
mod cuts;
mod factors;
pub mod growth;
mod lp_tree;
mod race;
mod reduce;
pub mod rows;
pub mod series;
mod simplex;
#[cfg(test)]
mod strength_tests;
#[cfg(test)]
mod tests;
mod tree;
pub mod vertex;

use std::borrow::Cow;
use std::sync::Arc;

use crate::model::budget::Meter;
use crate::model::grain::{Grain, TOLERANCE};
use crate::model::packing::is_packing;
use crate::prices::{Pricer, bound, surplus};
use crate::{Auction, BidId, Packing, Stop};
use race::Race;
use reduce::{Kernel, Part};
use tree::Record;

/// What a search is after.
#[derive(Clone, Copy)]
pub struct Goal {
    /// Packings worth less do not matter.
    pub target: f64,
    pub grain: Grain,
    /// Whether the first packing that reaches the target ends the search.
    pub first_only: bool,
}

pub struct Prover<'a> {
    whole: Cow<'a, Auction>,
    kernel: Arc<Kernel>,
    goal: Goal,
    /// One for each part.
    records: Vec<Record>,
    /// For each part: the most that it is worth. Empty until one is slow to be solved.
    part_bounds: Vec<f64>,
    /// The part in hand; those before it are solved.
    current: usize,
    solved_value: f64,
    race: Option<Race>,
}

/// The bids that can be in a packing worth `target`: taking a bid lowers the bound by its deficit.
pub fn candidates(auction: &Auction, prices: &[f64], target: f64) -> Vec<BidId> {
    let slack = bound(auction, prices) * (1.0 + 1e-13) - target;
    auction.positive_bids().filter(|&bid| surplus(auction, prices, bid) >= -slack).collect()
}

impl<'a> Prover<'a> {
    /// Looks at packings of `bids` only. `known`, ascending, is a packing to start from.
    pub fn new(
        whole: &'a Auction,
        bids: Vec<BidId>,
        known: &[BidId],
        goal: Goal,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let kernel = Arc::new(Kernel::new(whole, bids, meter)?);
        let record = |part: &Part| {
            let winners: Vec<_> = part
                .auction
                .bids()
                .filter(|&bid| known.binary_search(&part.originals[bid]).is_ok())
                .collect();
            let value = part.auction.value_of(&winners);
            let step = goal.grain.step_above(value.max(part.auction.largest_value()));
            Record { winners, value, target: value + step, step }
        };
        let records = kernel.parts.iter().map(record).collect();
        Ok(Self {
            whole: Cow::Borrowed(whole),
            solved_value: kernel.offset,
            kernel,
            goal,
            records,
            part_bounds: Vec::new(),
            current: 0,
            race: None,
        })
    }

    /// For auctions of at most 64 bids: of all packings that reach the goal's target, the one that has the
    /// first bid in which they differ. `known` must be one of them.
    pub fn earliest(
        whole: &'a Auction,
        known: Vec<BidId>,
        goal: Goal,
        prices: &[f64],
        meter: &mut Meter,
    ) -> Result<Vec<BidId>, Stop> {
        let (mut best, mut settled) = (known, Packing::empty(whole));
        let bids = candidates(whole, prices, goal.target);
        for (place, &bid) in bids.iter().enumerate() {
            if !settled.fits(bid) {
                continue;
            }
            settled.insert(bid);
            if !best.contains(&bid) {
                let (mut winners, rest) = (
                    settled.winners(),
                    bids[place + 1..].iter().copied().filter(|&later| settled.fits(later)),
                );
                let goal = Goal { target: goal.target - whole.value_of(&winners), first_only: true, ..goal };
                let mut prover = Self::new(whole, rest.collect(), &[], goal, meter)?;
                prover.advance(meter)?;
                if whole.value_of(&prover.winners()) >= goal.target {
                    winners.extend(prover.winners());
                    best = winners;
                } else {
                    settled.evict(bid);
                }
            }
        }
        Ok(best)
    }

    fn into_owned(self) -> Prover<'static> {
        let Self { whole, kernel, goal, records, part_bounds, current, solved_value, race } = self;
        Prover {
            whole: Cow::Owned(whole.into_owned()),
            kernel,
            goal,
            records,
            part_bounds,
            current,
            solved_value,
            race,
        }
    }

    pub fn raise_target(&mut self, target: f64) {
        self.goal.target = self.goal.target.max(target);
    }

    /// Works until the meter's quota is used. Returns whether it is finished: then [`Self::winners`] is the best
    /// packing, unless none reaches the target.
    pub fn advance(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        while let Some(Part { auction, .. }) = self.kernel.parts.get(self.current) {
            let record = &mut self.records[self.current];
            if self.current + 1 == self.kernel.parts.len() {
                record.aim_at(self.goal.target - self.solved_value, self.goal.first_only);
            }
            let race = match &mut self.race {
                Some(race) => race,
                unmade => unmade.insert(Race::new(auction, meter)?),
            };
            if !race.advance(auction, record, meter)? {
                return Ok(false);
            }
            crate::invariant!(is_packing(auction, &record.winners), "a tree gave no packing");
            debug_assert!((auction.value_of(&record.winners) - record.value).abs() <= 1e-9 * record.value);
            debug_assert!(self.part_bounds.get(self.current).is_none_or(|&bound| bound >= record.value));
            self.solved_value += record.value;
            (self.current, self.race) = (self.current + 1, None);
        }
        Ok(true)
    }

    /// Prices each part that is still open, so that there is a bound before the last is reached.
    pub fn bound_parts(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        if self.part_bounds.is_empty() && self.current + 1 < self.kernel.parts.len() {
            let mut bounds = vec![0.0; self.current];
            for part in &self.kernel.parts[self.current..] {
                let mut pricer = Pricer::new(&part.auction);
                pricer.finish(meter)?;
                bounds.push(pricer.bound * (1.0 + TOLERANCE));
            }
            self.part_bounds = bounds;
        }
        Ok(())
    }

    /// Hands a share of the last part to a second prover. The bound of each then holds for its own share only.
    pub fn split(&mut self) -> Option<Self> {
        let part = self.kernel.parts.last().filter(|_| self.current + 1 == self.kernel.parts.len())?;
        let race = Some(self.race.as_mut()?.split(&part.auction, self.records[self.current].target)?);
        let (whole, kernel) = (self.whole.clone(), self.kernel.clone());
        Some(Self {
            whole,
            kernel,
            records: self.records.clone(),
            part_bounds: self.part_bounds.clone(),
            race,
            ..*self
        })
    }

    /// The best packing so far, ascending.
    pub fn winners(&self) -> Vec<BidId> {
        let parts = self.kernel.parts.iter().zip(&self.records);
        self.kernel.lift(
            &self.whole,
            parts.flat_map(|(part, record)| record.winners.iter().map(|&bid| part.originals[bid])),
        )
    }

    /// No packing is worth more than this or than [`Self::winners`], unless by less than a step.
    pub fn bound(&self) -> f64 {
        let of_part = |number: usize| {
            let in_hand =
                self.race.as_ref().filter(|_| number == self.current).map_or(f64::INFINITY, Race::bound);
            let priced = self.part_bounds.get(number).copied().unwrap_or(f64::INFINITY);
            in_hand.max(self.records[number].target).min(priced)
        };
        let open: f64 = (self.current..self.kernel.parts.len()).map(of_part).sum();
        self.goal.target.max(self.solved_value + open)
    }

    /// A rough guess at the steps that the part in hand still needs; `None` while it is too early to tell.
    pub fn steps_left(&self) -> Option<f64> {
        self.race.as_ref().map_or(Some(0.0), Race::steps_left)
    }
}
