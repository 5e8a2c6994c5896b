//! The course of a solve: an opening, the planner's tasks on all threads, and last the ties.
//!
//! The opening depends on nothing but the auction, so it also decides ties.

use std::time::Duration;

use super::form::{Form, Pricing, Proving};
use super::planner::Planner;
use super::standing::Standing;
use super::{Options, Outcome, Part, Progress, crew};
use crate::exact::Goal;
use crate::model::budget::Meter;
use crate::{BidId, Budget, Stop};

crate::settings! {
    /// Up to this size, the opening finishes the prices and tries a proof of so many steps before any thread starts.
    most_bids_for_early_proof: usize = 400,
    most_entries_for_early_proof: usize = 20_000,
    early_proof_steps: u64 = 10_000_000,
    /// In a smaller auction the first allocation is found in less time than it takes to start a thread for the prices.
    least_entries_for_two_threads: usize = 20_000,
    /// In a larger auction a short search achieves nothing.
    most_bids_for_opening_search: usize = 20_000,
    /// Settling ties gets so many steps, and so many times those of the solve.
    tie_steps: u64 = 1_000_000_000,
    tie_steps_a_step: u64 = 3,
}

/// How often the source of allocations is asked.
const ASK_EVERY: Duration = Duration::from_millis(20);

/// It may return an allocation that was found elsewhere, ascending.
pub type Source<'a> = &'a mut dyn FnMut() -> Result<Option<Vec<BidId>>, Stop>;

/// `observer` sees each improvement once there is an allocation.
pub fn run<F: Form>(
    mut standing: Standing<F>,
    options: &Options,
    budget: &Budget,
    observer: &mut dyn FnMut(Progress) -> bool,
    source: Source,
) -> Outcome {
    let (mut shown, mut next_ask) = ((0.0, f64::INFINITY), ASK_EVERY);
    let mut observe = |standing: &mut Standing<F>| {
        if budget.elapsed() >= next_ask && !standing.is_done() {
            next_ask = budget.elapsed() + ASK_EVERY;
            if let Some(winners) = source()? {
                standing.offer(&winners);
            }
        }
        let now = (standing.value, standing.safe_bound());
        let is_new = standing.is_found && std::mem::replace(&mut shown, now) != now;
        let goes_on =
            !is_new || observer(Progress { winners: &standing.winners, value: now.0, bound: now.1 });
        if goes_on { Ok(()) } else { Err(Stop::Interrupted) }
    };
    let mut outcome = Outcome {
        winners: Vec::new(),
        bound: standing.bound,
        prices: Vec::new(),
        optimal: false,
        ties_settled: false,
        stop: None,
        iterations: 0,
    };
    let stop = search(&mut standing, options, budget, &mut observe, &mut outcome).err();
    if stop != Some(Stop::Interrupted) {
        _ = observe(&mut standing);
    }
    Outcome {
        bound: standing.safe_bound(),
        optimal: standing.is_optimal(),
        stop: stop.filter(|&stop| stop == Stop::Interrupted || !standing.is_done()),
        winners: standing.winners,
        ..outcome
    }
}

fn search<F: Form>(
    standing: &mut Standing<F>,
    options: &Options,
    budget: &Budget,
    observe: &mut dyn FnMut(&mut Standing<F>) -> Result<(), Stop>,
    outcome: &mut Outcome,
) -> Result<(), Stop> {
    let meter = &mut budget.meter();
    // The start is kept out of `opening`, which must depend on the auction alone.
    let mut opening = standing.clone();
    let auction = standing.auction;
    let first_allocation = || {
        let Some(first) = auction.greedy(budget) else {
            standing.tighten(standing.value);
            return false;
        };
        opening.offer(&first);
        standing.offer(&options.start);
        standing.offer(&opening.winners);
        // Where any allocation is as good as another, the first one is optimal already, and no prices are needed.
        options.settle_ties || !(standing.is_optimal() && standing.is_found)
    };
    // The first allocation and the first prices do not depend on each other, and the search waits for both.
    let at_once = options.threads > 1 && auction.n_entries() >= SETTINGS.least_entries_for_two_threads;
    let priced =
        crew::side_by_side(budget, at_once, first_allocation, |budget| price(auction, &mut budget.meter()));
    let Some((pricer, guide)) = priced else { return budget.check() };
    opening.tighten(pricer.best().0);
    opening.offer(pricer.winners());
    standing.catch_up(&opening);
    outcome.prices = pricer.best().1.to_vec();
    let guide = guide?;
    observe(standing)?;

    if is_worth_opening(&opening, options) {
        F::open(&mut opening, &guide, meter);
        standing.catch_up(&opening);
        observe(standing)?;
    }
    let mut prover = None;
    if is_small(standing.auction) && !standing.is_done() && !options.without.contains(&Part::Proof) {
        prover = prove(standing, standing.goal(), pricer.best().1, SETTINGS.early_proof_steps, meter)?;
    }

    let mut planner = Planner::new(standing, options, guide, pricer, prover);
    let worked = crew::work(&mut planner, options.threads, budget, observe);
    let (pricer, steps) = (planner.pricer, planner.steps);
    outcome.iterations = planner.iterations;

    let Some(mut pricer) = pricer else { return worked };
    let settles = worked.is_ok() && standing.is_optimal() && standing.is_found;
    let priced = if settles { pricer.finish(meter) } else { Ok(()) };
    outcome.prices = pricer.best().1.to_vec();
    if settles && priced.is_ok() && options.settle_ties {
        opening.offer(pricer.winners());
        let steps = SETTINGS.tie_steps + SETTINGS.tie_steps_a_step * steps;
        outcome.ties_settled = settle_ties(standing, opening, &outcome.prices, steps, meter)?;
    }
    worked.and(priced)
}

fn is_small(auction: impl Form) -> bool {
    auction.n_bids() <= SETTINGS.most_bids_for_early_proof
        && auction.n_entries() < SETTINGS.most_entries_for_early_proof
}

fn is_worth_opening<F: Form>(opening: &Standing<F>, options: &Options) -> bool {
    let (auction, is_needed) = (opening.auction, options.settle_ties || options.start.is_empty());
    let suits = !auction.ties_go_to_earliest() && auction.n_bids() <= SETTINGS.most_bids_for_opening_search;
    is_needed && suits && !opening.is_optimal()
}

/// The first prices, and a guide from them unless the budget ends.
fn price<F: Form>(auction: F, meter: &mut Meter) -> (F::Pricer, Result<F::Guide, Stop>) {
    let mut pricer = auction.pricer();
    let mut priced = meter.limited(F::STEPS_BEFORE_SEARCH, |meter| pricer.approximate(meter));
    let mut guide = priced.map(|()| auction.guide(&pricer));
    if is_small(auction) {
        priced = priced.and_then(|()| pricer.finish(meter));
        if F::IS_GUIDED_BY_FINAL_PRICES {
            guide = priced.map(|()| auction.guide(&pricer));
        }
    }
    (pricer, priced.and(guide))
}

/// Runs the exact solver for at most `steps`. Returns it unless it has finished.
fn prove<F: Form>(
    standing: &mut Standing<F>,
    goal: Goal,
    prices: &[f64],
    steps: u64,
    meter: &mut Meter,
) -> Result<Option<F::Prover>, Stop> {
    let mut prover = standing.auction.prover(prices, &standing.winners, goal, meter)?;
    let finished = meter.limited(steps, |meter| prover.advance(meter));
    standing.offer(&prover.winners());
    if !goal.first_only {
        standing.tighten(prover.bound());
    }
    Ok((!finished?).then_some(prover))
}

/// Replaces proven winners by optimal ones that owe nothing to seed, threads, start or timing: the first that a
/// fixed procedure finds from the `opening`. Returns whether it found them in `steps`.
fn settle_ties<F: Form>(
    standing: &mut Standing<F>,
    mut opening: Standing<F>,
    prices: &[f64],
    steps: u64,
    meter: &mut Meter,
) -> Result<bool, Stop> {
    let tie = standing.tie();
    if standing.auction.ties_go_to_earliest() {
        standing.winners = standing.auction.earliest(standing.winners.clone(), tie, prices, meter)?;
        return Ok(true);
    }
    if opening.value < tie.target {
        prove(&mut opening, tie, prices, steps, meter)?;
    }
    let settled = opening.value >= tie.target;
    if settled {
        standing.winners = opening.winners;
    }
    Ok(settled)
}
