//! The anytime solver: the best packing that it can find within the budget, with a proven bound.
//!
//! Prices for the goods give the bound and choose a core of bids. Episodes of search on that core and slices
//! of an exact search then share the threads.

mod crew;
mod opening;
mod parts;
mod planner;
mod portfolio;
mod standing;
mod task;

use crate::greedy::{Key, fill_by, greedy};
use crate::model::grain::Grain;
use crate::prices::Pricer;
use crate::prices::accurate_sum;
use crate::search::Guide;
use crate::{Auction, BidId, Budget, Error, Packing, Stop};
pub use parts::Part;
use planner::Planner;
pub use portfolio::Method;
use standing::Standing;

/// Up to this many bids, the opening finishes the prices and tries a proof before any thread starts.
const MOST_BIDS_FOR_EARLY_PROOF: usize = 1500;
const MOST_ENTRIES_FOR_EARLY_PROOF: usize = 20_000;
const EARLY_PROOF_STEPS: u64 = 10_000_000;
/// Prices that take longer than this are refined beside the search, which starts with what there is.
const STEPS_BEFORE_SEARCH: u64 = 120_000_000;
const MOST_BIDS_FOR_OPENING_SEARCH: usize = 20_000;

#[derive(Debug, Clone)]
pub struct Options {
    pub threads: usize,
    pub seed: u64,
    /// Stop once (bound - value) / bound is at most this.
    pub gap: f64,
    /// A packing that the result is no worse than.
    pub start: Vec<BidId>,
    /// Whether proven winners must be the same for every seed, thread count and start. That can take as long
    /// as the proof.
    pub settle_ties: bool,
    #[doc(hidden)]
    pub without: Vec<Part>,
}

impl Default for Options {
    fn default() -> Self {
        Self { threads: 1, seed: 0, gap: 0.0, start: Vec::new(), settle_ties: true, without: Vec::new() }
    }
}

/// The state of the search after an improvement of value or bound.
#[derive(Debug, Clone, Copy)]
pub struct Progress<'a> {
    pub winners: &'a [BidId],
    pub value: f64,
    pub bound: f64,
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub winners: Vec<BidId>,
    /// No packing is worth more, within a relative 1e-12.
    pub bound: f64,
    /// They prove a bound by themselves: see [`crate::prices::bound`]. The exact search may have proven a lower one.
    pub prices: Vec<f64>,
    pub optimal: bool,
    /// Whether the winners are the ones that every proven solve of this auction returns.
    pub ties_settled: bool,
    /// `None` if the search reached the optimum or the gap.
    pub stop: Option<Stop>,
    /// Tasks given to threads. These are the iterations that a [`Budget`] limits.
    pub iterations: u64,
}

/// Solves until the optimum is proven, the gap is reached or the budget ends.
/// `observer` runs on this thread after each improvement, and ends the search by returning false.
///
/// ```
/// use misdir_core::{Auction, BidId, Budget, anytime};
/// use std::time::Duration;
///
/// let auction = Auction::from_bundles(&[vec![0, 1], vec![1, 2], vec![2]], vec![5.0, 4.0, 2.0])?;
/// let budget = Budget::new(Some(Duration::from_secs(1)), None);
/// let found = anytime::solve(&auction, &anytime::Options::default(), &budget, |_| true)?;
/// assert_eq!((found.winners, found.bound, found.optimal), (vec![BidId(0), BidId(2)], 7.0, true));
/// # Ok::<(), misdir_core::Error>(())
/// ```
pub fn solve(
    auction: &Auction,
    options: &Options,
    budget: &Budget,
    mut observer: impl FnMut(Progress) -> bool,
) -> Result<Outcome, Error> {
    if options.threads == 0 || !(0.0..1.0).contains(&options.gap) {
        return Err(Error::Invalid("threads must be at least 1, and gap from 0 to below 1".into()));
    }
    Packing::from_winners(auction, &options.start)?;
    // Scaling by a power of two is exact. It comes in halves, since the whole factor may overflow.
    let exponent = auction.largest_value().max(f64::MIN_POSITIVE).log2().floor() as i32;
    let times =
        |value: f64, exponent: i32| value * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
    let scaled = auction
        .with_values(auction.values().iter().map(|value| times(value.max(0.0), -exponent)).collect())?;
    let grain = Grain::of(auction.values(), |unit| times(unit, -exponent));
    let bound = accurate_sum(scaled.values().iter().copied());
    let mut standing =
        Standing { auction: &scaled, grain, winners: Vec::new(), value: 0.0, bound, gap: options.gap };

    let mut shown = (0.0, f64::INFINITY);
    let mut observe = |standing: &Standing| {
        let now = (standing.value, standing.safe_bound());
        let progress = Progress {
            winners: &standing.winners,
            value: times(now.0, exponent),
            bound: times(now.1, exponent),
        };
        if std::mem::replace(&mut shown, now) == now || observer(progress) {
            Ok(())
        } else {
            Err(Stop::Interrupted)
        }
    };
    let mut outcome = Outcome {
        winners: Vec::new(),
        bound,
        prices: Vec::new(),
        optimal: false,
        ties_settled: false,
        stop: None,
        iterations: 0,
    };
    let stop = search(&mut standing, options, budget, &mut observe, &mut outcome).err();
    if stop != Some(Stop::Interrupted) {
        _ = observe(&standing);
    }

    // Bids outside every core, or too small to count, still take the goods that are left.
    let mut packing = Packing::from_winners(auction, &standing.winners)?;
    let fitting: Vec<_> = auction.positive_bids().filter(|&bid| packing.fits(bid)).collect();
    _ = fill_by(&mut packing, fitting.into_iter(), |bid| auction.value(bid), &Budget::unlimited());
    outcome.winners = packing.winners();
    outcome.prices.resize(auction.n_goods(), 0.0);
    outcome.prices.iter_mut().for_each(|price| *price = times(*price, exponent));
    outcome.bound = times(standing.safe_bound(), exponent);
    outcome.optimal = standing.is_optimal();
    outcome.stop = stop.filter(|&stop| stop == Stop::Interrupted || !standing.is_done());
    Ok(outcome)
}

fn search(
    standing: &mut Standing,
    options: &Options,
    budget: &Budget,
    observe: &mut dyn FnMut(&Standing) -> Result<(), Stop>,
    outcome: &mut Outcome,
) -> Result<(), Stop> {
    let (auction, meter) = (standing.auction, &mut budget.meter());
    // The start is kept out of `opening`, which must depend on the auction alone.
    let mut opening = standing.clone();
    opening.offer(&greedy(auction, Key::ValuePerRootSize, budget).0.winners());
    let mut start: Vec<_> = options.start.iter().copied().filter(|&bid| auction.value(bid) > 0.0).collect();
    start.sort_unstable();
    standing.offer(&start);
    standing.offer(&opening.winners);
    budget.check()?;

    let mut pricer = Pricer::new(auction);
    let is_small = auction.n_bids() <= MOST_BIDS_FOR_EARLY_PROOF;
    let mut priced = meter.limited(STEPS_BEFORE_SEARCH, |meter| pricer.approximate(meter));
    let guide = priced.map(|()| Guide::new(auction, &pricer));
    if is_small && auction.n_entries() < MOST_ENTRIES_FOR_EARLY_PROOF {
        priced = priced.and_then(|()| pricer.finish(meter));
    }
    standing.tighten(pricer.bound);
    opening.tighten(pricer.bound);
    outcome.prices.clone_from(&pricer.best);
    let guide = priced.and(guide)?;
    observe(standing)?;

    let is_needed = !opening.is_optimal() && (options.settle_ties || options.start.is_empty());
    if is_needed
        && (opening::MOST_BIDS_FOR_EARLIEST + 1..=MOST_BIDS_FOR_OPENING_SEARCH).contains(&auction.n_bids())
    {
        opening::search(&mut opening, &guide, meter);
        standing.offer(&opening.winners);
        observe(standing)?;
    }
    let mut prover = None;
    if pricer.is_finished() && !standing.is_done() && !options.without.contains(&Part::Proof) {
        prover = opening::prove(standing, standing.goal(), &pricer.best, EARLY_PROOF_STEPS, meter)?;
    }

    let mut planner = Planner::new(standing, options, guide, pricer, prover);
    let worked = crew::work(&mut planner, options.threads, budget, observe);
    let (pricer, steps) = (planner.pricer, planner.steps);
    outcome.iterations = planner.iterations;
    let Some(mut pricer) = pricer else { return worked };
    let settles = worked.is_ok() && standing.is_optimal();
    let priced = if settles { pricer.finish(meter) } else { Ok(()) };
    outcome.prices.clone_from(&pricer.best);
    if settles && priced.is_ok() && options.settle_ties {
        outcome.ties_settled =
            opening::settle_ties(standing, opening, &pricer, 1_000_000_000 + 3 * steps, meter)?;
    }
    worked.and(priced)
}
