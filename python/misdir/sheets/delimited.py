"""CSV, TSV and their kin as a grid."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from misdir.encoding import line_at
from misdir.errors import InputError, InputWarning, quoted
from misdir.sheets.grid import Grid
from misdir.sheets.header import ROWS_SEARCHED, likeness
from misdir.sheets.options import SheetOptions, option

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


def decode(data: bytes) -> str:
    if b"\0" in data:
        raise InputError(
            f"line {line_at(data, data.index(0))}: the file holds a zero byte, so it is no text in a known format"
        )
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        place, settles = f"line {line_at(data, error.start)}", option("encoding")
    # Valid UTF-8 beside the fault means a damaged or cut-off file, not a code page.
    if not re.search(rb"[\xc3-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}", data):
        with suppress(UnicodeDecodeError):
            text = data.decode("cp1252")
            warnings.warn(
                f"{place} is not UTF-8, so the file is read as Windows-1252; {settles} names another",
                InputWarning,
                stacklevel=2,
            )
            return text
    raise InputError(
        f"{place}: the text is neither UTF-8 nor Windows-1252 throughout; name its encoding with {settles}"
    )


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
