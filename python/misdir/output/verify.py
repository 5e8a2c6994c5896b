"""Rechecks a saved result with plain arithmetic, independent of the solver."""

import math
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np

from misdir.errors import quoted
from misdir.formats import files
from misdir.model.auction import Auction
from misdir.model.numbering import owners_of_entries
from misdir.model.result import Status, relative_gap
from misdir.output import saved

TOLERANCE = 1e-11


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
        _check_allocation(verdict, auction, winners, document["value"])
        _check_bound(verdict, auction, winners, document)
        _check_payments(verdict, auction, winners, document.get("payments"))
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        verdict.faults.append(f"a part of the result is of the wrong kind: {error}")
    if document.keys() & {"format", "checksum", "auction", "price_bound"}:
        verdict.check(
            document.get("auction") == saved.fingerprint(auction),
            "the result is for other bids or another rule",
            "it is for these bids",
        )
        verdict.check(
            document.get("checksum") == saved.checksum(document),
            "the file was edited after it was saved",
            "its checksum matches",
        )
    return verdict


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=TOLERANCE)


def _check_allocation(verdict: Verdict, auction: Auction, winners: list[int], claimed: float) -> None:
    indptr, indices = auction.to_csr()
    counts = np.bincount(winners, minlength=auction.n_bids)
    twice = np.flatnonzero(np.bincount(indices, counts[owners_of_entries(indptr)]) > 1)
    fault = "a bid is listed twice" if counts.max(initial=0) > 1 else None
    for column in twice[: fault is None]:
        fault = (
            f"the good {quoted(auction.goods[column])} is sold twice"
            if column < auction.n_goods
            else "a bidder wins bids that exclude each other"
        )
    verdict.check(fault is None, fault or "", f"the {len(winners)} winning bids can all be served")
    meets_reserves = auction.values[winners] >= np.maximum(auction.bid_reserves[winners] * (1 - TOLERANCE), 5e-324)
    verdict.check(meets_reserves.all(), "a winning bid offers nothing, or less than its reserve prices")
    value = math.fsum(auction.values[winners])
    verdict.check(
        _close(claimed, value),
        f"the winners are worth {value:.15g}, not {quoted(claimed)}",
        f"they are worth {value:.15g}",
    )


def _check_bound(verdict: Verdict, auction: Auction, winners: list[int], document: dict[str, Any]) -> None:
    value, bound, status = (
        math.fsum(auction.values[winners]),
        document.get("upper_bound"),
        document.get("status", "feasible"),
    )
    verdict.check(status in get_args(Status), f"{quoted(status)} is no status")
    verdict.check(
        status != "optimal" or (bound is not None and _close(bound, value)),
        "the status is optimal, but the bound is not the value",
    )
    if bound is None:
        return None
    verdict.check(bound >= value * (1 - TOLERANCE), "the upper bound is below the value")
    gap = relative_gap(value, bound) or 0.0
    verdict.check(abs(document.get("gap", gap) - gap) < 1e-9, "the gap does not follow from the value and the bound")
    net, charged = auction.values - auction.bid_reserves, math.fsum(auction.bid_reserves[winners])
    verdict.check(
        _best_single_exchange(auction, winners) <= bound - value + 1e-9 * bound,
        "a single exchange of bids beats the upper bound",
    )
    proven = math.inf
    if document.get("prices") is not None:
        indptr, indices = auction.to_csr()
        prices = np.array(document["prices"], dtype=float)
        if prices.shape != (auction.n_goods + auction.n_dummies,) or not (np.isfinite(prices) & (prices >= 0)).all():
            return verdict.check(False, "the prices are not one number from 0 for each good")
        surpluses = net - np.bincount(owners_of_entries(indptr), prices[indices], auction.n_bids)
        proven = math.fsum(prices) + math.fsum(np.maximum(surpluses, 0))
        fault = f"the prices prove a bound of {proven:.15g}, not the one stated"
        verdict.check(
            _close(document.get("price_bound", proven), proven),
            fault,
            f"the prices prove that no allocation exceeds {proven + charged:.12g}",
        )
    if bound < (proven + charged) * (1 - 1e-9):
        verdict.unchecked.append(f"the bound of {bound:.12g} rests on the solver's search, which prices cannot confirm")
    return None


def _best_single_exchange(auction: Auction, winners: list[int]) -> float:
    """The most that one losing bid gains over the winners that it would evict."""
    indptr, indices = auction.to_csr()
    net, bids = auction.values - auction.bid_reserves, owners_of_entries(indptr)
    owners, wins = np.full(auction.n_goods + auction.n_dummies, -1), np.isin(bids, winners)
    owners[indices[wins]] = bids[wins]
    blocked = owners[indices] >= 0
    losers, evicted = np.divmod(
        np.unique(bids[blocked] * auction.n_bids + owners[indices[blocked]]), max(auction.n_bids, 1)
    )
    gains = net - np.bincount(losers, net[evicted], auction.n_bids)
    gains[winners] = 0
    return float(gains.max(initial=0))


def _check_payments(verdict: Verdict, auction: Auction, winners: list[int], payments: dict[str, Any] | None) -> None:
    if payments is None:
        return
    bids: dict[str, float] = {}
    for bid in winners:
        bids[str(auction.bidder(bid))] = bids.get(str(auction.bidder(bid)), 0.0) + auction.values[bid]
    within = payments.keys() == bids.keys() and all(
        amount is None or 0 <= amount <= bids[bidder] * (1 + TOLERANCE) for bidder, amount in payments.items()
    )
    verdict.check(
        within, "the payments are not one for each winner, from 0 to its bid", "each winner pays from 0 to its bid"
    )
    verdict.unchecked.append("that the payments follow their rule; that takes further solves")
