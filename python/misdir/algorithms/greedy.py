"""Greedy-1, -2 and -3."""

from collections.abc import Callable

from misdir import _core
from misdir.algorithms.algorithm import Budget, Outcome
from misdir.program.program import Program


def numbered(number: int) -> Callable[..., Outcome]:
    def run(problem: _core.Problem | Program, budget: Budget) -> Outcome:
        filled = _core.greedy(problem, number, budget.limits())
        return Outcome(filled.winners, filled.stop or "feasible", details={"algorithm_seconds": filled.seconds})

    return run
