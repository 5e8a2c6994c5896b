"""Chooses the algorithm, runs it and checks its answer."""

import math
import os
from typing import Any, cast

import numpy as np

from misdir.algorithms import ALGORITHMS
from misdir.algorithms.algorithm import NO_WINNERS, Budget, Outcome
from misdir.errors import InputError, SolverError, unknown
from misdir.highs.models import relax
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.result import Result, Status

MAX_THREADS = 256


def solve(
    auction: Auction,
    algorithm: str = "auto",
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    **options: Any,
) -> Result:
    """Decides the winners. Ctrl-C ends the search and returns its best, with the status "interrupted".

    Args:
        algorithm: A name from `misdir.ALGORITHMS`.
        time_limit: In seconds; `math.inf` for none. The default is 1 for "auto" and none for the others.
        threads: For "auto". The default is the machine's cores, up to 8.
        seed: For "auto" and "randround".
        options: The algorithm's own, such as `ell` and `alpha`.
    """
    _check_auction(auction)
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise unknown("algorithm", algorithm, ALGORITHMS)
    chosen = ALGORITHMS[algorithm]
    checks.refuse_other_options(algorithm, options, chosen.options)
    if time_limit is None and options.get("max_iterations") is None:
        time_limit = chosen.default_time_limit
    budget = make_budget(time_limit, threads, seed)
    try:
        outcome = chosen.run(auction.problem, budget, **options)
    except KeyboardInterrupt:
        outcome = Outcome(NO_WINNERS, "interrupted")
    return _checked_result(auction, algorithm, outcome, budget)


def lp_bound(auction: Auction, *, time_limit: float | None = None) -> float:
    """The optimum of the LP relaxation, net of any reserve prices. No allocation is worth more."""
    _check_auction(auction)
    relaxation = relax(auction.problem, make_budget(time_limit, 1, 0).remaining)
    if relaxation is None:
        raise SolverError(f"HiGHS did not solve the LP relaxation in {time_limit} s")
    return relaxation.bound


def make_budget(time_limit: float | None, threads: int | None, seed: int) -> Budget:
    return Budget(
        None if time_limit is None or time_limit == math.inf else checks.real("time_limit", time_limit),
        min(cores(), 8) if threads is None else checks.whole("threads", threads, 1, MAX_THREADS),
        checks.whole("seed", seed),
    )


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_auction(auction: object) -> None:
    if not isinstance(auction, Auction):
        raise InputError(f"expected an Auction, not {type(auction).__name__}; misdir.read makes one from a file")


def _checked_result(auction: Auction, algorithm: str, outcome: Outcome, budget: Budget) -> Result:
    # A bid that just meets its reserve adds nothing for the algorithms, but the seller must take it.
    at_reserve = None
    if auction.reserves is not None:
        at_reserve = np.flatnonzero((auction.problem.values() == 0) & (auction.values > 0))
    try:
        winners = auction.problem.pack(outcome.winners, at_reserve)
    except InputError as error:
        raise SolverError(f"{algorithm} returned an infeasible allocation, which is a bug: {error}") from None
    value = math.fsum(auction.values[winners].tolist())
    bound = value if outcome.status == "optimal" else outcome.upper_bound
    if bound is not None and outcome.status != "optimal":
        if auction.reserves is not None:
            bound += math.fsum(auction.bid_reserves[winners])
        if bound < value * (1 - 1e-9):
            raise SolverError(f"{algorithm} returned a bound of {bound} below its value {value}, which is a bug")
        bound = max(bound, value)
    return Result(
        auction=auction,
        algorithm=algorithm,
        winners=winners.tolist(),
        value=value,
        upper_bound=bound,
        status=cast(Status, outcome.status),
        seconds=budget.elapsed,
        prices=outcome.prices,
        trace=outcome.trace,
        history=outcome.history,
        details=outcome.details,
    )
