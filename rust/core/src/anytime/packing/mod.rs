//! Set packing as the solver sees it.

mod portfolio;
mod recipe;
#[cfg(test)]
mod tests;

pub use portfolio::Method;
use rand::SeedableRng;

use super::form::{Form, MOST_BIDS_FOR_EARLIEST, Outline, Pricing, Proving};
use super::standing::Standing;
use crate::exact::{Goal, Prover, candidates};
use crate::greedy::{Key, greedy};
use crate::model::budget::Meter;
use crate::model::containers::groups::largest_component;
use crate::prices::{Pricer, accurate_sum};
use crate::search::Guide;
use crate::{Auction, BidId, Budget, Random, Stop};

impl<'a> Form for &'a Auction {
    type Pricer = Pricer<'a>;
    type Guide = Guide<'a>;
    type Prover = Prover<'a>;
    type Portfolio = portfolio::Packings;
    const IS_GUIDED_BY_FINAL_PRICES: bool = false;
    const SMALL_GAP: f64 = 0.008;
    /// The colouring proves dense auctions whatever their gap.
    const MOST_WINNERS_UNFORESEEN: f64 = 12.0;
    const STEPS_BEFORE_SEARCH: u64 = 120_000_000;

    fn n_bids(self) -> usize {
        Auction::n_bids(self)
    }

    fn n_entries(self) -> usize {
        Auction::n_entries(self)
    }

    /// Every part of this solver keeps to packings.
    fn worth(self, winners: &[BidId]) -> Option<f64> {
        Some(accurate_sum(winners.iter().map(|&bid| self.value(bid))))
    }

    fn greedy(self, budget: &Budget) -> Option<Vec<BidId>> {
        Some(greedy(self, Key::ValuePerRootSize, budget).0.winners())
    }

    fn largest_component(self) -> f64 {
        largest_component(self.bundles(), self.n_goods(), |good| good.index())
    }

    fn pricer(self) -> Pricer<'a> {
        Pricer::new(self)
    }

    fn guide(self, pricer: &Pricer) -> Guide<'a> {
        Guide::new(self, pricer)
    }

    fn outline<'b>(guide: &'b Guide<'a>) -> Outline<'b> {
        Outline { winners: guide.winners, bound: guide.bound, prices: &guide.prices }
    }

    fn open(standing: &mut Standing<Self>, guide: &Guide, meter: &mut Meter) {
        standing.offer(&recipe::opening(standing.winners.clone(), guide).run(
            guide,
            &mut Random::seed_from_u64(0),
            meter,
        ));
    }

    fn prover(
        self,
        prices: &[f64],
        known: &[BidId],
        goal: Goal,
        meter: &mut Meter,
    ) -> Result<Prover<'a>, Stop> {
        Prover::new(self, candidates(self, prices, goal.target), known, goal, meter)
    }

    fn ties_go_to_earliest(self) -> bool {
        self.n_bids() <= MOST_BIDS_FOR_EARLIEST
    }

    fn earliest(
        self,
        known: Vec<BidId>,
        goal: Goal,
        prices: &[f64],
        meter: &mut Meter,
    ) -> Result<Vec<BidId>, Stop> {
        Prover::earliest(self, known, goal, prices, meter)
    }
}

impl Pricing for Pricer<'_> {
    fn approximate(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        Pricer::approximate(self, meter)
    }

    fn finish(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        Pricer::finish(self, meter)
    }

    fn is_approximate(&self) -> bool {
        Pricer::is_approximate(self)
    }

    fn is_finished(&self) -> bool {
        Pricer::is_finished(self)
    }

    fn best(&self) -> (f64, &[f64]) {
        (self.bound, &self.best)
    }

    fn winners(&self) -> &[BidId] {
        &self.rounded
    }
}

impl Proving for Prover<'_> {
    fn raise_target(&mut self, target: f64) {
        Prover::raise_target(self, target);
    }

    fn advance(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        let is_finished = Prover::advance(self, meter)?;
        meter.apart(u64::MAX, |meter| self.bound_parts(meter))?;
        Ok(is_finished)
    }

    fn winners(&self) -> Vec<BidId> {
        Prover::winners(self)
    }

    fn bound(&self) -> f64 {
        Prover::bound(self)
    }

    fn split(&mut self) -> Option<Self> {
        Prover::split(self)
    }

    fn steps_left(&self) -> Option<f64> {
        Prover::steps_left(self)
    }
}
