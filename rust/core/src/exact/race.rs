//! Runs the trees that suit a component in turns. They share its record, and the first to finish settles it.

use super::colouring::Colouring;
use super::lp_tree::LpTree;
use super::tree::{Record, Tree};
use crate::model::budget::Meter;
use crate::model::graph::density;
use crate::{Auction, Stop};

crate::settings! {
    /// The colouring keeps n² bits.
    most_bids_to_colour: usize = 16_000,
    /// Up to this size the colouring is worth a try however sparse the component is.
    small: usize = 300,
    /// Above the first density the colouring runs, and above the second it runs alone.
    dense: f64 = 0.3,
    very_dense: f64 = 0.6,
    /// A turn has so many steps, and a quarter of the tree's steps so far. A guess needs so many of the shortest turns.
    turn: u64 = 100_000,
    turns_to_guess: u64 = 20,
    /// The LP is the better tree only up to this relative gap. It gets so many steps for one of the colouring's.
    small_gap: f64 = 0.08,
    lp_in_small_gap: f64 = 3.0,
    lp_in_wide_gap: f64 = 0.15,
}

struct Runner<T> {
    /// Made at its first turn.
    tree: Option<T>,
    steps: u64,
}

impl<T: Tree> Runner<T> {
    fn entered(suits: bool) -> Option<Self> {
        suits.then_some(Self { tree: None, steps: 0 })
    }

    fn take_turn(&mut self, auction: &Auction, record: &mut Record, meter: &mut Meter) -> Result<bool, Stop> {
        let tree = match &mut self.tree {
            Some(tree) => tree,
            unmade => unmade.insert(T::new(auction, meter)?),
        };
        let before = meter.steps();
        let finished =
            meter.limited(SETTINGS.turn + self.steps / 4, |meter| tree.advance(auction, record, meter))?;
        self.steps += meter.steps() - before;
        Ok(finished)
    }

    fn steps_left(&self) -> Option<f64> {
        self.tree
            .as_ref()
            .filter(|_| self.steps > SETTINGS.turns_to_guess * SETTINGS.turn)?
            .steps_left(self.steps)
    }
}

pub struct Race {
    colouring: Option<Runner<Colouring>>,
    lp: Option<Runner<LpTree>>,
}

impl Race {
    pub fn new(auction: &Auction, meter: &mut Meter) -> Result<Self, Stop> {
        let n = auction.n_bids();
        let density = density(auction, meter)?;
        let colours = n <= SETTINGS.small || density > SETTINGS.dense && n <= SETTINGS.most_bids_to_colour;
        Ok(Self {
            colouring: Runner::entered(colours),
            lp: Runner::entered(density < SETTINGS.very_dense || !colours),
        })
    }

    /// Gives away a part of the LP's tree, if that runs alone.
    pub fn split(&mut self, auction: &Auction, target: f64) -> Option<Self> {
        let runner = self.lp.as_mut().filter(|_| self.colouring.is_none())?;
        let tree = Some(runner.tree.as_mut()?.split(auction, target)?);
        Some(Self { colouring: None, lp: Some(Runner { tree, steps: runner.steps }) })
    }

    /// Returns whether a tree has finished before the meter's quota.
    pub fn advance(
        &mut self,
        auction: &Auction,
        record: &mut Record,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        while !meter.is_used_up() {
            let is_wide =
                self.bound().is_finite() && self.bound() > (1.0 + SETTINGS.small_gap) * record.target;
            let lp_share = if is_wide { SETTINGS.lp_in_wide_gap } else { SETTINGS.lp_in_small_gap };
            let colouring_steps = self.colouring.as_ref().map(|runner| runner.steps as f64);
            let is_due = |lp: &&mut Runner<_>| {
                colouring_steps
                    .is_none_or(|steps| (lp.steps as f64) < lp_share * (steps - 2.0 * SETTINGS.turn as f64))
            };
            let finished = match (self.lp.as_mut().filter(is_due), &mut self.colouring) {
                (Some(lp), _) => lp.take_turn(auction, record, meter)?,
                (None, Some(colouring)) => colouring.take_turn(auction, record, meter)?,
                (None, None) => break,
            };
            if finished {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// No packing that reaches the record's target is worth more.
    pub fn bound(&self) -> f64 {
        self.lp.as_ref().and_then(|runner| runner.tree.as_ref()).map_or(f64::INFINITY, LpTree::bound)
    }

    /// A rough guess; `None` while it is too early to tell.
    pub fn steps_left(&self) -> Option<f64> {
        let of_colouring = self.colouring.as_ref().map(|runner| runner.steps_left().unwrap_or(0.0));
        of_colouring.into_iter().chain(self.lp.as_ref().and_then(Runner::steps_left)).reduce(f64::min)
    }
}
