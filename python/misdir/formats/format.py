"""What a format must provide."""

from collections.abc import Callable
from dataclasses import dataclass

from misdir import _core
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


def tokenised(name: str, suffixes: tuple[str, ...], recognises: Callable[[bytes], bool]) -> Format:
    """A text format that the core reads and writes."""

    def read(data: bytes, rule: str | None = None) -> Auction:
        # Text pasted from a page or a word processor has no-break spaces.
        bids = _core.parse_text(name, data.replace(b"\xc2\xa0", b" "))
        return Auction.from_csr(bids.indptr, bids.indices, bids.values, n_goods=bids.n_goods, dummies=True, rule=rule)

    def write(auction: Auction) -> bytes:
        return _core.write_text(name, auction.problem, auction.n_dummies)

    return Format(name, suffixes, write, read, recognises, ("rule",))
