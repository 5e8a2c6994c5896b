//! The best packing and the best bound so far.

use crate::exact::Goal;
use crate::model::grain::{Grain, TOLERANCE};
use crate::prices::accurate_sum;
use crate::{Auction, BidId};

#[derive(Clone)]
pub struct Standing<'a> {
    pub auction: &'a Auction,
    pub grain: Grain,
    /// Ascending.
    pub winners: Vec<BidId>,
    pub value: f64,
    pub bound: f64,
    /// The relative gap at which the search may stop.
    pub gap: f64,
}

impl Standing<'_> {
    /// Takes the packing if it is better. Returns by how much.
    pub fn offer(&mut self, winners: &[BidId]) -> f64 {
        let value = accurate_sum(winners.iter().map(|&bid| self.auction.value(bid)));
        let gain = value - self.value;
        // Rounding alone must not displace a packing, or ties would fall by chance.
        if gain <= 1e-15 * value {
            return 0.0;
        }
        (self.winners, self.value) = (winners.to_vec(), value);
        gain
    }

    pub fn tighten(&mut self, bound: f64) {
        self.bound = self.bound.min(bound);
    }

    pub fn is_optimal(&self) -> bool {
        self.bound <= self.value + self.grain.step_above(self.value)
    }

    pub fn is_done(&self) -> bool {
        self.bound <= self.goal().target
    }

    /// Once no packing reaches this goal, the search is done.
    pub fn goal(&self) -> Goal {
        let within_gap = self.value / (1.0 - self.gap * 0.999_999);
        Goal {
            target: within_gap.max(self.value + self.grain.step_above(self.value)),
            grain: self.grain,
            first_only: false,
        }
    }

    /// The goal of finding any packing that ties with this one.
    pub fn tie(&self) -> Goal {
        Goal { target: self.value - self.grain.tie_margin(self.value), grain: self.grain, first_only: true }
    }

    /// The bound as it is published, with room for rounding errors.
    pub fn safe_bound(&self) -> f64 {
        if self.is_optimal() { self.value } else { self.bound * (1.0 + TOLERANCE) }
    }
}
