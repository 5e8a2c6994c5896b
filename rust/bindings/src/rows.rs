//! Rows with ranges, from the arrays of `misdir.model.rows.Rows`.

use misdir_core::{Auction, BidId, Error, Range, Rows};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::auction::Problem;

/// From here on, an end of a range is open.
const UNBOUNDED: i64 = 1 << 62;

#[derive(FromPyObject)]
pub struct StatedRows<'py> {
    pattern: Bound<'py, Problem>,
    units: Option<PyReadonlyArray1<'py, i64>>,
    lower: PyReadonlyArray1<'py, i64>,
    upper: PyReadonlyArray1<'py, i64>,
    gains: PyReadonlyArray1<'py, f64>,
    allowed: PyReadonlyArray1<'py, bool>,
    forced: PyReadonlyArray1<'py, bool>,
    fines: Option<PyReadonlyArray1<'py, f64>>,
}

#[derive(FromPyObject)]
pub enum Stated<'py> {
    Packing(Bound<'py, Problem>),
    Rows(StatedRows<'py>),
}

/// Stated rows, for use without the GIL.
pub struct Parts<'a> {
    pattern: &'a Auction,
    units: Option<&'a [i64]>,
    gains: Vec<f64>,
    ranges: Vec<Range>,
    numbering: Numbering,
}

/// What is left to decide once the forced bids have won and the barred ones have lost.
pub struct Open {
    pub rows: Rows,
    pub numbering: Numbering,
}

pub struct Numbering {
    pub open: Vec<BidId>,
    forced: Vec<BidId>,
}

impl StatedRows<'_> {
    pub fn parts(&self) -> PyResult<Parts<'_>> {
        let end = |end: i64| {
            if end.unsigned_abs() < UNBOUNDED as u64 {
                end.into()
            } else {
                Range::OPEN * i128::from(end.signum())
            }
        };
        let fines = self.fines.as_ref().map(|fines| fines.as_array());
        let fine =
            |row: usize| fines.as_ref().and_then(|fines| fines.get(row).copied()).unwrap_or(f64::INFINITY);
        let ends = self.lower.as_array().into_iter().zip(self.upper.as_array()).enumerate();
        let ranges = ends.map(|(row, (&lower, &upper))| Range {
            lower: end(lower),
            upper: end(upper),
            fine: fine(row),
        });
        let pattern = &self.pattern.get().0;
        let with = |is_in: fn(bool, bool) -> bool| {
            let flags = self.allowed.as_array().into_iter().zip(self.forced.as_array());
            pattern
                .bids()
                .zip(flags)
                .filter(|(_, (allowed, forced))| is_in(**allowed, **forced))
                .map(|each| each.0)
                .collect()
        };
        Ok(Parts {
            pattern,
            units: self.units.as_ref().map(|units| units.as_slice()).transpose()?,
            gains: self.gains.as_array().to_vec(),
            ranges: ranges.collect(),
            numbering: Numbering {
                open: with(|allowed, forced| allowed && !forced),
                forced: with(|_, forced| forced),
            },
        })
    }
}

impl Parts<'_> {
    pub fn open(self) -> Result<Open, Error> {
        let Self { pattern, units, gains, ranges, numbering } = self;
        let whole = Rows::new(pattern.bundles(), units, gains, ranges)?;
        let is_all = numbering.open.len() == whole.n_bids();
        Ok(Open {
            rows: if is_all { whole } else { whole.restricted_to(&numbering.open, &numbering.forced) },
            numbering,
        })
    }
}

impl Numbering {
    pub fn among_open(&self, bids: &[BidId]) -> Vec<BidId> {
        bids.iter()
            .filter_map(|bid| self.open.binary_search(bid).ok())
            .map(|place| BidId(place as u32))
            .collect()
    }

    /// The winners of the whole, ascending.
    pub fn lift(&self, winners: &[BidId]) -> Vec<BidId> {
        let mut all: Vec<_> =
            winners.iter().map(|&bid| self.open[bid]).chain(self.forced.iter().copied()).collect();
        all.sort_unstable();
        all
    }
}
