"""What the auction would lose without each winner: the further solves behind VCG and core payments."""

import math
import threading
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from misdir.model.checks import Flags, Floats, Ints
from misdir.model.numbering import Label
from misdir.model.result import Result
from misdir.payments.reprover import Reprover
from misdir.payments.resolver import NO_ALLOCATION, Optimum, Resolver
from misdir.program.compiler import program_of
from misdir.program.components import Component, Components
from misdir.program.program import NONE, Program

COUNTERFACTUALS = ("removed", "zeroed")


@dataclass(frozen=True, eq=False)
class Loss:
    """Bounds on what the auction loses without one winner. Both are infinite if it then has no allocation."""

    least: float = -math.inf
    most: float = math.inf
    is_proven: bool = False
    changed: Ints | None = None
    """The bids in which the best allocation found differs from the result; None if none was found."""

    def __add__(self, other: "Loss") -> "Loss":
        if IRREPLACEABLE_WINNER in (self, other):
            return IRREPLACEABLE_WINNER
        changed = None if self.changed is None or other.changed is None else np.union1d(self.changed, other.changed)
        return Loss(self.least + other.least, self.most + other.most, self.is_proven and other.is_proven, changed)


IRREPLACEABLE_WINNER = Loss(math.inf, math.inf, True)


def winning_bidders(result: Result) -> list[int]:
    """Their numbers, in the order of their first winning bids."""
    return list(dict.fromkeys(result.auction.bidder_numbers[result.winners].tolist()))


class Submarket:
    """One component of an auction, with its part of the result."""

    def __init__(self, result: Result, component: Component, wins: Flags) -> None:
        """`wins` says for each bid of the auction whether it is among the result's winners."""
        self.result, self.program = result, component.program
        self.bids = component.columns[component.columns < result.auction.n_bids]
        """For each of its bids, that of the auction."""
        self.winners = np.flatnonzero(wins[self.bids])
        self.bidders: Ints = result.auction.bidder_numbers[self.bids]
        self.values: Floats = result.auction.values[self.bids]
        self._lock, self._is_prepared = threading.Lock(), False
        self._reprover: Reprover | None = None

    def without(self, bidder: int, counterfactual: str) -> tuple[Program | None, Ints]:
        """The program, unless it plainly has no allocation, and bids to start from. All limits stay as they are."""
        is_own = self.bidders == bidder
        if counterfactual == "removed":
            return self.program.without(is_own), self.winners[~is_own[self.winners]]
        gains = self.program.gains.copy()
        gains[: len(is_own)] -= is_own * self.values
        return replace(self.program, gains=gains), self.winners

    def reprover(self, resolver: Resolver) -> Reprover | None:
        """A copy of what has proven the winners once more, if that was quick. The first caller waits for the proof."""
        with self._lock:
            if not self._is_prepared and (reprover := Reprover.of(self.program, self.result)):
                brief = resolver.sharing(resolver.overall.remaining, 4 * resolver.budget.threads)
                self._reprover = reprover if brief.reprove(reprover, self.program, self.winners).is_proven else None
            self._is_prepared = True
            return self._reprover and self._reprover.copy()


class Losses:
    """Only the components in which a winner wins can change without it, so only those are solved again."""

    def __init__(self, result: Result, resolver: Resolver) -> None:
        self.result, self.resolver, auction = result, resolver, result.auction
        program = program_of(auction)
        self.components, self.wins = Components(program), np.zeros(auction.n_bids, bool)
        self.wins[result.winners] = True
        matters = self.wins
        if resolver.counterfactual == "zeroed":
            # A losing bid below 0 gains from being set to 0.
            matters = matters | ((auction.values < 0) & program.allowed[: auction.n_bids])
        self.components_of: dict[int, dict[int, None]] = defaultdict(dict)
        bids = np.flatnonzero(matters)
        for bidder, number in zip(
            auction.bidder_numbers[bids].tolist(), self.components.numbers[bids].tolist(), strict=True
        ):
            self.components_of[bidder][number] = None
        self._submarkets: dict[int, Submarket] = {}
        self._known: dict[tuple[int, int], Optimum] = {}

    def of_each_winner(self) -> dict[Label, Loss]:
        resolver, numbers = self.resolver, winning_bidders(self.result)
        if self.result.status != "optimal":
            # No payment can be exact any more, and intervals are not worth a full limit for each winner.
            resolver = resolver.within(resolver.budget.time_limit)
        losses = dict.fromkeys(numbers, Loss())
        # Under a deadline each winner first gets its share of the time, so that a hard one does not take it all.
        remaining = resolver.overall.remaining
        for each in [*([] if remaining is None else [resolver.sharing(remaining, len(numbers))]), resolver]:
            if unproven := [number for number in numbers if not losses[number].is_proven]:
                losses |= each.for_each("VCG", unproven, partial(self._of_winner, each))
        return {self.result.auction.bidders[number]: loss for number, loss in losses.items()}

    def _of_winner(self, resolver: Resolver, bidder: int) -> Loss:
        losses = [self._in_component(resolver, bidder, number) for number in self.components_of[bidder]]
        loss, result = sum(losses, Loss(0.0, 0.0, True, NONE)), self.result
        is_whole = all(
            self._submarket(number).program is self.components.whole for number in self.components_of[bidder]
        )
        if result.status == "optimal" or is_whole or loss is IRREPLACEABLE_WINNER:
            return loss
        # The other components may hold all that the result is short of the optimum.
        gap = math.inf if result.bound is None or result.value is None else abs(result.bound - result.value)
        return replace(loss, least=loss.least - gap)

    def _submarket(self, number: int) -> Submarket:
        if number not in self._submarkets:
            self._submarkets.setdefault(number, Submarket(self.result, self.components[number], self.wins))
        return self._submarkets[number]

    def _in_component(self, resolver: Resolver, bidder: int, number: int) -> Loss:
        market, known = self._submarket(number), self._known.get((bidder, number), Optimum(None, -math.inf, math.inf))
        program, start = market.without(bidder, resolver.counterfactual)
        if program is None:
            return IRREPLACEABLE_WINNER
        if not known.is_proven and resolver.overall.remaining != 0:
            reprover = market.reprover(self.resolver) if known.winners is None else None
            found = resolver.solve(program, start if known.winners is None else known.winners, 1, reprover)
            known = self._known[bidder, number] = known.with_more(found)
        if known is NO_ALLOCATION:
            return IRREPLACEABLE_WINNER
        least = market.program.worth(market.winners) - known.high
        if known.winners is None:
            return Loss(least)
        zeroed = market.values[known.winners][market.bidders[known.winners] == bidder]
        most = math.fsum([market.program.lead(market.winners, known.winners), *zeroed.tolist()])
        changed = market.bids[np.setxor1d(market.winners, known.winners)]
        return Loss(most if known.is_proven else min(least, most), most, known.is_proven, changed)
