"""Why an auction has no allocation, in the user's words."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from misdir.algorithms.algorithm import Algorithm, Budget
from misdir.algorithms.conditions import MOST_NAMED, Conditions
from misdir.errors import first_few, quoted
from misdir.model.auction import Auction
from misdir.model.numbering import Label, owners_of_entries
from misdir.program.indicators import exclusive_groups

# One hard question must not take all the time, so each gets this share of what is left.
SHARE_OF_TIME = 0.5


class OutOfTime(Exception):
    pass


def short_goods(auction: Auction) -> dict[Label, tuple[int, int]]:
    """The goods of which all bidders together cannot supply the demand: the most on offer, and the demand."""
    if not auction.buy:
        return {}
    (indptr, indices), may_win = auction.to_csr(), auction.may_win
    owners = owners_of_entries(indptr)
    may_win[list(auction.forced)] = True
    counts = (indices < auction.n_goods) & may_win[owners]
    goods, largest = indices[counts], auction.units[counts]
    if auction.n_dummies:
        # Of the bids in an exclusive group only one wins, so only the largest counts.
        cells, numbers = np.unique(
            exclusive_groups(auction)[owners[counts]] * auction.n_goods + goods, return_inverse=True
        )
        goods, largest = cells % max(auction.n_goods, 1), np.zeros(len(cells), np.int64)
        np.maximum.at(largest, numbers, auction.units[counts])
    offered = np.bincount(goods, largest, auction.n_goods)
    is_required = True if auction.reserves is None else np.isinf(auction.reserves)
    short = np.flatnonzero((offered < auction.amounts) & is_required).tolist()
    return {auction.goods[good]: (int(offered[good]), int(auction.amounts[good])) for good in short}


class Diagnosis:
    """Of an auction that is proven infeasible. Each finding takes further solves, which share the budget."""

    def __init__(self, auction: Auction, algorithm: Algorithm, budget: Budget) -> None:
        self.auction, self.algorithm, self.budget = auction, algorithm, budget
        self.details: dict[str, Any] = {}

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.auction)

    def reason(self) -> str:
        return " ".join(filter(None, [self._shortage() or self._clash(), self._coverage()]))

    def _shortage(self) -> str | None:
        if not (short := short_goods(self.auction)):
            return None
        self.details["short"] = {str(good): needed - offered for good, (offered, needed) in short.items()}
        named = [f"{quoted(good)} ({offered:,} of {needed:,})" for good, (offered, needed) in short.items()]
        barred = self.auction.forbidden or self.auction.dropped or self.auction.reserves is not None
        return f"The bids{' that may win' * bool(barred)} do not offer enough of {first_few(named, MOST_NAMED)}."

    def _clash(self) -> str:
        search = _InfeasibleSubset(self.conditions, self.algorithm, self.budget)
        is_smallest = search.run()
        self.details["clash"] = words = [self.conditions.in_words(each) for each in sorted(search.smallest)]
        goods = f"the {'demand' if self.auction.buy else 'supply'}"
        if not words:
            return f"No set of bids meets {goods} {'exactly' if self.auction.cover == 'exactly' else 'for all goods'}."
        lead = "This cannot be met" if len(words) == 1 else "These cannot be met together"
        named = "; ".join(words[: 2 * MOST_NAMED]) + f"; and {len(words) - 2 * MOST_NAMED:,} more" * (
            len(words) > 2 * MOST_NAMED
        )
        unfinished = "" if is_smallest else " A longer time limit may find fewer that clash."
        return f"{lead}, given the bids and {goods}: {named}.{unfinished}"

    def _coverage(self) -> str | None:
        """How much of the demand that has no reserve price could be met under all conditions."""
        if not self.auction.buy or self.budget.remaining == 0:
            return None
        auction, program = self.auction, self.conditions.program_under(self.conditions.all)
        needed = np.maximum(program.lower[: auction.n_goods], 0)
        if not needed.any():
            return None
        fines = np.full(program.n_rows, math.inf)
        fines[np.flatnonzero(needed)] = 1
        outcome = self.algorithm.solve(replace(program, fines=fines), self.budget)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        if not outcome.found:
            return None
        lacking = np.maximum(needed - program.loads(outcome.winners)[: auction.n_goods], 0)
        total = int(needed.sum(dtype=object))
        self.details["coverable"] = covered = total - int(lacking.sum(dtype=object))
        named = [
            quoted(auction.goods[good]) if needed[good] == 1 else f"{lacking[good]:,} of {quoted(auction.goods[good])}"
            for good in np.flatnonzero(lacking).tolist()
        ]
        most, what = "At most" if outcome.status == "optimal" else "At least", "units" if needed.max() > 1 else "goods"
        left_out = first_few(named, MOST_NAMED)
        return f"{most} {covered:,} of the {total:,} {what} can be covered, for example by leaving out {left_out}."


class _InfeasibleSubset:
    """Looks for the fewest conditions that cannot hold together.

    QuickXplain (Junker, 2004) first finds a set from which none can be left out, in a number of solves that grows with
    the logarithm of all conditions. Hitting sets then find a smaller one, or show that there is none.
    """

    def __init__(self, conditions: Conditions, algorithm: Algorithm, budget: Budget) -> None:
        self.conditions, self.algorithm, self.budget = conditions, algorithm, budget
        self.smallest = conditions.all
        """The smallest set that is proven infeasible so far."""
        self._broken: list[frozenset[int]] = []
        """For each allocation that was met on the way, the conditions that it breaks."""

    def run(self) -> bool:
        """Returns whether `smallest` is proven to be a smallest set."""
        with suppress(OutOfTime):
            if self.smallest and not self._is_infeasible(frozenset()):
                self._needed(frozenset(), sorted(self.smallest))
            # An infeasible set has a condition that each of those allocations breaks, so only such sets need a solve.
            while (fewer := self._hitting_set(len(self.smallest) - 1)) is not None:
                if self._is_infeasible(fewer, share=1) is None:
                    return False
            return True
        return False

    def _needed(self, kept: frozenset[int], candidates: list[int]) -> frozenset[int]:
        """The candidates without which `kept` and all candidates would no longer be infeasible."""
        if len(candidates) == 1:
            return frozenset(candidates)
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        if self._is_infeasible(kept.union(first)):
            return self._needed(kept, first)
        later = self._needed(kept.union(first), second)
        return later if self._is_infeasible(kept | later) else later | self._needed(kept | later, first)

    def _is_infeasible(self, kept: frozenset[int], share: float = SHARE_OF_TIME) -> bool | None:
        """None if that is not decided in this share of the remaining time."""
        if self.budget.remaining == 0:
            raise OutOfTime
        if any(kept.isdisjoint(broken) for broken in self._broken):
            return False
        outcome = self.algorithm.solve(self.conditions.program_under(kept), self.budget.part(share), settle_ties=False)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        if outcome.found:
            self._broken.append(self.conditions.broken_by(outcome.winners))
            return False
        if outcome.status != "infeasible":
            return None
        self.smallest = min(self.smallest, kept, key=len)
        return True

    def _hitting_set(self, most: int) -> frozenset[int] | None:
        """At most so many conditions, with one from each set in `_broken`."""
        stack = [(frozenset[int](), self._broken)] if most >= 0 else []
        while stack:
            if self.budget.remaining == 0:
                raise OutOfTime
            chosen, sets = stack.pop()
            missed: list[frozenset[int]] = [each for each in sets if chosen.isdisjoint(each)]
            if not missed:
                return chosen
            if len(chosen) < most:
                smallest = min(missed, key=len)
                stack += [(chosen | {condition}, missed) for condition in sorted(smallest, reverse=True)]
        return None
