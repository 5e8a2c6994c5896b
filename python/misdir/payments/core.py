"""The minimum-revenue point of the core that is nearest to VCG (Day and Cramton, 2012).

It is found in terms of the winners' discounts. No coalition blocks if, for every allocation, the discounts of
the winners that it leaves out are at most what it falls short of the optimum. These constraints are generated
one at a time: the most violated is the optimum of an auction in which a winner may also stay out for its discount.
"""

import math
from typing import Any

import numpy as np

from misdir._core import Problem
from misdir.highs.helper import Job
from misdir.model.checks import Floats, Ints
from misdir.model.dummies import add_dummies
from misdir.model.numbering import owners_of_entries, starts_of
from misdir.model.result import Result
from misdir.payments import vcg
from misdir.payments.bill import Payments, after_discounts
from misdir.payments.resolver import Resolver

# HiGHS works to absolute tolerances, so the largest VCG discount is scaled to this.
SCALE = 1e4
# A coalition that gains less than this share of the optimum does not count as blocking.
TOLERANCE = 1e-11
DIGITS = 11


def pay(result: Result, resolver: Resolver) -> Payments:
    optima = vcg.optima_without_each_winner(result, resolver)
    under_vcg, discounts = vcg.from_optima(result, optima), None
    if under_vcg.exact:
        limits = np.maximum(vcg.net_value(result) - np.array([optimum.low for optimum in optima.values()]), 0)
        discounts = _core_discounts(result, limits, resolver)
    if discounts is None:
        return Payments("core", result, dict.fromkeys(optima), under_vcg.intervals or vcg.intervals(result, optima))
    return Payments(
        "core", result, dict(after_discounts(result, dict(zip(optima, discounts.tolist(), strict=True)), DIGITS))
    )


def _core_discounts(result: Result, limits: Floats, resolver: Resolver) -> Floats | None:
    """None if a solve is not proven in time."""
    auction, total = result.auction, vcg.net_value(result)
    values, owners = auction.problem.values(), auction.bidder_numbers
    winning = np.array(vcg.winning_bidders(result), dtype=np.int64)
    problem, discounts = _with_staying_out(result, winning), limits
    shortfalls: dict[tuple[int, ...], float] = {}
    while discounts.any():
        staying_out = auction.n_bids + np.arange(len(winning))
        found = resolver.solve(problem.with_values(np.concatenate([values, discounts])), staying_out)
        bids = found.winners[found.winners < auction.n_bids]
        left_out = tuple(np.flatnonzero(~np.isin(winning, owners[bids])).tolist())
        shortfall = max(0.0, total - math.fsum(values[bids]))
        is_new = shortfall < shortfalls.get(left_out, math.inf)
        if not is_new or discounts[list(left_out)].sum() <= shortfall + TOLERANCE * total:
            return discounts if found.low == found.high else None
        shortfalls[left_out] = shortfall
        discounts = _nearest(limits, shortfalls)
    return discounts


def _with_staying_out(result: Result, winning: Ints) -> Problem:
    """The auction with one more bid for each winning bidder, on all that bidder's dummy goods."""
    auction = result.auction
    indptr, indices = auction.to_csr()
    lacks_dummy = np.isin(auction.bidder_numbers, winning)
    lacks_dummy[owners_of_entries(indptr)[indices >= auction.n_goods]] = False
    indptr, indices, added = add_dummies(
        indptr, indices, auction.problem.n_goods, np.arange(auction.n_bids), lacks_dummy
    )
    is_dummy = indices >= auction.n_goods
    dummies, holders = indices[is_dummy], auction.bidder_numbers[owners_of_entries(indptr)[is_dummy]]
    bundles = [np.unique(dummies[holders == bidder]) for bidder in winning]
    indptr = np.concatenate([indptr[:-1], indptr[-1] + starts_of([len(bundle) for bundle in bundles])])
    return Problem(
        indptr, np.concatenate([indices, *bundles]), np.zeros(len(indptr) - 1), auction.problem.n_goods + added
    )


def _nearest(limits: Floats, shortfalls: dict[tuple[int, ...], float]) -> Floats:
    """Of the discounts with the largest sum, those nearest to `limits`, the discounts of VCG."""
    unit = limits.max() / SCALE
    rows = np.zeros((len(shortfalls), len(limits)))
    for row, left_out in enumerate(shortfalls):
        rows[row, list(left_out)] = 1
    upper, row_upper = limits / unit, np.array(list(shortfalls.values())) / unit
    largest = _maximise(np.ones(len(limits)), upper, rows, row_upper).sum()
    rows, row_upper = np.vstack([rows, -np.ones(len(limits))]), np.append(row_upper, -largest)
    nearest: Floats = np.clip(_maximise(upper, upper, rows, row_upper, less_half_squares=True) * unit, 0, limits)
    return nearest


def _maximise(costs: Floats, upper: Floats, rows: Floats, row_upper: Floats, **more: Any) -> Floats:
    columns, indices = np.nonzero(rows.T)
    request = {
        "costs": costs,
        "upper": upper,
        "indptr": starts_of(np.bincount(columns, minlength=len(costs))).astype(np.int32),
        "indices": indices.astype(np.int32),
        "entries": rows[indices, columns],
        "row_upper": row_upper,
        # By default HiGHS adds 1e-7 to the diagonal of a QP, which would move the payments.
        "options": {"qp_regularization_value": 0.0},
    }
    with Job(request | more) as job:
        job.wait()
    x: Floats = job.report["x"]
    return x
