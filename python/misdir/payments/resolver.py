"""The further solves that VCG and core payments need."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from misdir.algorithms import ALGORITHMS
from misdir.algorithms.algorithm import Budget
from misdir.model.checks import Ints
from misdir.model.rows import Rows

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


NO_ALLOCATION = Optimum(None, -math.inf, -math.inf)


@dataclass(frozen=True)
class Resolver:
    budget: Budget
    """Its time limit holds for each solve."""
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def fresh_budget(self, threads: int | None = None) -> Budget:
        return Budget(self.budget.time_limit, threads or self.budget.threads, self.budget.seed, self._cancelled)

    def solve(self, rows: Rows, start: Ints, threads: int | None = None, **options: Any) -> Optimum:
        outcome = ALGORITHMS["auto"].solve(rows, self.fresh_budget(threads), start=start, settle_ties=False, **options)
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

    def sharing_one_limit(self, solves: int) -> "Resolver":
        """A resolver whose solves together take about as long as one of this one's."""
        limit = self.budget.time_limit
        shared = None if limit is None else min(limit, limit * self.budget.threads / max(solves, 1))
        return Resolver(replace(self.budget, time_limit=shared))

    def for_each(self, items: list[Item], work: Callable[[Item], Optimum]) -> list[Optimum]:
        """On as many threads as the budget has. Ctrl-C reaches only this thread, which then stops the others."""
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(self.budget.threads)
        try:
            return list(pool.map(work, items))
        except BaseException:
            self._cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def _above(low: float, high: float) -> float:
    return max(high, math.nextafter(low, math.inf))
