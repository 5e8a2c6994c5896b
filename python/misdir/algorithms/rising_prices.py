"""The greedy with rising prices. With supplies of 1 no price of an unsold good ever rises, and it is Greedy-3."""

from misdir import _core
from misdir.algorithms.algorithm import Budget, Outcome, as_rows
from misdir.program.program import Program


def run(problem: _core.Problem | Program, budget: Budget) -> Outcome:
    filled = _core.rising_prices(as_rows(problem), budget.limits())
    return Outcome(filled.winners, filled.stop or "feasible", details={"algorithm_seconds": filled.seconds})
