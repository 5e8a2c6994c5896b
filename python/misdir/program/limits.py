"""The rows of limits that state an amount, and what they have in common with those that state a share."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from misdir.model.auction import Auction
from misdir.model.checks import Flags, Ints
from misdir.model.limit import Limit
from misdir.model.money import decimal_of
from misdir.program import weights
from misdir.program.builder import Builder
from misdir.program.program import UNBOUNDED, RowKind
from misdir.program.tally import Tally, distinct
from misdir.program.weights import Weights


class End(NamedTuple):
    """The lower or the upper end of a limit."""

    position: int
    """That of the limit among the auction's."""
    limit: Limit
    is_upper: bool

    @property
    def stated(self) -> float | str:
        stated = self.limit.at_most if self.is_upper else self.limit.at_least
        assert stated is not None
        return stated


class Parties:
    """Sorts the items of some ends into rows. A party is one bidder, or several that count together.

    An end has a row for each party that has a bid, on each good if it counts them one by one.
    """

    def __init__(self, auction: Auction, ends: Sequence[End], tally: Tally) -> None:
        is_by_bidder = np.array([end.limit.bidders == "each" for end in ends])
        # A bidder that was dropped is exempt from limits on each bidder.
        is_dropped = np.zeros(auction.n_bidders, bool)
        is_dropped[auction.find_bidders(auction.dropped)] = True
        self.tally = tally = tally.take(~(is_by_bidder[tally.scopes] & is_dropped[tally.bidders]))
        firsts, self.rows = distinct(tally.scopes, tally.goods, tally.bidders * is_by_bidder[tally.scopes])
        self.ends, self.goods = tally.scopes[firsts], tally.goods[firsts]
        """For each row."""
        self.counts: Ints = np.where(is_by_bidder, auction.n_bidders - len(auction.dropped), 1)
        """For each end, its number of parties, with bids or without."""


def add_ranges(builder: Builder, ends: Sequence[End], of_rows: Ints, amounts: Ints) -> tuple[Ints, Flags]:
    """Adds rows, each for the end that `of_rows` names. Returns their numbers, and whether each has an upper end."""
    is_upper, positions = (
        np.array(each)[of_rows] for each in zip(*((e.is_upper, e.position) for e in ends), strict=True)
    )
    lower, upper = np.where(is_upper, -UNBOUNDED, amounts), np.where(is_upper, amounts, UNBOUNDED)
    return builder.add_rows(len(of_rows), RowKind.LIMIT, lower, upper, positions), is_upper


def add_amounts(builder: Builder, auction: Auction, ends: Sequence[End], tally: Tally) -> bool:
    """The tally has a scope for each end. Returns whether any number was rounded."""
    parties = Parties(auction, ends, tally)
    if ends[0].limit.on == "value":
        by_bid, amounts = _in_whole_money(auction, ends)
        own = by_bid.take(parties.tally.columns)
    else:
        own, amounts = Weights(parties.tally.units, parties.tally.units), np.array([end.stated for end in ends])
    # A party without bids has nothing, which misses a lower end above 0. One empty row stands for all such parties.
    n_goods = np.array([auction.n_goods if end.limit.goods == "each" else 1 for end in ends])
    has_empty = np.bincount(parties.ends, minlength=len(ends)) < parties.counts * n_goods
    missed = np.flatnonzero(has_empty & (amounts > 0) & [not end.is_upper for end in ends])
    of_rows = np.concatenate([parties.ends, missed])
    rows, is_upper = add_ranges(builder, ends, of_rows, amounts[of_rows])
    builder.add_entries(parties.tally.columns, rows[parties.rows], np.where(is_upper[parties.rows], own.low, own.high))
    return own.is_rounded


def _in_whole_money(auction: Auction, ends: Sequence[End]) -> tuple[Weights, Ints]:
    """The value of each bid and the amount of each end, in one unit.

    Huge numbers would leave no digits for the others, so coefficient tightening replaces them by smaller ones that
    admit the same allocations. An end above Σ|value| becomes 2 Σ|value|, which is still out of reach. A value above the
    largest end plus Σ|negative value| exceeds every end whatever else wins, and so does any value that is twice that.
    """
    values, unreachable = auction.values, 2 * weights.total_size(auction.values) + Fraction(math.ulp(0))
    stated = [min(Fraction(decimal_of(float(end.stated))), unreachable) for end in ends]
    decisive = 2 * (max(stated) + weights.total_size(values[values < 0]))
    if 0 < decisive < values.max(initial=0) / 10:
        values = np.minimum(values, 10.0 ** math.ceil(math.log10(decisive)))
    by_bid = weights.of_money(values, max(*stated, Fraction(np.abs(values).max(initial=0))))
    # Sums of whole numbers lose nothing when an upper end is rounded down, or a lower end up.
    amounts = [
        (math.floor if end.is_upper else math.ceil)(own * by_bid.scale) for end, own in zip(ends, stated, strict=True)
    ]
    return by_bid, np.array(amounts, np.int64)
