"""A table as rows of cells, whatever file it came from."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from misdir.errors import InputError

INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))


class NumberText(str):
    """A spreadsheet cell that is a name in one column and an exact number in another."""

    number: float


@dataclass
class Grid:
    rows: list[Sequence[Any]]
    """Cells are text, None, numbers or lists. A title and the header are among the rows."""
    numbers: Sequence[int]
    """What the user calls each row."""
    unit: str
    """"line", "row" or "bid"."""
    prefers_point: bool = True
    """Whether 1.234 has a decimal point unless another value says otherwise."""

    def place(self, row: int) -> str:
        return f"{self.unit} {self.numbers[row]}"

    def fault(self, row: int, cause: object) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")


def cleaned(cell: Any) -> Any:
    """None for a blank cell. Text loses stray spaces and invisible marks, and gets one Unicode form."""
    if type(cell) is not str:
        return None if isinstance(cell, float) and cell != cell else cell
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(INVISIBLE))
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
    return (
        text
        if text.isascii()
        else "".join(c for c in unicodedata.normalize("NFKD", text) if not "\u0300" <= c <= "\u036f")
    )
