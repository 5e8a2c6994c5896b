"""JSON: any list of bids, alone or with the terms of its market; or our own document."""

import difflib
import re
import warnings
from typing import Any

from misdir.errors import InputError, InputWarning, option, quoted, unknown
from misdir.formats import changes, document, documents, terms
from misdir.formats.encoding import decode
from misdir.formats.format import Format
from misdir.formats.sheets.grid import Grid
from misdir.formats.sheets.header import find_header
from misdir.formats.sheets.options import OPTION_NAMES, SheetOptions
from misdir.formats.tabular import auction_of
from misdir.model import market
from misdir.model.auction import FEATURES, Auction

CONDITIONS = ("limits", "max_winners", "force", "forbid", "without_bidders")
KEYS = ("bids", "rule", "reserves", *market.OPTIONS, *CONDITIONS)
BID_KEYS = ("bidder", "value", "goods", "group", "quantity", "reserve")
# How alike two keys must be for one to be a slip for the other.
MISSPELT_FROM = 0.75


def _read(data: bytes, **named: Any) -> Auction:
    given, others = terms.split(named)
    options, whole = SheetOptions(**others), documents.parse(decode(data), lines=True)
    if isinstance(whole, dict) and whole.get("format") == document.KIND:
        return document.read(whole, options.rule, given)
    top = {key.casefold(): part for key, part in whole.items()} if isinstance(whole, dict) else {"bids": whole}
    if "bids" not in top:
        top = {"bids": _records_of_columns(whole)}
    _check_top_keys(top)
    if top.get("rule") not in (None, "xor", "or") or not isinstance(top.get("reserves", {}), dict):
        raise InputError("'rule' must be \"xor\" or \"or\", and 'reserves' an object from good to price")
    options.rule = options.rule or top.get("rule")
    grid = _grid(top["bids"])
    _check_bid_keys(grid, options)
    own = {name: top[name] for name in (*market.OPTIONS, "reserves") if top.get(name) is not None}
    return changes.changed(auction_of(grid, options, own, given), {key: top[key] for key in CONDITIONS if key in top})


def _check_top_keys(top: dict[str, Any]) -> None:
    for key in (key for key in top if key not in KEYS):
        if difflib.get_close_matches(key, KEYS, 1, MISSPELT_FROM):
            raise unknown("key", key, KEYS)
        warnings.warn(
            f"the key {quoted(key)} is not read; those beside 'bids' are {', '.join(KEYS[1:])}",
            InputWarning,
            stacklevel=2,
        )


def _check_bid_keys(grid: Grid, options: SheetOptions) -> None:
    header = find_header(grid, options)
    for column in header.others:
        key = header.names[column]
        if close := difflib.get_close_matches(key.casefold(), BID_KEYS, 1, 0.8):
            role = header.roles.get(close[0])
            filled = (row for row in range(1, len(grid.rows)) if grid.rows[row][column] is not None)
            for row in (row for row in filled if role is None or grid.rows[row][role] is None):
                settles = f"if not, leave it out with {option('ignore_columns')}"
                raise grid.fault(row, f"unknown key {quoted(key)} (did you mean {close[0]!r}?); {settles}")


def _records_of_columns(whole: dict[str, Any]) -> Any:
    """The ways in which pandas writes a frame."""
    if isinstance(whole.get("data"), list):
        names = whole.get("columns")
        if not isinstance(names, list):
            return whole["data"]
        rows = whole["data"]
    elif whole and all(isinstance(part, dict | list) for part in whole.values()):
        names = list(whole)
        columns = [list(part.values()) if isinstance(part, dict) else part for part in whole.values()]
        if len(set(map(len, columns))) > 1:
            raise InputError("there is no list 'bids', and the columns differ in length")
        rows = list(map(list, zip(*columns, strict=True)))
    else:
        return [whole]
    return [
        dict(zip(map(str, names), row, strict=True)) if isinstance(row, list) and len(row) == len(names) else None
        for row in rows
    ]


def _grid(bids: Any) -> Grid:
    if not isinstance(bids, list):
        raise InputError("expected a list of bids")
    for position, bid in enumerate(bids):
        if not isinstance(bid, dict) or not bid:
            raise InputError(f"bid {position}: expected an object with a value and goods")
    keys = list(dict.fromkeys(key for bid in bids for key in bid)) or ["value", "goods"]
    if len(keys) * len(bids) > 1_000_000 + 1000 * sum(map(len, bids)):
        raise InputError("the bids hardly share a key, so they are no table")
    return Grid([keys, *([bid.get(key) for key in keys] for bid in bids)], [0, *range(len(bids))], "bid")


OPENING = re.compile(rb'\s*+(?:\{\s*+["}]|\[\s*+(?:[\[\]{]|\Z)|\{\s*+\Z)')

FORMAT = Format(
    "json", (".json",), document.write, _read, lambda data: bool(OPENING.match(data)), OPTION_NAMES, holds=FEATURES
)
