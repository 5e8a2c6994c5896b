//! What the solver needs from a form of auction. Set packing is one, and rows with ranges are the other.

use super::parts::Part;
use super::standing::Standing;
use crate::exact::Goal;
use crate::model::budget::Meter;
use crate::{BidId, Budget, Random, Stop};

/// Up to this many bids, ties go to the earliest bids.
pub const MOST_BIDS_FOR_EARLIEST: usize = 64;

/// A reference to an auction. All lists of winners ascend.
pub trait Form: Copy + Send + Sync {
    type Pricer: Pricing + Send;
    /// What the prices say about the bids.
    type Guide: Send + Sync;
    type Prover: Proving + Send;
    type Portfolio: Portfolio<Self>;
    /// Whether the final prices guide better than approximate ones.
    const IS_GUIDED_BY_FINAL_PRICES: bool;
    /// Below this relative gap a proof is worth trying, however many bids win.
    const SMALL_GAP: f64;
    /// With more winners than this, the gap tells before the proof begins how long it will take.
    const MOST_WINNERS_UNFORESEEN: f64;
    /// Prices that take longer than this are refined beside the search, which starts with what there is.
    const STEPS_BEFORE_SEARCH: u64;

    fn n_bids(self) -> usize;
    fn n_entries(self) -> usize;
    /// `None` if these bids are no allocation.
    fn worth(self, winners: &[BidId]) -> Option<f64>;
    /// A first try at an allocation, which depends on the auction alone. `None` if it shows that there is none.
    fn greedy(self, budget: &Budget) -> Option<Vec<BidId>>;
    /// The share of all bids that the largest component has. A proof takes one component at a time.
    fn largest_component(self) -> f64;
    fn pricer(self) -> Self::Pricer;
    fn guide(self, pricer: &Self::Pricer) -> Self::Guide;
    fn outline(guide: &Self::Guide) -> Outline<'_>;
    /// A short search with a fixed seed.
    fn open(standing: &mut Standing<Self>, guide: &Self::Guide, meter: &mut Meter);
    fn prover(
        self,
        prices: &[f64],
        known: &[BidId],
        goal: Goal,
        meter: &mut Meter,
    ) -> Result<Self::Prover, Stop>;
    fn ties_go_to_earliest(self) -> bool;
    /// Of all allocations that reach the target, as `known` does: the one with the first bid in which they differ.
    fn earliest(
        self,
        known: Vec<BidId>,
        goal: Goal,
        prices: &[f64],
        meter: &mut Meter,
    ) -> Result<Vec<BidId>, Stop>;
}

/// What the planner reads from a guide.
pub struct Outline<'a> {
    /// About as many winners are to be chosen.
    pub winners: f64,
    pub bound: f64,
    pub prices: &'a [f64],
}

/// Prices are first made good enough for a guide, and then final. Work ends early when the meter's quota is used.
pub trait Pricing {
    fn approximate(&mut self, meter: &mut Meter) -> Result<(), Stop>;
    fn finish(&mut self, meter: &mut Meter) -> Result<(), Stop>;
    fn is_approximate(&self) -> bool;
    fn is_finished(&self) -> bool;
    /// The best bound so far, and the prices that prove it.
    fn best(&self) -> (f64, &[f64]);
    /// An allocation that came with the final prices, or no bids.
    fn winners(&self) -> &[BidId] {
        &[]
    }
}

pub trait Proving: Sized {
    fn raise_target(&mut self, target: f64);
    /// Works until the meter's quota is used. Returns whether it is finished.
    fn advance(&mut self, meter: &mut Meter) -> Result<bool, Stop>;
    fn winners(&self) -> Vec<BidId>;
    /// No allocation is worth more than this or than the winners, unless by less than a step.
    fn bound(&self) -> f64;
    /// Hands a part of what is left to a second prover. The bound of each then holds for its own part only.
    fn split(&mut self) -> Option<Self>;
    /// A rough guess; `None` while it is too early to tell.
    fn steps_left(&self) -> Option<f64>;
}

/// Decides which search comes next, and learns from what it finds.
pub trait Portfolio<F: Form> {
    type Job: Send;
    type Find: Send;

    fn new(random: Random, without: &[Part]) -> Self;
    /// What the methods did under rougher prices says little about them now.
    fn forget_accounts(&mut self);
    /// A job, and how many of the `steps` it gets.
    fn next(&mut self, standing: &Standing<F>, guide: &F::Guide, steps: u64) -> (Self::Job, u64);
    /// Whether a job must be hurried to end on time, since it has nothing to show before its end.
    fn is_paced(job: &Self::Job) -> bool;
    fn run(
        job: Self::Job,
        guide: &F::Guide,
        steps: u64,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Self::Find;
    fn absorb(&mut self, find: Self::Find, standing: &mut Standing<F>);
}
