"""A table of reserve prices: a column of goods and a column of prices."""

import os

from misdir import encoding, files
from misdir.errors import InputError, at, quoted
from misdir.numbering import Label
from misdir.sheets import delimited
from misdir.sheets.amounts import read_amounts, readings
from misdir.sheets.grid import cleaned
from misdir.sheets.names import name_of
from misdir.sheets.options import SheetOptions


def read_reserves(path: files.PathLike, decimal: str | None = None) -> dict[Label, float]:
    """From a CSV file of two columns, with or without a header."""
    options = SheetOptions(decimal=decimal)
    with at(os.fspath(path)):
        grid = delimited.read_grid(encoding.to_utf8(files.read_bytes(path)), options, needs="goods")
        filled = ([cell for cell in map(cleaned, row) if cell is not None] for row in grid.rows)
        rows = [(place, cells) for place, cells in enumerate(filled) if cells]
        if rows and not readings(rows[0][1][-1])[0] and not any(char.isdigit() for char in rows[0][1][-1]):
            del rows[0]
        for place, cells in rows:
            if len(cells) != 2:
                raise grid.fault(place, "expected a good and its reserve price")
        prices = read_amounts(
            [cells[1] for _, cells in rows], lambda row: grid.place(rows[row][0]), options, grid.prefers_point
        )
        reserves: dict[Label, float] = {}
        for (place, cells), price in zip(rows, prices, strict=True):
            if reserves.setdefault(name_of(cells[0]), price) != price:
                raise InputError(f"{grid.place(place)}: {quoted(cells[0])} has two reserve prices")
    return reserves
