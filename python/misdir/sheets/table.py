"""The rows below a header, without blank rows and totals."""

import math
import re
from typing import Any

from misdir.errors import InputError, quoted
from misdir.sheets.amounts import readings
from misdir.sheets.grid import Grid, cleaned, folded
from misdir.sheets.header import find_header
from misdir.sheets.options import SheetOptions, option

TOTAL = re.compile(r"(grand |sub-? ?)?totals?( bids| value| amount)?:?|sum(me|ma)?:?|gesamt(summe)?:?")


class Table:
    def __init__(self, grid: Grid, options: SheetOptions) -> None:
        self.grid, self.options, self.header = grid, options, find_header(grid, options)
        self.rows: list[list[Any]] = []
        self._sources: list[int] = []
        names = self.header.names
        width = max(column for column, name in enumerate(names) if name) + 1
        repeated = [name or None for name in names[:width]]
        for source in range(self.header.row + 1, len(grid.rows)):
            row = [cleaned(cell) for cell in grid.rows[source]]
            row += [None] * (width - len(row))
            # In a text file, a cell beyond the header most likely fell off its neighbour at a stray separator.
            if grid.unit == "line" and any(cell is not None for cell in row[width:]):
                raise grid.fault(
                    source,
                    f"there are more cells than the header's {width}; a cell that holds the separator needs quotes",
                )
            is_header = type(row[width - 1]) is str and row[width - 1] == repeated[-1] and row[:width] == repeated
            if not is_header and any(cell is not None for cell in row[:width]):
                self.rows.append(row)
                self._sources.append(source)
        self.header.others = [column for column in self.header.others if column < width]
        if options.totals != "keep":
            self._drop_totals()

    def place(self, row: int) -> str:
        return self.grid.place(self._sources[row])

    def fault(self, row: int, cause: str) -> InputError:
        return self.grid.fault(self._sources[row], cause)

    def has(self, role: str) -> bool:
        return role in self.header.roles

    def cells(self, column: int) -> list[Any]:
        return [row[column] for row in self.rows]

    def column(self, role: str) -> list[Any]:
        """All None if no column has that role."""
        return self.cells(self.header.roles[role]) if self.has(role) else [None] * len(self.rows)

    def _drop_totals(self) -> None:
        roles = self.header.roles
        labelled = {0, *(roles[role] for role in ("bidder", "goods", "id") if role in roles)}
        labels = {cell for column in labelled for cell in self.cells(column) if type(cell) is str and len(cell) < 20}
        words = {label for label in labels if TOTAL.fullmatch(folded(label))}
        totals = set()
        for row, cells in enumerate(self.rows):
            found = [column for column in labelled if type(cells[column]) is str and cells[column] in words]
            no_goods = "goods" in roles and cells[roles["goods"]] is None
            if found:
                # A bidder may well be called Total.
                is_total = no_goods or found != [roles.get("bidder")] or ("goods" not in roles and self._is_sum(row))
            else:
                is_total = no_goods and row + 1 == len(self.rows) > 2 and cells[roles["value"]] and self._is_sum(row)
            if is_total and not self.options.totals:
                raise self.fault(
                    row,
                    f"this looks like a totals row, not a bid ({quoted(next(filter(None, cells), ''))}); "
                    f"settle it with {option('totals', 'skip', 'keep')}",
                )
            if is_total:
                totals.add(row)
        self.rows = [cells for row, cells in enumerate(self.rows) if row not in totals]
        self._sources = [source for row, source in enumerate(self._sources) if row not in totals]

    def _is_sum(self, row: int) -> bool:
        """Whether a row has no value, or the sum of those above it. Only the last rows can be."""
        if row < len(self.rows) - 3:
            return False
        *above, own = (readings(cell)[0] for cell in self.column("value")[: row + 1])
        return not own or any(math.isclose(sum(each.get(mark, 0) for each in above), own[mark]) for mark in own)
