//! The proof as the planner keeps it: provers that each have a share of the tree, and work in slices.

use super::form::{Form, Proving};
use super::standing::Standing;
use crate::BidId;
use crate::exact::{Goal, growth};
use crate::model::budget::Meter;

/// Guesses at the steps left swing widely, so each moves their geometric mean only by this weight.
const TRUST_IN_A_GUESS: f64 = 0.3;

pub struct Proof<F: Form> {
    shares: Vec<Share<F>>,
    /// The most that an allocation in a finished share is worth.
    finished_bound: f64,
    /// Shares are numbered, so that a report from before a new start finds none.
    next_number: u64,
}

struct Share<F: Form> {
    number: u64,
    /// `None` while a thread has it.
    prover: Option<Box<F::Prover>>,
    bound: f64,
    steps_left: Option<f64>,
}

enum Worker<F: Form> {
    Ready(Box<F::Prover>),
    /// The prices and the winners to make one from.
    Unmade(Vec<f64>, Vec<BidId>),
}

pub struct Slice<F: Form> {
    number: u64,
    worker: Worker<F>,
    goal: Goal,
}

pub struct SliceReport<F: Form> {
    number: u64,
    /// `None` if the budget ended before it was made.
    prover: Option<Box<F::Prover>>,
    is_finished: bool,
}

impl<F: Form> Slice<F> {
    pub fn run(self, auction: F, steps: u64, meter: &mut Meter) -> SliceReport<F> {
        let mut prover = match self.worker {
            Worker::Ready(prover) => Some(prover),
            Worker::Unmade(prices, known) => {
                auction.prover(&prices, &known, self.goal, meter).ok().map(Box::new)
            }
        };
        let is_finished = prover.as_mut().is_some_and(|prover| {
            prover.raise_target(self.goal.target);
            meter.limited(steps, |meter| prover.advance(meter)) == Ok(true)
        });
        SliceReport { number: self.number, prover, is_finished }
    }
}

impl<F: Form> Proof<F> {
    pub fn new(prover: Option<F::Prover>) -> Self {
        let mut proof = Self { shares: Vec::new(), finished_bound: f64::NEG_INFINITY, next_number: 0 };
        prover.into_iter().for_each(|prover| proof.add(Some(Box::new(prover))));
        proof
    }

    fn add(&mut self, prover: Option<Box<F::Prover>>) {
        let (bound, steps_left) = prover
            .as_ref()
            .map_or((f64::INFINITY, Some(0.0)), |prover| (prover.bound(), prover.steps_left()));
        self.shares.push(Share { number: self.next_number, prover, bound, steps_left });
        self.next_number += 1;
    }

    pub fn has_begun(&self) -> bool {
        !self.shares.is_empty()
    }

    pub fn threads_at_work(&self) -> usize {
        self.shares.iter().filter(|share| share.prover.is_none()).count()
    }

    /// A rough guess. About so many `winners` are to be chosen.
    pub fn steps_left(&self, standing: &Standing<F>, winners: f64) -> f64 {
        let gap = (standing.bound - standing.value) * winners / standing.bound.abs();
        if !self.has_begun() && winners > F::MOST_WINNERS_UNFORESEEN {
            return growth::first_guess(gap);
        }
        self.shares.iter().map(|share| share.steps_left.unwrap_or_else(|| growth::first_guess(gap))).sum()
    }

    pub fn abandon(&mut self) {
        self.shares.clear();
    }

    pub fn begin(&mut self, prices: &[f64], standing: &Standing<F>) -> Slice<F> {
        (self.shares, self.finished_bound) = (Vec::new(), f64::NEG_INFINITY);
        self.add(None);
        let worker = Worker::Unmade(prices.to_vec(), standing.winners.clone());
        Slice { number: self.next_number - 1, worker, goal: standing.goal() }
    }

    /// A slice of the idle share with the highest bound, which first gives away a part if fewer than `threads` exist.
    pub fn next_slice(&mut self, threads: usize, goal: Goal) -> Option<Slice<F>> {
        let is_wanted = self.shares.len() < threads;
        let idle = self.shares.iter_mut().filter(|share| share.prover.is_some());
        let share = idle.max_by(|a, b| a.bound.total_cmp(&b.bound))?;
        let (number, mut prover) = (share.number, share.prover.take()?);
        if is_wanted && let Some(other) = prover.split() {
            share.steps_left = prover.steps_left();
            self.add(Some(Box::new(other)));
        }
        Some(Slice { number, worker: Worker::Ready(prover), goal })
    }

    /// Returns whether the slice has found a better allocation.
    pub fn absorb(&mut self, report: SliceReport<F>, standing: &mut Standing<F>) -> bool {
        let Some(prover) = report.prover else { return false };
        let has_improved = standing.offer(&prover.winners()) > 0.0;
        if let Some(place) = self.shares.iter().position(|share| share.number == report.number) {
            let bound = prover.bound();
            let steps_left = match (self.shares[place].steps_left, prover.steps_left()) {
                (Some(old @ 1.0..), Some(new)) => Some(old * ((new + 1e6) / old).powf(TRUST_IN_A_GUESS)),
                (_, new) => new,
            };
            if report.is_finished {
                self.shares.remove(place);
                self.finished_bound = self.finished_bound.max(bound);
            } else {
                self.shares[place] = Share { number: report.number, prover: Some(prover), bound, steps_left };
            }
            standing.tighten(self.shares.iter().map(|share| share.bound).fold(self.finished_bound, f64::max));
        }
        has_improved
    }
}
