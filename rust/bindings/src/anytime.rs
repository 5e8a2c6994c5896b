//! The anytime solver.

use std::sync::OnceLock;

use misdir_core::anytime::{Options, Progress, RowOutcome, solve, solve_rows_with_source};
use misdir_core::{BidId, Budget, Error, Stop};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::rows::{Open, Stated, StatedRows};
use crate::run::{Array, Limits, Owned, bid_ids, positions, refuse, status, within};

#[derive(FromPyObject)]
pub struct Settings {
    threads: usize,
    seed: u64,
    gap: f64,
    settle_ties: bool,
    /// The parts to leave out.
    without: Vec<String>,
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Solved {
    winners: Owned<i64>,
    /// Whether the winners are an allocation.
    found: bool,
    status: &'static str,
    bound: f64,
    prices: Owned<f64>,
    iterations: u64,
    ties_settled: bool,
    seconds: f64,
}

/// `observer` gets winners, value and bound after each improvement; a true answer ends the search.
/// `source` is asked about every 20 ms for an allocation from elsewhere, unless the problem is set packing.
#[pyfunction]
#[pyo3(signature = (problem, settings, start, observer, limits, source=None))]
pub fn anytime(
    py: Python,
    problem: Stated,
    settings: Settings,
    start: PyReadonlyArray1<i64>,
    observer: Py<PyAny>,
    limits: Limits,
    source: Option<Py<PyAny>>,
) -> PyResult<Solved> {
    let Settings { threads, seed, gap, settle_ties, without } = settings;
    let without = without.iter().map(|name| name.parse()).collect::<Result<_, _>>().map_err(refuse)?;
    let options = Options { threads, seed, gap, settle_ties, without, start: bid_ids(&start)? };
    // An exception in either function ends the search, and is raised after it.
    let raised = OnceLock::new();
    let observe = |winners: &[BidId], now: Progress| {
        let ask =
            |py: Python| observer.call1(py, (positions(py, winners), now.value, now.bound))?.is_truthy(py);
        Python::attach(ask).map_err(|error| raised.set(error)).is_ok_and(|stops| !stops)
    };
    let offer = || {
        let Some(source) = &source else { return Ok(None) };
        let ask = |py: Python| {
            let offered: Option<PyReadonlyArray1<i64>> = source.call0(py)?.extract(py)?;
            offered.as_ref().map(bid_ids).transpose()
        };
        Python::attach(ask).map_err(|error| {
            _ = raised.set(error);
            Stop::Interrupted
        })
    };
    let (outcome, elapsed) = match problem {
        Stated::Packing(problem) => {
            let auction = &problem.get().0;
            within(py, limits, |budget| {
                let outcome = solve(auction, &options, budget, |now| observe(now.winners, now));
                (outcome.map(|outcome| RowOutcome { outcome, is_found: true }), budget.elapsed())
            })?
        }
        Stated::Rows(rows) => {
            let parts = rows.parts()?;
            within(py, limits, |budget| {
                (
                    parts.open().and_then(|open| on_rows(open, options, budget, observe, offer)),
                    budget.elapsed(),
                )
            })?
        }
    };
    let RowOutcome { outcome, is_found } = outcome.map_err(refuse)?;
    if let Some(error) = raised.into_inner().filter(|error| !error.is_instance_of::<PyKeyboardInterrupt>(py))
    {
        return Err(error);
    }
    let status = match (status(outcome.stop), outcome.optimal, is_found) {
        (Some(interrupted @ "interrupted"), ..) => interrupted,
        (_, true, true) => "optimal",
        (_, true, false) => "infeasible",
        (_, false, false) => "unknown",
        (other, ..) => other.unwrap_or("feasible"),
    };
    Ok(Solved {
        winners: positions(py, &outcome.winners).unbind(),
        found: is_found,
        status,
        bound: outcome.bound,
        prices: outcome.prices.into_pyarray(py).unbind(),
        iterations: outcome.iterations,
        ties_settled: outcome.ties_settled,
        seconds: elapsed.as_secs_f64(),
    })
}

fn on_rows(
    Open { rows, numbering }: Open,
    options: Options,
    budget: &Budget,
    mut observe: impl FnMut(&[BidId], Progress) -> bool,
    mut source: impl FnMut() -> Result<Option<Vec<BidId>>, Stop>,
) -> Result<RowOutcome, Error> {
    let options = Options { start: numbering.among_open(&options.start), ..options };
    let mut solved = solve_rows_with_source(
        rows,
        &options,
        budget,
        |now| observe(&numbering.lift(now.winners), now),
        || Ok(source()?.map(|bids| numbering.among_open(&bids))),
    )?;
    solved.outcome.winners = numbering.lift(&solved.outcome.winners);
    Ok(solved)
}

/// Takes each candidate in turn into an allocation, or out of it, unless that breaks a row or loses worth.
#[pyfunction]
pub fn flip_freely<'py>(
    py: Python<'py>,
    rows: StatedRows,
    winners: PyReadonlyArray1<i64>,
    candidates: PyReadonlyArray1<i64>,
) -> PyResult<Array<'py, i64>> {
    let (parts, winners, candidates) = (rows.parts()?, bid_ids(&winners)?, bid_ids(&candidates)?);
    let flipped = py.detach(|| {
        let Open { rows, numbering } = parts.open()?;
        let (winners, candidates) = (numbering.among_open(&winners), numbering.among_open(&candidates));
        rows.flip_freely(&winners, &candidates).map(|bids| numbering.lift(&bids))
    });
    Ok(positions(py, &flipped.map_err(refuse)?))
}
