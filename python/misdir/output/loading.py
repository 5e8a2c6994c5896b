"""A saved result as objects again."""

import math
import os
from typing import Any

from misdir.errors import InputError
from misdir.formats import files
from misdir.model.auction import Auction
from misdir.model.result import Progress, Result
from misdir.output import saved
from misdir.output.verify import verify_document
from misdir.payments.bill import Payments
from misdir.payments.vcg import UNPROVEN


def load_result(auction: Auction, path: files.PathLike) -> Result:
    """A result that was saved as JSON, once it has passed `verify`."""
    return _result_of(_verified(auction, path), auction)


def load_payments(auction: Auction, path: files.PathLike) -> Payments:
    """The payments that were saved with a result."""
    document = _verified(auction, path)
    if "payment_rule" not in document:
        raise InputError(f"{os.fspath(path)}: this result was saved without payments")
    result, reasons = _result_of(document, auction), document.get("payment_reasons", {})
    bidders = [auction.bidder(bid) for bid in result.winners]
    amounts = {bidder: document["payments"][str(bidder)] for bidder in bidders}
    vcg, core = (
        spans and {bidder: _interval(*spans[str(bidder)]) for bidder in bidders}
        for spans in map(document.get, ["vcg_intervals", "core_intervals"])
    )
    return Payments(
        document["payment_rule"],
        result,
        amounts,
        vcg,
        {bidder: reasons.get(str(bidder), UNPROVEN) for bidder, amount in amounts.items() if amount is None},
        core,
        document.get("counterfactual", "removed"),
    )


def _interval(low: float | None, high: float | None) -> tuple[float, float]:
    return -math.inf if low is None else low, math.inf if high is None else high


def _verified(auction: Auction, path: files.PathLike) -> dict[str, Any]:
    document = saved.read_document(path)
    if not (verdict := verify_document(auction, document)):
        raise InputError(f"{os.fspath(path)}: {verdict.faults[0]}")
    return document


def _result_of(document: dict[str, Any], auction: Auction) -> Result:
    return Result(
        auction,
        document.get("algorithm", "unknown"),
        document["winners"],
        document["value"],
        document.get("upper_bound"),
        document.get("status", "feasible"),
        document.get("seconds", 0.0),
        saved.stored_prices(auction, document),
        history=[
            Progress(seconds, value, None, lower_bound=bound) if auction.buy else Progress(seconds, value, bound)
            for seconds, value, bound in document.get("history", [])
        ],
        lower_bound=document.get("bound") if auction.buy else None,
        reason=document.get("reason"),
        details=document.get("details", {}),
    )
