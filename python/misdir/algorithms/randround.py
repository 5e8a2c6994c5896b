"""RandRound: the LP relaxation in HiGHS, then randomised rounding in the core."""

import numpy as np

from misdir import _core, checks
from misdir.algorithms.algorithm import Budget, Outcome
from misdir.highs.models import relax


def run(
    problem: _core.Problem, budget: Budget, *, rounds: int = 750, lam: float | None = None, repair: bool = False
) -> Outcome:
    rounds, lam = checks.whole("rounds", rounds, 1), None if lam is None else checks.real("lam", lam, 1)
    relaxation = relax(problem, budget.remaining)
    if relaxation is None:
        # With nothing to round, one round still takes the bids that always win, and repairs.
        winners, *_ = _core.round_shares(problem, np.zeros(problem.n_bids), (1, 1, bool(repair), 0), (None, None, None))
        return Outcome(winners, "time_limit")
    before = budget.elapsed
    rounding = rounds, lam, bool(repair), budget.seed
    winners, stop, lam, feasible_rounds = _core.round_shares(problem, relaxation.shares, rounding, budget.limits())
    details = {
        "lp_seconds": relaxation.seconds,
        "rounding_seconds": budget.elapsed - before,
        "lam": lam,
        "feasible_rounds": feasible_rounds,
    }
    return Outcome(winners, stop or "feasible", relaxation.bound, relaxation.prices, details=details)
