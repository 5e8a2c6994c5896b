//! The search for good packings, in episodes. Each works on a core of bids that the prices choose.

mod aligned;
mod anneal;
mod guide;
pub mod merge;
mod messages;
pub mod regions;
pub mod rows;
mod state;
mod tabu;
#[cfg(test)]
mod tests;

use rand::RngExt;

use crate::model::budget::Meter;
use crate::model::packing::is_packing;
use crate::{Auction, BidId, Random, Stop};
pub use anneal::Schedule;
use anneal::anneal;
pub use guide::Guide;
pub use messages::Messages;
use messages::pass_messages;
use state::{Best, State, winners_of};

/// What comes before the annealing.
#[derive(Debug, Clone, Copy)]
pub enum Opener {
    Messages(Messages),
    Tabu { steps: u64, tenure: u32 },
}

#[derive(Debug, Clone)]
pub struct Episode {
    /// Ascending. It is the result if the budget runs out at once.
    pub start: Vec<BidId>,
    pub core_size: usize,
    pub opener: Option<Opener>,
    /// The width of the random change to each misdirected value.
    pub shake: f64,
    pub schedule: Schedule,
}

impl Episode {
    /// The best packing found, ascending.
    pub fn run(mut self, guide: &Guide, random: &mut Random, meter: &mut Meter) -> Vec<BidId> {
        // A stop leaves the best packing so far, which is all that the caller needs.
        _ = self.improve(guide, random, meter);
        crate::invariant!(
            self.start.is_sorted() && is_packing(guide.auction, &self.start),
            "an episode gave no packing"
        );
        self.start
    }

    fn improve(&mut self, guide: &Guide, random: &mut Random, meter: &mut Meter) -> Result<(), Stop> {
        let bids = guide.core(&self.start, self.core_size, random, meter)?;
        let core = guide.auction.restricted_to(&bids);
        let mut start: Vec<BidId> = core.bids().take(self.start.len()).collect();
        if let Some(Opener::Messages(messages)) = self.opener {
            start = pass_messages(
                &core,
                &guide.prices,
                guide.mean_value(),
                messages,
                start.len(),
                random,
                meter,
            )?;
            self.start = start.iter().map(|&bid| bids[bid]).collect();
            self.start.sort_unstable();
        }
        let mut state = State::new(&core, start.iter().map(|bid| bid.index()), meter)?;
        let mut best = Best { value: core.value_of(&start), winning: state.winning.clone() };

        let unit = weight_unit(&core, guide.bound);
        let weight = |value: f64| (value / unit).ceil().max(1.0) as i32;
        let mut misdirected = |bid| {
            let price: f64 = core.bundle(bid).iter().map(|&good| guide.prices[good]).sum();
            let value =
                core.value(bid) - self.schedule.theta * price + self.shake * (random.random::<f64>() - 0.5);
            weight(value.min(2.0 * core.value(bid)))
        };
        let weights: [Vec<i32>; 2] = [
            core.bids().map(&mut misdirected).collect(),
            core.values().iter().map(|&value| weight(value)).collect(),
        ];

        let mut stop = Ok(());
        if let Some(Opener::Tabu { steps, tenure }) = self.opener {
            stop = meter.limited(steps, |meter| {
                tabu::walk(&mut state, weights[0].clone(), tenure, &mut best, random, meter)
            });
        }
        stop =
            stop.and_then(|()| anneal(&mut state, weights, unit, &self.schedule, &mut best, random, meter));
        self.start = winners_of(&best.winning, &bids);
        stop
    }
}

/// The winners that one bid evicts are worth at most the bound, and at most the largest value for each of its
/// goods. The unit keeps twice that sum below 2^27.
fn weight_unit(core: &Auction, bound: f64) -> f64 {
    let largest_bundle = core.bundles().iter().map(<[_]>::len).max().unwrap_or(0);
    bound.min(core.largest_value() * (1 + largest_bundle) as f64) / f64::from(1 << 26)
}
