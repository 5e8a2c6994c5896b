"""What an algorithm is given, and what it returns."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from misdir._core import Problem
from misdir.errors import at
from misdir.model import checks
from misdir.model.checks import Floats, Ints
from misdir.model.result import Exchange, Progress

NO_WINNERS: Ints = np.empty(0, dtype=np.int64)


class Limits(NamedTuple):
    """When the core must stop."""

    seconds: float | None = None
    iterations: int | None = None
    cancelled: threading.Event | None = None


@dataclass(frozen=True)
class Budget:
    """The time, threads and randomness of one solve."""

    time_limit: float | None = None
    threads: int = 1
    seed: int = 0
    cancelled: threading.Event | None = None
    """Stops the solve from another thread."""
    started: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float | None:
        return None if self.time_limit is None else max(0.0, self.time_limit - self.elapsed)

    def limits(self, max_iterations: int | None = None) -> Limits:
        """What is left, as the core takes it."""
        iterations = None if max_iterations is None else checks.whole("max_iterations", max_iterations)
        return Limits(self.remaining, iterations, self.cancelled)


@dataclass(frozen=True)
class Outcome:
    """An algorithm's answer, before `solve` has checked it."""

    winners: Ints
    status: str
    upper_bound: float | None = None
    prices: Floats | None = None
    trace: list[Exchange] | None = None
    history: list[Progress] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Algorithm:
    run: Callable[..., Outcome]
    """Takes a Problem and a Budget. Its keyword-only parameters are its options."""
    default_time_limit: float | None = None

    @cached_property
    def options(self) -> dict[str, Any]:
        return checks.keyword_defaults(self.run)


def start_packing(problem: Problem, start: ArrayLike | None) -> Ints | None:
    """The `start` option, checked."""
    if start is None:
        return None
    with at("start"):
        return problem.pack(checks.int_array("it", start))
