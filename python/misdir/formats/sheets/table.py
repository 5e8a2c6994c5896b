"""The columns below a header, without blank rows and repeated headers."""

from collections.abc import Collection, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any

from misdir.errors import InputError
from misdir.formats.sheets.grid import Grid, cleaned, cleaned_column
from misdir.formats.sheets.header import find_header
from misdir.formats.sheets.options import SheetOptions


class Table:
    def __init__(self, grid: Grid, options: SheetOptions) -> None:
        self.grid, self.options, self.header = grid, options, find_header(grid, options)
        width = max(column for column, name in enumerate(self.header.names) if name) + 1
        self.header.others = [column for column in self.header.others if column < width]
        self._sources: Sequence[int] = range(self.header.row + 1, len(grid.rows))
        rows = [
            row if len(row := grid.rows[source]) == width else self._fitted(source, width) for source in self._sources
        ]
        self.columns = [cleaned_column(list(map(itemgetter(column), rows))) for column in range(width)]
        self.drop(self._rows_without_a_bid())

    def __len__(self) -> int:
        return len(self._sources)

    def place(self, row: int) -> str:
        return self.grid.place(self._sources[row])

    def fault(self, row: int, cause: str) -> InputError:
        return self.grid.fault(self._sources[row], cause)

    def header_fault(self, cause: str) -> InputError:
        return self.grid.fault(self.header.row, cause)

    def has(self, role: str) -> bool:
        return role in self.header.roles

    def title(self, role: str) -> str:
        """What the header calls the column that has a role."""
        return self.header.names[self.header.roles[role]]

    def column(self, role: str) -> list[Any]:
        """All None if no column has that role."""
        return self.columns[self.header.roles[role]] if self.has(role) else [None] * len(self)

    def row(self, row: int) -> list[Any]:
        return [cells[row] for cells in self.columns]

    def drop(self, rows: Collection[int]) -> None:
        if rows:
            kept = [row not in rows for row in range(len(self))]
            self.columns = [list(compress(cells, kept)) for cells in self.columns]
            self._sources = list(compress(self._sources, kept))

    def _fitted(self, source: int, width: int) -> list[Any]:
        row = self.grid.rows[source]
        # In a text file, a cell beyond the header most likely fell off its neighbour at a stray separator.
        if self.grid.unit == "line" and any(cleaned(cell) is not None for cell in row[width:]):
            cause = f"there are more cells than the header's {width}; a cell that holds the separator needs quotes"
            raise self.grid.fault(source, cause)
        return [*row[:width], *[""] * (width - len(row))]

    def _rows_without_a_bid(self) -> set[int]:
        """Those that are blank or repeat the header."""
        column = self.header.roles["value"]
        names = [name or None for name in self.header.names[: len(self.columns)]]
        return {
            row
            for row, cell in enumerate(self.columns[column])
            if (cell is None and all(each is None for each in self.row(row)))
            or (type(cell) is str and cell == names[column] and self.row(row) == names)
        }
