"""A table as columns of cells, whatever file it came from.

A column keeps a cell that recurs once. Whatever looks at a cell thus runs once for each distinct one, and whatever
concerns rows runs in numpy.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from misdir import _core
from misdir.errors import InputError
from misdir.model.checks import NARROW_FLOATS, Flags, Ints, as_float, is_missing

INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x1a]")
ACCENTS = re.compile("[\u0300-\u036f]")
ROWS_SEARCHED = 100
# Stands for a formula with no saved result.
UNSAVED = "#UNSAVED!"


class NumberText(str):
    """A spreadsheet cell that is a name in one column and an exact number in another."""

    __slots__ = ("number",)
    number: float


class Column:
    """Row i holds `cells[codes[i]]`: text, a number, a list, a mapping, or None for a blank."""

    def __init__(self, codes: NDArray[Any], cells: list[Any]) -> None:
        self.codes, self.cells, self.size = codes, cells, len(cells)

    @staticmethod
    def of(cells: Iterable[Any], clean: Callable[[Any], Any] | None = None) -> "Column":
        numbers: dict[Any, int] = {}
        distinct, codes = list[Any](), []
        for cell in cells:
            # As keys, 1 and True are one, and a list is none.
            key = (
                cell
                if cell is None or type(cell) is str
                else (type(cell), cell)
                if type(cell) in (int, float, bool)
                else object()
            )
            codes.append(code := numbers.setdefault(key, len(distinct)))
            if code == len(distinct):
                distinct.append((clean or cleaned)(cell))
        return Column(np.array(codes, dtype=np.uint32), distinct)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Any:
        return self.cell(int(self.codes[row]))

    def cell(self, code: int) -> Any:
        return self.cells[code]

    def tolist(self) -> list[Any]:
        return list(map(self.cells.__getitem__, self.codes.tolist()))

    def take(self, rows: Any) -> "Column":
        """Keeps only the cells that these rows hold."""
        codes, is_used = self.codes[rows], np.zeros(self.size, bool)
        is_used[codes] = True
        return self._with((np.cumsum(is_used, dtype=np.uint32) - 1)[codes], is_used)

    def _with(self, codes: NDArray[Any], is_used: Flags) -> "Column":
        return Column(codes, list(compress(self.cells, is_used.tolist())))

    def recoded(self, cells: list[Any]) -> "Column":
        """With these in place of its cells, and one code for those that are equal."""
        if len(set(cells)) == len(cells):
            return Column(self.codes, cells)
        numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        return Column(np.array(list(map(numbers.__getitem__, cells)), np.uint32)[self.codes], list(numbers))

    @cached_property
    def is_text(self) -> bool:
        """Whether every cell is plain text or blank."""
        return set(map(type, self.cells)) <= {str, type(None)}

    @cached_property
    def numbers(self) -> _core.Numbers:
        return _core.plain_numbers(self.text)

    @cached_property
    def text(self) -> str:
        """All cells, parted by zero bytes. Those that are not plain text are empty here."""
        if set(map(type, self.cells)) <= {str} and (text := "\0".join(self.cells)).count("\0") == len(self.cells) - 1:
            return text
        return "\0".join(cell if type(cell) is str and "\0" not in cell else "" for cell in self.cells)

    def rows_of(self, cells: Iterable[int]) -> Flags:
        is_chosen = np.zeros(self.size, bool)
        is_chosen[list(cells)] = True
        rows: Flags = is_chosen[self.codes]
        return rows

    def where(self, holds: Callable[[Any], object]) -> Flags:
        return self.rows_of(code for code, cell in enumerate(self.cells) if holds(cell))

    def mentions(self, stems: Iterable[str]) -> bool:
        """Whether any cell holds one of these in any case, which is far quicker to see than a pattern."""
        text = self.text.casefold()
        return any(stem[0] in text and stem in text for stem in stems)

    def matching(self, pattern: str) -> Flags:
        """The rows whose text fits the pattern as a whole, in any case."""
        text, codes, code, start = f"\0{self.text}\0", [], 0, 0
        for found in re.finditer(f"\0(?i:{pattern})(?=\0)", text):
            code, start = code + text.count("\0", start, found.start()), found.start()
            codes.append(code)
        return self.rows_of(codes if self.size else [])

    @cached_property
    def blank(self) -> Flags:
        return (
            self.where(lambda cell: cell is None) if type(None) in map(type, self.cells) else np.zeros(len(self), bool)
        )

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


class TextColumn(Column):
    """Clean ASCII text, kept as one string. A million cells would take longer to make than to read."""

    is_text = True

    def __init__(self, codes: NDArray[Any], text: str, size: int) -> None:
        self.codes, self.text, self.size = codes, text, size

    @staticmethod
    def of_coded(coded: _core.Coded) -> Column:
        if not (text := coded.texts).isascii() or any(mark in text for mark in "'=\x1a"):
            return Column(coded.codes, list(map(cleaned, text.split("\0"))))
        return TextColumn(coded.codes, text, coded.count)

    @cached_property
    def cells(self) -> list[Any]:  # type: ignore[override]
        return [cell or None for cell in self.text.split("\0")[: self.size]]

    @cached_property
    def _ends(self) -> Ints:
        """Cell i lies between the places i and i + 1."""
        return np.concatenate(
            [[-1], np.flatnonzero(np.frombuffer(self.text.encode(), np.uint8) == 0), [len(self.text)]]
        )

    def cell(self, code: int) -> Any:
        return self.text[self._ends[code] + 1 : self._ends[code + 1]] or None

    def _with(self, codes: NDArray[Any], is_used: Flags) -> Column:
        return TextColumn(codes, _core.select_cells(self.text, is_used), int(is_used.sum()))

    @cached_property
    def blank(self) -> Flags:
        has_one = "\0\0" in self.text or self.text[:1] in ("", "\0") or self.text.endswith("\0")
        return self.rows_of(np.flatnonzero(np.diff(self._ends)[: self.size] == 1) if has_one else [])


@dataclass
class Grid:
    columns: list[Column]
    """A title and the header are among the rows."""
    numbers: Sequence[int] | NDArray[Any]
    """What the user calls each row."""
    unit: str
    """Such as "line", "row" or "bid"."""
    prefers_point: bool = True
    """Whether 1.234 has a decimal point unless another value says otherwise."""
    may_be_ours: bool = False
    """Whether the file is made the way `misdir.write` makes one."""
    hidden_rows: list[int] = field(default_factory=list)
    struck_cells: dict[int, list[int]] = field(default_factory=dict)
    """By column, the rows whose cell is struck out."""
    hidden_columns: frozenset[int] = frozenset()
    merged_down: dict[int, list[int]] = field(default_factory=dict)
    """By column, the rows whose cell is one with the cell above."""

    @classmethod
    def of_records(cls, names: Sequence[Any], columns: Iterable[Iterable[Any]], count: int, unit: str) -> Self:
        """Records count from 0."""
        return cls(
            [Column.of([name, *cells]) for name, cells in zip(names, columns, strict=True)], [0, *range(count)], unit
        )

    def __len__(self) -> int:
        return len(self.numbers)

    def row(self, row: int) -> list[Any]:
        return [column[row] for column in self.columns]

    def top(self) -> list[list[Any]]:
        """The rows among which a header is sought."""
        return [self.row(row) for row in range(min(len(self), ROWS_SEARCHED))]

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def fault(self, row: int, cause: object) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")


def cleaned(cell: Any) -> Any:
    """None for a blank cell. Text loses stray spaces and invisible marks, and gets one Unicode form."""
    if type(cell) is not str:
        return None if is_missing(cell) else as_float(cell) if isinstance(cell, NARROW_FLOATS) else cell
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", INVISIBLE.sub("", cell))
    cell = cell.strip()
    # Both are ways to keep a spreadsheet from interpreting text.
    if cell.startswith("'") and cell.lstrip("' ").startswith(("=", "+", "-", "@")):
        cell = cell[1:]
    elif cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        cell = cell[2:-1].strip()
    return cell or None


def folded(name: object) -> str:
    """What is left of a name without case and accents."""
    text = str(name).casefold()
    return text if text.isascii() else ACCENTS.sub("", unicodedata.normalize("NFKD", text))


def first_of(rows: Flags) -> list[int]:
    """The first that is true, if any, to loop over."""
    return [int(np.argmax(rows))] if rows.any() else []


def filled_down(is_gap: Flags) -> Ints:
    """For each row, the nearest at or above it that is no gap."""
    return np.maximum.accumulate(np.where(is_gap, 0, np.arange(len(is_gap))))


def numbered_as_seen(keys: NDArray[Any]) -> tuple[Ints, Ints]:
    """Numbers keys in the order in which they first come. Also returns where each first comes."""
    if keys.max(initial=0) > 4 * len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    firsts = np.full(int(keys.max(initial=0)) + 1, len(keys))
    np.minimum.at(firsts, keys, np.arange(len(keys)))
    firsts = np.sort(firsts[firsts < len(keys)])
    numbers = np.zeros(int(keys.max(initial=0)) + 1, np.int64)
    numbers[keys[firsts]] = np.arange(len(firsts))
    return numbers[keys], firsts
