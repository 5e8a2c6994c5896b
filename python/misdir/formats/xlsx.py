"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from misdir.errors import InputError, option, quoted, unknown
from misdir.formats import files, terms
from misdir.formats.format import Format
from misdir.formats.sheets import goods
from misdir.formats.sheets.grid import Grid, NumberText
from misdir.formats.sheets.header import ROWS_SEARCHED, likeness, simplified
from misdir.formats.sheets.options import OPTION_NAMES, SheetOptions
from misdir.formats.tabular import auction_of, bids_frame
from misdir.model.auction import Auction

# The reader keeps every cell up to the last row and column, blank or not.
MAX_CELLS = 100_000_000
FILLED_CELL = re.compile(rb'\br="([A-Z]{1,3})(\d{1,10})"[^<>]*(?<!/)>')


def _check_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > files.MAX_UNPACKED_BYTES:
            raise files.too_large("the unpacked workbook", files.MAX_UNPACKED_BYTES)
        for part in (name for name in archive.namelist() if "worksheets/" in name):
            letters, rows = set(), 0
            for cell in FILLED_CELL.finditer(archive.read(part)):
                letters.add(cell[1])
                rows = max(rows, int(cell[2]))
            columns = max(
                (sum((code - 64) * 26**place for place, code in enumerate(each[::-1])) for each in letters), default=0
            )
            if rows * columns > MAX_CELLS:
                raise InputError(f"a sheet spans {rows} rows and {columns} columns; the limit is {MAX_CELLS} cells")


def _cell(text: str | None, number: float | None, truth: bool | None) -> Any:
    """The reader turns text such as "5.200" into a number too, but never into a truth value."""
    if text is None or number is None or truth is None or text in ("true", "false"):
        return text
    cell = NumberText(text)
    cell.number = number
    return cell


def _grid(workbook: Any, name: str, rows: int | None = None) -> Grid:
    views = [
        workbook.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes=kind).to_polars().rows()
        for kind in ("string", "float", "boolean")
    ]
    cells = [tuple(map(_cell, *row)) for row in zip(*views, strict=True)]
    return Grid(list(cells), range(1, len(cells) + 1), f"sheet {quoted(name)}, row", prefers_point=False)


def _read(data: bytes, **named: Any) -> Auction:
    given, others = terms.split(named)
    options, own = SheetOptions(**others), dict[str, Any]()
    with _opened(data) as workbook:
        tops = {name: _grid(workbook, name, ROWS_SEARCHED) for name in workbook.sheet_names}
        if options.sheet and options.sheet not in tops:
            raise unknown("sheet", options.sheet, map(quoted, tops))
        tables = [name for name, top in tops.items() if any(likeness(row, options) for row in top.rows)]
        if len(tables) > 1 and not options.sheet:
            cause = f"both {quoted(tables[0])} and {quoted(tables[1])} look like sheets of bids"
            raise InputError(f"{cause}; choose with {option('sheet')}")
        chosen = options.sheet or (tables or list(tops))[0]
        grid = _grid(workbook, chosen)
        lists = {
            name: _grid(workbook, name)
            for name, top in tops.items()
            if name not in [chosen, *tables] and goods.header_row(top) is not None
        }
    buys = given.get("buy") or given.get("demand") is not None
    for name, listing in lists.items():
        title = simplified(name)
        kind = "supply" if title.startswith("suppl") else "demand" if buys or title.startswith("demand") else "supply"
        for term, cells in goods.read_goods(listing, "amount", options.decimal).terms(kind).items():
            if own.setdefault(term, cells) != cells:
                raise InputError(f"sheet {quoted(name)}: an earlier sheet also states the {term}")
    auction: Auction = auction_of(grid, options, own, given)
    return auction


def goods_grid(data: bytes) -> Grid:
    """The sheet that lists goods, or else the first."""
    with _opened(data) as workbook:
        grids = [_grid(workbook, name) for name in workbook.sheet_names]
    return next((grid for grid in grids if goods.header_row(grid) is not None), grids[0])


@contextmanager
def _opened(data: bytes) -> Iterator[Any]:
    import fastexcel

    try:
        if data.startswith(b"PK"):
            _check_size(data)
        yield fastexcel.read_excel(data)
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:
        # A panic in the reader is a BaseException, and its class cannot be imported.
        known = (
            fastexcel.FastExcelError,
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            RuntimeError,
            ValueError,
            OSError,
            IndexError,
        )
        if not isinstance(error, known) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"the workbook is cut off, damaged, encrypted or no workbook: {str(error).partition(chr(10))[0]}"
        ) from None


def _write(auction: Auction) -> bytes:
    import polars as pl

    from misdir.formats.exports import xlsx_bytes

    if auction.cover == "exactly":
        raise InputError("the format xlsx cannot hold an exact cover; write JSON to keep everything")
    sheets = {"bids": bids_frame(auction)}
    if auction.features:
        listed = {
            "good": list(map(str, auction.goods)),
            "demand" if auction.buy else "supply": auction.amounts.tolist(),
        }
        sheets["goods"] = pl.DataFrame(listed)
        if auction.reserves is not None:
            sheets["goods"] = sheets["goods"].with_columns(
                reserve=pl.Series(auction.reserves).replace(float("inf"), None)
            )
    return xlsx_bytes(sheets)


def _recognises(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


FORMAT = Format("xlsx", (".xlsx",), _write, _read, _recognises, OPTION_NAMES, True, ("buying", "quantities"))
