"""The further solves that VCG and core payments need."""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from misdir.algorithms import ALGORITHMS
from misdir.algorithms.algorithm import Budget, Outcome, shortest
from misdir.model.checks import Ints
from misdir.payments.reprover import Reprover
from misdir.program.program import Program

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# In less time than this a solve would end before it has begun, and its share of the time would be wasted.
SHORTEST_SOLVE = 0.02


@dataclass(frozen=True)
class Optimum:
    """Bounds on an optimum, which are equal if it is proven. Without any allocation both are minus infinity."""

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
    counterfactual: str = "removed"
    """What becomes of a winner in the solve without it."""
    _cancelled: threading.Event = field(default_factory=threading.Event)

    def fresh_budget(self, threads: int | None = None) -> Budget:
        limit = shortest(self.budget.time_limit, self.overall.remaining)
        return Budget(limit, threads or self.budget.threads, self.budget.seed, self._cancelled)

    def solve(
        self, rows: Program, start: Ints, threads: int | None = None, reprover: Reprover | None = None, **options: Any
    ) -> Optimum:
        """The reprover tries first."""
        budget = self.fresh_budget(threads)
        if reprover:
            if (found := _optimum(rows, reprover.solve(rows, budget, start))).is_proven:
                return found
            start = start if found.winners is None else found.winners
        return _optimum(rows, ALGORITHMS["auto"].solve(rows, budget, start=start, settle_ties=False, **options))

    def reprove(self, reprover: Reprover, rows: Program, start: Ints) -> Optimum:
        return _optimum(rows, reprover.solve(rows, self.fresh_budget(), start))

    def challenge(self, reprover: Reprover, rows: Program, start: Ints) -> tuple[list[Ints], bool]:
        """Some allocations that beat the start, and whether the best of all is proven to be it or among them."""
        outcome = reprover.solve(rows, self.fresh_budget(), start, collects=True)
        found = _optimum(rows, outcome)
        return [*outcome.details["better"], outcome.winners], found.is_proven

    def sharing(self, seconds: float | None, solves: int) -> "Resolver":
        """A resolver with which so many solves take about so long together."""
        share = None if seconds is None else max(SHORTEST_SOLVE, seconds * self.budget.threads / max(solves, 1))
        return replace(self, budget=replace(self.budget, time_limit=shortest(self.budget.time_limit, share)))

    def within(self, seconds: float | None) -> "Resolver":
        """A resolver whose solves all end within so many seconds from now."""
        return replace(self, overall=self.overall.part(1, seconds))

    def for_each(self, stage: str, items: list[Item], work: Callable[[Item], Answer]) -> dict[Item, Answer]:
        """On as many threads as the budget has. It leaves out the items that the deadline does not let it begin.

        Ctrl-C reaches only this thread, which then stops the others.
        """
        from concurrent.futures import ThreadPoolExecutor

        waiting, answers = deque(items), dict[Item, Answer]()
        finished: SimpleQueue[tuple[Item, Answer] | None] = SimpleQueue()

        def take_turns() -> None:
            try:
                while self.overall.remaining != 0 and not self._cancelled.is_set():
                    try:
                        item = waiting.popleft()
                    except IndexError:
                        return
                    finished.put((item, work(item)))
            except BaseException:
                waiting.clear()
                raise
            finally:
                finished.put(None)

        self.progress(stage, 0, len(items))
        with ThreadPoolExecutor(self.budget.threads) as pool:
            try:
                workers = [pool.submit(take_turns) for _ in range(min(self.budget.threads, len(items)))]
                running = len(workers)
                while running:
                    # A wait without an end can sleep through a Ctrl-C that another thread has received.
                    with suppress(Empty):
                        if (answer := finished.get(timeout=0.02)) is None:
                            running -= 1
                        else:
                            answers[answer[0]] = answer[1]
                            self.progress(stage, len(answers), len(items))
                for worker in workers:
                    worker.result()
            except BaseException:
                self._cancelled.set()
                raise
        return answers


def _optimum(rows: Program, outcome: Outcome) -> Optimum:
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


def _above(low: float, high: float) -> float:
    return max(high, math.nextafter(low, math.inf))
