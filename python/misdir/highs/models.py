"""The rows of an auction as an LP and as a MIP."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from misdir.highs.helper import Job
from misdir.model.checks import Floats, Ints
from misdir.model.money import common_decimals
from misdir.program.program import NONE, UNBOUNDED, ColumnKind, Program

# HiGHS works to absolute tolerances near 1e-6, so the largest cost is scaled to just below 2^17. Where the least
# difference between costs would then be below 2^-8, it goes up to 2^33.
LARGEST_COST_EXPONENTS = (17, 33)
LEAST_DIFFERENCE_EXPONENT = -8
LARGEST_ENTRY_EXPONENT = 20
# What a bound from HiGHS may be off by, in the scale of the costs.
BOUND_TOLERANCE = 1e-6
# At its default of 1e-6, HiGHS loses a cent in a limit on millions, and calls the wrong allocation optimal.
WHOLE_WITHIN = 1e-9
# With larger entries, one unit comes near those tolerances, and HiGHS has been seen to prove what is false.
LARGEST_TRUSTED_ENTRY = 10**6
# Where values have no common unit, HiGHS must tell apart allocations that differ by this share.
RESOLUTION = 1e-10


def has_moderate_entries(program: Program) -> bool:
    """Whether a bound or a proof from HiGHS can be believed, as far as the rows go."""
    largest = 1 if program.units is None else np.abs(program.units).max(initial=0)
    return bool(largest <= LARGEST_TRUSTED_ENTRY and program.recheck is None)


def request(rows: Program, *, integer: bool, **options: Any) -> dict[str, Any]:
    """A column for each column, then one for the units that each row with a fine lacks."""
    indptr, indices, units = rows.csr
    fines = np.empty(0) if rows.fines is None else rows.fines
    fined = np.flatnonzero(np.isfinite(fines))
    return {
        "costs": np.concatenate([rows.gains, -fines[fined]]),
        "lower": np.pad(rows.forced.astype(float), (0, len(fined))),
        "upper": np.concatenate([(rows.allowed | rows.forced) * rows.column_upper, rows.lower[fined]]).astype(float),
        # A total need not be declared whole: its link makes no use of a fraction.
        "integer": np.pad((rows.column_kinds != ColumnKind.TOTAL) & integer, (0, len(fined))),
        "indptr": np.concatenate([indptr, indptr[-1] + 1 + np.arange(len(fined))]).astype(np.int32),
        "indices": np.concatenate([indices, fined]).astype(np.int32),
        "entries": np.concatenate([units, np.ones(len(fined))]),
        "row_lower": np.where(rows.lower > -UNBOUNDED, rows.lower, -math.inf),
        "row_upper": np.where(rows.upper < UNBOUNDED, rows.upper, math.inf),
        "options": options,
    }


class _Scaled:
    """A request in numbers that suit HiGHS. All factors are powers of two, so nothing is rounded."""

    def __init__(self, model: dict[str, Any]) -> None:
        costs = np.where(model["upper"] > 0, model["costs"], 0.0)
        sizes = np.abs(costs[costs != 0])
        self.granularity = _granularity(sizes)
        self.exponent = _cost_exponent(sizes, self.granularity)
        largest = np.ones(len(model["row_upper"]))
        np.maximum.at(largest, model["indices"], np.abs(model["entries"]))
        self.row_factors = np.ldexp(1.0, np.minimum(0, LARGEST_ENTRY_EXPONENT - np.frexp(largest)[1]))
        self.request = model | {
            "costs": np.ldexp(costs, -self.exponent),
            "entries": model["entries"] * self.row_factors[model["indices"]],
            **{end: model[end] * self.row_factors for end in ("row_lower", "row_upper")},
        }


def _granularity(sizes: Floats) -> float:
    """A unit that all are multiples of, such as a cent; 0 if there is none."""
    if (places := common_decimals(sizes)) is None:
        return 0.0
    return float(max(np.gcd.reduce(np.round(sizes * 10.0**places).astype(np.int64)), 1) / 10**places)


def _cost_exponent(sizes: Floats, granularity: float) -> int:
    if not len(sizes):
        return 0
    difference = granularity or 1e-3 * sizes.min()
    usual, least = (math.frexp(sizes.max())[1] - each for each in LARGEST_COST_EXPONENTS)
    return max(least, min(usual, math.frexp(difference)[1] - LEAST_DIFFERENCE_EXPONENT))


@dataclass(frozen=True)
class Relaxation:
    """The optimum of the LP relaxation."""

    shares: Floats
    prices: Floats
    bound: float
    """Recomputed from the prices, so it holds whatever the LP's tolerances. Minus infinity if the LP is infeasible."""
    seconds: float


def relax(rows: Program, seconds: float | None) -> Relaxation | None:
    """None if the time runs out."""
    shares, prices = np.zeros(rows.n_columns), np.zeros(rows.n_rows)
    if not (rows.allowed | rows.forced).any() and (rows.fines is None or np.isinf(rows.fines).all()):
        return Relaxation(shares, prices, 0.0 if rows.admits(NONE) else -math.inf, 0.0)
    scaled = _Scaled(request(rows, integer=False))
    with Job(scaled.request, seconds) as job:
        if not job.wait():
            return None
    if job.is_infeasible:
        ray = job.report.get("ray", prices) * scaled.row_factors
        is_proven = has_moderate_entries(rows) or any(_refutes(rows, sign * ray) for sign in (1, -1))
        return Relaxation(shares, prices, -math.inf if is_proven else rows.price_bound(prices), job.report["seconds"])
    prices = np.clip(np.ldexp(job.report["duals"] * scaled.row_factors, scaled.exponent), *rows.price_ranges)
    shares = np.clip(job.report["x"][: rows.n_columns], 0, 1)
    return Relaxation(shares, prices, rows.price_bound(prices), job.report["seconds"])


def _refutes(program: Program, multiples: Floats) -> bool:
    """Whether these multiples of the rows add up to one that no choice of columns keeps (Farkas)."""
    bare = replace(program, gains=np.zeros(program.n_columns), lower=program.required, fines=None)
    multiples, (_, indices, units) = np.clip(multiples, *bare.price_ranges), bare.csr
    return bool(bare.price_bound(multiples) < -1e-14 * np.abs(multiples[indices] * units).sum())


class Mip(Job):
    """The search of HiGHS for the optimum, at gap 0."""

    def __init__(self, rows: Program, start: Ints | None, seconds: float | None) -> None:
        exact = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
        if rows.packing is None:
            exact["mip_feasibility_tolerance"] = WHOLE_WITHIN
        scaled = _Scaled(request(rows, integer=True, **exact))
        self._rows, self._exponent, more = rows, scaled.exponent, dict[str, Any](stream=True)
        self._granularity = scaled.granularity
        if start is not None:
            more["start"] = np.zeros(len(scaled.request["costs"]))
            more["start"][: rows.n_columns] = rows.solution(start)
            if rows.fines is not None:
                lacking = np.maximum(rows.lower - rows.loads(start), 0)
                more["start"][rows.n_columns :] = lacking[np.isfinite(rows.fines)]
        super().__init__(scaled.request | more, seconds)

    @property
    def winners(self) -> Ints | None:
        """The best so far, which hold only within the tolerances of HiGHS."""
        if "x" not in self.report:
            return None
        return self._rows.bids_among(np.flatnonzero(self.report["x"][: self._rows.n_columns] > 0.5))

    @property
    def bound(self) -> float:
        """The proven bound so far; infinity before there is one."""
        with np.errstate(over="ignore"):
            return float(np.ldexp(self.report.get("bound", math.inf) + BOUND_TOLERANCE, self._exponent))

    def tells_apart(self, worth: float) -> bool:
        """Whether HiGHS would notice an allocation that beats this worth. Beside a huge value it may not."""
        return math.ldexp(BOUND_TOLERANCE, self._exponent) <= max(self._granularity / 100, RESOLUTION * abs(worth))

    @property
    def tolerance(self) -> float:
        """What HiGHS cannot tell from nothing."""
        return math.ldexp(100 * BOUND_TOLERANCE, self._exponent)
