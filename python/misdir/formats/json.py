"""JSON: any list of bids, and our own document, which keeps everything about an auction."""

import json
import re
from collections.abc import Iterable
from typing import Any

from misdir.errors import InputError
from misdir.formats import documents
from misdir.formats.encoding import decode
from misdir.formats.format import Format
from misdir.formats.sheets.bids import auction_arguments
from misdir.formats.sheets.grid import Grid
from misdir.formats.sheets.options import OPTION_NAMES, SheetOptions
from misdir.formats.tabular import bundle_texts, check_has_groups
from misdir.model.auction import Auction

KIND, VERSION = "misdir-auction", 1


def _read(data: bytes, **given: Any) -> Auction:
    options, document = SheetOptions(**given), documents.parse(decode(data), lines=True)
    if isinstance(document, dict) and document.get("format") == KIND:
        documents.check_version(document, VERSION)
        return _from_own(document, options.rule)
    top = {key.casefold(): part for key, part in document.items()} if isinstance(document, dict) else {"bids": document}
    if "bids" not in top:
        return Auction(**auction_arguments(_grid(_records_of_columns(document)), options))
    if top.get("rule") not in (None, "xor", "or") or not isinstance(top.get("reserves", {}), dict):
        raise InputError("'rule' must be \"xor\" or \"or\", and 'reserves' an object from good to price")
    options.rule = options.rule or top.get("rule")
    auction = Auction(**auction_arguments(_grid(top["bids"]), options))
    return auction.with_reserves(top["reserves"]) if top.get("reserves") else auction


def _records_of_columns(document: dict[str, Any]) -> Any:
    """The ways in which pandas writes a frame."""
    if isinstance(document.get("data"), list):
        names = document.get("columns")
        if not isinstance(names, list):
            return document["data"]
        rows = document["data"]
    elif document and all(isinstance(part, dict | list) for part in document.values()):
        names = list(document)
        columns = [list(part.values()) if isinstance(part, dict) else part for part in document.values()]
        if len(set(map(len, columns))) > 1:
            raise InputError("there is no list 'bids', and the columns differ in length")
        rows = list(map(list, zip(*columns, strict=True)))
    else:
        return [document]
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


def _from_own(document: dict[str, Any], rule: str | None) -> Auction:
    try:
        bids, goods, stored_rule = document["bids"], document["goods"], document["rule"]
        has_groups = stored_rule == "groups" and not rule
        return Auction(
            [bid["goods"] for bid in bids],
            [bid["value"] for bid in bids],
            goods=goods,
            bidders=None if stored_rule == "single" else [bid["bidder"] for bid in bids],
            rule=rule or (None if stored_rule in ("single", "groups") else stored_rule),
            groups=[bid["group"] for bid in bids] if has_groups else None,
            bid_ids=[bid["id"] for bid in bids] if bids and "id" in bids[0] else None,
            reserves=dict(zip(goods, document["reserves"], strict=True)) if "reserves" in document else None,
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"this {KIND} document lacks a part or has one of the wrong kind: {error}") from None


def _write(auction: Auction) -> bytes:
    check_has_groups(auction)
    head: dict[str, Any] = {
        "format": KIND,
        "format_version": VERSION,
        "rule": auction.rule,
        "goods": list(auction.goods),
    }
    if auction.reserves is not None:
        head["reserves"] = auction.reserves.tolist()

    columns: dict[str, Iterable[str]] = {"id": map(json.dumps, auction.bid_ids)} if auction.bid_ids else {}
    if auction.rule != "single":
        bidders = list(map(json.dumps, auction.bidders))
        columns["bidder"] = map(bidders.__getitem__, auction.bidder_numbers.tolist())
    if auction.groups:
        columns["group"] = map(json.dumps, auction.groups)
    columns["value"] = map(repr, auction.values.tolist())
    columns["goods"] = map("[{}]".format, bundle_texts(auction, list(map(json.dumps, auction.goods)), ", "))
    record = "{" + ", ".join(f'"{key}": %s' for key in columns) + "}"
    records = ",\n".join(record % parts for parts in zip(*columns.values(), strict=True))
    return f'{json.dumps(head)[:-1]}, "bids": [\n{records}\n]}}\n'.encode()


OPENING = re.compile(rb'\s*+(?:\{\s*+["}]|\[\s*+(?:[\[\]{]|\Z)|\{\s*+\Z)')

FORMAT = Format(
    "json", (".json",), _write, _read, lambda data: bool(OPENING.match(data)), OPTION_NAMES, holds_reserves=True
)
