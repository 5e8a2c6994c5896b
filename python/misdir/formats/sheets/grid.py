"""A table as columns of cells, whatever file it came from.

A column keeps each distinct cell once. Whatever looks at a cell thus runs once for each distinct one, and whatever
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

from misdir.errors import InputError
from misdir.model.checks import Flags, Ints

INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x1a]")
ACCENTS = re.compile("[\u0300-\u036f]")
ROWS_SEARCHED = 100


class NumberText(str):
    """A spreadsheet cell that is a name in one column and an exact number in another."""

    __slots__ = ("number",)
    number: float


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `cells[codes[i]]`: text, a number, a list, a mapping, or None for a blank."""

    codes: NDArray[Any]
    cells: list[Any]

    @classmethod
    def of(cls, cells: Iterable[Any], clean: Callable[[Any], Any] | None = None) -> Self:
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
        return cls(np.array(codes, dtype=np.uint32), distinct)

    @classmethod
    def of_texts(cls, codes: NDArray[Any], texts: list[str]) -> Self:
        """The texts have no spaces around them. One look at all of them usually shows that they are clean."""
        whole = "\0".join(texts)
        if not whole.isascii() or any(mark in whole for mark in "'=\x1a"):
            return cls(codes, list(map(cleaned, texts)))
        return cls(codes, [text or None for text in texts] if "" in texts else texts)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Any:
        return self.cells[self.codes[row]]

    def tolist(self) -> list[Any]:
        return list(map(self.cells.__getitem__, self.codes.tolist()))

    def take(self, rows: Any) -> Self:
        """Keeps only the cells that these rows hold."""
        codes, is_used = self.codes[rows], np.zeros(len(self.cells), bool)
        is_used[codes] = True
        return type(self)(
            (np.cumsum(is_used, dtype=np.uint32) - 1)[codes], list(compress(self.cells, is_used.tolist()))
        )

    def recoded(self, cells: list[Any]) -> Self:
        """With these in place of its cells, and one code for those that are equal."""
        numbers = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        if len(numbers) == len(cells):
            return type(self)(self.codes, cells)
        return type(self)(np.array(list(map(numbers.__getitem__, cells)), np.uint32)[self.codes], list(numbers))

    @cached_property
    def text(self) -> str:
        """All cells, parted by zero bytes. Those that are not plain text are empty here."""
        if set(map(type, self.cells)) <= {str} and (text := "\0".join(self.cells)).count("\0") == len(self.cells) - 1:
            return text
        return "\0".join(cell if type(cell) is str and "\0" not in cell else "" for cell in self.cells)

    def rows_of(self, cells: Iterable[int]) -> Flags:
        is_chosen = np.zeros(len(self.cells), bool)
        is_chosen[list(cells)] = True
        rows: Flags = is_chosen[self.codes]
        return rows

    def where(self, holds: Callable[[Any], object]) -> Flags:
        return self.rows_of(code for code, cell in enumerate(self.cells) if holds(cell))

    def matching(self, pattern: str) -> Flags:
        """The rows whose text fits the pattern as a whole, in any case."""
        text, codes, code, start = f"\0{self.text}\0", [], 0, 0
        for found in re.finditer(f"\0(?i:{pattern})(?=\0)", text):
            code, start = code + text.count("\0", start, found.start()), found.start()
            codes.append(code)
        return self.rows_of(codes if self.cells else [])

    @cached_property
    def blank(self) -> Flags:
        return (
            self.where(lambda cell: cell is None) if type(None) in map(type, self.cells) else np.zeros(len(self), bool)
        )

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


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
        return None if isinstance(cell, float) and cell != cell else cell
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
