"""What a study is made of."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl
from matplotlib.figure import Figure

from misdir.experiments.judging.claims import Claim
from misdir.experiments.judging.trials import Trial
from misdir.experiments.running.plan import Plan
from misdir.experiments.running.runs import Run


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    frame: pl.DataFrame


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Findings:
    pictures: list[Picture]
    tables: list[Table]
    claims: list[Claim] = field(default_factory=list)
    """Judged once, on the seeds of the study. A `Trial` can get more."""
    answers: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    method: str
    runs: Callable[[Plan], list[Run]]
    analyse: Callable[[pl.DataFrame], Findings]
    """Takes a row for each finished run; see `analysis.frame_of`."""
    trials: tuple[Trial, ...] = ()
