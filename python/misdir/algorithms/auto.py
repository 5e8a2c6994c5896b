"""The default: the anytime solver of the core for set packing, and HiGHS for every other auction."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from misdir import _core
from misdir.algorithms.algorithm import NO_WINNERS, Budget, Outcome, start_allocation, start_packing
from misdir.algorithms.optimal import MipSearch, Observer
from misdir.errors import InputError
from misdir.highs.helper import starting_seconds
from misdir.model import checks
from misdir.model.checks import Ints
from misdir.model.result import Progress
from misdir.model.rows import Rows

# Checking and returning the result takes about this long, and the time limit covers that too.
CLOSING_SECONDS_A_BID = 1e-7


class Settings(NamedTuple):
    threads: int
    seed: int = 0
    gap: float = 0.0
    settle_ties: bool = False
    without: tuple[str, ...] = ()
    """The parts to leave out, which only the ablation does."""


def run(
    problem: _core.Problem,
    budget: Budget,
    *,
    gap: float = 0,
    start: ArrayLike | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    settle_ties: bool = True,
) -> Outcome:
    history, observe = _observer(budget, callback)
    limits = budget.limits(max_iterations)
    if (seconds := limits.seconds) is not None:
        limits = limits._replace(seconds=max(0.8 * seconds, seconds - CLOSING_SECONDS_A_BID * problem.n_bids))
    given = start_packing(problem, start)
    settings = Settings(budget.threads, budget.seed, checks.real("gap", gap, 0, 0.999), bool(settle_ties))
    solved = _core.anytime(problem, settings, NO_WINNERS if given is None else given, observe, limits)
    details = {"iterations": solved.iterations, "ties_settled": solved.ties_settled}
    return Outcome(solved.winners, solved.status, solved.bound, solved.prices, history=history, details=details)


def on_rows(
    rows: Rows,
    budget: Budget,
    *,
    gap: float = 0,
    start: ArrayLike | None = None,
    max_iterations: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    settle_ties: bool = True,
) -> Outcome:
    history, observe = _observer(budget, callback)
    options: dict[str, float] = {"mip_rel_gap": checks.real("gap", gap, 0, 0.999)}
    if (nodes := budget.limits(max_iterations).iterations) is not None:
        options["mip_max_nodes"] = min(nodes, 2**31 - 1)
    if budget.time_limit:
        # On a busy machine the helper's start could use up the whole default second of a small auction.
        budget = replace(budget, time_limit=budget.time_limit + starting_seconds())
    outcome = MipSearch(rows, budget, start_allocation(rows, start), observer=observe).run(**options)
    details = outcome.details | {"ties_settled": outcome.status == "optimal" and start is None}
    return replace(outcome, history=history, details=details)


def _observer(budget: Budget, callback: Callable[[Progress], object] | None) -> tuple[list[Progress], Observer]:
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function of one argument")
    history: list[Progress] = []

    def observe(winners: Ints, value: float, bound: float) -> bool:
        history.append(Progress(budget.elapsed, value, bound))
        return callback is not None and callback(Progress(budget.elapsed, value, bound, winners.tolist())) is True

    return history, observe
