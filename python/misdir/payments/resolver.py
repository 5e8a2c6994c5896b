"""The further solves that VCG and core payments need."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import TypeVar

from misdir._core import Problem
from misdir.algorithms import auto
from misdir.algorithms.algorithm import Budget
from misdir.model.checks import Ints

Item = TypeVar("Item")


@dataclass(frozen=True)
class Optimum:
    winners: Ints
    low: float
    high: float
    """The optimum lies from `low` to `high`; they are equal if it is proven."""


@dataclass(frozen=True)
class Resolver:
    budget: Budget
    """Its time limit holds for each solve."""
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def solve(self, problem: Problem, start: Ints, threads: int | None = None) -> Optimum:
        budget = Budget(
            self.budget.time_limit, threads or self.budget.threads, self.budget.seed, cancelled=self._cancelled
        )
        outcome = auto.run(problem, budget, start=start, settle_ties=False)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        value = math.fsum(problem.values()[problem.pack(outcome.winners)])
        return Optimum(
            outcome.winners, value, value if outcome.status == "optimal" else outcome.upper_bound or math.inf
        )

    def sharing_one_limit(self, solves: int) -> "Resolver":
        """A resolver whose solves together take about as long as one of this one's."""
        limit = self.budget.time_limit
        shared = None if limit is None else min(limit, limit * self.budget.threads / max(solves, 1))
        return Resolver(replace(self.budget, time_limit=shared))

    def for_each(self, items: list[Item], work: Callable[[Item], Optimum]) -> list[Optimum]:
        """On as many threads as the budget has. Ctrl-C reaches only this thread, which then stops the others."""
        pool = ThreadPoolExecutor(self.budget.threads)
        try:
            return list(pool.map(work, items))
        except BaseException:
            self._cancelled.set()
            raise
        finally:
            pool.shutdown(cancel_futures=True)
