"""A claim of the paper, and the rule that judges it."""

import math
from dataclasses import dataclass
from typing import Any

import polars as pl
from scipy.special import stdtrit


@dataclass(frozen=True)
class Claim:
    text: str
    paper: str
    measure: str
    by_seed: pl.Series
    """Our figure, once for each seed."""
    low: float = -math.inf
    high: float = math.inf
    """The claim is that the figure lies from `low` to `high`."""
    unproven: bool = False

    def judged(self) -> dict[str, Any]:
        figures = self.by_seed.cast(pl.Float64)
        figures = figures.filter(figures.is_finite())
        mean, sd = pl.DataFrame({"x": figures}).select(mean=pl.mean("x"), sd=pl.std("x")).row(0)
        lower = upper = None
        verdict, ours = "inconclusive", "no data" if mean is None else _short(mean)
        if sd is not None:
            half = float(stdtrit(len(figures) - 1, 0.975)) * sd / math.sqrt(len(figures))
            lower, upper = mean - half, mean + half
            ours += f" ({_short(lower)} to {_short(upper)})"
            if self.low <= lower and upper <= self.high:
                verdict = "holds"
            elif upper < self.low or lower > self.high:
                verdict = "does not hold"
        return {
            "claim": self.text,
            "paper": self.paper,
            "measure": self.measure,
            "ours": ours + " †" * self.unproven,
            "holds_if": self._range(),
            "verdict": verdict,
            "mean": mean,
            "lower": lower,
            "upper": upper,
            "seeds": len(figures),
        }

    def _range(self) -> str:
        if math.isinf(self.high):
            return f"≥ {self.low:g}"
        return f"≤ {self.high:g}" if math.isinf(self.low) else f"{self.low:g} to {self.high:g}"


def _short(figure: float) -> str:
    return f"{figure:,.0f}" if abs(figure) >= 100 else f"{figure:.3g}"
