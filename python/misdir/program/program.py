"""The integer program: each column uses whole units of some rows, and each row has a range."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from misdir import _core
from misdir._core import Problem
from misdir.errors import InputError
from misdir.model.checks import Flags, Floats, Ints, frozen
from misdir.model.numbering import entries_of, owners_of_entries, starts_of

# The end of a range that is open.
UNBOUNDED = 2**62
NONE: Ints = frozen(np.empty(0, dtype=np.int64))

Kinds = NDArray[np.int8]


class ColumnKind(IntEnum):
    """The bids come first. The other kinds are auxiliary: their values follow from the winning bids."""

    BID = 0
    INDICATOR = 1
    """1 if one of some bids wins, such as those of one bidder."""
    TOTAL = 2
    """A whole number: the sum that a share is taken of, less the lowest that this sum can be."""


class RowKind(IntEnum):
    GOOD = 0
    GROUP = 1
    """At most one of its bids wins."""
    LIMIT = 2
    LINK = 3
    """It ties one auxiliary column to the bids."""


@dataclass(frozen=True, eq=False)
class Program:
    """Choose columns with the largest gain, less fines, so that each row's load lies in its range."""

    pattern: Problem
    """The rows of each column, ascending. Its values mean nothing here."""
    units: Ints | None
    """One for each entry of the pattern; None if all are 1."""
    lower: Ints
    upper: Ints
    gains: Floats
    allowed: Flags
    forced: Flags
    """A forced bid is chosen, whether it is allowed or not."""
    fines: Floats | None
    """For each row, what a unit below its lower end costs; infinity where none may lack."""
    column_kinds: Kinds
    row_kinds: Kinds
    column_upper: Ints
    """The upper bound of each column. It is 1 for all but the totals."""
    limit_of_rows: Ints
    """For each row, the position among the auction's limits of the one that it stands for, or -1."""
    recheck: Callable[[Ints], list[int]] | None = None
    """Only where the numbers of some limits do not fit into 62 bits. Their rows are then rounded outwards, so that they
    exclude no allocation, and this gives the positions of the limits that some winning bids break all the same."""

    @classmethod
    def of_bids(
        cls,
        pattern: Problem,
        units: Ints | None,
        ends: tuple[Ints, Ints],
        gains: Floats,
        allowed: Flags,
        **others: Any,
    ) -> Self:
        """With no auxiliary columns. Unless `others` says otherwise, each row is a good and no bid is forced."""
        n_bids, n_rows = pattern.n_bids, pattern.n_goods
        usual: dict[str, Any] = {
            "forced": np.zeros(n_bids, bool),
            "fines": None,
            "column_kinds": np.zeros(n_bids, np.int8),
            "row_kinds": np.zeros(n_rows, np.int8),
            "column_upper": np.broadcast_to(np.int64(1), n_bids),
            "limit_of_rows": np.broadcast_to(np.int64(-1), n_rows),
        }
        return cls(pattern, units, *ends, gains, allowed, **usual | others)

    @classmethod
    def of_packing(cls, problem: Problem) -> Self:
        values, count = problem.values(), problem.n_goods
        return cls.of_bids(problem, None, (np.full(count, -UNBOUNDED), np.ones(count, np.int64)), values, values > 0)

    @property
    def n_columns(self) -> int:
        return self.pattern.n_bids

    @property
    def n_rows(self) -> int:
        return self.pattern.n_goods

    @cached_property
    def csr(self) -> tuple[Ints, Ints, Ints]:
        indptr, indices = self.pattern.csr()
        return indptr, indices, np.broadcast_to(np.int64(1), len(indices)) if self.units is None else self.units

    @cached_property
    def required(self) -> Ints:
        """The lower ends that no fine excuses."""
        return self.lower if self.fines is None else np.where(np.isinf(self.fines), self.lower, -UNBOUNDED)

    @cached_property
    def packing(self) -> Problem | None:
        """The same as set packing, if it is that. The forced bids and their rivals are worth nothing in it."""
        if self.units is not None or (self.upper != 1).any() or (self.lower > 0).any() or self.recheck:
            return None
        is_open = self.allowed
        if self.forced.any():
            loads, (indptr, indices, _) = self.loads(np.flatnonzero(self.forced)), self.csr
            if loads.max(initial=0) > 1:
                return None
            is_open = is_open & ~self.forced & ~np.diff(starts_of(loads[indices])[indptr]).astype(bool)
        own = self.pattern.values()
        if np.array_equal(own, self.gains) and not ((own > 0) & ~is_open).any():
            return self.pattern
        return self.pattern.with_values(np.where(is_open, self.gains, 0.0))

    @cached_property
    def are_supplies(self) -> bool:
        """Whether no row has to be filled, and no column gives units back. Leaving a bid out then breaks nothing."""
        return bool((self.lower <= 0).all() and (self.units is None or (self.units >= 0).all()))

    @cached_property
    def auxiliaries(self) -> Ints:
        return np.flatnonzero(self.column_kinds != ColumnKind.BID)

    @cached_property
    def links(self) -> Ints:
        return np.flatnonzero(self.row_kinds == RowKind.LINK)

    @cached_property
    def indicated_bids(self) -> tuple[Ints, Ints]:
        """Two arrays of pairs: the indicator in the first is 1 if the bid in the second wins."""
        indptr, indices, units = self.csr
        owners, is_link = owners_of_entries(indptr), self.row_kinds[indices] == RowKind.LINK
        is_indicator = is_link & (units == -1) & (self.column_kinds[owners] == ColumnKind.INDICATOR)
        of_rows = np.full(self.n_rows, -1)
        of_rows[indices[is_indicator]] = owners[is_indicator]
        is_member = (of_rows[indices] >= 0) & ~is_indicator
        return of_rows[indices[is_member]], owners[is_member]

    def bids_among(self, columns: Ints) -> Ints:
        bids: Ints = columns[self.column_kinds[columns] == ColumnKind.BID]
        return bids

    def solution(self, bids: Ints) -> Ints:
        """The value of each column if these bids win."""
        values = np.zeros(self.n_columns, np.int64)
        values[bids] = 1
        # A total may count indicators, so those come first.
        for kind in (ColumnKind.INDICATOR, ColumnKind.TOTAL):
            if not len(own := self.auxiliaries[self.column_kinds[self.auxiliaries] == kind]):
                continue
            indptr, indices, units = self.csr
            entries, columns = entries_of(indptr, own), np.repeat(own, indptr[own + 1] - indptr[own])
            # An auxiliary column takes up the load that the bids put on a link where it has -1.
            takes_up = (self.row_kinds[indices[entries]] == RowKind.LINK) & (units[entries] == -1)
            links = indices[entries[takes_up]]
            ends = np.where(self.upper[links] < UNBOUNDED, self.upper[links], self.lower[links])
            np.maximum.at(values, columns[takes_up], (self._loads_of(values)[links] - ends).astype(np.int64))
        return values

    def _loads_of(self, values: Ints) -> NDArray[Any]:
        (indptr, indices, units), chosen = self.csr, np.flatnonzero(values)
        entries, times = entries_of(indptr, chosen), np.repeat(values[chosen], indptr[chosen + 1] - indptr[chosen])
        may_overflow = np.abs(units[entries] * times.astype(float)).sum() > UNBOUNDED
        loads = np.zeros(self.n_rows, dtype=object if may_overflow else np.int64)
        np.add.at(loads, indices[entries], units[entries].astype(loads.dtype) * times.astype(loads.dtype))
        return loads

    def loads(self, bids: Ints) -> NDArray[Any]:
        """The units that these bids and their auxiliary columns put on each row, exactly."""
        return self._loads_of(self.solution(bids))

    def broken(self, bids: Ints) -> Ints:
        """The rows that these bids take out of their ranges."""
        loads = self.loads(bids)
        is_over = (loads > self.upper) & (self.upper < UNBOUNDED)
        return np.flatnonzero(is_over | ((loads < self.required) & (self.required > -UNBOUNDED)))

    def misplaced(self, bids: Ints) -> Ints:
        """The bids that win but must not, and those that must but do not."""
        barred = bids[~(self.allowed[bids] | self.forced[bids])]
        return np.concatenate([barred, np.setdiff1d(np.flatnonzero(self.forced), bids)])

    def admits(self, bids: Ints) -> bool:
        if (self.forced.any() or not self.allowed[bids].all()) and len(self.misplaced(bids)):
            return False
        if self.packing is None:
            return not len(self.broken(bids)) and not (self.recheck and self.recheck(bids))
        try:
            self.packing.pack(bids)
        except InputError:
            return False
        return True

    def _terms(self, bids: Ints) -> list[float]:
        terms: list[float] = self.gains[bids].tolist()
        if self.fines is not None:
            fined = np.flatnonzero(np.isfinite(self.fines))
            terms += (-self.fines[fined] * np.maximum(self.lower[fined] - self.loads(bids)[fined], 0)).tolist()
        return terms

    def worth(self, bids: Ints) -> float:
        """Their gains, less the fines for what they leave lacking."""
        return math.fsum(self._terms(bids))

    def lead(self, bids: Ints, others: Ints) -> float:
        """How much more the first are worth. What both have in common cancels exactly."""
        return math.fsum([*self._terms(bids), *(-term for term in self._terms(others))])

    def flipped(self, bids: Ints, candidates: Ints) -> Ints:
        """Takes each candidate in turn into an allocation, or out of it, unless that breaks a row or loses worth."""
        if not len(candidates):
            return bids
        changed = _core.flip_freely(self, bids, candidates)
        return bids if self.recheck and self.recheck(changed) else changed

    def filled(self, bids: Ints, extra: Ints) -> Ints:
        """Adds, in order, each of `extra` that breaks no row and loses nothing."""
        if not len(extra):
            return bids
        if self.packing is not None:
            return self.packing.pack(bids, extra) if self.admits(bids) else bids
        return self.flipped(bids, self.bids_among(extra[~np.isin(extra, bids)]))

    @cached_property
    def price_ranges(self) -> tuple[Floats, Floats]:
        """A price above 0 charges for a row's upper end. One below 0 pays for its lower end, at most the fine."""
        most_paid = math.inf if self.fines is None else self.fines
        return np.where(self.lower > -UNBOUNDED, -most_paid, 0.0), np.where(self.upper < UNBOUNDED, math.inf, 0.0)

    def reduced_costs(self, prices: Floats) -> Floats:
        """What each column gains beyond the price of its units."""
        low, high = self.price_ranges
        if prices.shape != low.shape or not (np.isfinite(prices) & (low <= prices) & (prices <= high)).all():
            raise InputError(f"expected {self.n_rows} finite prices, each of a sign that its row allows")
        indptr, indices, units = self.csr
        return self.gains - np.bincount(owners_of_entries(indptr), prices[indices] * units, self.n_columns)

    def price_bound(self, prices: Floats) -> float:
        """The Lagrangian bound: no allocation is worth more."""
        reduced = self.reduced_costs(prices)
        is_open = self.allowed if self.packing is None or not self.forced.any() else self.packing.values() > 0
        counts = self.forced | (is_open & (reduced > 0))
        of_rows = prices * np.where(prices > 0, self.upper, self.lower)
        return math.fsum([*of_rows.tolist(), *(reduced[counts] * self.column_upper[counts]).tolist()])

    def without(self, barred: Flags) -> Self | None:
        """The same without these bids; None if one of them is forced."""
        barred = np.pad(barred, (0, self.n_columns - len(barred)))
        return None if (barred & self.forced).any() else replace(self, allowed=self.allowed & ~barred)

    # The names that version 0.2.0 gave to the indicators.

    def with_switches(self, bids: Ints) -> Ints:
        return np.flatnonzero(self.solution(bids))

    @property
    def switches(self) -> Ints:
        return self.indicated_bids[0]

    @property
    def switched_by(self) -> Ints:
        return self.indicated_bids[1]
