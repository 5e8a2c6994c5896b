//! The anytime solver: the best allocation that it can find within the budget, with a proven bound.
//!
//! Prices for the goods give the bound and choose a core of bids. Episodes of search on that core and slices
//! of an exact search then share the threads.

mod again;
mod claim;
mod crew;
mod form;
mod memory;
mod packing;
mod parts;
mod planner;
mod proof;
mod rows;
mod run;
mod scale;
mod standing;
mod task;

use crate::greedy::fill_by;
use crate::model::disguise::Disguise;
use crate::model::grain::Grain;
use crate::prices::accurate_sum;
use crate::{Auction, BidId, Budget, Error, Packing, Rows, Stop};
pub use again::{Reproved, Reprover};
use form::Form;
pub use packing::Method;
pub use parts::Part;
use scale::Scale;
use standing::Standing;

#[derive(Debug, Clone)]
pub struct Options {
    pub threads: usize,
    pub seed: u64,
    /// Stop once (bound - value) / bound is at most this.
    pub gap: f64,
    /// An allocation that the result is no worse than.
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
    options.check()?;
    Packing::from_winners(auction, &options.start)?;
    let scale = Scale::of(auction.largest_value());
    let scaled =
        auction.with_values(auction.values().iter().map(|value| scale.down(value.max(0.0))).collect())?;
    let grain = Grain::of(auction.values().iter().copied(), |unit| scale.down(unit));
    let mut outcome =
        solve_packing(&scaled, grain, 0.0, options, budget, &mut |now| observer(scale.restore(now)));
    // Bids outside every core, or too small to count, still take the goods that are left.
    let mut packing = Packing::from_winners(auction, &outcome.winners)?;
    let fitting: Vec<_> = auction.positive_bids().filter(|&bid| packing.fits(bid)).collect();
    _ = fill_by(&mut packing, fitting.into_iter(), |bid| auction.value(bid), &Budget::unlimited());
    outcome.winners = packing.winners();
    Ok(scale.restore_outcome(outcome, auction.n_goods()))
}

/// The outcome for rows with ranges, which may have no allocation.
#[derive(Debug, Clone)]
pub struct RowOutcome {
    /// A price above 0 charges for a row's upper end, and one below 0 pays for its lower end.
    pub outcome: Outcome,
    /// Whether the winners are an allocation. If not, `optimal` says that it is proven that none exists.
    pub is_found: bool,
}

/// As [`solve`], for any auction. A start that is no allocation is ignored.
///
/// ```
/// use misdir_core::{Auction, BidId, Budget, Range, Rows, anytime};
///
/// // At least five bolts are to be bought, from lots of 3, 3 and 6 that cost 4, 4 and 9.
/// let lots = Auction::from_bundles(&[vec![0], vec![0], vec![0]], vec![-4.0, -4.0, -9.0])?;
/// let tender = Rows::new(lots.bundles(), Some(&[3, 3, 6]), lots.values().to_vec(), vec![Range::at_least(5)])?;
/// let found = anytime::solve_rows(tender, &anytime::Options::default(), &Budget::unlimited(), |_| true)?.outcome;
/// assert_eq!((found.winners, found.bound, found.optimal), (vec![BidId(0), BidId(1)], -8.0, true));
/// # Ok::<(), misdir_core::Error>(())
/// ```
pub fn solve_rows(
    rows: Rows,
    options: &Options,
    budget: &Budget,
    observer: impl FnMut(Progress) -> bool,
) -> Result<RowOutcome, Error> {
    solve_rows_with_source(rows, options, budget, observer, || Ok(None))
}

/// As [`solve_rows`], beside another solver. `source` runs on this thread about every 20 ms, and may return
/// winners that were found elsewhere. They are taken if they are a better allocation. Its error ends the search.
pub fn solve_rows_with_source(
    rows: Rows,
    options: &Options,
    budget: &Budget,
    mut observer: impl FnMut(Progress) -> bool,
    mut source: impl FnMut() -> Result<Option<Vec<BidId>>, Stop>,
) -> Result<RowOutcome, Error> {
    options.check()?;
    let start = columns_of(&rows, options.start.clone())?;
    let scale = Scale::of(rows.typical_amount());
    let has_amounts = rows.amounts().any(|amount| amount != 0.0);
    let grain = if has_amounts {
        Grain::of(rows.amounts().map(f64::abs), |unit| scale.down(unit))
    } else {
        Grain::WHOLE
    };
    let rows = &rows.with_amounts(|amount| scale.down(amount));
    let mut observe = |now: Progress| observer(scale.restore(now));
    let outcome = if let Some(disguise) = Disguise::of(rows).filter(|_| !rows.ties_go_to_earliest()) {
        let start = if rows.worth(&start).is_some() { disguise.packing_of(&start) } else { Vec::new() };
        solve_disguised(rows, &disguise, grain, &Options { start, ..options.clone() }, budget, &mut observe)
    } else {
        let bound = rows.price_bound(&vec![0.0; rows.n_rows()]).0;
        let standing = Standing::new(rows, grain, rows.least_worth(), bound, options.gap);
        let mut source = || Ok(source()?.and_then(|bids| columns_of(rows, bids).ok()));
        run::run(standing, &Options { start, ..options.clone() }, budget, &mut observe, &mut source)
    };
    Ok(RowOutcome {
        is_found: rows.worth(&outcome.winners).is_some(),
        outcome: scale.restore_outcome(outcome, rows.n_rows()),
    })
}

/// These bids and the auxiliary columns that follow from them, ascending.
fn columns_of(rows: &Rows, mut bids: Vec<BidId>) -> Result<Vec<BidId>, Error> {
    bids.sort_unstable();
    bids.dedup();
    match bids.last().filter(|bid| bid.index() >= rows.n_bids()) {
        Some(bid) => Err(Error::Invalid(format!("there is no bid {}", bid.0))),
        None => Ok(rows.completed(bids)),
    }
}

fn solve_packing(
    auction: &Auction,
    grain: Grain,
    offset: f64,
    options: &Options,
    budget: &Budget,
    observer: &mut dyn FnMut(Progress) -> bool,
) -> Outcome {
    let mut start: Vec<_> = options.start.iter().copied().filter(|&bid| auction.value(bid) > 0.0).collect();
    start.sort_unstable();
    let bound = accurate_sum(auction.values().iter().copied());
    let standing = Standing { offset, ..Standing::new(auction, grain, 0.0, bound, options.gap) };
    run::run(standing, &Options { start, ..options.clone() }, budget, observer, &mut || Ok(None))
}

fn solve_disguised(
    rows: &Rows,
    disguise: &Disguise,
    grain: Grain,
    options: &Options,
    budget: &Budget,
    observer: &mut dyn FnMut(Progress) -> bool,
) -> Outcome {
    // Set packing expects its largest value to be about 1.
    let (scale, offset) = (Scale::of(disguise.auction.largest_value()), disguise.offset);
    let savings = disguise.auction.values().iter().map(|&value| scale.down(value)).collect();
    let auction = Auction::from_parts(disguise.auction.bundles().clone(), savings, rows.n_rows());
    let mut observe = |now: Progress| {
        let (winners, now) = (&disguise.lift(now.winners), scale.restore(now));
        observer(Progress { winners, value: now.value + offset, bound: now.bound + offset })
    };
    let found = solve_packing(
        &auction,
        grain.scaled(|unit| scale.down(unit)),
        scale.down(offset),
        options,
        budget,
        &mut observe,
    );
    let found = scale.restore_outcome(found, rows.n_rows());
    Outcome {
        winners: disguise.lift(&found.winners),
        bound: found.bound + offset,
        prices: disguise.lift_prices(rows, &found.prices),
        ..found
    }
}

impl Options {
    fn check(&self) -> Result<(), Error> {
        if self.threads == 0 || !(0.0..1.0).contains(&self.gap) {
            return Err(Error::Invalid("threads must be at least 1, and gap from 0 to below 1".into()));
        }
        Ok(())
    }
}
