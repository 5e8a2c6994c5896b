"""Makes bids of a table's rows, in any of the three layouts."""

import re
import warnings
from collections import Counter
from itertools import chain
from typing import Any

from misdir.errors import InputWarning, option, quoted
from misdir.formats.sheets import long, matrix
from misdir.formats.sheets.amounts import check_one_currency, currency_code, read_amounts
from misdir.formats.sheets.bundles import no_quantities, split_bundles
from misdir.formats.sheets.grid import Grid
from misdir.formats.sheets.header import PACKAGE, simplified
from misdir.formats.sheets.names import names_of, respellings
from misdir.formats.sheets.options import SheetOptions
from misdir.formats.sheets.reserves import reserves_in
from misdir.formats.sheets.table import Table
from misdir.formats.sheets.totals import drop_totals
from misdir.model.numbering import Label

Bundles = list[list[Label]]


def auction_arguments(grid: Grid, options: SheetOptions) -> dict[str, Any]:
    table = Table(grid, options)
    drop_totals(table)
    _check_units(table)
    _check_ids(table)
    long.fill_continued_rows(table)
    values = read_amounts(table.column("value"), table.place, options, grid.prefers_point)
    bidders, groups, ids = _names(table, "bidder"), _names(table, "group"), _names(table, "id")
    if table.has("bidder") and None in bidders:
        raise table.fault(bidders.index(None), "the bidder is missing")
    rows = long.rows_by_bid(table, ids, bidders, values)
    parts, goods = _goods_by_row(table, is_long=bool(rows) or options.layout == "long")
    long.check_repeated(table, rows or [], ids, value=values, group=groups)
    bundles = [[good for row in own for good in parts[row]] for own in rows] if rows else parts
    for bid, bundle in enumerate(bundles):
        if len(set(bundle)) < len(bundle):
            cause = f"the bid names {quoted(Counter(bundle).most_common(1)[0][0])} more than once"
            raise table.fault(rows[bid][0] if rows else bid, no_quantities(cause))

    def by_bid(column: list[Any]) -> list[Any]:
        return [column[own[0]] for own in rows] if rows else column

    if not table.has("bidder"):
        _warn_of_unused_names(table)
    return {
        "bundles": bundles,
        "values": by_bid(values),
        "goods": goods,
        "bidders": by_bid(bidders) if table.has("bidder") else None,
        "groups": by_bid(groups) if groups.count(None) < len(groups) and not options.rule else None,
        "rule": options.rule,
        "bid_ids": by_bid(ids) if ids and None not in ids else None,
        "reserves": reserves_in(table, parts),
    }


def _names(table: Table, role: str) -> list[Any]:
    if not table.has(role):
        return table.column(role)
    names = names_of(table.column(role))
    meant = respellings(role, names, lambda name: table.place(names.index(name)), table.options)
    return [meant.get(name, name) for name in names] if meant else names


def _check_ids(table: Table) -> None:
    """A column called "bundle" is taken for ids if another has the goods, which is wrong if it holds lists."""
    if not table.has("id") or not table.has("goods") or table.options.goods_column or table.options.id_column:
        return
    if re.fullmatch(PACKAGE, simplified(table.title("id"))) and _any_holds(r"[;|,+\[]", table.column("id")):
        cause = f"both {quoted(table.title('goods'))} and {quoted(table.title('id'))} could be the goods column"
        raise table.header_fault(f"{cause}; settle it with {option('goods_column')}")


def _any_holds(characters: str, cells: list[Any]) -> bool:
    return bool(re.search(characters, "".join(map(str, cells))))


def _check_units(table: Table) -> None:
    for row, cell in enumerate(table.column("quantity") if table.has("quantity") else ()):
        amounts = cell if isinstance(cell, list) else re.split("[;|]", cell) if type(cell) is str else [cell]
        if cell is not None and any(matrix.amount_of(amount) != 1 for amount in amounts):
            raise table.fault(row, no_quantities(f"the quantity is {quoted(cell)}"))
    currencies: dict[str, int] = {}
    for row, cell in enumerate(table.column("currency") if table.has("currency") else ()):
        if cell is not None:
            currencies.setdefault(currency_code(str(cell)), row)
    check_one_currency(currencies, table.place, table.options)


def _goods_by_row(table: Table, is_long: bool) -> tuple[Bundles, list[Label] | None]:
    """Also returns all goods, where the table lists them."""
    parts, goods = (_goods_in_one_column(table, is_long), None) if table.has("goods") else matrix.bundles(table)

    def first_place(good: Label) -> str:
        return table.place(next(row for row, part in enumerate(parts) if good in part))

    if meant := respellings("good", chain.from_iterable(parts), first_place, table.options):
        return [[meant.get(good, good) for good in part] for part in parts], goods and [meant.get(g, g) for g in goods]
    return parts, goods


def _goods_in_one_column(table: Table, is_long: bool) -> Bundles:
    options, cells = table.options, table.column("goods")
    if blank := [row for row, cell in enumerate(cells) if cell is None]:
        raise table.fault(blank[0], "the bid names no goods")
    # A comma is part of the name where each row has one good.
    if is_long and not options.goods_separator and not _any_holds(r"[;|\[]", cells):
        parts = [[name] for name in names_of(cells)]
    else:
        parts = split_bundles(cells, table.place, options)
    is_unsure = not (options.layout or options.goods_column) and all(len(part) == 1 for part in parts)
    if is_unsure and len(matrix.marked_columns(table)) > 1:
        cause = f"the goods could be in {quoted(table.title('goods'))} or in the columns of marks"
        raise table.header_fault(f"{cause}; settle it with {option('layout', 'bids', 'long', 'matrix')}")
    return parts


def _warn_of_unused_names(table: Table) -> None:
    for column in table.header.others:
        cells = table.columns[column]
        if all(type(cell) is str and matrix.amount_of(cell) is None for cell in cells) and len(set(cells)) < len(cells):
            name = quoted(table.header.names[column])
            message = (
                "no column is recognised as the bidders', so each bid stands alone; "
                f"if {name} is, say so with {option('bidder_column')}"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
            return
