"""A result as a file: JSON, which can be loaded and verified, or a table of winners."""

import hashlib
import json
import os
from typing import Any

from misdir.errors import InputError, at
from misdir.formats import documents, encoding, files
from misdir.model.auction import Auction
from misdir.model.result import Result
from misdir.output.display import tidy
from misdir.output.overview import Overview
from misdir.payments.bill import Payments

KIND, VERSION = "misdir-result", 1
SUFFIXES = (".json", ".csv", ".tsv", ".xlsx")


def summary(result: Result, payments: Payments | None = None) -> dict[str, Any]:
    """What `--json` prints."""
    answer = {
        "algorithm": result.algorithm,
        "value": tidy(result.value),
        "winners": result.winners,
        "upper_bound": None if result.upper_bound is None else tidy(result.upper_bound),
        "gap": result.gap,
        "status": result.status,
        "seconds": result.seconds,
    }
    if payments:
        answer["payments"] = {str(bidder): amount for bidder, amount in payments.by_bidder.items()}
        if payments.intervals is not None:
            answer["vcg_intervals"] = {str(bidder): list(ends) for bidder, ends in payments.intervals.items()}
    return answer


def fingerprint(auction: Auction) -> str:
    """Changes with any bundle, value, reserve price or exclusion."""
    digest = hashlib.sha256()
    for array in (*auction.to_csr(), auction.problem.values()):
        digest.update(array.astype(array.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def checksum(document: dict[str, Any]) -> str:
    """Shows an edit, however the JSON is laid out. Anyone can recompute it, so it is no signature."""
    as_floats = json.loads(
        json.dumps({key: part for key, part in document.items() if key != "checksum"}), parse_int=float
    )
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()


def _document(result: Result, payments: Payments | None, read_options: dict[str, Any]) -> dict[str, Any]:
    auction, overview = result.auction, Overview(result, payments)
    document = {"format": KIND, "format_version": VERSION, **summary(result, payments)}
    document |= {"payment_rule": payments.rule} if payments else {}
    document |= {
        "rule": auction.rule,
        "allocation": [
            {
                "bid": overview.bid_name(bid),
                "bidder": auction.bidder(bid),
                "goods": auction.bundle(bid),
                "value": float(auction.values[bid]),
            }
            for bid in result.winners
        ],
        "unsold": overview.unsold,
        "prices": None if result.prices is None else result.prices.tolist(),
        "price_bound": None if result.prices is None else auction.price_bound(result.prices),
        "history": [[point.seconds, point.value, point.upper_bound] for point in result.history],
        "details": result.details,
        "read_options": read_options,
        "auction": fingerprint(auction),
    }
    return document | {"checksum": checksum(document)}


def check_suffix(path: files.PathLike) -> str:
    if (suffix := files.suffix_of(path)) not in SUFFIXES:
        raise InputError(f"{os.fspath(path)}: the name of a result must end in {', '.join(SUFFIXES)}")
    return suffix


def save_result(
    result: Result, path: files.PathLike, payments: Payments | None = None, read_options: dict[str, Any] | None = None
) -> None:
    """Writes atomically, as the file's ending says. JSON keeps `read_options` for `misdir verify`."""
    if (suffix := check_suffix(path)) == ".json":
        document = _document(result, payments, read_options or {})
        parts = ",\n".join(f"{json.dumps(key)}: {json.dumps(part)}" for key, part in document.items())
        files.write_bytes(path, f"{{\n{parts}\n}}\n".encode())
    else:
        from misdir.output.tables import table_bytes

        files.write_bytes(path, table_bytes(Overview(result, payments), suffix))


def read_document(path: files.PathLike) -> dict[str, Any]:
    """A saved result, or what `--json` printed."""
    with at(os.fspath(path)):
        document = documents.parse(encoding.decode(encoding.to_utf8(files.read_bytes(path))))
        if not isinstance(document, dict) or not {"winners", "value"} <= document.keys():
            raise InputError("this is not a result: it has no winners and value")
        if "format_version" in document:
            documents.check_version(document, VERSION)
        return document
