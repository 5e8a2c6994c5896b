"""Reserve prices, from a table of their own or from a column beside the bids."""

import os

from misdir.errors import InputError, at, option, quoted
from misdir.formats import encoding, files
from misdir.formats.sheets import delimited
from misdir.formats.sheets.amounts import read_amounts, readings
from misdir.formats.sheets.grid import cleaned
from misdir.formats.sheets.names import name_of
from misdir.formats.sheets.options import SheetOptions
from misdir.formats.sheets.table import Table
from misdir.model.numbering import Label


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


def reserves_in(table: Table, bundles: list[list[Label]]) -> dict[Label, float]:
    """From a table of bids. `bundles` has the goods of each row."""
    cells = table.column("reserve")
    rows = [row for row, cell in enumerate(cells) if cell is not None]
    prices = read_amounts(
        [cells[row] for row in rows], lambda each: table.place(rows[each]), table.options, table.grid.prefers_point
    )
    reserves: dict[Label, float] = {}
    for row, price in zip(rows, prices, strict=True):
        if len(bundles[row]) != 1 or reserves.setdefault(bundles[row][0], price) != price:
            settles = f"give them with {option('reserves')}, and leave this column out with {option('ignore_columns')}"
            raise table.fault(row, f"each good has one reserve price; {settles}")
    return reserves
