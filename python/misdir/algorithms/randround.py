"""RandRound: the LP relaxation in HiGHS, then randomised rounding in the core."""

from typing import NamedTuple

import numpy as np

from misdir import _core
from misdir.algorithms.algorithm import Budget, Limits, Outcome, as_rows
from misdir.highs.models import relax
from misdir.model import checks
from misdir.program.program import Program


class Rounding(NamedTuple):
    rounds: int
    lam: float | None
    repair: bool
    seed: int


def run(
    problem: _core.Problem | Program,
    budget: Budget,
    *,
    rounds: int = 750,
    lam: float | None = None,
    repair: bool = False,
) -> Outcome:
    rounds, lam = checks.whole("rounds", rounds, 1), None if lam is None else checks.real("lam", lam, 1)
    relaxation = relax(rows := as_rows(problem), budget.remaining)
    if relaxation is None:
        # With nothing to round, one round still takes the bids that always win, and repairs.
        once = Rounding(rounds=1, lam=1, repair=bool(repair), seed=0)
        return Outcome(_core.round_shares(problem, np.zeros(rows.n_columns), once, Limits()).winners, "time_limit")
    rounding = Rounding(rounds, lam, bool(repair), budget.seed)
    found = _core.round_shares(problem, relaxation.shares, rounding, budget.limits())
    details = {
        "lp_seconds": relaxation.seconds,
        "rounding_seconds": found.seconds,
        "lam": found.lam,
        "feasible_rounds": found.feasible_rounds,
    }
    return Outcome(found.winners, found.stop or "feasible", relaxation.bound, relaxation.prices, details=details)
