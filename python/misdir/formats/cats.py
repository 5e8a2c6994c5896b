"""CATS, also as SATS writes it and with quantities: a header of counts, then a record a bid that ends in '#'."""

import re
from dataclasses import replace

import numpy as np

from misdir.formats.format import by_bid, lines, tokenised
from misdir.model.auction import Auction

HEADER = re.compile(rb"(?:\s|%[^\r\n]*+)*+(?:(?:goods|bids|dummy|maximums)[ \t\xc2\xa0]+[-+\d]|\Z)", re.IGNORECASE)
COMMENTED = re.compile(rb"\s*+%%")


def recognises(data: bytes) -> bool:
    return bool(HEADER.match(data) or (COMMENTED.match(data) and b"#" in data))


def _write(auction: Auction) -> bytes:
    if "quantities" not in auction.features:
        return SINGLE_UNITS.write(auction)
    counts = {"goods": auction.n_goods, "bids": auction.n_bids, "dummy": auction.n_dummies}
    bundles = by_bid(auction, np.column_stack([auction.to_csr()[1], auction.units]))
    bids = ([bid, value, *bundles[bid], "#"] for bid, value in enumerate(auction.values.tolist()))
    return lines([*counts.items(), ["maximums", *auction.amounts.tolist()], [], *bids])


SINGLE_UNITS = tokenised("cats", (".txt", ".cats"), recognises)
FORMAT = replace(SINGLE_UNITS, write=_write, holds=("quantities",))
