"""Adds columns and rows to a program."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from misdir._core import Problem
from misdir.model.checks import Ints
from misdir.model.numbering import owners_of_entries, starts_of
from misdir.program.program import UNBOUNDED, ColumnKind, Program, RowKind


class Entries(NamedTuple):
    """Each has a column, a row and units. Two in the same place add up."""

    columns: Ints
    rows: Ints
    units: Any
    """An array, or one number for all."""


class Builder:
    def __init__(self, program: Program) -> None:
        self.program, self.n_columns, self.n_rows = program, program.n_columns, program.n_rows
        indptr, indices, units = program.csr
        self._entries = [Entries(owners_of_entries(indptr), indices, units)]
        self._parts: dict[str, list[Any]] = {}

    def add_columns(self, count: int, kind: ColumnKind, gains: Any = 0.0, upper: Any = 1) -> Ints:
        """Returns their numbers. Each property is an array, or one number for all."""
        self._add(count, column_kinds=kind, gains=gains, column_upper=upper, allowed=True, forced=False)
        self.n_columns += count
        return np.arange(self.n_columns - count, self.n_columns)

    def add_rows(
        self, count: int, kind: RowKind, lower: Any = -UNBOUNDED, upper: Any = UNBOUNDED, limits: Any = -1
    ) -> Ints:
        """Returns their numbers. `limits` are the positions of the limits that they stand for."""
        self._add(count, row_kinds=kind, lower=lower, upper=upper, limit_of_rows=limits, fines=math.inf)
        self.n_rows += count
        return np.arange(self.n_rows - count, self.n_rows)

    def add_entries(self, columns: Ints, rows: Ints, units: Any) -> None:
        self._entries.append(Entries(columns, rows, np.broadcast_to(units, len(columns))))

    def _add(self, count: int, **properties: Any) -> None:
        for name, values in properties.items():
            if (own := getattr(self.program, name)) is not None:
                self._parts.setdefault(name, [own]).append(np.broadcast_to(np.asarray(values, own.dtype), count))

    def build(self) -> Program:
        columns, rows, units = map(np.concatenate, zip(*self._entries, strict=True))
        # Most entries are in order already, which a stable sort makes use of.
        places = columns * self.n_rows + rows
        order = np.argsort(places, kind="stable")
        firsts = np.flatnonzero(np.diff(places[order], prepend=-1))
        units = np.add.reduceat(units[order], firsts) if len(firsts) else units
        kept, units = order[firsts[units != 0]], units[units != 0]
        indptr = starts_of(np.bincount(columns[kept], minlength=self.n_columns))
        properties: dict[str, Any] = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        return replace(
            self.program,
            pattern=Problem(indptr, rows[kept], np.zeros(self.n_columns), self.n_rows),
            units=None if (units == 1).all() else units,
            **properties,
        )


def excluding(program: Program, winners: Ints) -> Program:
    """With a no-good cut, which rules out this one set of winners."""
    builder, bids = Builder(program), program.bids_among(np.flatnonzero(program.allowed | program.forced))
    cut = builder.add_rows(1, RowKind.LIMIT, upper=len(winners) - 1)
    builder.add_entries(bids, np.repeat(cut, len(bids)), np.where(np.isin(bids, winners), 1, -1))
    return builder.build()
