//! The anytime solver.

use misdir_core::anytime::{Options, Progress, RowOutcome, solve, solve_rows};
use misdir_core::{BidId, Budget, Error};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::rows::{Open, Stated};
use crate::run::{Limits, Owned, bid_ids, positions, refuse, status, within};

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
#[pyfunction]
pub fn anytime(
    py: Python,
    problem: Stated,
    settings: Settings,
    start: PyReadonlyArray1<i64>,
    observer: Py<PyAny>,
    limits: Limits,
) -> PyResult<Solved> {
    let Settings { threads, seed, gap, settle_ties, without } = settings;
    let without = without.iter().map(|name| name.parse()).collect::<Result<_, _>>().map_err(refuse)?;
    let options = Options { threads, seed, gap, settle_ties, without, start: bid_ids(&start)? };
    let mut raised = None;
    let observe = |winners: &[BidId], now: Progress| {
        let ask =
            |py: Python| observer.call1(py, (positions(py, winners), now.value, now.bound))?.is_truthy(py);
        Python::attach(ask).map_or_else(|error| raised.replace(error).is_some(), |stops| !stops)
    };
    let (outcome, elapsed) = match problem {
        Stated::Packing(problem) => {
            let (auction, mut observe) = (&problem.get().0, observe);
            within(py, limits, |budget| {
                let outcome = solve(auction, &options, budget, |now| observe(now.winners, now));
                (outcome.map(|outcome| RowOutcome { outcome, is_found: true }), budget.elapsed())
            })?
        }
        Stated::Rows(rows) => {
            let parts = rows.parts()?;
            within(py, limits, |budget| {
                (parts.open().and_then(|open| on_rows(open, options, budget, observe)), budget.elapsed())
            })?
        }
    };
    let RowOutcome { outcome, is_found } = outcome.map_err(refuse)?;
    if let Some(error) = raised.filter(|error| !error.is_instance_of::<PyKeyboardInterrupt>(py)) {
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
) -> Result<RowOutcome, Error> {
    let options = Options { start: numbering.among_open(&options.start), ..options };
    let mut solved = solve_rows(rows, &options, budget, |now| observe(&numbering.lift(now.winners), now))?;
    solved.outcome.winners = numbering.lift(&solved.outcome.winners);
    Ok(solved)
}
