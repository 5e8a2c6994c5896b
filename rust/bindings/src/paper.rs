//! The algorithms of the paper, and the critical values of its Greedy-1.

use misdir_core::greedy::Key;
use misdir_core::{BidId, critical, exchange, rounding};
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::auction::Problem;
use crate::run::{Array, Limits, bid_ids, positions, refuse, status, within};

type Status = Option<&'static str>;
type Trace = Vec<(Vec<u32>, Vec<u32>, f64, f64)>;

#[pyfunction]
pub fn greedy<'py>(
    py: Python<'py>,
    problem: &Problem,
    number: u8,
    limits: Limits,
) -> PyResult<(Array<'py, i64>, Status)> {
    let key = Key::numbered(number).map_err(refuse)?;
    let (packing, stop) = within(py, limits, |budget| misdir_core::greedy::greedy(&problem.0, key, budget))?;
    Ok((positions(py, &packing.winners()), status(stop)))
}

#[pyfunction]
pub fn critical_values<'py>(py: Python<'py>, problem: &Problem) -> Array<'py, f64> {
    py.detach(|| critical::critical_values(&problem.0)).into_pyarray(py)
}

/// Misdirect, or Misdirect-noGreed where `k` is None. `search` holds ell, alpha and whether to trace.
#[pyfunction]
pub fn exchange_search<'py>(
    py: Python<'py>,
    problem: &Problem,
    search: (usize, f64, bool),
    k: Option<u64>,
    start: Option<PyReadonlyArray1<i64>>,
    limits: Limits,
) -> PyResult<(Array<'py, i64>, Status, u64, Trace)> {
    let (ell, alpha, trace) = search;
    let options = exchange::Options { ell, alpha, trace };
    let start = start.as_ref().map(bid_ids).transpose()?;
    let outcome = within(py, limits, |budget| match k {
        Some(k) => exchange::misdirect(&problem.0, &options, k, start.as_deref(), budget),
        None => exchange::misdirect_nogreed(&problem.0, &options, start.as_deref().unwrap_or(&[]), budget),
    })?
    .map_err(refuse)?;
    let numbers = |bids: &[BidId]| bids.iter().map(|bid| bid.0).collect();
    let trace = outcome
        .trace
        .iter()
        .map(|step| (numbers(&step.entered), numbers(&step.evicted), step.value, step.objective));
    Ok((positions(py, &outcome.winners), status(outcome.stop), outcome.exchanges, trace.collect()))
}

/// `rounding` holds the rounds, lambda, whether to repair, and the seed.
#[pyfunction]
pub fn round_shares<'py>(
    py: Python<'py>,
    problem: &Problem,
    shares: PyReadonlyArray1<f64>,
    rounding: (u64, Option<f64>, bool, u64),
    limits: Limits,
) -> PyResult<(Array<'py, i64>, Status, f64, u64)> {
    let (rounds, lambda, repair, seed) = rounding;
    let (shares, options) = (shares.to_vec()?, rounding::Options { rounds, lambda, repair, seed });
    let outcome = within(py, limits, |budget| rounding::round(&problem.0, &shares, &options, budget))?
        .map_err(refuse)?;
    Ok((positions(py, &outcome.winners), status(outcome.stop), outcome.lambda, outcome.feasible_rounds))
}
