"""Misdirect and Misdirect-noGreed: the l-set exchange search."""

from numpy.typing import ArrayLike

from misdir import _core, checks
from misdir.algorithms.algorithm import Budget, Limits, Outcome, start_packing
from misdir.result import Exchange


def misdirect(
    problem: _core.Problem,
    budget: Budget,
    *,
    ell: int = 2,
    alpha: float = 1.71,
    k: int = 100,
    start: ArrayLike | None = None,
    trace: bool = False,
    max_iterations: int | None = None,
) -> Outcome:
    return _search(problem, budget.limits(max_iterations), ell, alpha, checks.whole("k", k, 1), start, trace)


def misdirect_nogreed(
    problem: _core.Problem,
    budget: Budget,
    *,
    ell: int = 2,
    alpha: float = 1.71,
    start: ArrayLike | None = None,
    trace: bool = False,
    max_iterations: int | None = None,
) -> Outcome:
    return _search(problem, budget.limits(max_iterations), ell, alpha, None, start, trace)


def _search(
    problem: _core.Problem,
    limits: Limits,
    ell: int,
    alpha: float,
    k: int | None,
    start: ArrayLike | None,
    trace: bool,
) -> Outcome:
    search = checks.whole("ell", ell, 1), checks.real("alpha", alpha, 1), bool(trace)
    winners, stop, exchanges, steps = _core.exchange_search(problem, search, k, start_packing(problem, start), limits)
    recorded = [Exchange(*step) for step in steps] if trace else None
    return Outcome(winners, stop or "local_optimum", trace=recorded, details={"exchanges": exchanges})
