"""The bound from prices that version 0.2.0 stored, which belong to the rows that it made from limits.

That version gave each limit on winners its own indicators, and spelt out each total in every row of a share. The
rows are not built here: the price of each is charged to the columns straight away.
"""

import math
from contextlib import nullcontext, suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from misdir.errors import InputError
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.checks import Flags, Floats, Ints
from misdir.model.limit import Limit, share_of
from misdir.model.numbering import owners_of_entries
from misdir.program.compiler import program_of
from misdir.program.goods import program_without_limits
from misdir.program.program import UNBOUNDED


class ReleasedPrices(np.ndarray[Any, np.dtype[np.float64]]):
    """Prices from a result of format version 2. Their number alone may not tell them from those of today's rows."""


def bound_of_result(auction: Auction, prices: Floats) -> float:
    """The Lagrangian bound, as a value or a cost, from the prices of a result that was solved or loaded."""
    gains = auction.sign * np.asarray(prices)
    if isinstance(prices, ReleasedPrices):
        # That version never let a bid of 0 or less win a sale.
        return auction.sign * _Pricing(auction, gains).bound(auction.buy | (auction.values > 0)) + 0.0
    return auction.sign * program_of(auction).price_bound(gains) + 0.0


def bound_of_any(auction: Auction, prices: ArrayLike) -> float:
    """The same from prices of unknown origin. If they fit both sets of rows, the tighter of the two bounds counts."""
    if isinstance(prices, ReleasedPrices):
        return bound_of_result(auction, prices)
    gains, bounds = auction.sign * checks.value_array(prices), []
    with suppress(InputError):
        bounds += [_Pricing(auction, gains).bound(True)] if auction.limits else []
    with suppress(InputError) if bounds else nullcontext():
        bounds += [program_of(auction).price_bound(gains)]
    return auction.sign * min(bounds) + 0.0


class _Pricing:
    def __init__(self, auction: Auction, prices: Floats) -> None:
        self.auction, self.program = auction, program_without_limits(auction)
        self.of_goods, self.rest = prices[: self.program.n_rows], prices[self.program.n_rows :]
        self.gains = self.program.gains.copy()
        self.n_prices = len(prices)
        self.terms: list[float] = []

    def bound(self, may_win: Flags | bool) -> float:
        for limit in self.auction.limits:
            self._charge(limit)
        if len(self.rest):
            raise InputError("there are more prices than rows")
        allowed, today = self.program.allowed & may_win, program_of(self.auction)
        # The rivals of forced bids were left out if the rows, with those of the limits, were set packing. Stating the
        # units keeps the rows of the goods alone from counting as that.
        if today.packing is not None and today.n_rows == self.n_prices and self.auction.forced:
            allowed &= today.packing.values() > 0
        program = replace(self.program, gains=self.gains, allowed=allowed, units=self.program.csr[2])
        return math.fsum([program.price_bound(self.of_goods), *self.terms])

    def _next_prices(self, count: int, is_upper: bool) -> Floats:
        prices, self.rest = self.rest[:count], self.rest[count:]
        if len(prices) < count or not (np.isfinite(prices) & ((prices >= 0) if is_upper else (prices <= 0))).all():
            raise InputError("expected a finite price for each row, of a sign that the row allows")
        return prices

    def _charge(self, limit: Limit) -> None:
        auction, (bids, cells, weights, scale) = self.auction, self._items(limit)
        bidders, gains, columns = auction.bidder_numbers[bids], self.gains, bids
        if limit.on == "winners" and auction.rule not in ("single", "xor"):
            pairs, own = np.unique(cells * auction.n_bidders + bidders, return_inverse=True)
            links = self._next_prices(len(own), True)
            if limit.at_least is not None or isinstance(limit.at_most, str):
                reverse = self._next_prices(len(pairs), True)
            else:
                reverse = np.zeros(len(pairs))
            np.subtract.at(self.gains, bids, links - reverse[own])
            gains, columns = np.bincount(own, links, len(pairs)) - reverse, np.arange(len(pairs))
            (cells, bidders), weights = np.divmod(pairs, max(auction.n_bidders, 1)), np.ones_like(pairs)
        for end, is_upper in [(limit.at_least, False), (limit.at_most, True)]:
            if end is not None:
                charges = self._charges(limit, cells, bidders, _whole_end(end, scale, is_upper), is_upper)
                np.subtract.at(gains, columns, charges * weights)
        if gains is not self.gains:
            self.terms += gains[gains > 0].tolist()

    def _items(self, limit: Limit) -> tuple[Ints, Ints, Ints, Fraction]:
        """The bids that count, each with its good or 0 and its weight; and how many weights make one of the amount."""
        auction, bids, scale = self.auction, np.arange(self.auction.n_bids), Fraction(1)
        cells, weights = np.zeros_like(bids), np.ones_like(bids)
        if limit.on == "value":
            shares = [share_of(end).denominator for end in (limit.at_least, limit.at_most) if isinstance(end, str)]
            weights, scale = _whole_values(auction.values, min(10**15, UNBOUNDED // max(shares, default=1)))
        elif limit.on == "units" or limit.goods is not None:
            indptr, indices = auction.to_csr()
            counts = np.pad(_chosen(auction.n_goods, auction.find_goods, limit.goods), (0, auction.n_dummies))[indices]
            bids, cells, weights = owners_of_entries(indptr)[counts], indices[counts], auction.units[counts]
            if limit.goods != "each":
                bids, firsts = np.unique(bids, return_index=True)
                cells, weights = np.zeros_like(bids), np.add.reduceat(weights, firsts) if len(bids) else weights
            weights = weights if limit.on == "units" else np.ones_like(bids)
        return bids, cells, weights, scale

    def _charges(self, limit: Limit, cells: Ints, bidders: Ints, end: int | Fraction, is_upper: bool) -> Floats:
        """What each item is charged for a unit of weight. There was a row for each party in each cell."""
        auction, n_parties = self.auction, 1
        if limit.bidders == "each":
            takes_part = ~_chosen(auction.n_bidders, auction.find_bidders, auction.dropped)
            n_parties, parties = int(takes_part.sum()), np.where(takes_part, np.cumsum(takes_part) - 1, -1)[bidders]
        else:
            parties = np.where(_chosen(auction.n_bidders, auction.find_bidders, limit.bidders), 0, -1)[bidders]
        n_cells, own = auction.n_goods if limit.goods == "each" else 1, (cells * n_parties + parties)[parties >= 0]
        # An upper end had no rows without entries.
        if not is_upper:
            rows = np.arange(n_cells * n_parties)
        elif isinstance(end, Fraction):
            rows = (np.unique(cells)[:, None] * n_parties + np.arange(n_parties)).ravel()
        else:
            rows = np.unique(own)
        prices, charges = self._next_prices(len(rows), is_upper), np.zeros(len(cells))
        charges[parties >= 0] = prices[np.searchsorted(rows, own)]
        if isinstance(end, Fraction):
            by_cell = np.bincount(rows // max(n_parties, 1), prices, n_cells)
            return end.denominator * charges - end.numerator * by_cell[cells]
        self.terms += (prices * end).tolist()
        return charges


def _chosen(count: int, find: Any, scope: Any) -> Flags:
    is_chosen = np.full(count, not isinstance(scope, tuple))
    is_chosen[find(scope) if isinstance(scope, tuple) else []] = True
    return is_chosen


def _whole_values(values: Floats, largest: int) -> tuple[Ints, Fraction]:
    most = math.floor(math.log10(largest) - math.log10(float(np.abs(values).max(initial=0)) or 1))
    for decimals in [*range(min(most, 10)), most]:
        shifted = values * 10.0 ** (decimals // 2) * 10.0 ** (decimals - decimals // 2)
        if (np.abs(shifted - np.round(shifted)) <= 1e-15 * np.abs(shifted)).all():
            break
    return np.round(shifted).astype(np.int64), Fraction(10) ** decimals


def _whole_end(end: float | str, scale: Fraction, is_upper: bool) -> int | Fraction:
    if isinstance(end, str):
        return share_of(end)
    exact = Fraction(repr(end)) * scale
    if abs(exact - round(exact)) <= exact / 10**15:
        exact = Fraction(round(exact))
    return min(math.floor(exact) if is_upper else math.ceil(exact), UNBOUNDED - 1)
