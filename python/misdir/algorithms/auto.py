"""The default: the anytime solver of the core."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from misdir import _core
from misdir.algorithms.algorithm import NO_WINNERS, Budget, Limits, Outcome, start_allocation, start_packing
from misdir.algorithms.fallback import Fallback
from misdir.errors import InputError
from misdir.model import checks
from misdir.model.checks import Ints
from misdir.model.result import Progress
from misdir.program.program import Program

# Checking and returning the result takes about this long, and the time limit covers that too.
CLOSING_SECONDS_A_BID = 1e-7

Callback = Callable[[Progress], object]
Source = Callable[[], Ints | None]
"""The core calls it every few milliseconds. It may return an allocation that was found elsewhere."""


class Settings(NamedTuple):
    threads: int
    seed: int = 0
    gap: float = 0.0
    settle_ties: bool = False
    without: tuple[str, ...] = ()
    """The parts to leave out, which only benchmarks do."""


def run(
    problem: _core.Problem | Program,
    budget: Budget,
    *,
    gap: float = 0,
    start: ArrayLike | None = None,
    max_iterations: int | None = None,
    callback: Callback | None = None,
    settle_ties: bool = True,
) -> Outcome:
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function of one argument")
    if isinstance(problem, _core.Problem):
        search = _Search(problem, budget, callback)
        given = start_packing(problem, start)
    else:
        search = _SearchAmongRows(problem, budget, callback, asks_highs=max_iterations is None)
        given = start_allocation(problem, start)
    settings = Settings(budget.threads, budget.seed, checks.real("gap", gap, 0, 0.999), bool(settle_ties))
    return search.run(settings, NO_WINNERS if given is None else given, budget.limits(max_iterations))


class _Search:
    """One run of the core, with its history."""

    def __init__(self, problem: _core.Problem | Program, budget: Budget, callback: Callback | None) -> None:
        self.problem, self.budget, self.callback = problem, budget, callback
        self.history: list[Progress] = []

    def observe(self, bids: Ints, value: float, bound: float) -> bool:
        self.history.append(Progress(self.budget.elapsed, value, bound))
        if self.callback is None:
            return False
        return self.callback(Progress(self.budget.elapsed, value, bound, bids.tolist())) is True

    def run(self, settings: Settings, start: Ints, limits: Limits, source: Source | None = None) -> Outcome:
        size = self.problem.n_columns if isinstance(self.problem, Program) else self.problem.n_bids
        if (seconds := limits.seconds) is not None:
            limits = limits._replace(seconds=max(0.8 * seconds, seconds - CLOSING_SECONDS_A_BID * size))
        solved = _core.anytime(self.problem, settings, start, self.observe, limits, source)
        details = {"iterations": solved.iterations, "ties_settled": solved.ties_settled}
        if not solved.found:
            bound = None if solved.status == "infeasible" else solved.bound
            return Outcome(NO_WINNERS, solved.status, bound, details=details, found=False)
        return Outcome(
            solved.winners, solved.status, solved.bound, solved.prices, history=self.history, details=details
        )


class _SearchAmongRows(_Search):
    """Such an auction may have no allocation, and its rows may be rounded."""

    def __init__(self, program: Program, budget: Budget, callback: Callback | None, asks_highs: bool) -> None:
        super().__init__(program, budget, callback)
        self.recheck, self.fallback = program.recheck, Fallback(program, budget) if asks_highs else None
        self.best: Ints | None = None

    def observe(self, bids: Ints, value: float, bound: float) -> bool:
        if self.recheck and self.recheck(bids):
            return False
        self.best = bids
        if self.fallback:
            self.fallback.note_incumbent(value)
        return super().observe(bids, value, bound)

    def run(self, settings: Settings, start: Ints, limits: Limits, source: Source | None = None) -> Outcome:
        with self.fallback or nullcontext():
            outcome = super().run(settings, start, limits, self.fallback.poll if self.fallback else None)
        if not outcome.found or outcome.status == "optimal" or not (self.recheck and self.recheck(outcome.winners)):
            return outcome
        # The last winners keep the rounded rows only, and there is no time to solve again.
        if self.best is not None:
            return replace(outcome, winners=self.best)
        status = "interrupted" if outcome.status == "interrupted" else "unknown"
        return replace(outcome, winners=NO_WINNERS, status=status, found=False)
