"""What a format must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from misdir import _core
from misdir.errors import InputError
from misdir.formats import terms
from misdir.model.auction import Auction


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    """The endings that choose it for writing."""
    write: Callable[[Auction], bytes]
    read: Callable[..., Auction] | None = None
    """Takes the content (text is UTF-8 where its encoding was evident) and the options below."""
    recognises: Callable[[bytes], bool] = lambda _: False
    options: tuple[str, ...] = ()
    holds_reserves: bool = False
    holds: tuple[str, ...] = ()
    """Which other `Auction.features` it can write."""
    write_minimised: Callable[[Auction], bytes] | None = None
    """For a format that has an objective: `write`, with that of a sale negated."""

    def check_holds(self, auction: Auction) -> None:
        held = [*self.holds, *["reserve prices"] * self.holds_reserves]
        if lost := [feature for feature in auction.features if feature not in held]:
            raise InputError(f"the format {self.name} cannot hold {' or '.join(lost)}; write JSON to keep everything")


def parse_text(layout: str, data: bytes) -> list[_core.Parsed]:
    # Text pasted from a page or a word processor has no-break spaces.
    return _core.parse_text(layout, data.replace(b"\xc2\xa0", b" "))


def try_parse(layout: str, data: bytes) -> list[_core.Parsed] | None:
    try:
        return parse_text(layout, data)
    except InputError:
        return None


def auction_of(bids: _core.Parsed, own: dict[str, Any], given: dict[str, Any], more_goods: int = 0) -> Auction:
    """`own` has the terms that the format implies. The file's amounts are a demand if the user buys."""
    if len(bids.supply):
        kind = "demand" if given.get("buy") or given.get("demand") is not None else "supply"
        own = own | {kind: dict(enumerate(bids.supply.tolist())), "units": bids.units}
    arguments = terms.merged(own, given)
    return Auction.from_csr(
        bids.indptr, bids.indices, bids.values, n_goods=bids.n_goods + more_goods, dummies=True, **arguments
    )


def tokenised(name: str, suffixes: tuple[str, ...], recognises: Callable[[bytes], bool]) -> Format:
    """A text format that the core reads and writes."""

    def read(data: bytes, **given: Any) -> Auction:
        return auction_of(parse_text(name, data)[0], {}, given)

    def write(auction: Auction) -> bytes:
        return _core.write_text(name, auction.problem, auction.n_dummies)

    return Format(name, suffixes, write, read, recognises, terms.OPTIONS)


def lines(rows: Any) -> bytes:
    """Numbers in the fewest digits that read back exactly."""
    return "".join(" ".join(str(each).removesuffix(".0") for each in row) + "\n" for row in rows).encode()


def by_bid(auction: Auction, entries: np.ndarray[Any, Any]) -> list[list[int]]:
    """Splits something that stands beside each index of `to_csr`."""
    starts, flat = auction.to_csr()[0].tolist(), entries
    return [flat[starts[bid] : starts[bid + 1]].ravel().tolist() for bid in range(auction.n_bids)]
