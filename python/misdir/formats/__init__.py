"""Reading and writing auctions. To add a format, write its file and list it in FORMATS."""

import os
from dataclasses import replace
from typing import Any

from misdir.errors import InputError, at, option, recorded_warnings, unknown, warn
from misdir.formats import (
    cats,
    covering,
    csv,
    encoding,
    files,
    goods_file,
    json,
    knapsack,
    lau_goh,
    mip,
    or_library,
    parquet,
    terms,
    xlsx,
)
from misdir.formats.files import PathLike
from misdir.formats.format import Format
from misdir.formats.memory import collector_paused
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.reading import Reading

# A file goes to the first format that recognises it; CSV takes all that is left.
FORMATS: dict[str, Format] = {
    each.name: each
    for each in [
        parquet.FORMAT,
        xlsx.FORMAT,
        json.FORMAT,
        cats.FORMAT,
        knapsack.FORMAT,
        covering.COVERING,
        covering.PARTITIONING,
        or_library.FORMAT,
        lau_goh.FORMAT,
        csv.CSV,
        csv.TSV,
        mip.LP,
        mip.MPS,
    ]
}


def read(path: PathLike, format: str | None = None, **options: Any) -> Auction:
    """Reads an auction, plain or gzipped. The format is recognised from the content unless it is named.

    Args:
        options: `rule`, `reserves`, `supply`, `buy`, `demand` and `cover`, as `Auction` takes them; the amounts and
            reserve prices may also be the path of a table. Then `encoding`, and for a table those of `SheetOptions`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the file must be given by its path, not as {type(path).__name__}")
    options = goods_file.resolved(options)
    with at("standard input" if os.fspath(path) == "-" else os.fspath(path)):
        data = files.read_input(path)
        return parse(data, format, **options)


def parse(data: bytes, format: str | None = None, **options: Any) -> Auction:
    """Reads an auction from a file's unpacked content."""
    code, reserves = options.pop("encoding", None), options.pop("reserves", None)
    is_binary = parquet.FORMAT.recognises(data) or xlsx.FORMAT.recognises(data)
    text = data if is_binary else encoding.to_utf8(data, code)
    if not text or text.isspace():
        raise InputError("line 1: the file is empty")
    chosen = _named(format) if format else _recognised(text, options)
    if chosen.read is None:
        raise InputError(f"the format {chosen.name} can be written but not read")
    # Numbered goods are listed by their count.
    checks.refuse_other_options(f"the format {chosen.name}", options.keys() - {"goods"}, chosen.options)
    with collector_paused(), recorded_warnings() as warned:
        if is_binary and code:
            warn(f"{option('encoding')} has no effect on this format; leave it out")
        auction = chosen.read(text, **{name: part for name, part in options.items() if name in chosen.options})
        terms.warn_of_idle_input(options, auction)
    reading = auction.reading or Reading()
    name = reading.format if chosen is xlsx.FORMAT else chosen.name
    auction = auction.with_reading(
        replace(
            reading, format=name, encoding=None if is_binary else encoding.name_of(data, code), warnings=tuple(warned)
        )
    )
    return auction.with_reserves(reserves) if reserves else auction


def _recognised(data: bytes, options: dict[str, Any]) -> Format:
    buys = options.get("buy") or options.get("demand") is not None
    if buys and covering.fits_as_tender(data):
        return covering.COVERING
    chosen = next(each for each in FORMATS.values() if each.recognises(data))
    if chosen is covering.COVERING and not buys:
        raise covering.refuse_unstated_side()
    return chosen


def write(auction: Auction, path: PathLike, format: str | None = None, *, minimise: bool = False) -> None:
    """Writes an auction atomically. Unless it is named, the format follows the file's ending, or `usual_format`.

    This is the one function that may replace a file that was read, so that a program can edit an auction in place.

    Args:
        minimise: For LP and MPS. Writes a sale as the minimum of its negated objective. CBC and GLPK need that in an
            MPS file, since they do not follow its OBJSENSE section.
    """
    data = render(auction, format or format_for(auction, path).name, minimise=minimise)
    files.write_bytes(path, data, may_replace_input=True)


def format_for(auction: Auction, path: PathLike) -> Format:
    """The one that a file's ending chooses."""
    return next((each for each in FORMATS.values() if files.suffix_of(path) in each.suffixes), usual_format(auction))


def usual_format(auction: Auction) -> Format:
    """CATS, unless the auction has more than that can hold."""
    return json.FORMAT if auction.features else cats.FORMAT


def render(auction: Auction, format: str, *, minimise: bool = False) -> bytes:
    """The content of a file that holds the auction."""
    chosen = _named(format)
    if not (writer := chosen.write_minimised if minimise else chosen.write):
        raise InputError(f"{option('minimise')} is for the formats lp and mps; {chosen.name} has no objective")
    chosen.check_holds(auction)
    with collector_paused():
        return writer(auction)


def _named(name: str) -> Format:
    if not isinstance(name, str) or name not in FORMATS:
        raise unknown("format", name, FORMATS)
    return FORMATS[name]
