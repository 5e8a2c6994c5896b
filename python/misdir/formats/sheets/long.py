"""The layout with a row for each good of a bid."""

import re
from typing import Any

from misdir.errors import option, quoted
from misdir.formats.sheets.header import ONE_GOOD, simplified
from misdir.formats.sheets.table import Table


def fill_continued_rows(table: Table) -> None:
    """Later rows of a bid may leave blank what the first has said."""
    if not table.has("goods") or table.options.layout == "bids" or not (table.has("id") or table.options.layout):
        return
    ids, bidders = table.column("id"), table.column("bidder")
    shared = [table.column(role) for role in ("id", "bidder", "value", "group") if table.has(role)]
    with_blanks = {row for cells in shared for row, cell in enumerate(cells) if cell is None and row}
    for row in sorted(with_blanks):
        same_bid = ids[row] is not None and ids[row] == ids[row - 1] and bidders[row] in (None, bidders[row - 1])
        if same_bid or all(cells[row] is None for cells in shared):
            for cells in shared:
                cells[row] = cells[row - 1] if cells[row] is None else cells[row]


def rows_by_bid(table: Table, ids: list[Any], bidders: list[Any], values: list[float]) -> list[list[int]] | None:
    """None if each row is a bid of its own."""
    layout, has_ids = table.options.layout, ids.count(None) < len(ids)
    if layout == "bids" or not table.has("goods") or len(set(ids)) == len(ids):
        return None
    if not (has_ids or layout or re.fullmatch(ONE_GOOD, simplified(table.title("goods")))):
        return None
    rows: dict[tuple[Any, Any], list[int]] = {}
    for row, key in enumerate(zip(bidders, ids if has_ids else values, strict=True)):
        rows.setdefault(key if key[1] is not None else (row, None), []).append(row)
    if len(rows) == len(values):
        return None
    if not has_ids and not layout:
        first, row, *_ = next(each for each in rows.values() if len(each) > 1)
        cause = f"this could be a bid of its own, or one more good of the bid in {table.place(first)}"
        raise table.fault(row, f"{cause}; settle it with {option('layout', 'bids', 'long')}")
    if has_ids and None in ids:
        raise table.fault(ids.index(None), "the bid's id is missing")
    # Bidders may number their own bids, but one id with one value under two bidders is more likely a slip.
    firsts: dict[tuple[Any, float], int] = {}
    for row, *_ in rows.values() if has_ids and not layout else ():
        if (first := firsts.setdefault((ids[row], values[row]), row)) != row:
            cause = f"bid {quoted(ids[row])} has another bidder in {table.place(first)}"
            settles = f"if each bidder numbers its own bids, say so with {option('layout', 'long')}"
            raise table.fault(row, f"{cause}; {settles}")
    return list(rows.values())


def check_repeated(table: Table, bids: list[list[int]], ids: list[Any], **columns: list[Any]) -> None:
    """All rows of a bid must agree in each of the columns."""
    for first, *others in bids:
        for row in others:
            for what, cells in columns.items():
                if cells[row] != cells[first]:
                    cause = f"bid {quoted(ids[row])} has another {what} in {table.place(first)}"
                    settles = f"unless {option('layout', 'bids')} makes each row a bid"
                    raise table.fault(row, f"{cause}; each row of a bid must repeat it, {settles}")
