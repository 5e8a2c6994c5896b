"""Vickrey-Clarke-Groves: a winner's discount is what the auction would lose without it."""

import math

import numpy as np

from misdir.model.numbering import Label
from misdir.model.result import Result
from misdir.payments.bill import Payments, after_discounts, without_noise
from misdir.payments.resolver import Optimum, Resolver


def net_value(result: Result) -> float:
    """What the winners offer above the reserve prices."""
    return math.fsum(result.auction.problem.values()[result.winners])


def winning_bidders(result: Result) -> list[int]:
    """Their numbers, in the order of their first winning bids."""
    return list(dict.fromkeys(result.auction.bidder_numbers[result.winners].tolist()))


def optima_without_each_winner(result: Result, resolver: Resolver) -> dict[Label, Optimum]:
    auction, winners = result.auction, np.array(result.winners, dtype=np.int64)
    values, owners = auction.problem.values(), auction.bidder_numbers
    numbers = winning_bidders(result)
    if result.status != "optimal":
        # No payment can be exact any more, and intervals are not worth a full limit for each winner.
        resolver = resolver.sharing_one_limit(len(numbers))

    def without(number: int) -> Optimum:
        problem = auction.problem.with_values(np.where(owners == number, 0.0, values))
        return resolver.solve(problem, winners[owners[winners] != number], threads=1)

    return dict(zip((auction.bidders[number] for number in numbers), resolver.for_each(numbers, without), strict=True))


def pay(result: Result, resolver: Resolver) -> Payments:
    return from_optima(result, optima_without_each_winner(result, resolver))


def from_optima(result: Result, optima: dict[Label, Optimum]) -> Payments:
    total = net_value(result)
    amounts = after_discounts(result, {bidder: total - optimum.low for bidder, optimum in optima.items()})
    is_exact = {
        bidder: result.status == "optimal" and optimum.low == optimum.high for bidder, optimum in optima.items()
    }
    by_bidder = {bidder: amount if is_exact[bidder] else None for bidder, amount in amounts.items()}
    return Payments("vcg", result, by_bidder, None if all(is_exact.values()) else intervals(result, optima))


def intervals(result: Result, optima: dict[Label, Optimum]) -> dict[Label, tuple[float, float]]:
    total = net_value(result)
    if result.status == "optimal":
        lows = after_discounts(result, {bidder: total - optimum.low for bidder, optimum in optima.items()})
        highs = after_discounts(result, {bidder: total - optimum.high for bidder, optimum in optima.items()})
        return {bidder: (lows[bidder], highs[bidder]) for bidder in optima}
    # In the true optimum a winner may get another of its bids, or none.
    auction, found = result.auction, {}
    bound = total + (math.inf if result.upper_bound is None else result.upper_bound - result.value)
    for number, (bidder, optimum) in zip(winning_bidders(result), optima.items(), strict=True):
        own = auction.values[(auction.bidder_numbers == number) & (auction.values > 0)]
        most = float(own.max() if auction.rule == "xor" else own.sum())
        low, high = max(0.0, float(own.min()) - (bound - optimum.low)), most - max(0.0, total - optimum.high)
        surely_wins = optimum.high < total
        found[bidder] = without_noise(low * surely_wins, result.value), without_noise(high, result.value)
    return found
