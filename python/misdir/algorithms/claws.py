"""SquareImp and BestImp: the searches by claws that the paper cites as its rivals."""

from numpy.typing import ArrayLike

from misdir import _core
from misdir.algorithms.algorithm import Budget, Outcome, start_packing
from misdir.algorithms.exchange import outcome_of


def squareimp(
    problem: _core.Problem,
    budget: Budget,
    *,
    start: ArrayLike | None = None,
    trace: bool = False,
    max_iterations: int | None = None,
) -> Outcome:
    found = _core.squareimp(problem, start_packing(problem, start), bool(trace), budget.limits(max_iterations))
    return outcome_of(found, trace)


def bestimp(
    problem: _core.Problem,
    budget: Budget,
    *,
    start: ArrayLike | None = None,
    trace: bool = False,
    max_iterations: int | None = None,
) -> Outcome:
    found = _core.bestimp(problem, start_packing(problem, start), bool(trace), budget.limits(max_iterations))
    return outcome_of(found, trace)
