"""Makes bids of a table's rows, in any of the three layouts."""

import re
import warnings
from collections import Counter
from itertools import chain, islice
from typing import Any

from misdir.errors import InputWarning, option, quoted
from misdir.formats.sheets import long, matrix
from misdir.formats.sheets.amounts import check_one_currency, currency_code, read_amounts, read_units
from misdir.formats.sheets.bundles import no_quantities, split_bundles
from misdir.formats.sheets.goods import reserves_in
from misdir.formats.sheets.grid import Grid
from misdir.formats.sheets.header import PACKAGE, simplified
from misdir.formats.sheets.names import names_of, respellings
from misdir.formats.sheets.options import SheetOptions
from misdir.formats.sheets.table import Table
from misdir.formats.sheets.totals import drop_totals
from misdir.model.numbering import Label

Bundles = list[list[Label]]


def auction_arguments(grid: Grid, options: SheetOptions, has_amounts: bool) -> dict[str, Any]:
    table = Table(grid, options)
    drop_totals(table)
    _check_currency(table)
    _check_ids(table)
    long.fill_continued_rows(table)
    values = read_amounts(table.column("value"), table.place, options, grid.prefers_point)
    bidders, groups, ids = _names(table, "bidder"), _names(table, "group"), _names(table, "id")
    if table.has("bidder") and None in bidders:
        raise table.fault(bidders.index(None), "the bidder is missing")
    rows = long.rows_by_bid(table, ids, bidders, values)
    parts, goods, units = _goods_by_row(table, is_long=bool(rows) or options.layout == "long")
    for row in (row for row, own in enumerate(units or ()) if max(own, default=0) > 1 and not has_amounts):
        good = quoted(parts[row][units[row].index(max(units[row]))])
        settles = f"give it with {option('supply')}, or when buying with {option('demand')}"
        other = f"; if {good} is no good, leave it out with {option('ignore_columns')}" * (not table.has("goods"))
        raise table.fault(
            row, f"the quantity of {good} is {max(units[row]):,}, but no supply is stated; {settles}{other}"
        )
    long.check_repeated(table, rows or [], ids, value=values, group=groups)
    bundles: list[Any] = [[good for row in own for good in parts[row]] for own in rows] if rows else parts
    for bid, bundle in enumerate(bundles):
        if len(set(bundle)) < len(bundle):
            cause = f"the bid names {quoted(Counter(bundle).most_common(1)[0][0])} more than once"
            raise table.fault(rows[bid][0] if rows else bid, no_quantities(cause))

    if units:
        counts = [[count for row in own for count in units[row]] for own in rows] if rows else units
        bundles = [dict(zip(*pair, strict=True)) for pair in zip(bundles, counts, strict=True)]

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


def _units_by_row(table: Table, parts: list[Any]) -> list[list[int]]:
    """From a matrix, a column of quantities, or cells that map goods to units. Empty if there are none."""
    own = table.column("goods") if table.has("goods") else parts
    if not table.has("quantity") and dict not in set(map(type, own)):
        return []
    cells: list[list[Any]] = []
    for row, (part, mapping, cell) in enumerate(zip(parts, own, table.column("quantity"), strict=True)):
        listed = (
            cell
            if isinstance(cell, list)
            else list(map(str.strip, re.split("[;|]", cell)))
            if type(cell) is str
            else [cell]
        )
        is_one = cell is None or all(matrix.amount_of(each) == 1 for each in listed)
        if not is_one and (isinstance(mapping, dict) or len(listed) != len(part)):
            raise table.fault(
                row, f"the quantity {quoted(cell)} is not one number for each of the {len(part)} goods, such as 2;1"
            )
        cells.append(
            [each or 0 for each in mapping.values()]
            if isinstance(mapping, dict)
            else [1] * len(part)
            if is_one
            else listed
        )
        if len(cells[-1]) != len(part):
            raise table.fault(row, "a good has no name")
    owners = [row for row, each in enumerate(cells) for _ in each]
    flat = [int(each) if isinstance(each, bool) else each for each in chain.from_iterable(cells)]
    counts = iter(read_units(flat, lambda entry: table.place(owners[entry]), table.options, table.grid.prefers_point))
    return [list(islice(counts, len(each))) for each in cells]


def _check_currency(table: Table) -> None:
    currencies: dict[str, int] = {}
    for row, cell in enumerate(table.column("currency") if table.has("currency") else ()):
        if cell is not None:
            currencies.setdefault(currency_code(str(cell)), row)
    check_one_currency(currencies, table.place, table.options)


def _goods_by_row(table: Table, is_long: bool) -> tuple[Bundles, list[Label] | None, list[list[int]]]:
    """Also returns all goods, where the table lists them, and each row's units."""
    found, goods = (_goods_in_one_column(table, is_long), None) if table.has("goods") else matrix.bundles(table)
    parts, units = [part if type(part) is list else list(part) for part in found], _units_by_row(table, found)

    def first_place(good: Label) -> str:
        return table.place(next(row for row, part in enumerate(parts) if good in part))

    if meant := respellings("good", chain.from_iterable(parts), first_place, table.options):
        return (
            [[meant.get(good, good) for good in part] for part in parts],
            goods and [meant.get(g, g) for g in goods],
            units,
        )
    return parts, goods, units


def _goods_in_one_column(table: Table, is_long: bool) -> Bundles:
    options, cells = table.options, table.column("goods")
    if blank := [row for row, cell in enumerate(cells) if cell is None]:
        raise table.fault(blank[0], "the bid names no goods")
    # A comma is part of the name where each row has one good.
    if is_long and not options.goods_separator and not _any_holds(r"[;|\[{]", cells):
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
