"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from misdir.auction import Auction
from misdir.checks import Floats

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
    details: dict[str, Any] = field(default_factory=dict)
    """Figures that only this algorithm has, such as its count of exchanges."""

    @property
    def gap(self) -> float | None:
        """(upper_bound - value) / upper_bound."""
        return relative_gap(self.value, self.upper_bound)

    def __repr__(self) -> str:
        bound = "" if self.gap is None else f", upper bound {self.upper_bound:.12g} (gap {self.gap:.2%})"
        found = f"{len(self.winners)} winners worth {self.value:.12g}{bound}"
        return f"<Result of {self.algorithm}: {found}, {self.status}, {self.seconds:.3g} s>"
