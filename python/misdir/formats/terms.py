"""The terms of an auction that a file may state, and the reader's options replace."""

from collections.abc import Mapping
from typing import Any

from misdir.errors import InputError, option, warn
from misdir.model import market
from misdir.model.auction import Auction

OPTIONS = ("rule", *market.OPTIONS)


def split(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those on the market, and the others."""
    given = {name: value for name, value in options.items() if name in market.OPTIONS}
    return given, {name: value for name, value in options.items() if name not in given}


def merged(own: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The arguments of an Auction. An amount that is given by good replaces the file's for that good alone."""
    arguments = own | {name: value for name, value in given.items() if value is not None and value is not False}
    if given.get("buy") is False and (own.get("buy") or arguments.get("demand") is not None):
        raise InputError("this is a tender, with a demand or a setting that says so, and cannot be sold")
    for kind in ("supply", "demand"):
        earlier, later = market.layers(own.get(kind)), market.layers(given.get(kind))
        if later and not isinstance(later[0], Mapping):
            # The file still says which goods there are.
            earlier = [later[0], *(dict.fromkeys(each, later[0]) for each in earlier if isinstance(each, Mapping))]
            later = later[1:]
        if earlier or later:
            arguments[kind] = earlier + later
    return arguments


def warn_of_idle_input(options: dict[str, Any], auction: Auction) -> None:
    if not auction.n_bids:
        warn("the input has no bids, so nothing can win")
    elif options.get("rule") == "xor" and auction.rule == "single":
        cure = f"in a table, name their column with {option('bidder_column')}"
        warn(f"{option('rule', 'xor')} has no effect, since no bidders are known; {cure}")
