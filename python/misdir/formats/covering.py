"""OR-Library's set covering and set partitioning: tenders that list the bids of each good, or the goods of each bid.

The first layout is also that of set packing, and both sides use the second. So the side is never guessed.
"""

from functools import partial
from typing import Any

import numpy as np

from misdir.errors import InputError, option
from misdir.formats import terms
from misdir.formats.format import Format, auction_of, by_bid, lines, parse_text, try_parse
from misdir.formats.lau_goh import TWO_COUNTS
from misdir.model.auction import Auction

# A Lau-Goh file with fewer bids than this can have a count in front of each bundle by chance. OR-Library has
# no decimals.
FEWEST_BIDS_RECOGNISED = 5


def has_a_counted_line_a_bid(data: bytes) -> bool:
    """Whether the first bids stand on lines of their own, each with a cost, a count and that many goods."""
    counts = TWO_COUNTS.match(data)
    rows = (
        [row for row in map(bytes.split, data[counts.end() : counts.end() + 20_000].splitlines()) if row]
        if counts
        else []
    )
    whole = rows[:-1] if len(data) > 20_000 else rows
    return bool(whole) and all(len(row) > 1 and row[1] == b"%d" % (len(row) - 2) for row in whole)


def _recognises(data: bytes) -> bool:
    """Only the layout that set packing does not use."""
    if not TWO_COUNTS.match(data) or not (parsed := try_parse("by-bid", data)):
        return False
    if has_a_counted_line_a_bid(data):
        is_lau_goh = (len(parsed[0].values) < FEWEST_BIDS_RECOGNISED or b"." in data) and try_parse("lau-goh", data)
        return not is_lau_goh and not try_parse("or-library", data)
    return not try_parse("or-library", data) and not try_parse("lau-goh", data)


def fits_as_tender(data: bytes) -> bool:
    """For a user who says that it is one."""
    return has_a_counted_line_a_bid(data) and bool(try_parse("by-bid", data))


def _read(data: bytes, own_cover: str, **given: Any) -> Auction:
    layouts = ["by-bid", "or-library"]
    layouts = layouts if own_cover == "exactly" or has_a_counted_line_a_bid(data) else layouts[::-1]
    parsed = try_parse(layouts[0], data) or try_parse(layouts[1], data) or parse_text(layouts[0], data)
    return auction_of(parsed[0], {"buy": True, "cover": own_cover}, given)


def _write(auction: Auction, name: str, cover: str) -> bytes:
    if auction.cover != cover or auction.n_dummies:
        raise InputError(
            f"the format {name} holds only tenders with cover {cover}, in which no bids exclude each other"
        )
    bundles = by_bid(auction, np.add(auction.to_csr()[1], 1))
    bids = ([cost, len(goods), *goods] for cost, goods in zip(auction.values.tolist(), bundles, strict=True))
    return lines([[auction.n_goods, auction.n_bids], *bids])


def refuse_unstated_side() -> InputError:
    return InputError(
        f"line 1: this is a set covering or a set partitioning file, which look alike; say which with "
        f"{option('format', 'covering', 'partitioning')}, or with {option('buy')} and {option('cover')}"
    )


def _format(name: str, cover: str, **more: Any) -> Format:
    write, read = partial(_write, name=name, cover=cover), partial(_read, own_cover=cover)
    return Format(name, (), write, read, options=terms.OPTIONS, holds=("buying",), **more)


COVERING = _format("covering", "at-least", recognises=_recognises)
PARTITIONING = _format("partitioning", "exactly")
