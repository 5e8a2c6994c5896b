"""What the winners pay. To add a rule, write its file and list it in RULES."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from misdir.algorithms import ALGORITHMS
from misdir.algorithms.algorithm import Budget, shortest
from misdir.errors import InputError, unknown
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.result import Result
from misdir.payments import core, critical, vcg
from misdir.payments.bill import Payments, by_winner
from misdir.payments.counterfactual import COUNTERFACTUALS
from misdir.payments.resolver import Progress, Resolver
from misdir.solve import make_budget, solve

__all__ = ["RULES", "Payments", "payments", "solve_options"]

# Rules that need proofs get longer for each solve than the solver's usual second.
PROOF_SECONDS = 10.0
# Working out payments and intervals from the solves takes about this long, and a total limit covers that too.
CLOSING_SECONDS_A_WINNER = 2e-5


def _pay_as_bid(result: Result, resolver: Resolver) -> Payments:
    return Payments("pay-as-bid", result, dict(by_winner(result, result.auction.values)))


# For each rule: its function, and the algorithms whose winners it can price (any, if none is named).
RULES: dict[str, tuple[Callable[[Result, Resolver], Payments], tuple[str, ...]]] = {
    "pay-as-bid": (_pay_as_bid, ()),
    "vcg": (vcg.pay, ("auto", "optimal")),
    "core": (core.pay, ("auto", "optimal")),
    "core-weighted": (core.pay_weighted, ("auto", "optimal")),
    "critical": (critical.pay, ("greedy-1",)),
}


def solve_options(
    rule: str, auction: Auction, algorithm: str | None, time_limit: float | None, total_time_limit: float | None = None
) -> dict[str, Any]:
    """The algorithm and time limit that decide the winners under a rule. Refuses what the rule cannot price."""
    if not isinstance(rule, str) or rule not in RULES:
        raise unknown("payment rule", rule, RULES)
    algorithms = RULES[rule][1]
    if algorithm and algorithms and algorithm not in algorithms:
        raise InputError(f"{rule} payments need the winners of {' or '.join(algorithms)}, not of {algorithm}")
    if rule == "critical":
        critical.check_single_minded(auction)
    if rule == "core-weighted" and auction.reserves is None:
        raise InputError("core-weighted payments are weighted by reserve prices, and this auction has none")
    total = _overall(total_time_limit).time_limit
    if "optimal" in algorithms and time_limit is None:
        time_limit = PROOF_SECONDS if total_time_limit is None else math.inf
    algorithm = algorithm or (*algorithms, "auto")[0]
    if total is not None:
        usual = ALGORITHMS[algorithm].default_time_limit if algorithm in ALGORITHMS else None
        own = usual if time_limit is None else make_budget(time_limit, 1, 0).time_limit
        # If the winners are not proven by then, the other half of the time is left for intervals.
        time_limit = shortest(own, total / 2 if "optimal" in algorithms else total)
    return {"algorithm": algorithm, "time_limit": time_limit}


def check_counterfactual(counterfactual: object, rule: str, auction: Auction) -> None:
    if not isinstance(counterfactual, str) or counterfactual not in COUNTERFACTUALS:
        raise unknown("counterfactual", counterfactual, COUNTERFACTUALS)
    if counterfactual == "zeroed" and "optimal" not in RULES[rule][1]:
        raise InputError(
            f"{rule} payments solve nothing without a winner, so they have no counterfactual; use vcg or core"
        )
    if counterfactual == "zeroed" and auction.buy:
        raise InputError(
            "the counterfactual 'zeroed' is for selling: a supplier whose prices are set to 0 would win more. "
            "Leave it out, or give reserve prices so that each supplier can be replaced"
        )


def _overall(seconds: float | None) -> Budget:
    return Budget(checks.seconds("total_time_limit", seconds))


def payments(
    auction: Auction,
    rule: str = "vcg",
    *,
    result: Result | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    total_time_limit: float | None = None,
    progress: Progress | None = None,
    counterfactual: str = "removed",
) -> Payments:
    """Decides the winners and what each pays or, when buying, receives. Ctrl-C raises KeyboardInterrupt.

    Args:
        rule: "pay-as-bid", "vcg", "core", "core-weighted" or "critical".
        result: Winners that are already decided.
        time_limit: For each solve. The default is 10 seconds for "vcg" and "core", unless there is a total limit.
        total_time_limit: For the whole calculation. What is not proven by then gets intervals.
        progress: Gets the name of a stage, the solves that it has done, and their number if that is known.
        counterfactual: VCG and core ask what the others would get without a winner. By default it is "removed". In
            a sale in which every bidder must win something it can be "zeroed": it stays, and its bids count as 0.
    """
    if not isinstance(auction, Auction) or not (
        result is None or (isinstance(result, Result) and result.auction is auction)
    ):
        raise InputError("expected an Auction, and a result of that same auction")
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of three arguments")
    overall = _overall(total_time_limit)
    options = solve_options(rule, auction, result.algorithm if result else None, time_limit, total_time_limit)
    check_counterfactual(counterfactual, rule, auction)
    if result is None:
        result = solve(auction, **options, threads=threads, seed=seed)
        if result.status == "interrupted":
            raise KeyboardInterrupt
    if result.value is None:
        return Payments(rule, result, {}, counterfactual=counterfactual)
    each = make_budget(options["time_limit"] if total_time_limit is None else time_limit, threads, seed)
    overall = overall.before_closing(CLOSING_SECONDS_A_WINNER * len(result.winners))
    bill = RULES[rule][0](result, Resolver(each, overall, progress or (lambda *_: None), counterfactual))
    return replace(bill, counterfactual=counterfactual)
