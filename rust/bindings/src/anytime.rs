//! The anytime solver.

use misdir_core::anytime::{Options, Progress, solve};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::auction::Problem;
use crate::run::{Array, Limits, bid_ids, positions, refuse, status, within};

type Answer<'py> = (Array<'py, i64>, &'static str, f64, Array<'py, f64>, u64, bool);

/// Returns winners, status, bound, prices, iterations and whether ties are settled.
/// `settings` holds threads, seed, gap, whether to settle ties, and the parts to leave out.
/// `observer` gets winners, value and bound after each improvement; a true answer ends the search.
#[pyfunction]
pub fn anytime<'py>(
    py: Python<'py>,
    problem: &Problem,
    settings: (usize, u64, f64, bool, Vec<String>),
    start: PyReadonlyArray1<i64>,
    observer: Py<PyAny>,
    limits: Limits,
) -> PyResult<Answer<'py>> {
    let (threads, seed, gap, settle_ties, without) = settings;
    let without = without.iter().map(|name| name.parse()).collect::<Result<_, _>>().map_err(refuse)?;
    let options = Options { threads, seed, gap, settle_ties, without, start: bid_ids(&start)? };
    let mut raised = None;
    let observe = |now: Progress| {
        let ask = |py: Python| {
            observer.call1(py, (positions(py, now.winners), now.value, now.bound))?.is_truthy(py)
        };
        Python::attach(ask).map_or_else(|error| raised.replace(error).is_some(), |stops| !stops)
    };
    let outcome =
        within(py, limits, |budget| solve(&problem.0, &options, budget, observe))?.map_err(refuse)?;
    if let Some(error) = raised.filter(|error| !error.is_instance_of::<PyKeyboardInterrupt>(py)) {
        return Err(error);
    }
    let status = match status(outcome.stop) {
        Some(interrupted @ "interrupted") => interrupted,
        _ if outcome.optimal => "optimal",
        other => other.unwrap_or("feasible"),
    };
    let (winners, prices) = (positions(py, &outcome.winners), outcome.prices.into_pyarray(py));
    Ok((winners, status, outcome.bound, prices, outcome.iterations, outcome.ties_settled))
}
