"""The layouts that spread a bundle over several columns."""

import re
from typing import Any

from misdir.errors import InputError, option, quoted
from misdir.formats.sheets.amounts import read_units, readings
from misdir.formats.sheets.header import ONE_GOOD, simplified
from misdir.formats.sheets.names import name_of
from misdir.formats.sheets.table import Table
from misdir.model.numbering import Label

MARKS = dict.fromkeys(["x", "y", "yes", "true", "ja", "wahr", "oui", "vrai", "✓", "✔", "×", "•", "*"], 1.0)
MARKS |= dict.fromkeys(["no", "n", "false", "nein", "falsch", "non", "faux", "-", "–"], 0.0)
NO_GOOD = re.compile(
    r"|unnamed.*|no|nr|index|row|round|rank|notes?|comments?|remarks?|date|time|timestamp|status|description|email"
)
NUMBERED_GOOD = re.compile(rf"({ONE_GOOD}) ?\d+")


def amount_of(cell: Any) -> float | None:
    """How many of a good a cell asks for; None if it is no mark and no number."""
    if cell is None or isinstance(cell, bool):
        return float(bool(cell))
    mark = MARKS.get(cell.casefold()) if isinstance(cell, str) else None
    return mark if mark is not None else next(iter(readings(cell)[0].values()), None)


def _candidates(table: Table) -> list[int]:
    names = table.header.names
    # Only a name in full rules a column out: a good may be called "Euro" or "(north)".
    return [
        column
        for column in table.header.others
        if not (NO_GOOD.fullmatch(key := simplified(names[column])) and (key or not names[column]))
    ]


def marked_columns(table: Table) -> list[int]:
    """The columns that hold nothing but marks and blanks, and some of each."""
    return [column for column in _candidates(table) if {amount_of(cell) for cell in table.columns[column]} == {0, 1}]


def bundles(table: Table) -> tuple[list[Any], list[Label] | None]:
    """The bundle of each row, and all goods if the header lists them."""
    listed = _listed_bundles(table)
    found, goods = _marked_bundles(table) if listed is None else (listed, None)
    for row in (row for row, bundle in enumerate(found) if not bundle):
        raise table.fault(row, "the bid names no goods")
    return found, goods


def _listed_bundles(table: Table) -> list[list[Label]] | None:
    """The bundles, if they stand in columns "item 1", "item 2" and so on that hold names."""
    columns = [
        column for column in table.header.others if NUMBERED_GOOD.fullmatch(simplified(table.header.names[column]))
    ]
    if all(amount_of(cell) is not None for column in columns for cell in table.columns[column]):
        return None
    return [
        [name_of(cell) for cell in row if cell is not None]
        for row in zip(*(table.columns[column] for column in columns), strict=True)
    ]


def _marked_bundles(table: Table) -> tuple[list[dict[Label, int]], list[Label]]:
    """From a column for each good."""
    bundles: list[dict[Label, int]] = [{} for _ in range(len(table))]
    goods: list[Label] = []
    for column in _candidates(table):
        good, cells = name_of(table.header.names[column]), table.columns[column]
        amounts = [amount_of(cell) for cell in cells]
        is_index = column == 0 and len(cells) > 2 and amounts in ([*range(len(cells))], [*range(1, len(cells) + 1)])
        if is_index or (None in amounts and not any(amounts)):
            continue
        settles = f"if {quoted(good)} is no good, leave it out with {option('ignore_columns')}"
        if good in goods:
            raise table.header_fault(f"there are two columns {quoted(good)}")
        if len(cells) > 2 and all(amount == 1 for amount in amounts) and table.options.layout != "matrix":
            raise table.fault(
                0,
                f"every bid has a mark under {quoted(good)}; if all want it, "
                f"say so with {option('layout', 'matrix')}; {settles}",
            )
        goods.append(good)
        for row in (row for row, amount in enumerate(amounts) if amount is None):
            raise table.fault(row, f"{quoted(cells[row])} is not a mark such as x or 1, or a count; {settles}")
        counted = [row for row, cell in enumerate(cells) if amounts[row] not in (0, 1) or "1.0" in str(cell)]
        try:
            places = [table.place(row) for row in counted]
            units = read_units(
                [cells[row] for row in counted], places.__getitem__, table.options, table.grid.prefers_point
            )
        except InputError as error:
            raise InputError(f"{error}; {settles}") from None
        for row, amount in (dict(enumerate(amounts)) | dict(zip(counted, units, strict=True))).items():
            if amount:
                bundles[row][good] = int(amount)
    if not any(bundles) and (bundles or not goods):
        raise table.header_fault(f"no column holds goods or marks for them; name it with {option('goods_column')}")
    return bundles, goods
