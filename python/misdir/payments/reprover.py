"""Proofs that share their work. The solves of a payment rule differ only in the values."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from misdir import _core
from misdir.algorithms.algorithm import Algorithm, Budget, Outcome
from misdir.model.checks import Ints
from misdir.model.result import Result
from misdir.program.program import Program

# It gives up after about five times the work that proved the winners, and the anytime solver takes over.
STEPS_A_SECOND = 5e9
LEAST_STEPS = 1e8


@dataclass(frozen=True)
class Reprover:
    solver: _core.Reprover
    steps: int

    @classmethod
    def of(cls, rows: Program, result: Result) -> Self | None:
        """None unless the rows are set packing, and the winners are proven."""
        if rows.packing is None or result.status != "optimal":
            return None
        return cls(_core.Reprover(rows.packing), int(LEAST_STEPS + STEPS_A_SECOND * min(result.seconds, 1e6)))

    def copy(self) -> Self:
        return replace(self, solver=self.solver.copy())

    def solve(self, rows: Program, budget: Budget, start: Ints, collects: bool = False) -> Outcome:
        """If it `collects`, it ends soon after it has beaten the start, and `details` lists all that did."""

        def run(problem: _core.Problem, budget: Budget, *, start: Ints) -> Outcome:
            found = self.solver.solve(problem.values(), start, self.steps, collects, budget.limits())
            return Outcome(found.winners, found.status, details={"better": found.better})

        outcome, forced = Algorithm(run).solve(rows, budget, start=start), np.flatnonzero(rows.forced)
        return replace(outcome, details={"better": [np.union1d(each, forced) for each in outcome.details["better"]]})
