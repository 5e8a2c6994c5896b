//! Rows with ranges as the solver sees them.

mod portfolio;
#[cfg(test)]
mod tests;

pub use portfolio::RowMethod;
use rand::SeedableRng;

use super::form::{Form, MOST_BIDS_FOR_EARLIEST, Outline, Pricing, Proving};
use super::standing::Standing;
use crate::exact::Goal;
use crate::exact::rows::{RowProver, earliest};
use crate::model::budget::Meter;
use crate::model::containers::groups::largest_component;
use crate::prices::primal_dual::RowPricer;
use crate::search::rows::{RowEpisode, RowGuide, Walk, first_allocation};
use crate::{BidId, Budget, Random, Rows, Stop};

impl<'a> Form for &'a Rows {
    type Pricer = RowPricer<'a>;
    type Guide = RowGuide<'a>;
    type Prover = RowProver<'a>;
    type Portfolio = portfolio::Allocations;
    const IS_GUIDED_BY_FINAL_PRICES: bool = true;
    const SMALL_GAP: f64 = 0.0;
    /// The proof begins with small cores, which is a good search by itself.
    const MOST_WINNERS_UNFORESEEN: f64 = f64::INFINITY;
    const STEPS_BEFORE_SEARCH: u64 = 40_000_000;

    fn n_bids(self) -> usize {
        Rows::n_bids(self)
    }

    fn n_entries(self) -> usize {
        Rows::n_entries(self)
    }

    fn worth(self, winners: &[BidId]) -> Option<f64> {
        Rows::worth(self, winners)
    }

    fn greedy(self, budget: &Budget) -> Option<Vec<BidId>> {
        first_allocation(self, &mut budget.meter()).unwrap_or(Some(Vec::new()))
    }

    fn largest_component(self) -> f64 {
        largest_component(&self.columns, self.n_rows(), |entry| entry.0 as usize)
    }

    fn pricer(self) -> RowPricer<'a> {
        RowPricer::new(self)
    }

    fn guide(self, pricer: &RowPricer) -> RowGuide<'a> {
        RowGuide::new(self, pricer)
    }

    fn outline<'b>(guide: &'b RowGuide<'a>) -> Outline<'b> {
        Outline {
            winners: guide.winners.min(4.0 * guide.contested),
            bound: guide.bound,
            prices: &guide.prices,
        }
    }

    fn open(standing: &mut Standing<Self>, guide: &RowGuide, meter: &mut Meter) {
        let steps = (1000 * guide.rows.n_entries() as u64).min(10_000_000);
        let episode = RowEpisode {
            walk: Walk::Messages,
            start: None,
            required: Vec::new(),
            incumbent: standing.winners.clone(),
            spread: portfolio::spread(standing, guide),
            count: 0,
            floor: f64::NEG_INFINITY,
            reach: 1.0,
            heat: 0.1,
            steps,
            repair_steps: steps / 2,
        };
        if let Some(winners) = episode.run(guide, &mut Random::seed_from_u64(0), meter) {
            standing.offer(&winners);
        }
    }

    fn prover(
        self,
        prices: &[f64],
        known: &[BidId],
        goal: Goal,
        _meter: &mut Meter,
    ) -> Result<RowProver<'a>, Stop> {
        Ok(RowProver::new(self, prices, known, goal))
    }

    fn ties_go_to_earliest(self) -> bool {
        self.bids().filter(|&column| self.is_bid(column)).nth(MOST_BIDS_FOR_EARLIEST).is_none()
    }

    fn earliest(
        self,
        known: Vec<BidId>,
        goal: Goal,
        prices: &[f64],
        meter: &mut Meter,
    ) -> Result<Vec<BidId>, Stop> {
        earliest(self, known, goal, prices, meter)
    }
}

impl Pricing for RowPricer<'_> {
    fn approximate(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        self.refine(RowPricer::is_approximate, meter)
    }

    fn finish(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        self.refine(RowPricer::is_finished, meter)
    }

    fn is_approximate(&self) -> bool {
        RowPricer::is_approximate(self)
    }

    fn is_finished(&self) -> bool {
        RowPricer::is_finished(self)
    }

    fn best(&self) -> (f64, &[f64]) {
        (self.bound, &self.best)
    }
}

impl Proving for RowProver<'_> {
    fn raise_target(&mut self, target: f64) {
        RowProver::raise_target(self, target);
    }

    fn advance(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        RowProver::advance(self, meter)
    }

    fn winners(&self) -> Vec<BidId> {
        self.winners.clone()
    }

    fn bound(&self) -> f64 {
        RowProver::bound(self)
    }

    fn split(&mut self) -> Option<Self> {
        RowProver::split(self)
    }

    fn steps_left(&self) -> Option<f64> {
        RowProver::steps_left(self)
    }
}
