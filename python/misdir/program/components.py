"""Splits a program into parts that share no row."""

from dataclasses import dataclass, replace

import numpy as np

from misdir._core import Problem
from misdir.model.checks import Flags, Ints
from misdir.model.dummies import bidders_from_dummies
from misdir.model.numbering import entries_of, owners_of_entries, starts_of
from misdir.program.program import Program


def connected(count: int, members: Ints, links: Ints) -> Ints:
    """Numbers the components of `count` things, where `members[i]` has `links[i]`, and a shared link connects."""
    order = np.argsort(members, kind="stable")
    return bidders_from_dummies(starts_of(np.bincount(members, minlength=count)), links[order], 0)


def _can_bind(program: Program) -> Flags:
    """For each row, whether some choice of columns might take it out of its range, or be fined on it."""
    indptr, indices, units = program.csr
    loads = units * program.column_upper[owners_of_entries(indptr)].astype(float)
    # Floats count exactly up to 2^53. Beyond that, every row is taken to bind.
    least, most = (np.bincount(indices, part, program.n_rows) for part in (loads.clip(max=0), loads.clip(0)))
    return (most > program.upper) | (least < program.lower) | (most - least >= 2**53)


@dataclass(frozen=True)
class Component:
    program: Program
    columns: Ints
    """For each of its columns, that of the whole program; ascending, so the bids come first."""


class Components:
    """The columns that may be chosen, in sets that share no row which can bind. Each set is solved by itself."""

    def __init__(self, program: Program, keep_together: Ints | None = None) -> None:
        """Bids that have the same number from 0 in `keep_together` stay together too."""
        self.whole, (indptr, indices, _) = program, program.csr
        owners, is_live = owners_of_entries(indptr), program.allowed | program.forced
        connects = is_live[owners] & _can_bind(program)[indices]
        members, links = owners[connects], indices[connects]
        if program.recheck:
            # A rounded row may lack the bids with tiny values, which count all the same.
            keep_together = np.zeros(program.n_columns, np.int64)
        if keep_together is not None:
            tied = np.flatnonzero((keep_together >= 0) & is_live[: len(keep_together)])
            members, links = (
                np.concatenate([members, tied]),
                np.concatenate([links, program.n_rows + keep_together[tied]]),
            )
        self.numbers = connected(program.n_columns, members, links)
        """For each column, its component."""
        self._columns = np.argsort(self.numbers, kind="stable")
        self._starts = starts_of(np.bincount(self.numbers))
        self._n_live = int(is_live.sum())

    def __getitem__(self, number: int) -> Component:
        """It takes time in proportion to the component's own size."""
        whole, columns = self.whole, self._columns[self._starts[number] : self._starts[number + 1]]
        if len(columns) == self._n_live:
            return Component(whole, np.arange(whole.n_columns))
        indptr, indices, units = whole.csr
        entries = entries_of(indptr, columns)
        rows, own_indices = np.unique(indices[entries], return_inverse=True)
        by_column = {
            name: getattr(whole, name)[columns]
            for name in ("gains", "allowed", "forced", "column_kinds", "column_upper")
        }
        by_row = {name: getattr(whole, name)[rows] for name in ("lower", "upper", "row_kinds", "limit_of_rows")}
        sizes = indptr[columns + 1] - indptr[columns]
        program = replace(
            whole,
            pattern=Problem(starts_of(sizes), own_indices, np.maximum(by_column["gains"], 0), len(rows)),
            units=None if (units[entries] == 1).all() else units[entries],
            fines=None if whole.fines is None else whole.fines[rows],
            **by_column | by_row,
        )
        return Component(program, columns)
