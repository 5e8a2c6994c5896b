"""A result as a file: JSON, which can be loaded and verified, or a table of winners."""

import hashlib
import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from misdir.errors import InputError, at
from misdir.formats import documents, encoding, files
from misdir.model.auction import Auction
from misdir.model.checks import Floats
from misdir.model.numbering import Label
from misdir.model.result import Result
from misdir.output.display import tidy
from misdir.output.overview import Overview
from misdir.payments.bill import Payments
from misdir.program.released import ReleasedPrices, bound_of_result

KIND, VERSION = "misdir-result", 3
SUFFIXES = (".json", ".csv", ".tsv", ".xlsx")


def stored_prices(auction: Auction, document: dict[str, Any]) -> Floats | None:
    if document.get("prices") is None:
        return None
    prices = np.array(document["prices"], dtype=float)
    return prices.view(ReleasedPrices) if auction.limits and document.get("format_version") == 2 else prices


def summary(result: Result, payments: Payments | None = None) -> dict[str, Any]:
    """What `--json` prints."""
    answer: dict[str, Any] = {
        "algorithm": result.algorithm,
        "value": _tidy(result.value),
        "winners": result.winners,
        "upper_bound": _tidy(result.upper_bound),
        "gap": result.gap,
        "status": result.status,
        "seconds": result.seconds,
        "bound": _tidy(result.bound),
    }
    if result.reason:
        answer["reason"] = result.reason
    elif result.auction.buy:
        answer |= {"surplus": _by_name(result.surplus), "unbought": _by_name(result.unawarded)}
    if payments:
        answer["payments"] = _by_name(payments.by_bidder)
        if payments.counterfactual != "removed":
            answer["counterfactual"] = payments.counterfactual
        if payments.reasons:
            answer["payment_reasons"] = _by_name(payments.reasons)
        for key, spans in {"vcg_intervals": payments.intervals, "core_intervals": payments.core_intervals}.items():
            if spans is not None:
                finite = {who: [end if math.isfinite(end) else None for end in ends] for who, ends in spans.items()}
                answer[key] = _by_name(finite)
    return answer


def _tidy(amount: float | None) -> float | None:
    return None if amount is None else tidy(amount)


def _by_name(parts: Mapping[Label, Any]) -> dict[str, Any]:
    return {str(name): part for name, part in parts.items()}


def fingerprint(auction: Auction, version: int = VERSION) -> str | None:
    """Changes with any bundle, value, reserve price or exclusion; from version 2, with any bidder and any term.

    None if that version cannot describe the auction.
    """
    if version == 1:
        return (
            None if set(auction.features) - {"reserve prices"} else _digest([*auction.to_csr(), _first_gains(auction)])
        )
    names = [auction.bidders, auction.dropped, auction.forced, auction.forbidden]
    limits = sorted(json.dumps(limit.to_dict(), sort_keys=True) for limit in auction.limits)
    words = json.dumps([auction.n_goods, auction.cover, limits, *(list(map(str, each)) for each in names)])
    arrays: list[Any] = [
        *auction.to_csr(),
        auction.units,
        auction.amounts,
        auction.bidder_numbers,
        auction.values + 0.0,
    ]
    arrays += [] if auction.reserves is None else [auction.reserves]
    return _digest([*arrays, np.array(list(map(len, arrays)), np.int64), np.frombuffer(words.encode(), np.uint8)])


def _first_gains(auction: Auction) -> Floats:
    """The values less the reserve prices, in the float arithmetic of format version 1."""
    if auction.reserves is None:
        return auction.values
    gains = auction.values - auction.bid_reserves
    return np.nan_to_num(np.where(np.abs(gains) <= 1e-14 * np.abs(auction.values), 0.0, gains), neginf=0.0)


def _digest(arrays: list[Any]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(array.astype(array.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def checksum(document: dict[str, Any]) -> str:
    """Shows an edit, however the JSON is laid out. Anyone can recompute it, so it is no signature."""
    as_floats = json.loads(
        json.dumps({key: part for key, part in document.items() if key != "checksum"}), parse_int=float
    )
    return hashlib.sha256(json.dumps(as_floats, sort_keys=True).encode()).hexdigest()


def _document(result: Result, payments: Payments | None, read_options: dict[str, Any]) -> dict[str, Any]:
    auction, has_units = result.auction, "quantities" in result.auction.features
    # Version 3 differs from 2 in the rows of limits and in the counterfactual, so version 2 serves where it can.
    is_zeroed = payments is not None and payments.counterfactual != "removed"
    version = VERSION if auction.limits or is_zeroed else 2
    # Prices that were loaded from a file of version 2 are still for its rows.
    has_earlier_prices = isinstance(result.prices, ReleasedPrices)
    version = 2 if has_earlier_prices else version
    document = {"format": KIND, "format_version": version, **summary(result, payments)}
    document |= {"payment_rule": payments.rule} if payments else {}
    document |= {
        "rule": auction.rule,
        "allocation": [
            {
                "bid": auction.bid_name(bid),
                "bidder": auction.bidder(bid),
                "goods": auction.bundle(bid),
                **({"units": list(auction.quantities(bid).values())} if has_units else {}),
                "value": float(auction.values[bid]),
            }
            for bid in result.winners
        ],
        **({} if auction.buy else {"unsold": list(result.unawarded)}),
        "prices": None if result.prices is None else result.prices.tolist(),
        "price_bound": None if result.prices is None else bound_of_result(auction, result.prices),
        "history": [[point.seconds, point.value, point.bound] for point in result.history],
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
