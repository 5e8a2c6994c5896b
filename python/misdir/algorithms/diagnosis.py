"""Why an auction has no allocation, in the user's words."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from misdir.algorithms.algorithm import Algorithm, Budget
from misdir.errors import first_few, quoted
from misdir.model.auction import Auction
from misdir.model.checks import Ints
from misdir.model.numbering import Label, owners_of_entries
from misdir.model.rows import NONE, UNBOUNDED, Rows

MOST_NAMED = 10


class OutOfTime(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Condition:
    """Something that the user has imposed, and could lift."""

    words: str
    rows: Ints
    forced: Ints
    barred: Ints


def short_goods(auction: Auction) -> dict[Label, tuple[int, int]]:
    """The goods of which all bidders together cannot supply the demand: the most on offer, and the demand."""
    rows, (indptr, indices) = auction.rows, auction.to_csr()
    if not auction.buy:
        return {}
    # Of the bids that share a dummy good only one wins. Each bid counts under its last dummy, or stands alone.
    owners, sets = owners_of_entries(indptr), -1 - np.arange(auction.n_bids)
    sets[owners[indices >= auction.n_goods]] = indices[indices >= auction.n_goods]
    counts = (indices < auction.n_goods) & (rows.allowed | rows.forced)[owners]
    cells, numbers = np.unique(sets[owners[counts]] * auction.n_goods + indices[counts], return_inverse=True)
    largest = np.zeros(len(cells), np.int64)
    np.maximum.at(largest, numbers, auction.units[counts])
    offered = np.bincount(cells % max(auction.n_goods, 1), largest, auction.n_goods)
    short = np.flatnonzero(offered < rows.required[: auction.n_goods]).tolist()
    return {auction.goods[good]: (int(offered[good]), int(auction.amounts[good])) for good in short}


class Diagnosis:
    """Of an auction that is proven infeasible. Each finding takes further solves, which share the budget."""

    def __init__(self, auction: Auction, algorithm: Algorithm, budget: Budget) -> None:
        self.auction, self.algorithm, self.budget = auction, algorithm, budget
        self.conditions = list(_conditions(auction))
        self.details: dict[str, Any] = {}
        self._escapes: list[list[Condition]] = []
        """For each allocation met on the way, the conditions that it breaks."""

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
        clash, is_smallest = self.conditions, False
        with suppress(OutOfTime):
            clash = clash if clash and self._is_feasible([]) else []
            for condition in list(clash):
                if not self._is_feasible(rest := [each for each in clash if each is not condition]):
                    clash = rest
            # A clash has one condition from each escape, so only such sets need a solve.
            while (fewer := _hitting_set(self._escapes, len(clash) - 1, self.budget)) is not None:
                clash = clash if self._is_feasible(fewer) else fewer
            is_smallest = True
        self.details["clash"] = words = [each.words for each in self.conditions if each in clash]
        goods = f"the {'demand' if self.auction.buy else 'supply'}"
        if not words:
            return f"No set of bids meets {goods} {'exactly' if self.auction.cover == 'exactly' else 'for all goods'}."
        lead = "This cannot be met" if len(words) == 1 else "These cannot be met together"
        unfinished = "" if is_smallest else " A longer time limit may find fewer that clash."
        return f"{lead}, given the bids and {goods}: {'; '.join(words)}.{unfinished}"

    def _is_feasible(self, kept: list[Condition]) -> bool:
        rows = self._rows_under(kept)
        outcome = self.algorithm.solve(rows, self.budget)
        if outcome.status == "interrupted":
            raise KeyboardInterrupt
        if not outcome.found and outcome.status != "infeasible":
            raise OutOfTime
        if outcome.found:
            broken, misplaced = self.auction.rows.broken(outcome.winners), self.auction.rows.misplaced(outcome.winners)

            def breaks(each: Condition) -> bool:
                return bool(np.isin(each.rows, broken).any() or np.isin([*each.forced, *each.barred], misplaced).any())

            self._escapes.append(list(filter(breaks, self.conditions)))
        return outcome.found

    def _rows_under(self, kept: list[Condition]) -> Rows:
        """With nothing to gain, so that the first allocation ends the search."""
        rows = self.auction.rows
        lower, upper, forced = rows.required.copy(), rows.upper.copy(), np.zeros_like(rows.forced)
        allowed = np.pad(self.auction.is_eligible, (0, rows.n_columns - self.auction.n_bids), constant_values=True)
        for each in self.conditions:
            if each in kept:
                forced[each.forced], allowed[each.barred] = True, False
            else:
                lower[each.rows], upper[each.rows], allowed[each.forced] = -UNBOUNDED, UNBOUNDED, True
        gains = np.zeros(rows.n_columns)
        return replace(rows, lower=lower, upper=upper, gains=gains, allowed=allowed, forced=forced, fines=None)

    def _coverage(self) -> str | None:
        """How much of the demand that has no reserve price could be met under all conditions."""
        auction, rows = self.auction, self._rows_under(self.conditions)
        needed = np.maximum(rows.lower[: auction.n_goods], 0)
        if not needed.any():
            return None
        fines = np.full(rows.n_rows, math.inf)
        fines[np.flatnonzero(needed)] = 1
        outcome = self.algorithm.solve(replace(rows, fines=fines), self.budget)
        if not outcome.found:
            return None
        lacking, total = np.maximum(needed - rows.loads(outcome.winners)[: auction.n_goods], 0), int(needed.sum())
        self.details["coverable"] = covered = total - int(lacking.sum())
        named = [
            quoted(auction.goods[good]) if needed[good] == 1 else f"{lacking[good]:,} of {quoted(auction.goods[good])}"
            for good in np.flatnonzero(lacking).tolist()
        ]
        most, what = "At most" if outcome.status == "optimal" else "At least", "units" if needed.max() > 1 else "goods"
        left_out = first_few(named, MOST_NAMED)
        return f"{most} {covered:,} of the {total:,} {what} can be covered, for example by leaving out {left_out}."


def _conditions(auction: Auction) -> Iterator[Condition]:
    for number, limit in enumerate(auction.limits):
        yield Condition(str(limit), np.flatnonzero(auction.limit_of_rows == number), NONE, NONE)
    for bid in auction.forced:
        words = f"bid {auction.bid_name(bid)} of bidder {auction.bidder(bid)} must win"
        yield Condition(words, NONE, np.array([bid]), NONE)
    # Each condition costs a solve, so a long list counts as one.
    barred = np.array(auction.forbidden, np.int64)
    for bids in [barred] if len(barred) > MOST_NAMED else barred.reshape(-1, 1):
        names = first_few([str(auction.bid_name(bid)) for bid in bids], MOST_NAMED)
        yield Condition(f"bid{'s' * (len(bids) > 1)} {names} must not win", NONE, NONE, bids)
    for name in auction.dropped:
        bids = np.flatnonzero(auction.bidder_numbers == auction.bidders.index(name))
        yield Condition(f"bidder {name} is left out", NONE, NONE, bids)


def _hitting_set(sets: list[list[Condition]], most: int, budget: Budget) -> list[Condition] | None:
    """At most so many conditions, with one from each set."""
    if budget.remaining == 0:
        raise OutOfTime
    if not sets or most <= 0:
        return [] if not sets and most >= 0 else None
    for chosen in min(sets, key=len):
        if (rest := _hitting_set([each for each in sets if chosen not in each], most - 1, budget)) is not None:
            return [chosen, *rest]
    return None
