//! The best allocation and the best bound so far.

use super::form::Form;
use crate::BidId;
use crate::exact::Goal;
use crate::model::grain::{Grain, TOLERANCE};

#[derive(Clone)]
pub struct Standing<F> {
    pub auction: F,
    pub grain: Grain,
    /// Ascending.
    pub winners: Vec<BidId>,
    /// Until the winners are an allocation, `value` lies below that of any. Proving it optimal proves there is none.
    pub is_found: bool,
    pub value: f64,
    pub bound: f64,
    /// The relative gap at which the search may stop, and what is added to value and bound before it is taken.
    pub gap: f64,
    pub offset: f64,
}

impl<F: Form> Standing<F> {
    /// No allocation is worth less than `least`, or more than `bound`.
    pub fn new(auction: F, grain: Grain, least: f64, bound: f64, gap: f64) -> Self {
        let empty = auction.worth(&[]);
        let value = empty.unwrap_or(least - grain.step_above(least) - 1e-6 * (1.0 + least.abs()));
        Self {
            auction,
            grain,
            winners: Vec::new(),
            is_found: empty.is_some(),
            value,
            bound,
            gap,
            offset: 0.0,
        }
    }

    /// Takes the winners if they are a better allocation. Returns by how much.
    pub fn offer(&mut self, winners: &[BidId]) -> f64 {
        // Rounding alone must not displace an allocation, or ties would fall by chance.
        let Some(value) =
            self.auction.worth(winners).filter(|value| value - self.value > 1e-15 * value.abs())
        else {
            return 0.0;
        };
        (self.winners, self.is_found) = (winners.to_vec(), true);
        value - std::mem::replace(&mut self.value, value)
    }

    pub fn tighten(&mut self, bound: f64) {
        self.bound = self.bound.min(bound);
    }

    pub fn catch_up(&mut self, other: &Self) {
        self.offer(&other.winners);
        self.tighten(other.bound);
    }

    pub fn is_optimal(&self) -> bool {
        self.bound <= self.value + self.grain.step_above(self.value)
    }

    pub fn is_done(&self) -> bool {
        self.bound <= self.goal().target
    }

    /// Once no allocation reaches this goal, the search is done.
    pub fn goal(&self) -> Goal {
        let (gap, worth) = (if self.is_found { self.gap * 0.999_999 } else { 0.0 }, self.value + self.offset);
        // A gap is a share of the larger in size: the bound when selling, and the cost when buying.
        let within_gap = if worth > 0.0 { worth * gap / (1.0 - gap) } else { -worth * gap };
        Goal {
            target: self.value + within_gap.max(self.grain.step_above(self.value)),
            grain: self.grain,
            first_only: false,
        }
    }

    /// The goal of finding any allocation that ties with this one.
    pub fn tie(&self) -> Goal {
        Goal { target: self.value - self.grain.tie_margin(self.value), grain: self.grain, first_only: true }
    }

    /// The bound as it is published, with room for rounding errors.
    pub fn safe_bound(&self) -> f64 {
        if self.is_optimal() { self.value } else { self.bound + TOLERANCE * self.bound.abs() }
    }
}
