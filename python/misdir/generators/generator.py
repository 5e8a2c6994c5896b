"""What a generator is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from misdir.model import checks
from misdir.model.auction import Auction

Random = np.random.Generator


@dataclass(frozen=True)
class Size:
    goods: int
    count: int
    """Of bids, or of bidders."""
    counts_bidders: bool = False


@dataclass(frozen=True)
class Generator:
    draw: Callable[..., Auction]
    """Takes a random generator and a Size. Its keyword-only parameters are the family's."""
    goods: int = 256
    bids: int = 1000
    passes_on_to: Callable[..., object] | None = None
    """What `draw` passes further parameters to. Its keyword-only parameters are the family's too."""

    @property
    def parameters(self) -> dict[str, Any]:
        passed_on = checks.keyword_defaults(self.passes_on_to) if self.passes_on_to else {}
        return checks.keyword_defaults(self.draw) | passed_on
