//! The algorithms of the paper, and the critical values of its Greedy-1.

use misdir_core::greedy::Key;
use misdir_core::{BidId, Budget, Error, Stop, critical, exchange, multi_unit, rounding, traps};
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::auction::Problem;
use crate::rows::{Open, Stated, StatedRows};
use crate::run::{Array, Limits, Owned, bid_ids, positions, refuse, status, timed_within, within};

/// Works on what is left once the forced bids have won.
fn on_open<T: Send>(
    py: Python,
    rows: &StatedRows,
    limits: Limits,
    work: impl FnOnce(Open, &Budget) -> Result<T, Error> + Send,
) -> PyResult<(T, f64)> {
    let parts = rows.parts()?;
    timed_within(py, limits, |budget| work(parts.open()?, budget))
}

#[pyclass(frozen, get_all, module = "misdir._core")]
pub struct Filled {
    winners: Owned<i64>,
    stop: Option<&'static str>,
    seconds: f64,
}

impl Filled {
    fn new(py: Python, ((winners, stop), seconds): ((Vec<BidId>, Option<Stop>), f64)) -> Self {
        Self { winners: positions(py, &winners).unbind(), stop: status(stop), seconds }
    }
}

#[pyfunction]
pub fn greedy(py: Python, problem: Stated, number: u8, limits: Limits) -> PyResult<Filled> {
    let key = Key::numbered(number).map_err(refuse)?;
    let found = match problem {
        Stated::Packing(problem) => {
            let auction = &problem.get().0;
            timed_within(py, limits, |budget| {
                let (packing, stop) = misdir_core::greedy::greedy(auction, key, budget);
                Ok((packing.winners(), stop))
            })?
        }
        Stated::Rows(rows) => on_open(py, &rows, limits, |open, budget| {
            multi_unit::greedy(&open.rows, key, budget)
                .map(|(winners, stop)| (open.numbering.lift(&winners), stop))
        })?,
    };
    Ok(Filled::new(py, found))
}

#[pyfunction]
pub fn rising_prices(py: Python, rows: StatedRows, limits: Limits) -> PyResult<Filled> {
    let found = on_open(py, &rows, limits, |open, budget| {
        multi_unit::rising_prices(&open.rows, budget)
            .map(|(winners, stop)| (open.numbering.lift(&winners), stop))
    })?;
    Ok(Filled::new(py, found))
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
    /// Only for set packing.
    is_literal: bool,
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
    seconds: f64,
}

impl Exchanged {
    fn new(py: Python, (outcome, seconds): (exchange::Outcome, f64)) -> Self {
        let numbers = |bids: &[BidId]| bids.iter().map(|bid| bid.0).collect();
        let trace = outcome.trace.iter().map(|step| Step {
            entered: numbers(&step.entered),
            evicted: numbers(&step.evicted),
            value: step.value,
            objective: step.objective,
        });
        Self {
            winners: positions(py, &outcome.winners).unbind(),
            stop: status(outcome.stop),
            exchanges: outcome.exchanges,
            trace: trace.collect(),
            seconds,
        }
    }
}

#[pyfunction]
pub fn exchange_search(
    py: Python,
    problem: Stated,
    search: Search,
    start: Option<PyReadonlyArray1<i64>>,
    limits: Limits,
) -> PyResult<Exchanged> {
    let Search { ell, alpha, k, trace, is_literal } = search;
    let options = exchange::Options { ell, alpha, trace };
    let start = start.as_ref().map(bid_ids).transpose()?;
    let outcome = match problem {
        Stated::Packing(problem) => {
            let auction = &problem.get().0;
            let scan = if is_literal { exchange::Scan::Literal } else { exchange::Scan::Pruned };
            timed_within(py, limits, |budget| match k {
                Some(k) => scan.misdirect(auction, &options, k, start.as_deref(), budget),
                None => scan.misdirect_nogreed(auction, &options, &start.unwrap_or_default(), budget),
            })?
        }
        Stated::Rows(rows) => on_open(py, &rows, limits, |Open { rows, numbering }, budget| {
            let start = start.map(|start| numbering.among_open(&start));
            let mut outcome = match k {
                Some(k) => multi_unit::misdirect(&rows, &options, k, start.as_deref(), budget),
                None => multi_unit::misdirect_nogreed(&rows, &options, &start.unwrap_or_default(), budget),
            }?;
            let moved =
                outcome.trace.iter_mut().flat_map(|step| step.entered.iter_mut().chain(&mut step.evicted));
            moved.for_each(|bid| *bid = numbering.open[*bid]);
            Ok(exchange::Outcome { winners: numbering.lift(&outcome.winners), ..outcome })
        })?,
    };
    Ok(Exchanged::new(py, outcome))
}

/// BestImp if `takes_best`, and otherwise SquareImp.
#[pyfunction]
pub fn claw_search(
    py: Python,
    problem: &Problem,
    takes_best: bool,
    start: Option<PyReadonlyArray1<i64>>,
    trace: bool,
    limits: Limits,
) -> PyResult<Exchanged> {
    let start = start.as_ref().map(bid_ids).transpose()?;
    let outcome = timed_within(py, limits, |budget| {
        if takes_best {
            exchange::bestimp(&problem.0, start.as_deref(), trace, budget)
        } else {
            exchange::squareimp(&problem.0, &start.unwrap_or_default(), trace, budget)
        }
    })?;
    Ok(Exchanged::new(py, outcome))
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
    seconds: f64,
}

#[pyfunction]
pub fn round_shares(
    py: Python,
    problem: Stated,
    shares: PyReadonlyArray1<f64>,
    rounding: Rounding,
    limits: Limits,
) -> PyResult<Rounded> {
    let Rounding { rounds, lam, repair, seed } = rounding;
    let (shares, options) = (shares.to_vec()?, rounding::Options { rounds, lambda: lam, repair, seed });
    let (outcome, seconds) = match problem {
        Stated::Packing(problem) => {
            let auction = &problem.get().0;
            timed_within(py, limits, |budget| rounding::round(auction, &shares, &options, budget))?
        }
        Stated::Rows(rows) => on_open(py, &rows, limits, |Open { rows, numbering }, budget| {
            let shares: Vec<_> =
                numbering.open.iter().filter_map(|bid| shares.get(bid.index()).copied()).collect();
            let outcome = multi_unit::round(&rows, &shares, &options, budget)?;
            Ok(rounding::Outcome { winners: numbering.lift(&outcome.winners), ..outcome })
        })?,
    };
    Ok(Rounded {
        winners: positions(py, &outcome.winners).unbind(),
        stop: status(outcome.stop),
        lam: outcome.lambda,
        feasible_rounds: outcome.feasible_rounds,
        seconds,
    })
}

#[derive(FromPyObject)]
pub struct Trap {
    winners: usize,
    d: usize,
    ell: usize,
    alpha: f64,
    moves: u64,
    seed: u64,
}

#[pyfunction]
pub fn search_trap(py: Python, trap: Trap, limits: Limits) -> PyResult<Problem> {
    let Trap { winners, d, ell, alpha, moves, seed } = trap;
    let (shape, options) =
        (traps::Shape { winners, d, moves, seed }, exchange::Options { ell, alpha, trace: false });
    within(py, limits, |budget| traps::search(&shape, &options, budget))?.map(Problem).map_err(refuse)
}
