"""Rows that add up the bids above them."""

import math
import re

from misdir.errors import option, quoted
from misdir.formats.sheets.amounts import readings
from misdir.formats.sheets.grid import folded
from misdir.formats.sheets.table import Table

TOTAL = re.compile(r"(grand |sub-? ?)?totals?( bids| value| amount)?:?|sum(me|ma)?:?|gesamt(summe)?:?")
STEMS = ("total", "sum", "gesamt")


def drop_totals(table: Table) -> None:
    """Refuses a totals row, unless the option `totals` says what to do with it."""
    if table.options.totals == "keep":
        return
    totals = _totals(table)
    if totals and not table.options.totals:
        label = quoted(next(filter(None, table.row(min(totals))), ""))
        cause = f"this looks like a totals row, not a bid ({label})"
        raise table.fault(min(totals), f"{cause}; settle it with {option('totals', 'skip', 'keep')}")
    table.drop(totals)


def _totals(table: Table) -> set[int]:
    roles, goods, last = table.header.roles, table.column("goods"), len(table) - 1
    labelled: dict[int, list[int]] = {}
    for column in {0, *(roles[role] for role in ("bidder", "goods", "id") if role in roles)}:
        for row in _rows_labelled_total(table.columns[column]):
            labelled.setdefault(row, []).append(column)

    def lacks_goods(row: int) -> bool:
        return "goods" in roles and goods[row] is None

    # A bidder may well be called Total.
    totals = {
        row
        for row, columns in labelled.items()
        if lacks_goods(row) or columns != [roles.get("bidder")] or ("goods" not in roles and _is_sum(table, row))
    }
    if last > 1 and lacks_goods(last) and table.column("value")[last] and _is_sum(table, last):
        totals.add(last)
    return totals


def _rows_labelled_total(cells: list[object]) -> list[int]:
    labels = [cell for cell in cells if type(cell) is str and len(cell) < 20]
    together = folded("\n".join(labels))
    if not any(stem in together for stem in STEMS):
        return []
    words = {label for label in set(labels) if TOTAL.fullmatch(folded(label))}
    return [row for row, cell in enumerate(cells) if type(cell) is str and cell in words]


def _is_sum(table: Table, row: int) -> bool:
    """Whether a row has no value, or the sum of those above it. Only the last rows can be."""
    if row < len(table) - 3:
        return False
    *above, own = (readings(cell)[0] for cell in table.column("value")[: row + 1])
    return not own or any(math.isclose(sum(each.get(mark, 0) for each in above), own[mark]) for mark in own)
