"""Names of bidders and goods."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

from misdir.errors import InputError, option, quoted
from misdir.formats.sheets.grid import folded, joined
from misdir.formats.sheets.options import SheetOptions
from misdir.model.numbering import Label


def name_of(cell: Any) -> Label:
    if isinstance(cell, str):
        return " ".join(cell.split())
    if isinstance(cell, Integral) or (isinstance(cell, float) and cell.is_integer()):
        return int(cell)
    return str(cell)


def names_of(cells: list[Any]) -> list[Any]:
    """The name in each cleaned cell, or None."""
    if (text := joined(cells, "\0")) is not None and name_of(text) == text:
        return cells
    return [None if cell is None else name_of(cell) for cell in cells]


def respellings(
    kind: str, names: Iterable[Label | None], first_place: Callable[[Label], str], options: SheetOptions
) -> dict[Label, Label]:
    """Maps each name that stands for an earlier one to it. Names that differ only in case or accents are ambiguous."""
    key = str if options.names == "exact" else folded
    firsts: dict[str, Label] = {}
    meant = {
        name: first
        for name in dict.fromkeys(names)
        if name is not None and (first := firsts.setdefault(key(name), name)) is not name
    }
    for name, first in meant.items():
        if str(first) != str(name) and not options.names:
            cause = f"the {kind} {quoted(name)} may or may not be {quoted(first)} of {first_place(first)}"
            raise InputError(f"{first_place(name)}: {cause}; settle it with {option('names', 'merge', 'exact')}")
    return meant
