//! The algorithms of the paper, and the critical values of its Greedy-1.

use misdir_core::greedy::Key;
use misdir_core::{BidId, critical, exchange, rounding};
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::auction::Problem;
use crate::run::{Array, Limits, Owned, bid_ids, positions, refuse, status, within};

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Filled {
    winners: Owned<i64>,
    stop: Option<&'static str>,
}

#[pyfunction]
pub fn greedy(py: Python, problem: &Problem, number: u8, limits: Limits) -> PyResult<Filled> {
    let key = Key::numbered(number).map_err(refuse)?;
    let (packing, stop) = within(py, limits, |budget| misdir_core::greedy::greedy(&problem.0, key, budget))?;
    Ok(Filled { winners: positions(py, &packing.winners()).unbind(), stop: status(stop) })
}

#[pyfunction]
pub fn critical_values<'py>(py: Python<'py>, problem: &Problem) -> Array<'py, f64> {
    py.detach(|| critical::critical_values(&problem.0)).into_pyarray(py)
}

#[derive(FromPyObject)]
pub struct Search {
    ell: usize,
    alpha: f64,
    /// Misdirect-noGreed has none.
    k: Option<u64>,
    trace: bool,
}

#[pyclass(frozen, get_all, module = "misdir._core")]
#[derive(Clone)]
pub struct Step {
    entered: Vec<u32>,
    evicted: Vec<u32>,
    value: f64,
    objective: f64,
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Exchanged {
    winners: Owned<i64>,
    stop: Option<&'static str>,
    exchanges: u64,
    trace: Vec<Step>,
}

#[pyfunction]
pub fn exchange_search(
    py: Python,
    problem: &Problem,
    search: Search,
    start: Option<PyReadonlyArray1<i64>>,
    limits: Limits,
) -> PyResult<Exchanged> {
    let Search { ell, alpha, k, trace } = search;
    let options = exchange::Options { ell, alpha, trace };
    let start = start.as_ref().map(bid_ids).transpose()?;
    let outcome = within(py, limits, |budget| match k {
        Some(k) => exchange::misdirect(&problem.0, &options, k, start.as_deref(), budget),
        None => exchange::misdirect_nogreed(&problem.0, &options, start.as_deref().unwrap_or(&[]), budget),
    })?
    .map_err(refuse)?;
    let numbers = |bids: &[BidId]| bids.iter().map(|bid| bid.0).collect();
    let trace = outcome.trace.iter().map(|step| Step {
        entered: numbers(&step.entered),
        evicted: numbers(&step.evicted),
        value: step.value,
        objective: step.objective,
    });
    Ok(Exchanged {
        winners: positions(py, &outcome.winners).unbind(),
        stop: status(outcome.stop),
        exchanges: outcome.exchanges,
        trace: trace.collect(),
    })
}

#[derive(FromPyObject)]
pub struct Rounding {
    rounds: u64,
    lam: Option<f64>,
    repair: bool,
    seed: u64,
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Rounded {
    winners: Owned<i64>,
    stop: Option<&'static str>,
    lam: f64,
    feasible_rounds: u64,
}

#[pyfunction]
pub fn round_shares(
    py: Python,
    problem: &Problem,
    shares: PyReadonlyArray1<f64>,
    rounding: Rounding,
    limits: Limits,
) -> PyResult<Rounded> {
    let Rounding { rounds, lam, repair, seed } = rounding;
    let (shares, options) = (shares.to_vec()?, rounding::Options { rounds, lambda: lam, repair, seed });
    let outcome = within(py, limits, |budget| rounding::round(&problem.0, &shares, &options, budget))?
        .map_err(refuse)?;
    Ok(Rounded {
        winners: positions(py, &outcome.winners).unbind(),
        stop: status(outcome.stop),
        lam: outcome.lambda,
        feasible_rounds: outcome.feasible_rounds,
    })
}
