//! The heuristics that find an allocation whatever the rows: each builds a choice of bids, and Feasibility Jump
//! repairs it.

use rand::{RngExt, SeedableRng};

use super::greedy::{Taken, greedy, polish};
use super::guide::RowGuide;
use super::jump::jump;
use super::propagation::fix_and_propagate;
use crate::exact::rows::Remainder;
use crate::greedy::sorted_by;
use crate::model::assignment::Assignment;
use crate::model::budget::Meter;
use crate::{BidId, Random, Rows, Stop};

crate::settings! {
    /// Before there are prices, a repair gets so many steps for each entry, within this range.
    steps_an_entry: u64 = 100,
    steps_within: (u64, u64) = (50_000, 5_000_000),
    /// Fix-and-propagate gets so many steps for each entry. Beyond so many entries it waits for the prices.
    propagation_steps_an_entry: u64 = 200,
    most_entries_before_prices: usize = 500_000,
    /// The most noise that is added to the values of the LP before the bids are sorted by them.
    blur: f64 = 0.5,
}

/// An allocation that depends on the rows alone, ascending; or else any columns. `None` if presolve shows that there is
/// no allocation.
pub fn first_allocation(rows: &Rows, meter: &mut Meter) -> Result<Option<Vec<BidId>>, Stop> {
    let mut assignment = Assignment::new(rows, &[]);
    // In a sale, the part of the greedy that is done by a stop is an allocation too.
    if greedy(&mut assignment, Taken::Any, meter).is_err()
        || rows.n_entries() > SETTINGS.most_entries_before_prices
    {
        return Ok(Some(assignment.columns()));
    }
    let has_quantities = rows.ranges.iter().any(|range| range.lower > 1);
    if has_quantities && assignment.broken_rows().any(|row| !rows.sizes().has_negative[row]) {
        assignment = Assignment::new(rows, &[]);
        greedy(&mut assignment, Taken::Completing, meter)?;
        greedy(&mut assignment, Taken::Any, meter)?;
    }
    let (least, most) = SETTINGS.steps_within;
    let steps = (SETTINGS.steps_an_entry * rows.n_entries() as u64).clamp(least, most);
    let (random, usual_gain) = (&mut Random::seed_from_u64(0), rows.typical_amount());
    if !meter.apart(steps, |meter| jump(&mut assignment, &[], usual_gain, random, meter))? {
        if Remainder::new(rows, rows.bids().collect(), Vec::new(), meter)?.is_none() {
            return Ok(None);
        }
        // The worst bids come first. They are often those that always fit, such as keeping what one has.
        let bids = rows.bids().filter(|&bid| rows.is_bid(bid));
        let order = sorted_by(bids, |bid| -rows.gains[bid] / f64::from(rows.sizes().of_bids[bid]));
        assignment = Assignment::new(rows, &propagate(rows, &order, meter)?);
        if !meter.apart(steps, |meter| jump(&mut assignment, &[], usual_gain, random, meter))? {
            return Ok(Some(Vec::new()));
        }
    }
    // A stop leaves an allocation, which is all that the caller needs.
    _ = polish(&mut assignment, meter);
    Ok(Some(assignment.columns()))
}

/// Fix-and-propagate in the order of the LP's solution, with noise; then a repair of so many steps.
pub fn dive(guide: &RowGuide, steps: u64, random: &mut Random, meter: &mut Meter) -> Option<Vec<BidId>> {
    let (rows, blur) = (guide.rows, SETTINGS.blur * random.random::<f64>().powi(2));
    let rank = |bid: BidId| {
        let closeness = guide.mean_gain / (guide.mean_gain + (-guide.surpluses[bid]).max(0.0));
        (f64::from(guide.shares[bid]) + 0.1 * closeness) * (1.0 + blur * random.random_range(-1.0..1.0))
    };
    let ranks: Vec<_> = rows.bids().map(rank).collect();
    meter.spend(60 * rows.n_bids()).ok()?;
    let order = sorted_by(rows.bids().filter(|&bid| rows.is_bid(bid)), |bid| ranks[bid]);
    repair(guide, &propagate(rows, &order, meter).ok()?, steps, random, meter)
}

/// An allocation near these columns, ascending, if so many steps find one.
pub fn repair(
    guide: &RowGuide,
    columns: &[BidId],
    steps: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Option<Vec<BidId>> {
    let mut assignment = Assignment::new(guide.rows, columns);
    let is_found =
        meter.apart(steps, |meter| jump(&mut assignment, &guide.prices, guide.mean_gain, random, meter));
    is_found.ok()?.then(|| {
        _ = polish(&mut assignment, meter);
        assignment.columns()
    })
}

fn propagate(rows: &Rows, order: &[BidId], meter: &mut Meter) -> Result<Vec<BidId>, Stop> {
    let steps = SETTINGS.steps_within.0
        + SETTINGS.propagation_steps_an_entry * (rows.n_entries() + rows.n_rows()) as u64;
    meter.apart(steps, |meter| fix_and_propagate(rows, order, meter))
}
