"""The optimum, from the MIP in HiGHS."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from misdir import _core
from misdir.algorithms import auto
from misdir.algorithms.algorithm import NO_WINNERS, Algorithm, Budget, Limits, Outcome, start_allocation, start_packing
from misdir.algorithms.exchange import Search
from misdir.errors import SolverError
from misdir.highs.models import Mip, has_moderate_entries
from misdir.model.checks import Ints
from misdir.program.program import Program

WARM_START_SECONDS = 5.0
# Without a time limit, the core gets this long for a proof that HiGHS cannot be trusted with.
PROOF_SECONDS = 10.0


def run(problem: _core.Problem, budget: Budget, *, start: ArrayLike | None = None) -> Outcome:
    first, stop = start_packing(problem, start), None
    seconds = WARM_START_SECONDS if budget.remaining is None else min(WARM_START_SECONDS, budget.remaining)
    if first is None:
        filled = _core.greedy(problem, 1, budget.limits())
        first, stop = filled.winners, filled.stop
    if stop != "interrupted":
        improved = _core.exchange_search(problem, Search(ell=2, alpha=1.0), first, Limits(seconds))
        first, stop = improved.winners, improved.stop
    rows = Program.of_packing(problem)
    # This bound stands until HiGHS has one.
    bound = min(problem.rough_bound(), math.fsum(rows.gains[rows.allowed])) * (1 + 1e-12)
    if stop == "interrupted":
        return Outcome(first, stop, bound)
    return MipSearch(rows, budget, first[rows.allowed[first]], bound).run()


def on_rows(rows: Program, budget: Budget, *, start: ArrayLike | None = None) -> Outcome:
    return MipSearch(rows, budget, start_allocation(rows, start)).run()


class MipSearch:
    """Takes from HiGHS only the allocations that hold in whole numbers, and the proofs that it can be trusted with.

    Where its tolerances are too coarse for the numbers, the core's own tree search proves the result.
    """

    def __init__(self, program: Program, budget: Budget, first: Ints | None, bound: float = math.inf) -> None:
        self.program, self.budget, self.best = program, budget, first
        self.worth = -math.inf if first is None else program.worth(first)
        self.bound = min(bound, program.price_bound(np.zeros(program.n_rows)))
        self.is_trusted = has_moderate_entries(program)
        self.details: dict[str, Any] = {}

    def run(self) -> Outcome:
        try:
            status = self._search()
        except KeyboardInterrupt:
            status = "interrupted"
        if status is None:
            return self._prove_in_core()
        if self.best is not None:
            return Outcome(self.best, status, max(self.bound, self.worth), details=self.details)
        outcome = Outcome(NO_WINNERS, "interrupted" if status == "interrupted" else "unknown", self.bound, found=False)
        return replace(outcome, status="infeasible", upper_bound=None) if status == "optimal" else outcome

    def _search(self) -> str | None:
        """The status; None if the word of HiGHS is not enough for one."""
        if self.worth >= self.bound or not self._has_a_choice():
            return "optimal"
        with Mip(self.program, self.best, self.budget.part(1 if self.is_trusted else 0.5).remaining) as mip:
            try:
                is_over = mip.wait(lambda: self._take(mip))
            except SolverError:
                if self.is_trusted:
                    raise
                return None
            self._take(mip)
        self.details["highs_seconds"] = mip.report.get("seconds")
        if not self.is_trusted:
            return None
        if not is_over:
            return "time_limit"
        if mip.is_infeasible:
            return "optimal" if self.best is None else None
        is_sound = mip.winners is not None and self.program.admits(mip.winners) and mip.tells_apart(self.worth)
        return self._finish(mip) if is_sound else None

    def _has_a_choice(self) -> bool:
        return len(self.program.bids_among(np.flatnonzero(self.program.allowed & ~self.program.forced))) > 0

    def _take(self, mip: Mip) -> None:
        if self.budget.cancelled and self.budget.cancelled.is_set():
            raise KeyboardInterrupt
        if self.is_trusted and not mip.is_infeasible:
            self.bound = min(self.bound, mip.bound)
        found = mip.winners
        if found is not None and (worth := self.program.worth(found)) > self.worth and self.program.admits(found):
            self.best, self.worth = found, worth

    def _finish(self, mip: Mip) -> str:
        assert self.best is not None
        # Bids too small for the tolerances of HiGHS still take the goods that it left.
        gains = self.program.gains
        tiny = np.flatnonzero(self.program.allowed & (gains > 0) & (gains < mip.tolerance))
        self.best = self.program.filled(self.best, tiny[np.argsort(-gains[tiny], kind="stable")])
        self.worth = self.bound = self.program.worth(self.best)
        return "optimal"

    def _prove_in_core(self) -> Outcome:
        is_limited = self.budget.time_limit is not None
        budget = self.budget if is_limited else self.budget.part(1, PROOF_SECONDS)
        core = Algorithm(auto.run, on_rows=auto.run)
        outcome = core.solve(self.program, budget, start=self.best, settle_ties=False)
        status = "feasible" if outcome.status == "time_limit" and not is_limited else outcome.status
        return replace(outcome, status=status, history=[], details=self.details)
