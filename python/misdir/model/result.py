"""What a solve returns."""

import importlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from misdir.errors import InputError
from misdir.model.auction import Auction
from misdir.model.checks import Floats, Ints
from misdir.model.numbering import Label, Labels, entries_of, exact_sums

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

Status = Literal["optimal", "local_optimum", "feasible", "time_limit", "interrupted", "infeasible", "unknown"]


class Exchange(NamedTuple):
    """One step of the exchange search, with the packing's totals after it."""

    entered: list[int]
    evicted: list[int]
    value: float
    objective: float
    """w^alpha, with values divided by the largest; for `misdirect`, the whole number w-bar^alpha."""


def as_pandas(frame: Any) -> Any:
    """The way of polars itself would need pyarrow."""
    pandas = importlib.import_module("pandas")
    return frame if isinstance(frame, pandas.DataFrame) else pandas.DataFrame(frame.to_dict(as_series=False))


def relative_gap(value: float | None, bound: float | None) -> float | None:
    """Their difference, as a share of the larger."""
    if value is None or bound is None:
        return None
    return abs(bound - value) / max(abs(bound), abs(value)) if bound != value else 0.0


@dataclass(frozen=True)
class Progress:
    """The anytime solver after an improvement.

    Value and bound are net of any reserve prices. When buying they are costs, with unbought units at their reserves.
    """

    seconds: float
    value: float
    upper_bound: float | None
    """None when buying."""
    winners: list[int] | None = field(default=None, repr=False)
    """A callback gets them; the history does not keep them."""
    lower_bound: float | None = None
    """None when selling."""

    @property
    def bound(self) -> float:
        return (self.lower_bound if self.upper_bound is None else self.upper_bound) or 0.0

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound) or 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An allocation and what is known about it, or why there is none."""

    auction: Auction
    algorithm: str
    winners: list[int]
    """The positions of the winning bids, from 0, ascending."""
    value: float | None
    """What the winning bids offer or cost together. None if there is no allocation."""
    upper_bound: float | None
    """No allocation is worth more. None when buying, and where the algorithm proves no bound."""
    status: Status
    seconds: float
    prices: Floats | None = None
    """A price for each of `auction.rows`, goods first; `auction.price_bound` gives the bound that they prove."""
    trace: list[Exchange] | None = None
    history: list[Progress] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    """Figures that only this algorithm has, such as its count of exchanges."""
    lower_bound: float | None = None
    """No allocation costs less. None when selling."""
    reason: str | None = None
    """Why there is no allocation."""

    @property
    def bound(self) -> float | None:
        """Proven: no allocation is better."""
        return self.lower_bound if self.auction.buy else self.upper_bound

    @property
    def gap(self) -> float | None:
        """The difference of bound and value, as a share of the larger."""
        return relative_gap(self.value, self.bound)

    @cached_property
    def _excesses(self) -> Ints:
        """For each good, the units awarded less its supply or demand."""
        if self.value is None:
            return np.zeros(self.auction.n_goods, np.int64)
        indptr, indices = self.auction.to_csr()
        entries = entries_of(indptr, np.array(self.winners, dtype=np.int64))
        loads = exact_sums(indices[entries], self.auction.units[entries], self.auction.n_goods + self.auction.n_dummies)
        excesses: Ints = loads[: self.auction.n_goods] - self.auction.amounts
        return excesses

    def _by_good(self, units: Ints) -> dict[Label, int]:
        return {self.auction.goods[column]: int(units[column]) for column in np.flatnonzero(units > 0).tolist()}

    @property
    def unawarded(self) -> dict[Label, int]:
        """The units that stay unsold, or unbought at their reserve price."""
        return self._by_good(-self._excesses)

    @property
    def surplus(self) -> dict[Label, int]:
        """The units that are bought beyond the demand."""
        return self._by_good(self._excesses)

    def to_frame(self, *, original: bool = False, pandas: bool = False) -> Any:
        """A row for each winning bid: its position, any id, bidder, goods, any units of these, and value.

        Args:
            original: Gives the winners' own rows of the table instead. Those of a pandas frame stay pandas.
            pandas: Gives a pandas frame in place of one of polars.
        """
        reading = self.auction.reading
        if original and not (reading and reading.source):
            raise InputError("this auction was not read from a table, so it has no rows of its own")
        frame = reading.source(self.winners) if original and reading and reading.source else self._winners_frame()
        return as_pandas(frame) if pandas else frame

    def _winners_frame(self) -> "pl.DataFrame":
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
        columns.append(goods.cast(pl.List(kind(auction.goods))))
        if "quantities" in auction.features:
            units = [list(auction.quantities(bid).values()) for bid in self.winners]
            columns.append(pl.Series("units", units, pl.List(pl.Int64)))
        return pl.DataFrame([*columns, pl.Series("value", auction.values[self.winners])])

    def plot(self) -> "Figure":
        """Value and bound against time, as a matplotlib figure."""
        from misdir.output.drawing import history_figure

        points = [(point.seconds, point.value, point.bound) for point in self.history]
        if not points:
            raise InputError(f"this result of {self.algorithm} has no history to plot; 'auto' records one")
        return history_figure([*points, (self.seconds, *points[-1][1:])])

    def __repr__(self) -> str:
        worth, side = ("at a cost of", "lower") if self.auction.buy else ("worth", "upper")
        found = "no allocation" if self.value is None else f"{len(self.winners)} winners {worth} {self.value:.12g}"
        found += "" if self.gap is None else f", {side} bound {self.bound:.12g} (gap {self.gap:.2%})"
        return f"<Result of {self.algorithm}: {found}, {self.status}, {self.seconds:.3g} s>"

    def _repr_html_(self) -> str:
        from misdir.output.notebook import result_html

        return result_html(self)
