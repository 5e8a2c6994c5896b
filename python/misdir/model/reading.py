"""What was decided when an auction was read."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from misdir._core import Problem
from misdir.model.numbering import Label, Labels


class BidsByGood(Mapping[Label, int]):
    """Counted when it is first looked at."""

    def __init__(self, goods: Labels, pattern: Problem) -> None:
        self._goods, self._pattern = goods, pattern

    @cached_property
    def _counts(self) -> dict[Label, int]:
        return dict(zip(self._goods, np.bincount(self._pattern.csr()[1], minlength=len(self)).tolist(), strict=False))

    def __getitem__(self, good: Label) -> int:
        return self._counts[good]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._goods)

    def __len__(self) -> int:
        return len(self._goods)

    def __repr__(self) -> str:
        return repr(self._counts)


@dataclass(frozen=True)
class Reading:
    format: str = "frame"
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None
    header: str | None = None
    """Where it stands, such as "line 3"."""
    columns: dict[str, str] = field(default_factory=dict)
    """The role of each column that was read."""
    columns_left_out: tuple[str, ...] = ()
    rows_left_out: dict[str, list[int]] = field(default_factory=dict)
    """For each reason the numbers of the rows, as the file counts them."""
    decisions: tuple[str, ...] = ()
    """What else was settled without an option, such as what separates goods."""
    warnings: tuple[str, ...] = ()
    goods: Mapping[Label, int] = field(default_factory=dict)
    """The number of bids on each good."""
    side: str = "sell"
    rule: str = "single"
    source: Callable[[list[int]], Any] | None = field(default=None, repr=False, compare=False)
    """Gives the user's own rows for some bids, as a frame."""
