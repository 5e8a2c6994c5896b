"""The further solves that VCG and core payments need."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from misdir.algorithms import ALGORITHMS
from misdir.algorithms.algorithm import Budget, Outcome
from misdir.model.checks import Ints
from misdir.model.rows import Rows
from misdir.payments.reprover import Reprover

Item = TypeVar("Item")


@dataclass(frozen=True)
class Optimum:
    """It lies from `low` to `high`, which are equal if it is proven. Without any allocation it is minus infinity."""

    winners: Ints | None
    low: float
    high: float

    @property
    def is_proven(self) -> bool:
        return self.low == self.high

    def with_more(self, later: "Optimum") -> "Optimum":
        """What two solves of one auction show together."""
        best = later if later.low >= self.low else self
        return later if later.is_proven else replace(best, high=_above(best.low, min(self.high, later.high)))


NO_ALLOCATION = Optimum(None, -math.inf, -math.inf)


Progress = Callable[[str, int, int | None], object]
"""Gets the name of a stage, the solves that it has done, and how many it has in all if that is known."""


@dataclass(frozen=True)
class Resolver:
    budget: Budget
    """Its time limit holds for each solve."""
    overall: Budget = field(default_factory=Budget)
    """Its time limit holds for all of them together."""
    progress: Progress = lambda *_: None
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def fresh_budget(self, threads: int | None = None) -> Budget:
        limit = shortest(self.budget.time_limit, self.overall.remaining)
        return Budget(limit, threads or self.budget.threads, self.budget.seed, self._cancelled)

    def solve(
        self, rows: Rows, start: Ints, threads: int | None = None, reprover: Reprover | None = None, **options: Any
    ) -> Optimum:
        """The reprover tries first."""
        budget = self.fresh_budget(threads)
        if reprover:
            if (found := _optimum(rows, reprover.solve(rows, budget, start))).is_proven:
                return found
            start = start if found.winners is None else found.winners
        return _optimum(rows, ALGORITHMS["auto"].solve(rows, budget, start=start, settle_ties=False, **options))

    def reprove(self, reprover: Reprover, rows: Rows, start: Ints) -> Optimum:
        return _optimum(rows, reprover.solve(rows, self.fresh_budget(), start))

    def challenge(self, reprover: Reprover, rows: Rows, start: Ints) -> tuple[list[Ints], bool]:
        """Some allocations that beat the start, and whether the best of all is proven to be it or among them."""
        outcome = reprover.solve(rows, self.fresh_budget(), start, collects=True)
        found = _optimum(rows, outcome)
        return [*outcome.details["better"], outcome.winners], found.is_proven

    def sharing(self, seconds: float | None, solves: int) -> "Resolver":
        """A resolver with which so many solves take about so long together."""
        share = None if seconds is None else seconds * self.budget.threads / max(solves, 1)
        return replace(self, budget=replace(self.budget, time_limit=shortest(self.budget.time_limit, share)))

    def for_each(self, stage: str, items: list[Item], work: Callable[[Item], Optimum]) -> list[Optimum]:
        """On as many threads as the budget has. Ctrl-C reaches only this thread, which then stops the others."""
        from concurrent.futures import ThreadPoolExecutor, wait

        pool = ThreadPoolExecutor(self.budget.threads)
        try:
            optima: list[Optimum] = []
            self.progress(stage, 0, len(items))
            for future in [pool.submit(work, item) for item in items]:
                # A wait without an end can sleep through a Ctrl-C that another thread has received.
                while not future.done():
                    wait([future], timeout=0.05)
                optima.append(future.result())
                self.progress(stage, len(optima), len(items))
            return optima
        except BaseException:
            self._cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _optimum(rows: Rows, outcome: Outcome) -> Optimum:
    if outcome.status == "interrupted":
        raise KeyboardInterrupt
    if outcome.status == "infeasible":
        return NO_ALLOCATION
    high = math.inf if outcome.upper_bound is None else outcome.upper_bound
    if not outcome.found:
        return Optimum(None, -math.inf, high)
    worth = rows.worth(outcome.winners)
    # An optimum that is not proven must not look as if it were.
    return Optimum(outcome.winners, worth, worth if outcome.status == "optimal" else _above(worth, high))


def shortest(*limits: float | None) -> float | None:
    return min((limit for limit in limits if limit is not None), default=None)


def _above(low: float, high: float) -> float:
    return max(high, math.nextafter(low, math.inf))
