"""Asks HiGHS for an allocation when the core's own heuristics find none."""

import math
from typing import Self

from misdir.algorithms.algorithm import Budget
from misdir.highs.models import Mip, has_moderate_entries
from misdir.model.checks import Ints
from misdir.program.program import Program

# The core has this long to itself. After that HiGHS is asked, if the time left allows its process to start.
PATIENCE_SECONDS = 0.2
LEAST_SECONDS = 0.3


class ProvenInfeasible(Exception):
    """Ends the search of the Rust solver from outside."""


class Fallback:
    """HiGHS runs beside the core until the core has a better allocation of its own.

    Its allocations are checked in whole numbers, and its bounds are ignored. If it proves that there is no allocation,
    that counts only on numbers that it can be trusted with.
    """

    def __init__(self, program: Program, budget: Budget) -> None:
        self.program, self.budget = program, budget
        self._mip: Mip | None = None
        self._is_over = False
        self._seen: object = None
        self._offered = -math.inf

    def note_incumbent(self, worth: float) -> None:
        """The core has an allocation of this worth, which may be the one that it was offered."""
        if worth > self._offered and not math.isclose(worth, self._offered, rel_tol=1e-9):
            self.close()

    def poll(self) -> Ints | None:
        """Starts HiGHS when that is due. Returns its latest allocation once, or raises ProvenInfeasible."""
        if self._mip is None:
            has_time = (remaining := self.budget.remaining) is None or remaining >= LEAST_SECONDS
            if not self._is_over and has_time and self.budget.elapsed >= PATIENCE_SECONDS:
                self._mip = Mip(self.program, None, remaining)
            return None
        if self._mip.is_infeasible and has_moderate_entries(self.program) and self._offered == -math.inf:
            raise ProvenInfeasible
        if (latest := self._mip.report.get("x")) is self._seen:
            return None
        self._seen, winners = latest, self._mip.winners
        if winners is None or not self.program.admits(winners):
            return None
        self._offered = max(self._offered, self.program.worth(winners))
        return winners

    def close(self) -> None:
        if self._mip is not None:
            self._mip.close()
        self._mip, self._is_over = None, True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
