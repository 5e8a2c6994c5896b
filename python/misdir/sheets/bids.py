"""Makes bids of a table's rows, in any of the three layouts."""

import re
import warnings
from collections import Counter
from typing import Any

from misdir.errors import InputWarning, quoted
from misdir.numbering import Label
from misdir.sheets import matrix
from misdir.sheets.amounts import check_one_currency, currency_code, read_amounts
from misdir.sheets.bundles import no_quantities, split_bundles
from misdir.sheets.grid import Grid
from misdir.sheets.header import ONE_GOOD, PACKAGE, simplified
from misdir.sheets.names import name_of, spellings
from misdir.sheets.options import SheetOptions, option
from misdir.sheets.table import Table


def auction_arguments(grid: Grid, options: SheetOptions) -> dict[str, Any]:
    table = Table(grid, options)
    _check_units(table)
    _check_ids(table)
    _fill_continued_rows(table)
    values = read_amounts(table.column("value"), table.place, options, grid.prefers_point)
    bidders, groups, ids = _names(table, "bidder"), _names(table, "group"), _names(table, "id")
    if table.has("bidder") and None in bidders:
        raise table.fault(bidders.index(None), "the bidder is missing")
    rows_by_bid = _rows_by_bid(table, ids, bidders, values)
    parts, goods = _goods_by_row(table, is_long=len(rows_by_bid) < len(values) or options.layout == "long")

    bundles = []
    for first, *others in rows_by_bid:
        for row in others:
            for what, column in (("value", values), ("group", groups)):
                if column[row] != column[first]:
                    cause = (
                        f"bid {quoted(ids[row])} has another {what} in {table.place(first)}; "
                        "each row of a bid must repeat it"
                    )
                    raise table.fault(row, f"{cause}, unless {option('layout', 'bids')} makes each row a bid")
        bundles.append([good for row in (first, *others) for good in parts[row]])
        if len(set(bundles[-1])) < len(bundles[-1]):
            raise table.fault(
                first,
                no_quantities(f"the bid names {quoted(Counter(bundles[-1]).most_common(1)[0][0])} more than once"),
            )

    def by_bid(column: list[Any]) -> list[Any]:
        return [column[rows[0]] for rows in rows_by_bid]

    if not table.has("bidder"):
        _warn_of_unused_names(table)
    has_groups = any(group is not None for group in groups)
    return {
        "bundles": bundles,
        "values": by_bid(values),
        "goods": goods,
        "bidders": by_bid(bidders) if table.has("bidder") else None,
        "groups": by_bid(groups) if has_groups and not options.rule else None,
        "rule": options.rule,
        "bid_ids": by_bid(ids) if ids and None not in ids else None,
        "reserves": _reserves(table, parts),
    }


def _names(table: Table, role: str) -> list[Label | None]:
    names = [None if cell is None else name_of(cell) for cell in table.column(role)]
    meant = spellings(
        role, ((row, name) for row, name in enumerate(names) if name is not None), table.place, table.options
    )
    return [None if name is None else meant[name] for name in names]


def _check_ids(table: Table) -> None:
    """A column called "bundle" is taken for ids if another has the goods, which is wrong if it holds lists."""
    names, roles = table.header.names, table.header.roles
    if not table.has("id") or not table.has("goods") or table.options.goods_column or table.options.id_column:
        return
    if re.fullmatch(PACKAGE, simplified(names[roles["id"]])) and any(
        re.search(r"[;|,+\[]", str(cell)) for cell in table.column("id")
    ):
        cause = f"both {quoted(names[roles['goods']])} and {quoted(names[roles['id']])} could be the goods column"
        raise table.grid.fault(table.header.row, f"{cause}; settle it with {option('goods_column')}")


def _check_units(table: Table) -> None:
    if table.has("quantity"):
        for row, cell in enumerate(table.column("quantity")):
            amounts = cell if isinstance(cell, list) else re.split("[;|]", cell) if type(cell) is str else [cell]
            if cell is not None and any(matrix.amount_of(amount) != 1 for amount in amounts):
                raise table.fault(row, no_quantities(f"the quantity is {quoted(cell)}"))
    currencies: dict[str, int] = {}
    for row, cell in enumerate(table.column("currency")):
        if cell is not None:
            currencies.setdefault(currency_code(str(cell)), row)
    check_one_currency(currencies, table.place, table.options)


def _fill_continued_rows(table: Table) -> None:
    """With a row for each good, later rows of a bid may leave blank what the first has said."""
    roles = table.header.roles
    if "goods" not in roles or table.options.layout == "bids" or not ("id" in roles or table.options.layout):
        return
    shared = [roles[role] for role in ("id", "bidder", "value", "group") if role in roles]
    for above, row in zip(table.rows, table.rows[1:], strict=False):
        same_id = "id" in roles and row[roles["id"]] is not None and row[roles["id"]] == above[roles["id"]]
        same_bidder = "bidder" not in roles or row[roles["bidder"]] in (None, above[roles["bidder"]])
        if (same_id and same_bidder) or all(row[column] is None for column in shared):
            for column in shared:
                row[column] = above[column] if row[column] is None else row[column]


def _rows_by_bid(table: Table, ids: list[Any], bidders: list[Any], values: list[float]) -> list[list[int]]:
    layout = table.options.layout
    alone = [[row] for row in range(len(values))]
    if layout == "bids" or not table.has("goods"):
        return alone
    has_ids = any(each is not None for each in ids)
    if (
        not has_ids
        and not layout
        and not re.fullmatch(ONE_GOOD, simplified(table.header.names[table.header.roles["goods"]]))
    ):
        return alone
    rows: dict[tuple[Any, Any], list[int]] = {}
    for row, key in enumerate(zip(bidders, ids if has_ids else values, strict=True)):
        rows.setdefault(key if key[1] is not None else (row, None), []).append(row)
    if len(rows) == len(values):
        return alone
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
            raise table.fault(
                row, f"{cause}; if each bidder numbers its own bids, say so with {option('layout', 'long')}"
            )
    return list(rows.values())


def _goods_by_row(table: Table, is_long: bool) -> tuple[list[list[Label]], list[Label] | None]:
    """Also returns all goods, where the table lists them."""
    options, cells, goods = table.options, table.column("goods"), None
    if not table.has("goods"):
        parts = matrix.listed_bundles(table)
        if parts is None:
            parts, goods = matrix.read_matrix(table)
        cells = [part or None for part in parts]
    if None in (missing := [None if cell is None else 0 for cell in cells]):
        raise table.fault(missing.index(None), "the bid names no goods")
    if table.has("goods"):
        # A comma is part of the name where each row has one good.
        is_single = (
            is_long and not options.goods_separator and not any(re.search(r"[;|\[]", str(cell)) for cell in cells)
        )
        parts = [[name_of(cell)] for cell in cells] if is_single else split_bundles(cells, table.place, options)
        if (
            not (options.layout or options.goods_column)
            and all(len(part) == 1 for part in parts)
            and len(matrix.marked_columns(table)) > 1
        ):
            cause = (
                f"the goods could be in {quoted(table.header.names[table.header.roles['goods']])} "
                "or in the columns of marks"
            )
            raise table.grid.fault(
                table.header.row, f"{cause}; settle it with {option('layout', 'bids', 'long', 'matrix')}"
            )
    assert parts is not None
    meant = spellings("good", ((row, good) for row, part in enumerate(parts) for good in part), table.place, options)
    return [[meant[good] for good in part] for part in parts], goods and [meant.get(good, good) for good in goods]


def _reserves(table: Table, parts: list[list[Label]]) -> dict[Label, float]:
    cells = table.column("reserve")
    rows = [row for row, cell in enumerate(cells) if cell is not None]
    prices = read_amounts(
        [cells[row] for row in rows], lambda each: table.place(rows[each]), table.options, table.grid.prefers_point
    )
    reserves: dict[Label, float] = {}
    for row, price in zip(rows, prices, strict=True):
        if len(parts[row]) != 1 or reserves.setdefault(parts[row][0], price) != price:
            raise table.fault(
                row,
                f"each good has one reserve price; give them with {option('reserves')}, "
                f"and leave this column out with {option('ignore_columns')}",
            )
    return reserves


def _warn_of_unused_names(table: Table) -> None:
    for column in table.header.others:
        names = [cell for cell in table.cells(column) if type(cell) is str and matrix.amount_of(cell) is None]
        if len(names) == len(table.rows) > len(set(names)):
            name = quoted(table.header.names[column])
            message = (
                "no column is recognised as the bidders', so each bid stands alone; "
                f"if {name} is, say so with {option('bidder_column')}"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
            return
