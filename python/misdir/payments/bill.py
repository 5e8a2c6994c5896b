"""What a payment rule returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from misdir.model.checks import Floats
from misdir.model.numbering import Label
from misdir.model.result import Result

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Payments:
    rule: str
    result: Result
    by_bidder: dict[Label, float | None]
    """What each winning bidder pays. None where a proof that it needs ran out of time."""
    intervals: dict[Label, tuple[float, float]] | None = None
    """If any payment is None: for each winning bidder, the interval in which its VCG payment must lie."""

    @property
    def exact(self) -> bool:
        return self.intervals is None

    @property
    def revenue(self) -> float | None:
        if not self.exact:
            return None
        total = math.fsum(amount or 0.0 for amount in self.by_bidder.values())
        return without_noise(total, self.result.value)

    def to_frame(self) -> "pl.DataFrame":
        """The result's frame with each bidder's payment on its first winning bid, and any VCG interval beside it."""
        import polars as pl

        frame, bidders = self.result.to_frame(), [self.result.auction.bidder(bid) for bid in self.result.winners]
        columns = {"payment": [self.by_bidder[bidder] for bidder in bidders]}
        if self.intervals is not None:
            columns |= {
                name: [self.intervals[bidder][end] for bidder in bidders]
                for end, name in enumerate(["vcg_at_least", "vcg_at_most"])
            }
        is_first = pl.col("bidder").is_first_distinct()
        return frame.with_columns(
            pl.when(is_first).then(pl.Series(name, amounts, pl.Float64)) for name, amounts in columns.items()
        )


def by_winner(result: Result, amounts: Floats) -> dict[Label, float]:
    """Adds up an amount for each bid over each bidder's winning bids."""
    parts: dict[Label, list[float]] = {}
    for bid in result.winners:
        parts.setdefault(result.auction.bidder(bid), []).append(float(amounts[bid]))
    return {
        bidder: own[0] if len(own) == 1 else without_noise(math.fsum(own), math.fsum(own))
        for bidder, own in parts.items()
    }


def without_noise(amount: float, scale: float, digits: int = 14) -> float:
    """Rounds away what floats cannot know about a difference of numbers as large as `scale`."""
    return round(amount, digits - 1 - math.floor(math.log10(scale))) + 0.0 if scale > 0 else amount


def after_discounts(result: Result, discounts: Mapping[Label, float], digits: int = 14) -> dict[Label, float]:
    """Each winner's bid less its discount, kept between its reserve prices and its bid."""
    bids, reserves = by_winner(result, result.auction.values), by_winner(result, result.auction.bid_reserves)
    rounded = {bidder: without_noise(bid - discounts[bidder], result.value, digits) for bidder, bid in bids.items()}
    return {bidder: min(bid, max(reserves[bidder], rounded[bidder])) for bidder, bid in bids.items()}
