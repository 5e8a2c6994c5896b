"""Every auction as the algorithms see it: a column uses whole units of some rows, and each row has a range."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from misdir._core import Problem
from misdir.errors import InputError
from misdir.model.checks import Flags, Floats, Ints, frozen
from misdir.model.numbering import entries_of, owners_of_entries, starts_of

# The end of a range that is open.
UNBOUNDED = 2**62
NONE: Ints = frozen(np.empty(0, dtype=np.int64))


class Block(NamedTuple):
    """Further rows, numbered from 0: each entry has a column, a row and units."""

    columns: Ints
    rows: Ints
    units: Ints
    lower: Ints
    upper: Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """Choose columns with the largest gain, less fines, so that each row's load lies in its range.

    A column is a bid, or a switch that is on exactly when one of some bids wins.
    """

    pattern: Problem
    """The rows of each column, ascending. Its values mean nothing here."""
    units: Ints | None
    """One for each entry of the pattern; None if all are 1."""
    lower: Ints
    upper: Ints
    gains: Floats
    allowed: Flags
    forced: Flags
    """A forced column is chosen, whether it is allowed or not."""
    fines: Floats | None = None
    """For each row, what a unit below its lower end costs; infinity where none may lack."""
    switches: Ints = field(default_factory=lambda: NONE)
    switched_by: Ints = field(default_factory=lambda: NONE)
    """The switch `switches[i]` is on if the bid `switched_by[i]` wins."""

    @classmethod
    def of_packing(cls, problem: Problem) -> Self:
        values, count = problem.values(), problem.n_goods
        lower, upper = np.full(count, -UNBOUNDED), np.ones(count, np.int64)
        return cls(problem, None, lower, upper, values, values > 0, np.zeros(len(values), bool))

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
        if self.units is not None or (self.upper != 1).any() or (self.lower > 0).any():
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

    @property
    def are_supplies(self) -> bool:
        """Whether no row has to be filled, and no column gives units back. Leaving a bid out then breaks nothing."""
        return bool((self.lower <= 0).all() and (self.units is None or (self.units >= 0).all()))

    def with_switches(self, bids: Ints) -> Ints:
        return np.union1d(bids, self.switches[np.isin(self.switched_by, bids)]) if len(self.switches) else bids

    def bids_among(self, columns: Ints) -> Ints:
        return columns[~np.isin(columns, self.switches)]

    def loads(self, bids: Ints) -> NDArray[Any]:
        """The units that these bids put on each row, exactly."""
        indptr, indices, units = self.csr
        entries = entries_of(indptr, self.with_switches(bids))
        may_overflow = np.abs(units[entries]).sum(dtype=float) > UNBOUNDED
        loads = np.zeros(self.n_rows, dtype=object if may_overflow else np.int64)
        np.add.at(loads, indices[entries], units[entries].astype(loads.dtype))
        return loads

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
            return not len(self.broken(bids))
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

    def filled(self, bids: Ints, extra: Ints) -> Ints:
        """Adds, in order, each of `extra` that breaks no row and loses nothing."""
        if not len(extra):
            return bids
        if self.packing is not None:
            return self.packing.pack(bids, extra)
        indptr, indices, units = self.csr
        loads = self.loads(bids)
        for bid in extra[~np.isin(extra, bids) & ~np.isin(extra, self.switches)].tolist():
            own = slice(indptr[bid], indptr[bid + 1])
            if len(self.switches) or (loads[indices[own]] + units[own] <= self.upper[indices[own]]).all():
                more = np.union1d(bids, [bid])
                if self.admits(more) and self.lead(more, bids) >= -1e-14 * abs(self.gains[bid]):
                    bids, loads = more, self.loads(more)
        return bids

    @cached_property
    def price_ranges(self) -> tuple[Floats, Floats]:
        """A price above 0 charges for a row's upper end. One below 0 pays for its lower end, at most the fine."""
        most_paid = math.inf if self.fines is None else self.fines
        return np.where(self.lower > -UNBOUNDED, -most_paid, 0.0), np.where(self.upper < UNBOUNDED, math.inf, 0.0)

    def price_bound(self, prices: Floats) -> float:
        """The Lagrangian bound: no allocation is worth more."""
        low, high = self.price_ranges
        if prices.shape != low.shape or not (np.isfinite(prices) & (low <= prices) & (prices <= high)).all():
            raise InputError(f"expected {self.n_rows} finite prices, each of a sign that its row allows")
        indptr, indices, units = self.csr
        surpluses = self.gains - np.bincount(owners_of_entries(indptr), prices[indices] * units, self.n_columns)
        is_open = self.allowed if self.packing is None or not self.forced.any() else self.packing.values() > 0
        counted = surpluses[self.forced | (is_open & (surpluses > 0))]
        return math.fsum([*(prices * np.where(prices > 0, self.upper, self.lower)).tolist(), *counted.tolist()])

    def without(self, barred: Flags) -> Self | None:
        """The same without these bids; None if one of them is forced."""
        barred = np.pad(barred, (0, self.n_columns - len(barred)))
        return None if (barred & self.forced).any() else replace(self, allowed=self.allowed & ~barred)

    def extended(self, blocks: list[Block], new_columns: int = 0) -> Self:
        """With more rows, and with more columns that are allowed and gain nothing."""
        indptr, indices, units = self.csr
        firsts = self.n_rows + starts_of([len(block.lower) for block in blocks])
        columns = np.concatenate([owners_of_entries(indptr), *(block.columns for block in blocks)])
        rows = np.concatenate([indices, *(block.rows + first for block, first in zip(blocks, firsts, strict=False))])
        units = np.concatenate([units, *(block.units for block in blocks)])
        kept = np.flatnonzero(units)
        order, count = kept[np.argsort(columns[kept] * firsts[-1] + rows[kept])], self.n_columns + new_columns
        indptr = starts_of(np.bincount(columns[order], minlength=count))
        added = (0, firsts[-1] - self.n_rows)
        return replace(
            self,
            pattern=Problem(indptr, rows[order], np.zeros(count), int(firsts[-1])),
            units=None if (units[order] == 1).all() else units[order],
            lower=np.concatenate([self.lower, *(block.lower for block in blocks)]),
            upper=np.concatenate([self.upper, *(block.upper for block in blocks)]),
            gains=np.pad(self.gains, (0, new_columns)),
            allowed=np.pad(self.allowed, (0, new_columns), constant_values=True),
            forced=np.pad(self.forced, (0, new_columns)),
            fines=None if self.fines is None else np.pad(self.fines, added, constant_values=math.inf),
        )


def at_most(columns: Ints, rows: Ints, units: Ints, count: int, most: int) -> Block:
    return Block(columns, rows, units, np.full(count, -UNBOUNDED), np.full(count, most))
