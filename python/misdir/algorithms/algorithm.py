"""What an algorithm is given, and what it returns."""

import itertools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from misdir._core import Problem
from misdir.errors import InputError, at
from misdir.model import checks
from misdir.model.checks import Floats, Ints
from misdir.model.result import Exchange, Progress
from misdir.program.builder import excluding
from misdir.program.program import Program

NO_WINNERS: Ints = np.empty(0, dtype=np.int64)
MOST_NO_GOOD_CUTS = 500


class Limits(NamedTuple):
    """When the core must stop."""

    seconds: float | None = None
    iterations: int | None = None
    cancelled: threading.Event | None = None
    in_steps: bool = False
    """Whether a step of work counts as a nanosecond, whatever it takes. Only benchmarks do that."""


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

    def part(self, share: float, at_most: float | None = None) -> "Budget":
        """A budget that starts now, with this share of the remaining time but `at_most` so many seconds."""
        seconds = shortest(None if (remaining := self.remaining) is None else share * remaining, at_most)
        return Budget(seconds, self.threads, self.seed, self.cancelled)

    def before_closing(self, seconds: float) -> "Budget":
        """The same, but it ends so much earlier, by at most a fifth, to leave time for returning the result."""
        if (limit := self.time_limit) is None:
            return self
        return replace(self, time_limit=max(0.8 * limit, limit - seconds))

    def limits(self, max_iterations: int | None = None) -> Limits:
        """What is left, as the core takes it."""
        iterations = None if max_iterations is None else checks.whole("max_iterations", max_iterations)
        return Limits(self.remaining, iterations, self.cancelled)


@dataclass(frozen=True)
class Outcome:
    """An algorithm's answer, before `solve` has checked it. Bound and history are in gains, which are maximised."""

    winners: Ints
    status: str
    upper_bound: float | None = None
    prices: Floats | None = None
    trace: list[Exchange] | None = None
    history: list[Progress] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    found: bool = True
    """Whether the winners are an allocation."""
    checked: Ints | None = None
    """Where rows are rounded: the best winners on the way that also kept the limits themselves."""


@dataclass(frozen=True)
class Algorithm:
    run: Callable[..., Outcome]
    """Takes a Problem and a Budget. Its keyword-only parameters are its options."""
    default_time_limit: float | None = None
    on_rows: Callable[..., Outcome] | None = None
    """Takes a Program in place of the Problem, for an auction that is not set packing. It has the same options."""
    needs_supplies: bool = False
    """Whether `on_rows` takes only rows that are supplies."""

    @classmethod
    def for_supplies(cls, run: Callable[..., Outcome]) -> Self:
        return cls(run, on_rows=run, needs_supplies=True)

    def takes(self, rows: Program) -> bool:
        return rows.packing is not None or (self.on_rows is not None and (not self.needs_supplies or rows.are_supplies))

    @cached_property
    def options(self) -> dict[str, Any]:
        return checks.keyword_defaults(self.run)

    def solve(self, program: Program, budget: Budget, **options: Any) -> Outcome:
        """Winners that keep a rounded row but break its limit are cut off, and it solves again."""
        first = outcome = self._solve_as_stated(program, budget, **options)
        if program.recheck is None:
            return outcome
        with_cuts, best, bound, history = program, None, math.inf, list[Progress]()
        for n_cuts in itertools.count():
            # Each round starts its bound anew, but those of the earlier rounds still hold.
            history += [replace(point, upper_bound=min(point.bound, bound)) for point in outcome.history]
            bound = min(bound, math.inf if outcome.upper_bound is None else outcome.upper_bound)
            outcome = replace(outcome, prices=first.prices, history=history)
            outcome = replace(outcome, upper_bound=bound if outcome.upper_bound is not None else None)
            if not outcome.found or not (broken := program.recheck(outcome.winners)):
                break
            known = [best, outcome.checked, _with_fewer_winners(program, outcome.winners)]
            best = max((each for each in known if each is not None), key=program.worth, default=None)
            if outcome.status != "optimal" or n_cuts == MOST_NO_GOOD_CUTS:
                status = "feasible" if outcome.status in ("optimal", "local_optimum") else outcome.status
                if best is not None:
                    return replace(outcome, winners=best, status=status)
                if status == "feasible":
                    raise InputError(
                        f"limit {broken[0] + 1}: whether it is met depends on digits that the solver cannot represent; "
                        "round the values, or leave out the largest"
                    )
                status = "interrupted" if status == "interrupted" else "unknown"
                return replace(outcome, winners=NO_WINNERS, status=status, found=False)
            with_cuts = excluding(with_cuts, outcome.winners)
            outcome = self._solve_as_stated(with_cuts, budget, **options | ({} if best is None else {"start": best}))
        return outcome

    def _solve_as_stated(self, rows: Program, budget: Budget, **options: Any) -> Outcome:
        if (problem := rows.packing) is None:
            assert self.on_rows
            if self.needs_supplies and not rows.admits(np.flatnonzero(rows.forced)):
                return Outcome(NO_WINNERS, "infeasible", found=False)
            return self.on_rows(rows, budget, **options)
        if problem is rows.pattern and not rows.forced.any():
            return self.run(problem, budget, **options)
        # The packing has neither the forced bids nor their rivals.
        forced, is_open = np.flatnonzero(rows.forced), problem.values() > 0
        certain = math.fsum(rows.gains[forced])
        if (start := start_packing(problem, options.get("start"))) is not None:
            options["start"] = start[is_open[start]]

        def with_forced(now: Progress) -> Progress:
            winners = now.winners if now.winners is None else sorted([*now.winners, *forced.tolist()])
            return Progress(now.seconds, now.value + certain, now.bound + certain, winners)

        outcome = retold(partial(self.run, problem, budget), options, with_forced)
        prices = outcome.prices
        return replace(
            outcome,
            winners=np.union1d(outcome.winners, forced),
            upper_bound=None if outcome.upper_bound is None else outcome.upper_bound + certain,
            prices=None if prices is None else np.where(rows.loads(forced) > 0, 0.0, prices),
        )


def _with_fewer_winners(program: Program, winners: Ints) -> Ints | None:
    """Sums miss a rounded limit by a trifle, so it often holds without a few of the winners that gain least."""
    free = winners[~program.forced[winners]]
    free = free[np.argsort(program.gains[free], kind="stable")]
    tiny = np.count_nonzero(np.abs(program.gains[free]) < 1e-15 * np.abs(program.gains[free]).max(initial=0))
    counts = sorted({tiny, *(2**power for power in range(len(free).bit_length() + 1))})
    return next(filter(program.admits, (np.setdiff1d(winners, free[:count]) for count in counts)), None)


def shortest(*limits: float | None) -> float | None:
    return min((limit for limit in limits if limit is not None), default=None)


def as_rows(problem: Problem | Program) -> Program:
    return problem if isinstance(problem, Program) else Program.of_packing(problem)


def retold(run: Callable[..., Outcome], options: dict[str, Any], tell: Callable[[Progress], Progress]) -> Outcome:
    """Runs with all progress translated, for the callback and in the history."""
    callback = options.get("callback")
    outcome = run(**options | ({"callback": lambda now: callback(tell(now))} if callable(callback) else {}))
    return replace(outcome, history=list(map(tell, outcome.history)))


def start_packing(problem: Problem, start: ArrayLike | None) -> Ints | None:
    """The `start` option, checked."""
    if start is None:
        return None
    with at("start"):
        return problem.pack(checks.int_array("it", start))


def start_allocation(rows: Program, start: ArrayLike | None) -> Ints | None:
    """The `start` option, or else the forced bids alone, if that is an allocation. A start from before a change of the
    auction may well not be one."""
    forced = np.flatnonzero(rows.forced)
    with at("start"):
        given = NO_WINNERS if start is None else checks.int_array("it", start)
        is_column = (given >= 0) & (given < rows.n_columns)
        for bid in np.setdiff1d(given, rows.bids_among(given[is_column]))[:1]:
            raise InputError(f"there is no bid {bid}")
    return next(filter(rows.admits, [np.union1d(given[rows.allowed[given]], forced), forced]), None)
