"""Rechecks a saved result with plain arithmetic, independent of the solver."""

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, get_args

import numpy as np

from misdir.algorithms.diagnosis import short_goods
from misdir.checker import Award
from misdir.errors import InputError, quoted
from misdir.formats import files
from misdir.model.auction import Auction
from misdir.model.checks import Ints
from misdir.model.numbering import owners_of_entries
from misdir.model.result import Status, relative_gap
from misdir.output import saved
from misdir.program.compiler import program_of
from misdir.program.released import ReleasedPrices, bound_of_result

TOLERANCE = 1e-11
# Results of format versions 1 and 2 may come from a solver that rounded values, to 12 digits at worst.
EARLIER_TOLERANCE = Decimal("1e-12")
MOST_FAULTS = 10


@dataclass
class Verdict:
    confirmed: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    """Claims that only a solver could confirm."""
    faults: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return not self.faults

    def check(self, holds: object, fault: str, confirmation: str | None = None) -> None:
        if not holds:
            self.faults.append(fault)
        elif confirmation:
            self.confirmed.append(confirmation)


def verify(auction: Auction, path: files.PathLike) -> Verdict:
    """Checks feasibility, the value and the price bound of a result saved as JSON. The verdict is true if all hold."""
    return verify_document(auction, saved.read_document(path))


def verify_document(auction: Auction, document: dict[str, Any]) -> Verdict:
    verdict, winners = Verdict(), document["winners"]
    if not isinstance(winners, list) or not all(type(bid) is int and 0 <= bid < auction.n_bids for bid in winners):
        return Verdict(faults=[f"the winners are not positions among the {auction.n_bids} bids"])
    try:
        verdict.check(
            document.get("status", "feasible") in get_args(Status), f"{quoted(document.get('status'))} is no status"
        )
        if document["value"] is None:
            _check_no_allocation(verdict, auction, document)
        elif _check_allocation(verdict, auction, winners, document):
            _check_bound(verdict, auction, np.array(winners, dtype=np.int64), document)
            _check_payments(verdict, auction, winners, document.get("payments"))
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        verdict.faults.append(f"a part of the result is of the wrong kind: {error}")
    if document.keys() & {"format", "checksum", "auction", "price_bound"}:
        is_first_version = document.get("format_version") == 1
        own = saved.fingerprint(auction, 1 if is_first_version else saved.VERSION)
        verdict.check(
            own is not None and document.get("auction") == own,
            "the result is for other bids, bidders or terms",
            "it is for these bids" + " and bidders" * (not is_first_version),
        )
        if is_first_version and "payments" in document:
            verdict.unchecked.append("who made the losing bids, which a result of format version 1 does not record")
        verdict.check(
            document.get("checksum") == saved.checksum(document),
            "the file was edited after it was saved",
            "its checksum matches",
        )
    return verdict


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=TOLERANCE)


def _check_no_allocation(verdict: Verdict, auction: Auction, document: dict[str, Any]) -> None:
    status = document.get("status")
    is_consistent = (
        status in ("infeasible", "unknown", "interrupted") and not document["winners"] and not document.get("payments")
    )
    verdict.check(is_consistent, "the result has no value, but its status, winners or payments claim an allocation")
    if status == "infeasible":
        verdict.check(Award(auction, auction.forced).faults(), "the auction does have an allocation")
        if short_goods(auction):
            verdict.confirmed.append("the bids do not offer enough to meet the demand")
        else:
            verdict.unchecked.append("that no allocation exists; that rests on the solver's search")


def _check_allocation(verdict: Verdict, auction: Auction, winners: list[int], document: dict[str, Any]) -> bool:
    """Returns whether the winners are distinct."""
    if len(set(winners)) < len(winners):
        verdict.faults.append("a bid is listed twice")
        return False
    faults = Award(auction, winners).faults()
    if faults and document.get("format_version") in (1, 2) and not Award(auction, winners, EARLIER_TOLERANCE).faults():
        verdict.unchecked.append(
            f"the last digits of the sums, which were rounded then; to the last digit, {faults[0]}"
        )
        faults = []
    served = f"the {len(winners)} winning bids " + ("meet the demand" if auction.buy else "can all be served")
    verdict.faults += faults[:MOST_FAULTS]
    verdict.confirmed += [] if faults else [served + ", within all limits" * bool(auction.limits)]
    claimed = document["value"]
    value, worth = math.fsum(auction.values[winners]), "cost" if auction.buy else "are worth"
    verdict.check(
        _close(claimed, value), f"the winners {worth} {value:.15g}, not {quoted(claimed)}", f"they {worth} {value:.15g}"
    )
    return True


def _check_bound(verdict: Verdict, auction: Auction, winners: Ints, document: dict[str, Any]) -> None:
    value, status = math.fsum(auction.values[winners]), document.get("status")
    bound = document.get("bound" if auction.buy else "upper_bound")
    verdict.check(status not in ("infeasible", "unknown"), f"the status is {status}, but there is an allocation")
    verdict.check(
        document.get("bound", bound) == bound and not (auction.buy and document.get("upper_bound") is not None),
        "bound and upper_bound do not agree",
    )
    verdict.check(
        status != "optimal" or (bound is not None and _close(bound, value)),
        "the status is optimal, but the bound is not the value",
    )
    if bound is None:
        return
    room, size = auction.sign * (bound - value), max(abs(bound), abs(value))
    verdict.check(
        room >= -TOLERANCE * size,
        "the lower bound is above the value" if auction.buy else "the upper bound is below the value",
    )
    gap = relative_gap(value, bound) or 0.0
    verdict.check(abs(document.get("gap", gap) - gap) < 1e-9, "the gap does not follow from the value and the bound")
    if not auction.limits and program_of(auction).packing is not None:
        verdict.check(
            _best_single_exchange(auction, winners) <= room + 1e-9 * size, "a single exchange of bids beats the bound"
        )
    proven = math.inf if document.get("prices") is None else _check_prices(verdict, auction, document)
    if room < proven - program_of(auction).worth(winners) - 1e-9 * size:
        verdict.unchecked.append(f"the bound of {bound:.12g} rests on the solver's search, which prices cannot confirm")


def _check_prices(verdict: Verdict, auction: Auction, document: dict[str, Any]) -> float:
    """Returns the gain that they prove no allocation to exceed."""
    prices = saved.stored_prices(auction, document)
    assert prices is not None
    if isinstance(prices, ReleasedPrices) and not auction.buy and (auction.may_win & (auction.values <= 0)).any():
        verdict.unchecked.append("allocations with a bid of 0 or less, which could not win when this result was saved")
    try:
        proven = bound_of_result(auction, prices)
    except InputError:
        verdict.faults.append(
            "the prices are not one number for each good and limit, each of a sign that proves a bound"
        )
        return math.inf
    claim = f"costs less than {proven:.12g}" if auction.buy else f"exceeds {proven:.12g}"
    if auction.reserves is not None:
        claim = (
            f"{claim}, with unbought units at their reserve prices"
            if auction.buy
            else f"offers more than {proven:.12g} above its reserve prices"
        )
    fault = f"the prices prove a bound of {proven:.15g}, not the one stated"
    # The earlier rows are added up in another order now, which shows where the terms cancel.
    noise = 1e-14 * math.fsum(np.abs(auction.values)) if isinstance(prices, ReleasedPrices) else 0.0
    is_stated = math.isclose(document.get("price_bound", proven), proven, rel_tol=TOLERANCE, abs_tol=noise)
    verdict.check(is_stated, fault, f"the prices prove that no allocation {claim}")
    return auction.sign * proven


def _best_single_exchange(auction: Auction, winners: Ints) -> float:
    """The most that one losing bid gains over the winners that it would evict."""
    indptr, indices = auction.to_csr()
    rows, bids = program_of(auction), owners_of_entries(indptr)
    net = np.where(rows.forced, math.inf, np.where(rows.allowed, rows.gains, 0.0))
    owners, wins = np.full(auction.n_goods + auction.n_dummies, -1), np.isin(bids, winners)
    owners[indices[wins]] = bids[wins]
    blocked = owners[indices] >= 0
    losers, evicted = np.divmod(
        np.unique(bids[blocked] * auction.n_bids + owners[indices[blocked]]), max(auction.n_bids, 1)
    )
    gains = np.where(rows.forced, 0.0, net) - np.bincount(losers, net[evicted], auction.n_bids)
    gains[winners] = 0
    return float(gains.max(initial=0))


def _check_payments(verdict: Verdict, auction: Auction, winners: list[int], payments: dict[str, Any] | None) -> None:
    if payments is None:
        return
    own: dict[str, list[int]] = {}
    for bid in winners:
        own.setdefault(str(auction.bidder(bid)), []).append(bid)
    if payments.keys() != own.keys():
        verdict.faults.append("the payments are not one for each winner")
        return
    span = "from its bid up to any reserve prices" if auction.buy else "from its reserve prices, or 0, to its bid"
    faults = []
    for bidder, amount in payments.items():
        offered, reserve = (math.fsum(each[own[bidder]]) for each in (auction.values, auction.bid_reserves))
        # A forced bid may be on the wrong side of its reserve prices.
        low, high = (offered, max(offered, reserve)) if auction.buy else (min(offered, reserve), offered)
        if amount is not None and not low - TOLERANCE * abs(low) <= amount <= high + TOLERANCE * abs(high):
            faults.append(f"the payment of {quoted(bidder)}, {amount:.15g}, is not {span}: {low:.15g} to {high:.15g}")
    verdict.check(not faults, "".join(faults[:1]), f"each winner's payment lies {span}")
    verdict.unchecked.append("that the payments follow their rule; that takes further solves")
