"""The rows of the goods and of the exclusive groups, with a column for each bid."""

import math
from typing import Any

import numpy as np

from misdir.errors import InputError
from misdir.model.auction import Auction
from misdir.model.checks import Floats
from misdir.program.program import UNBOUNDED, Program, RowKind


def program_without_limits(auction: Auction) -> Program:
    def by_row(of_goods: Any, of_groups: float) -> Any:
        return np.concatenate([np.broadcast_to(of_goods, auction.n_goods), np.full(auction.n_dummies, of_groups)])

    gains, fines = -auction.values if auction.buy else auction.margins, None
    if auction.reserves is not None:
        _check_reserves_add_up(auction, auction.reserves)
        # A bid that is infinitely far below its reserve prices is not allowed, so its gain is of no account.
        gains = np.nan_to_num(gains, neginf=0.0)
        fines = by_row(auction.reserves, math.inf) if auction.buy else None
    forced = np.zeros(auction.n_bids, bool)
    forced[list(auction.forced)] = True
    lower = by_row(auction.amounts if auction.buy else -UNBOUNDED, -UNBOUNDED)
    upper = by_row(UNBOUNDED if auction.cover == "at-least" else auction.amounts, 1)
    return Program.of_bids(
        auction._pattern,
        auction._units,
        (lower, upper),
        gains,
        auction.may_win,
        forced=forced,
        fines=fines,
        row_kinds=by_row(RowKind.GOOD, RowKind.GROUP).astype(np.int8),
    )


def _check_reserves_add_up(auction: Auction, reserves: Floats) -> None:
    """They count in a total for the units that go unbought, and for forced bids on sale."""
    with np.errstate(over="ignore"):
        stated = np.where(np.isfinite(reserves), reserves, 0)
        total = (stated * auction.amounts if auction.buy else auction.bid_reserves[list(auction.forced)]).sum()
    if math.isinf(total):
        raise InputError("the reserve prices add up to more than 1.8e308; state them in a larger unit")
