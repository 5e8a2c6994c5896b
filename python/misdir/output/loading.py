"""A saved result as objects again."""

import os
from typing import Any

import numpy as np

from misdir.errors import InputError
from misdir.formats import files
from misdir.model.auction import Auction
from misdir.model.result import Progress, Result
from misdir.output import saved
from misdir.output.verify import verify_document
from misdir.payments.bill import Payments


def load_result(auction: Auction, path: files.PathLike) -> Result:
    """A result that was saved as JSON, once it has passed `verify`."""
    return _result_of(_verified(auction, path), auction)


def load_payments(auction: Auction, path: files.PathLike) -> Payments:
    """The payments that were saved with a result."""
    document = _verified(auction, path)
    if "payment_rule" not in document:
        raise InputError(f"{os.fspath(path)}: this result was saved without payments")
    result, intervals = _result_of(document, auction), document.get("vcg_intervals")
    bidders = [auction.bidder(bid) for bid in result.winners]
    amounts = {bidder: document["payments"][str(bidder)] for bidder in bidders}
    return Payments(
        document["payment_rule"],
        result,
        amounts,
        intervals and {bidder: tuple(intervals[str(bidder)]) for bidder in bidders},
    )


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
        None if document.get("prices") is None else np.array(document["prices"], dtype=float),
        history=[Progress(*point) for point in document.get("history", [])],
        details=document.get("details", {}),
    )
