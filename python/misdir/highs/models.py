"""Set packing as an LP and as a MIP: a column a bid, a row a good."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from misdir._core import Problem
from misdir.highs.helper import Job
from misdir.model.checks import Floats, Ints

# HiGHS works to absolute tolerances near 1e-6, so the largest value is scaled to just below 2^17.
LARGEST_COST_EXPONENT = 17
# What a bound from HiGHS may be off by, in that scale.
BOUND_TOLERANCE = 1e-6


def packing_request(problem: Problem, costs: Floats, options: dict[str, Any]) -> dict[str, Any]:
    indptr, indices = problem.csr()
    return {
        "costs": costs,
        "upper": (problem.values() > 0).astype(float),
        "indptr": indptr.astype(np.int32),
        "indices": indices.astype(np.int32),
        "row_upper": np.ones(problem.n_goods),
        "options": options,
    }


def _scaled_costs(problem: Problem) -> tuple[Floats, int]:
    """The costs, and the power of two that turns them back into values without rounding."""
    values = np.maximum(problem.values(), 0)
    exponent = math.frexp(values.max(initial=0))[1] - LARGEST_COST_EXPONENT
    return np.ldexp(values, -exponent), exponent


@dataclass(frozen=True)
class Relaxation:
    """The optimum of the LP relaxation."""

    shares: Floats
    prices: Floats
    bound: float
    """Recomputed from the prices, so it holds whatever the LP's tolerances."""
    seconds: float


def relax(problem: Problem, seconds: float | None = None) -> Relaxation | None:
    """None if the time runs out."""
    costs, exponent = _scaled_costs(problem)
    if not costs.any():
        return Relaxation(np.zeros(problem.n_bids), np.zeros(problem.n_goods), 0.0, 0.0)
    with Job(packing_request(problem, costs, {})) as job:
        if not job.wait(seconds):
            return None
    prices = np.ldexp(np.maximum(job.report["duals"], 0), exponent)
    return Relaxation(np.clip(job.report["x"], 0, 1), prices, problem.price_bound(prices), job.report["seconds"])


class Mip(Job):
    """The search of HiGHS for the optimum, at gap 0, from a start packing."""

    def __init__(self, problem: Problem, start: Ints, **options: Any) -> None:
        costs, self._exponent = _scaled_costs(problem)
        self._start = start
        request = packing_request(problem, costs, {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, **options})
        super().__init__(request | {"integer": True, "stream": True, "start": start})

    @property
    def winners(self) -> Ints:
        """The best packing so far."""
        return np.flatnonzero(self.report["x"] > 0.5) if "x" in self.report else self._start

    @property
    def bound(self) -> float:
        """The proven bound so far; infinity before there is one."""
        with np.errstate(over="ignore"):
            return float(np.ldexp(self.report.get("bound", math.inf) + BOUND_TOLERANCE, self._exponent))
