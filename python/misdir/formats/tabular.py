"""What the table formats share."""

import json
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from misdir.auction import Auction
from misdir.errors import InputError
from misdir.sheets.bids import auction_arguments
from misdir.sheets.grid import Grid
from misdir.sheets.options import SheetOptions

if TYPE_CHECKING:
    import polars as pl

SIMPLE_NAME = re.compile(r"\w+")


def reader(read_grid: Callable[[bytes, SheetOptions], Grid]) -> Callable[..., Auction]:
    def read(data: bytes, **given: Any) -> Auction:
        options = SheetOptions(**given)
        return Auction(**auction_arguments(read_grid(data, options), options))

    return read


def check_has_groups(auction: Auction) -> None:
    if auction.rule == "groups" and auction.groups is None:
        raise InputError("a bid of this auction has several dummy goods, which only the CATS format can hold")


def bids_frame(auction: Auction) -> "pl.DataFrame":
    """A row a bid, which reads back with the same rule."""
    import polars as pl

    check_has_groups(auction)
    bids = range(auction.n_bids)
    bundles = [list(map(str, auction.bundle(bid))) for bid in bids]
    is_simple = all(bundles) and all(SIMPLE_NAME.fullmatch(str(good)) for good in auction.goods)
    columns = {
        "bid_id": auction.bid_ids if auction.bid_ids and len(set(auction.bid_ids)) == len(bids) else None,
        "bidder": None if auction.rule == "single" else [auction.bidder(bid) for bid in bids],
        "group": bids if auction.rule == "or" else auction.groups,
        "goods": [";".join(bundle) if is_simple else json.dumps(bundle, ensure_ascii=False) for bundle in bundles],
    }
    texts = {
        name: [None if each is None else str(each) for each in cells]
        for name, cells in columns.items()
        if cells is not None
    }
    return pl.DataFrame(texts, dict.fromkeys(texts, pl.String)).with_columns(value=pl.Series(auction.values))
