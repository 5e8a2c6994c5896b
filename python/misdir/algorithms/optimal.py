"""The optimum, from the MIP in HiGHS."""

import math

import numpy as np
from numpy.typing import ArrayLike

from misdir import _core
from misdir.algorithms.algorithm import Budget, Limits, Outcome, start_packing
from misdir.algorithms.exchange import Search
from misdir.highs.models import Mip

WARM_START_SECONDS = 5.0


def run(problem: _core.Problem, budget: Budget, *, start: ArrayLike | None = None) -> Outcome:
    values = problem.values()
    given = start_packing(problem, start)
    seconds = WARM_START_SECONDS if budget.remaining is None else min(WARM_START_SECONDS, budget.remaining)
    first, stop = given, None
    if first is None:
        filled = _core.greedy(problem, 1, budget.limits())
        first, stop = filled.winners, filled.stop
    if stop != "interrupted":
        improved = _core.exchange_search(problem, Search(ell=2, alpha=1.0), first, Limits(seconds))
        first, stop = improved.winners, improved.stop
    if not (values > 0).any():
        return Outcome(first, "optimal")
    # This bound stands until HiGHS has one.
    bound = min(problem.rough_bound(), math.fsum(values[values > 0])) * (1 + 1e-12)
    if stop == "interrupted":
        return Outcome(first, stop, bound)
    mip = None
    try:
        with Mip(problem, first) as mip:
            status = "optimal" if mip.wait(budget.remaining) else "time_limit"
    except KeyboardInterrupt:
        status = "interrupted"
    if mip is None:
        return Outcome(first, status, bound)
    # Bids too small for the tolerances of HiGHS still take the goods that it left unsold.
    left = np.flatnonzero(values > 0)
    found = problem.pack(mip.winners, left[np.argsort(-values[left], kind="stable")] if status == "optimal" else None)
    winners = max(found, first, key=lambda packing: math.fsum(values[packing]))
    return Outcome(winners, status, min(bound, mip.bound), details={"highs_seconds": mip.report.get("seconds")})
