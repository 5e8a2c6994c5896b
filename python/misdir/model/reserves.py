"""How each bid compares with the reserve prices of its units."""

import math
from decimal import Decimal, localcontext
from typing import TYPE_CHECKING

import numpy as np

from misdir.model import money
from misdir.model.checks import Floats, frozen
from misdir.model.numbering import owners_of_entries

if TYPE_CHECKING:
    from misdir.model.auction import Auction

# Floats decide which side of its reserve prices a bid is on, unless it is closer to them than this share.
CLOSE_CALL = 1e-9


def of_bids(auction: "Auction") -> Floats:
    """For each bid, the reserve prices of its units together."""
    if auction.reserves is None:
        return frozen(np.full(auction.n_bids, math.inf if auction.buy else 0.0))
    indptr, indices = auction.to_csr()
    # A total that overflows is above every value, as infinity is.
    with np.errstate(over="ignore"):
        prices = np.concatenate([auction.reserves, np.zeros(auction.n_dummies)])[indices] * auction.units
    return frozen(np.bincount(owners_of_entries(indptr), prices, auction.n_bids).astype(np.float64))


def margins(auction: "Auction") -> Floats:
    """By how much each bid is better than its reserve prices. A bid of 0.3 meets 0.1 and 0.2 with a margin of 0."""
    values = auction.values
    if auction.reserves is None:
        return frozen(np.full(auction.n_bids, math.inf)) if auction.buy else values
    with np.errstate(over="ignore"):
        differences = values - auction.bid_reserves
    close = np.flatnonzero(np.abs(differences) <= CLOSE_CALL * np.abs(values))
    places = money.common_decimals(np.concatenate([values[close], auction.reserves[np.isfinite(auction.reserves)]]))
    if places is not None and np.abs(values[close]).max(initial=0) * 10**places < 1 / CLOSE_CALL:
        # These differ from their reserve prices by less than the last decimal place, and so by nothing.
        differences[close] = 0
    else:
        differences[close] = [_exact_difference(auction, auction.reserves, bid) for bid in close.tolist()]
    return frozen(auction.sign * differences + 0.0)


def _exact_difference(auction: "Auction", prices: Floats, bid: int) -> float:
    (indptr, indices), value = auction.to_csr(), float(auction.values[bid])
    own = slice(indptr[bid], indptr[bid + 1])
    entries = zip(indices[own].tolist(), auction.units[own].tolist(), strict=True)
    with localcontext(money.EXACT):
        reserve = sum(money.decimal_of(float(prices[good])) * units for good, units in entries if good < len(prices))
        difference = money.decimal_of(value) - reserve
        # A price for one unit often comes from a division, which leaves noise.
        return 0.0 if abs(difference) <= Decimal(money.NOISE_IN_ULPS * math.ulp(value)) else float(difference)
