"""A claim of the paper, and the rule that judges it."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from misdir.experiments.judging import intervals

HOLDS, FAILS, OPEN = "holds", "does not hold", "inconclusive"
DEPENDS, NO_VERDICT = "depends on what the paper leaves open", "no verdict"


@dataclass(frozen=True)
class Claim:
    text: str
    paper: str
    measure: str
    by_seed: pl.Series = field(default_factory=pl.Series)
    """Our figure, once for each seed."""
    low: float = -math.inf
    high: float = math.inf
    """The claim is that the figure lies from `low` to `high`."""
    unproven: bool = False
    kind: Literal["mean", "ratio", "share"] = "mean"
    """A share is a percentage of a seed's instances."""
    within: tuple[float, float] = (-math.inf, math.inf)
    """The values that a mean can take."""
    is_repeatable: bool = True
    """False if the paper measured a program that we do not have. Our figure is then reported without a verdict."""

    def judged(self, error: float = intervals.USUAL_ERROR, instances_a_seed: int = 1) -> dict[str, Any]:
        figures = intervals.finite(self.by_seed)
        if self.kind == "share":
            estimate = intervals.of_share(figures, instances_a_seed, error)
        elif self.kind == "ratio":
            estimate = intervals.of_ratio(figures, error)
        else:
            estimate = intervals.of_mean(figures, error, self.within)
        return {
            "claim": self.text,
            "paper": self.paper,
            "measure": self.measure,
            "ours": str(estimate) + " †" * self.unproven,
            "holds_if": self._range() if self.is_repeatable else "",
            "verdict": self._verdict(estimate.lower, estimate.upper) if self.is_repeatable else NO_VERDICT,
            **estimate._asdict(),
            "seeds": len(figures),
        }

    def _verdict(self, lower: float | None, upper: float | None) -> str:
        if lower is None or upper is None:
            return OPEN
        if self.low <= lower and upper <= self.high:
            return HOLDS
        return FAILS if upper < self.low or lower > self.high else OPEN

    def _range(self) -> str:
        if math.isinf(self.high):
            return f"≥ {self.low:g}"
        return f"≤ {self.high:g}" if math.isinf(self.low) else f"{self.low:g} to {self.high:g}"
