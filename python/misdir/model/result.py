"""What a solve returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from misdir.errors import InputError
from misdir.model.auction import Auction
from misdir.model.checks import Floats
from misdir.model.numbering import Labels

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

Status = Literal["optimal", "local_optimum", "feasible", "time_limit", "interrupted"]


class Exchange(NamedTuple):
    """One step of the exchange search, with the packing's totals after it."""

    entered: list[int]
    evicted: list[int]
    value: float
    objective: float
    """w^alpha, with values divided by the largest; for `misdirect`, the whole number w-bar^alpha."""


def relative_gap(value: float, upper_bound: float | None) -> float | None:
    if upper_bound is None:
        return None
    return (upper_bound - value) / upper_bound if upper_bound > 0 else 0.0


@dataclass(frozen=True)
class Progress:
    """The anytime solver after an improvement. Value and bound are net of any reserve prices."""

    seconds: float
    value: float
    upper_bound: float
    winners: list[int] | None = field(default=None, repr=False)
    """A callback gets them; the history does not keep them."""

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.upper_bound) or 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A feasible allocation, and what is known about it."""

    auction: Auction
    algorithm: str
    winners: list[int]
    """The positions of the winning bids, from 0, ascending."""
    value: float
    upper_bound: float | None
    """No allocation is worth more. None where the algorithm proves no bound."""
    status: Status
    seconds: float
    prices: Floats | None = None
    """A price for each column of `auction.to_csr()`; `auction.price_bound` gives the bound that they prove."""
    trace: list[Exchange] | None = None
    history: list[Progress] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    """Figures that only this algorithm has, such as its count of exchanges."""

    @property
    def gap(self) -> float | None:
        """(upper_bound - value) / upper_bound."""
        return relative_gap(self.value, self.upper_bound)

    def to_frame(self) -> "pl.DataFrame":
        """A row for each winning bid: its position, its id if it has one, bidder, goods and value."""
        import polars as pl

        def kind(labels: Labels) -> type[pl.DataType]:
            return (
                pl.Int64
                if isinstance(labels, range) or all(type(label) is int and abs(label) < 2**63 for label in labels)
                else pl.String
            )

        auction, columns = self.auction, [pl.Series("bid", self.winners, pl.Int64)]
        if auction.bid_ids:
            columns.append(pl.Series("bid_id", [str(auction.bid_ids[bid]) for bid in self.winners], pl.String))
        columns.append(
            pl.Series("bidder", [str(auction.bidder(bid)) for bid in self.winners], pl.String).cast(
                kind(auction.bidders)
            )
        )
        goods = pl.Series("goods", [list(map(str, auction.bundle(bid))) for bid in self.winners], pl.List(pl.String))
        return pl.DataFrame(
            [*columns, goods.cast(pl.List(kind(auction.goods))), pl.Series("value", auction.values[self.winners])]
        )

    def plot(self) -> "Figure":
        """Value and bound against time, as a matplotlib figure."""
        from misdir.output.drawing import history_figure

        points = [(point.seconds, point.value, point.upper_bound) for point in self.history]
        if not points:
            raise InputError(f"this result of {self.algorithm} has no history to plot; 'auto' records one")
        return history_figure([*points, (self.seconds, *points[-1][1:])])

    def __repr__(self) -> str:
        bound = "" if self.gap is None else f", upper bound {self.upper_bound:.12g} (gap {self.gap:.2%})"
        found = f"{len(self.winners)} winners worth {self.value:.12g}{bound}"
        return f"<Result of {self.algorithm}: {found}, {self.status}, {self.seconds:.3g} s>"
