"""CATS, also as SATS writes it: a header of counts, then a record a bid that ends in '#'."""

import re

from misdir.formats.format import tokenised

HEADER = re.compile(rb"(?:\s|%[^\r\n]*+)*+(?:(?:goods|bids|dummy)[ \t\xc2\xa0]+[-+\d]|\Z)", re.IGNORECASE)
COMMENTED = re.compile(rb"\s*+%%")


def recognises(data: bytes) -> bool:
    return bool(HEADER.match(data) or (COMMENTED.match(data) and b"#" in data))


FORMAT = tokenised("cats", (".txt", ".cats"), recognises)
