"""Chooses the algorithm, runs it and checks its answer."""

import math
import os
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from misdir.algorithms import ALGORITHMS
from misdir.algorithms.algorithm import NO_WINNERS, Budget, Outcome, retold
from misdir.algorithms.diagnosis import Diagnosis, short_goods
from misdir.checker import Award
from misdir.errors import InputError, SolverError, unknown
from misdir.highs.helper import LONGEST_SECONDS
from misdir.highs.models import relax
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.checks import Ints
from misdir.model.result import Progress, Result, Status
from misdir.program.compiler import program_in_time, program_of

MAX_THREADS = 256
MOST_PASSES_OVER_NEEDLESS_BIDS = 10
# The checker takes about this long for each limit, and for each good where it counts in decimals or by limit.
CHECKING_SECONDS = 4e-6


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
        program = program_in_time(auction, budget.remaining)
    except KeyboardInterrupt:
        return _not_compiled(auction, algorithm, "interrupted", budget, options.get("start"))
    if program is None:
        return _not_compiled(auction, algorithm, "unknown", budget, options.get("start"))
    if not chosen.takes(program):
        *others, last = (name for name, each in ALGORITHMS.items() if each.takes(program))
        unknown_to_it = {"reserve prices", *(("quantities", "forced or forbidden bids") if chosen.on_rows else ())}
        has = ", ".join(feature for feature in auction.features if feature not in unknown_to_it)
        scope = "goods up to their supplies" if chosen.on_rows else "single goods"
        raise InputError(
            f"{algorithm} sells {scope} only, but this auction has {has}; use {', '.join(others)} or {last}"
        )
    run = partial(chosen.solve, program, budget.before_closing(_checking_seconds(auction)))
    try:
        outcome = retold(run, options, _as_costs) if auction.buy else run(**options)
    except KeyboardInterrupt:
        outcome = Outcome(NO_WINNERS, "interrupted", found=not Award(auction, []).faults())
    return (_checked_result if outcome.found else _no_allocation)(auction, algorithm, outcome, budget)


def lp_bound(auction: Auction, *, time_limit: float | None = None) -> float:
    """The optimum of the LP relaxation, net of any reserve prices. No allocation is better.

    When buying it is a cost, with any unbought units at their reserve prices. It is infinite if the LP is infeasible.
    """
    _check_auction(auction)
    relaxation = relax(program_of(auction), make_budget(time_limit, 1, 0).remaining)
    if relaxation is None:
        raise SolverError(f"HiGHS did not solve the LP relaxation in {time_limit or LONGEST_SECONDS} s")
    return auction.sign * relaxation.bound + 0.0


def make_budget(time_limit: float | None, threads: int | None, seed: int) -> Budget:
    return Budget(
        checks.seconds("time_limit", time_limit),
        min(cores(), 8) if threads is None else checks.whole("threads", threads, 1, MAX_THREADS),
        checks.whole("seed", seed),
    )


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_auction(auction: object) -> None:
    if not isinstance(auction, Auction):
        raise InputError(f"expected an Auction, not {type(auction).__name__}; misdir.read makes one from a file")


def _checking_seconds(auction: Auction) -> float:
    is_slow = auction.limits or auction.reserves is not None
    return CHECKING_SECONDS * (len(auction.limits) + min(auction.n_bids, 2 * auction.n_goods)) if is_slow else 0.0


def _as_costs(now: Progress) -> Progress:
    return Progress(now.seconds, 0.0 - now.value, None, now.winners, 0.0 - now.bound)


def _checked_result(auction: Auction, algorithm: str, outcome: Outcome, budget: Budget) -> Result:
    program, winners = program_of(auction), np.sort(outcome.winners)
    if not np.diff(winners).all() or not ((winners >= 0) & (winners < auction.n_bids)).all():
        raise SolverError(f"{algorithm} returned winners that are not distinct bids, which is a bug")
    winners = winners[(program.allowed | program.forced)[winners]]
    # These two steps change nothing unless they start from an allocation.
    winners = program.filled(_without_needless_bids(auction, winners), auction.bids_at_reserve)
    for fault in Award(auction, winners).faults()[:1]:
        raise SolverError(f"{algorithm} returned an infeasible allocation, which is a bug: {fault}")
    value, bound = math.fsum(auction.values[winners].tolist()), outcome.upper_bound
    if outcome.status == "optimal":
        bound = value
    elif bound is not None:
        worth = auction.sign * value if auction.reserves is None else program.worth(winners)
        if bound < worth - 1e-9 * max(abs(worth), abs(value)):
            raise SolverError(f"{algorithm} returned a bound of {bound} below its value {worth}, which is a bug")
        # With reserve prices, the bound differs from the value by the most that any allocation could gain.
        bound = auction.sign * max(bound + (auction.sign * value - worth), auction.sign * value) + 0.0
    return _result(auction, algorithm, replace(outcome, winners=winners), budget, value, bound)


def _without_needless_bids(auction: Auction, winners: Ints) -> Ints:
    """In a sale, a bid of 0 or less stays a winner only if a limit needs it. The latest bids leave first."""
    program = program_of(auction)
    # Once one bid has left, another may no longer be needed.
    for _ in range(0 if auction.buy else MOST_PASSES_OVER_NEEDLESS_BIDS):
        idle = winners[(auction.values[winners] <= 0) & ~program.forced[winners]]
        fewer = program.flipped(winners, idle[::-1].copy())
        if len(fewer) == len(winners):
            break
        winners = fewer
    return winners


def _not_compiled(auction: Auction, algorithm: str, status: str, budget: Budget, start: Any) -> Result:
    """The result of a solve that ended before its search. It has the start, if that is an allocation."""
    winners = NO_WINNERS if start is None else np.unique(checks.int_array("start", start))
    if len(winners) and 0 <= winners[0] <= winners[-1] < auction.n_bids and not Award(auction, winners).faults():
        outcome = Outcome(winners, "time_limit" if status == "unknown" else status)
        return _result(auction, algorithm, outcome, budget, math.fsum(auction.values[winners].tolist()), None)
    reason = "The solve ended while it was still preparing the limits for the search. Try a longer time limit."
    return replace(_result(auction, algorithm, Outcome(NO_WINNERS, status), budget, None, None), reason=reason)


def _no_allocation(auction: Auction, algorithm: str, outcome: Outcome, budget: Budget) -> Result:
    if outcome.status != "infeasible" and not short_goods(auction):
        bound = (
            None
            if outcome.upper_bound is None or auction.reserves is not None
            else auction.sign * outcome.upper_bound + 0.0
        )
        reason = "The search ended before it found an allocation, and there may be none. Try a longer time limit."
        return replace(_result(auction, algorithm, outcome, budget, None, bound), reason=reason)
    diagnosis = Diagnosis(auction, ALGORITHMS["auto"], budget)
    try:
        reason = diagnosis.reason()
    except KeyboardInterrupt:
        reason = "No allocation exists. The search for the cause was interrupted."
    outcome = replace(outcome, status="infeasible", details=diagnosis.details)
    return replace(_result(auction, algorithm, outcome, budget, None, None), reason=reason)


def _result(
    auction: Auction, algorithm: str, outcome: Outcome, budget: Budget, value: float | None, bound: float | None
) -> Result:
    return Result(
        auction=auction,
        algorithm=algorithm,
        winners=outcome.winners.tolist(),
        value=value,
        upper_bound=None if auction.buy else bound,
        lower_bound=bound if auction.buy else None,
        status=cast(Status, outcome.status),
        seconds=budget.elapsed,
        prices=outcome.prices if outcome.prices is None or not auction.buy else 0.0 - outcome.prices,
        trace=outcome.trace,
        history=outcome.history,
        details=outcome.details,
    )
