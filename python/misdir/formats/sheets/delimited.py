"""CSV, TSV and their kin as a grid."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from misdir.errors import InputError, quoted
from misdir.formats.encoding import decode
from misdir.formats.sheets.grid import Grid
from misdir.formats.sheets.header import ROWS_SEARCHED, likeness
from misdir.formats.sheets.options import SheetOptions

SEPARATORS = ",;\t|"
SAMPLE = 1_000_000
DECLARED = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)


def read_grid(data: bytes, options: SheetOptions, needs: str = "value") -> Grid:
    text = decode(data)
    declared = DECLARED.match(text)
    text = text[declared.end() :] if declared else text
    separator = options.separator or (
        declared[1]
        if declared
        else max(SEPARATORS, key=lambda each: _header_score(text[:SAMPLE], each, options, needs))
    )
    try:
        rows, lines = _split(text, separator)
    except InputError:
        if not _header_score(text[:SAMPLE], separator, options, needs)[0]:
            raise InputError(
                f"line 1: {quoted(text.lstrip()[:30])} begins no known format, and no table with a header"
            ) from None
        # Spaces after a closing quote are the one slip that can be mended without guessing.
        rows, lines = _split(re.sub(rf'" ++(?=[{re.escape(separator)}\r\n]|\Z)', '"', text), separator)
    return Grid(rows, lines, "line", prefers_point=separator == ",")


def _header_score(text: str, separator: str, options: SheetOptions, needs: str) -> tuple[int, int]:
    """How much like a header the best row is under this separator; then, how many cells the first has."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        rows.extend(islice(reader, ROWS_SEARCHED))
    return max((likeness(row, options, needs) for row in rows), default=0), len(next(filter(None, rows), ()))


def _split(text: str, separator: str) -> tuple[list[Sequence[str]], list[int]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Sequence[str]] = []
    lines = [1]
    try:
        for row in reader:
            rows.append(tuple(row))
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(
            f"line {lines[-1]}: a quote is not closed or is out of place, or a cell is too long ({error})"
        ) from None
    return rows, lines
