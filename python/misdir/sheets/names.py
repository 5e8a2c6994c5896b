"""Names of bidders and goods."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

from misdir.errors import InputError, quoted
from misdir.numbering import Label
from misdir.sheets.grid import folded
from misdir.sheets.options import SheetOptions, option


def name_of(cell: Any) -> Label:
    if isinstance(cell, str):
        return " ".join(cell.split())
    if isinstance(cell, Integral) or (isinstance(cell, float) and cell.is_integer()):
        return int(cell)
    return str(cell)


def spellings(
    kind: str, uses: Iterable[tuple[int, Label]], place: Callable[[int], str], options: SheetOptions
) -> dict[Label, Label]:
    """Maps each name to the one it stands for. Names that differ only in case or accents are ambiguous."""
    meant: dict[Label, Label] = {}
    firsts: dict[str, tuple[int, Label]] = {}
    for row, name in uses:
        if name not in meant:
            earlier, first = firsts.setdefault(str(name) if options.names == "exact" else folded(name), (row, name))
            if str(first) != str(name) and not options.names:
                raise InputError(
                    f"{place(row)}: the {kind} {quoted(name)} may or may not be {quoted(first)} of {place(earlier)}; "
                    f"settle it with {option('names', 'merge', 'exact')}"
                )
            meant[name] = first
    return meant
