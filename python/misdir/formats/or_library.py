"""OR-Library set packing. It opens with two counts, as a Lau-Goh file does, so telling them apart takes care."""

import re
from itertools import islice

from misdir.errors import InputError
from misdir.formats.format import tokenised, try_parse
from misdir.formats.lau_goh import TWO_COUNTS

GOODS_INSPECTED = 20


def recognises(data: bytes) -> bool:
    counts = TWO_COUNTS.match(data)
    if not counts:
        return False
    fits, fits_lau_goh = bool(try_parse("or-library", data)), bool(try_parse("lau-goh", data))
    if fits and fits_lau_goh and int(counts[2]) > 0:
        raise InputError("line 1: the file fits both OR-Library and Lau-Goh; name one with --format (format=)")
    # A cut-off file can pass for Lau-Goh by chance, so the shape of its lines counts for more.
    return fits or _has_its_shape(data, counts) or (not fits_lau_goh and not _has_a_line_a_bid(data, counts))


def _has_its_shape(data: bytes, counts: re.Match[bytes]) -> bool:
    """Whether the values, and the lists of the first goods, each end with a line."""
    if len(counts[2]) > 18:
        return False
    owed, goods = int(counts[2]), 0
    for line in re.compile(rb"[^\r\n]+").finditer(data, counts.end()):
        words = line[0].split()
        if words and not owed:
            if not words[0].isdigit() or len(words[0]) > 18 or int(words[0]) > int(counts[2]):
                break
            owed, goods = 1 + int(words[0]), goods + 1
        owed -= len(words)
        if owed < 0 or goods > GOODS_INSPECTED:
            break
    return owed >= 0 and goods > 1


def _has_a_line_a_bid(data: bytes, counts: re.Match[bytes]) -> bool:
    """Whether a faulty file looks like Lau-Goh: each line has goods, and a decimal number only at its start."""
    lines = islice(re.compile(rb"\S[^\r\n]*").finditer(data, counts.end()), GOODS_INSPECTED)
    rows = [line[0].split() for line in lines]
    return any(b"." in row[0] or b"," in row[0] for row in rows) and all(b"." not in b"".join(row[1:]) for row in rows)


FORMAT = tokenised("or-library", (".dat",), recognises)
