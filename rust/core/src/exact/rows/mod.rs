//! The exact solver for rows with ranges. It solves ever larger cores, until the prices rule out all other bids.

mod activity;
mod cuts;
mod engine;
mod reduce;
mod relaxation;
mod settler;
#[cfg(test)]
mod tests;

pub use activity::Activity;
pub use reduce::Remainder;
pub use settler::Settler;

use super::Goal;
use crate::model::budget::Meter;
use crate::prices::choices::Choices;
use crate::prices::verdicts::Verdicts;
use crate::{BidId, Rows, Stop};

crate::settings! {
    /// The first core has so many bids for each row, and so many more. Each later one is larger by a factor.
    first_bids_a_row: usize = 3,
    first_bids: usize = 30,
    growth: usize = 2,
    /// While no allocation is known, a core that small would seldom hold one.
    bids_a_row_to_dive: usize = 6,
    /// A core of twice the size is expected to take so many times the steps.
    steps_a_doubling: f64 = 4.0,
}

pub struct RowProver<'a> {
    whole: &'a Rows,
    prices: Vec<f64>,
    surpluses: Vec<f64>,
    /// How far rounding may have moved any of them.
    error: f64,
    price_bound: f64,
    goal: Goal,
    pub winners: Vec<BidId>,
    worth: f64,
    core_size: usize,
    /// How often the present core must double to hold all candidates, and the steps of all cores so far.
    doublings_left: f64,
    steps: u64,
    /// The search of the present core, and the most that an allocation beyond it is worth.
    core: Option<(Settler, f64)>,
    bound: f64,
    /// Whether the core that held all candidates is settled.
    is_exhausted: bool,
}

impl<'a> RowProver<'a> {
    /// `known`, ascending, is where it starts from, if that is an allocation.
    pub fn new(whole: &'a Rows, prices: &[f64], known: &[BidId], goal: Goal) -> Self {
        let (price_bound, surpluses) = whole.price_bound(prices);
        let worth = whole.worth(known);
        Self {
            whole,
            error: whole.bids().map(|bid| whole.surplus_error(prices, bid)).fold(0.0, f64::max),
            prices: prices.to_vec(),
            surpluses,
            price_bound,
            goal,
            winners: known.to_vec(),
            worth: worth.unwrap_or(f64::NEG_INFINITY),
            core_size: if worth.is_some() { SETTINGS.first_bids_a_row } else { SETTINGS.bids_a_row_to_dive }
                * (whole.n_rows() - Choices::of_rows(whole).rows.len())
                + SETTINGS.first_bids,
            doublings_left: 0.0,
            steps: 0,
            core: None,
            bound: price_bound,
            is_exhausted: false,
        }
    }

    pub fn raise_target(&mut self, target: f64) {
        self.goal.target = self.goal.target.max(target);
    }

    /// No allocation is worth more than this or than `winners`, unless by less than a step.
    pub fn bound(&self) -> f64 {
        let of_core =
            self.core.as_ref().map_or(f64::INFINITY, |(settler, beyond)| settler.bound().max(*beyond));
        self.bound.min(of_core)
    }

    pub fn steps_left(&self) -> Option<f64> {
        let of_core = self.core.as_ref().map_or(Some(0.0), |(settler, _)| settler.steps_left())?;
        Some(
            of_core
                + (self.steps as f64 + of_core) * (SETTINGS.steps_a_doubling.powf(self.doublings_left) - 1.0),
        )
    }

    /// Works until the meter's quota is used. Returns whether it is finished.
    pub fn advance(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        while !self.is_exhausted && (self.bound > self.goal.target || self.goal.first_only) {
            let Some((settler, beyond)) = &mut self.core else {
                self.open_core(meter)?;
                continue;
            };
            let is_last = beyond.is_infinite();
            settler.goal = self.goal;
            let first_step = meter.steps();
            let is_settled = settler.advance(meter);
            self.steps += meter.steps() - first_step;
            if let Some(winners) = settler.winners() {
                self.offer(winners);
            }
            if self.goal.first_only && self.worth >= self.goal.target {
                break;
            }
            if !is_settled? {
                return Ok(false);
            }
            (self.bound, self.core, self.is_exhausted) = (self.bound(), None, is_last);
        }
        Ok(true)
    }

    /// Hands a share of the present core to a second prover, which ends with it. The bound of each then holds for its
    /// own share only.
    pub fn split(&mut self) -> Option<Self> {
        let core = Some((self.core.as_mut()?.0.split()?, f64::NEG_INFINITY));
        let winners = self.winners.clone();
        Some(Self { prices: Vec::new(), surpluses: Vec::new(), winners, doublings_left: 0.0, core, ..*self })
    }

    fn offer(&mut self, winners: Vec<BidId>) {
        let winners = self.whole.completed(winners);
        let worth = self.whole.worth(&winners).expect("the reductions keep allocations");
        if worth > self.worth {
            (self.winners, self.worth) = (winners, worth);
        }
        if !self.goal.first_only {
            self.raise_target(worth + self.goal.grain.step_above(worth));
        }
    }

    fn open_core(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        meter.spend(5 * self.whole.n_entries() + 20 * self.whole.n_bids())?;
        let slack = (self.price_bound - self.goal.target).max(0.0);
        let mut losses: Vec<_> =
            self.surpluses.iter().map(|each| each.abs()).filter(|&loss| loss <= slack).collect();
        // A core that has most of the candidates might as well have all.
        let is_last = 2 * losses.len() <= 3 * self.core_size;
        let reach =
            if is_last { slack } else { *losses.select_nth_unstable_by(self.core_size, f64::total_cmp).1 };
        let verdicts = Verdicts::new(&self.surpluses, reach + 2.0 * self.error, &[]);
        self.core_size *= SETTINGS.growth;
        self.doublings_left =
            if is_last { 0.0 } else { (losses.len() as f64 / verdicts.open.len().max(1) as f64).log2() };
        let beyond =
            if is_last { f64::NEG_INFINITY } else { self.price_bound - verdicts.least_loss + self.error };
        match Remainder::for_tree(self.whole, verdicts.open, verdicts.taken, meter)? {
            Some(left) => {
                self.core = Some((Settler::new(left, &self.prices, &self.winners, self.goal), beyond))
            }
            None => {
                (self.bound, self.is_exhausted) =
                    (self.bound.min(beyond.max(self.goal.target)), beyond.is_infinite())
            }
        }
        Ok(())
    }
}

/// Of all allocations that reach the goal's target, the one that has the first bid in which they differ.
/// `known` must be one of them.
pub fn earliest(
    whole: &Rows,
    known: Vec<BidId>,
    goal: Goal,
    prices: &[f64],
    meter: &mut Meter,
) -> Result<Vec<BidId>, Stop> {
    let (bound, surpluses) = whole.price_bound(prices);
    let may_win =
        |&bid: &BidId| bound + (surpluses[bid] + whole.surplus_error(prices, bid)).min(0.0) >= goal.target;
    let (mut best, bids): (_, Vec<_>) = (known, whole.bids().filter(may_win).collect());
    for (place, &bid) in bids.iter().enumerate() {
        // The auxiliary columns come last, and follow from the bids.
        let Some(before) = best.binary_search(&bid).err().filter(|_| whole.is_bid(bid)) else { continue };
        let Some(left) = Remainder::for_tree(
            whole,
            bids[place + 1..].to_vec(),
            [&best[..before], &[bid]].concat(),
            meter,
        )?
        else {
            continue;
        };
        let mut settler = Settler::new(left, prices, &[], goal);
        settler.advance(meter)?;
        if let Some(winners) = settler
            .winners()
            .map(|winners| whole.completed(winners))
            .filter(|winners| whole.worth(winners) >= Some(goal.target))
        {
            best = winners;
        }
    }
    Ok(best)
}
