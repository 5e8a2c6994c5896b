"""A table as rows of cells, whatever file it came from."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from misdir.errors import InputError

INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x1a]")
SHIELDED = re.compile("' *[-=+@']|=\"")
ACCENTS = re.compile("[\u0300-\u036f]")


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
        cell = unicodedata.normalize("NFC", INVISIBLE.sub("", cell))
    cell = cell.strip()
    # Both are ways to keep a spreadsheet from interpreting text.
    if cell.startswith("'") and cell.lstrip("' ").startswith(("=", "+", "-", "@")):
        cell = cell[1:]
    elif cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        cell = cell[2:-1].strip()
    return cell or None


def cleaned_column(cells: list[Any]) -> list[Any]:
    """Each cell cleaned. One look at all the text usually shows that stripping is enough."""
    text = joined(cells, "\n")
    if text is None or INVISIBLE.search(text) or SHIELDED.search(text) or not unicodedata.is_normalized("NFC", text):
        return list(map(cleaned, cells))
    return [cell.strip() or None for cell in cells]


def joined(cells: list[Any], separator: str) -> str | None:
    """None unless every cell is plain text."""
    return separator.join(cells) if set(map(type, cells)) == {str} else None


def folded(name: object) -> str:
    """What is left of a name without case and accents."""
    text = str(name).casefold()
    return text if text.isascii() else ACCENTS.sub("", unicodedata.normalize("NFKD", text))
