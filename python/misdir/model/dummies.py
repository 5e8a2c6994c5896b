"""Translates between bidders and dummy goods: bids that exclude each other share a good nobody sees."""

import numpy as np
from numpy.typing import NDArray

from misdir.model.checks import Ints
from misdir.model.numbering import owners_of_entries, starts_of


def add_dummies(
    indptr: Ints, indices: Ints, n_goods: int, sets: Ints, shared: NDArray[np.bool] | None = None
) -> tuple[Ints, Ints, int]:
    """Gives a dummy good to each set of two or more bids, or to those that `shared` marks.

    Returns indptr, indices and the count of dummies.
    """
    shared = np.bincount(sets) > 1 if shared is None else shared
    tied = shared[sets]
    dummies = n_goods + (np.cumsum(shared) - 1)[sets[tied]]
    return (
        indptr + np.concatenate([[0], np.cumsum(tied)]),
        np.insert(indices, indptr[1:][tied], dummies),
        int(shared.sum()),
    )


def without_dummies(indptr: Ints, indices: Ints, n_goods: int) -> tuple[Ints, Ints]:
    is_real = indices < n_goods
    return starts_of(is_real)[indptr], indices[is_real]


def bidders_from_dummies(indptr: Ints, indices: Ints, n_goods: int) -> Ints:
    """Numbers the bidders in order of their first bid. Bids that a chain of dummies links have one bidder."""
    is_dummy = indices >= n_goods
    bids, dummies = owners_of_entries(indptr)[is_dummy], indices[is_dummy] - n_goods
    leaders = np.arange(len(indptr) - 1)
    while len(bids):
        lowest = np.full(dummies.max() + 1, len(leaders))
        np.minimum.at(lowest, dummies, leaders[bids])
        if np.array_equal(lowest[dummies], leaders[bids]):
            break
        np.minimum.at(leaders, leaders[bids], lowest[dummies])
        while not np.array_equal(leaders, leaders[leaders]):
            leaders = leaders[leaders]
    numbers: Ints = np.cumsum(leaders == np.arange(len(leaders))) - 1
    return numbers[leaders]


def dummies_mean_xor(indptr: Ints, indices: Ints, n_goods: int, bidder_numbers: Ints) -> bool:
    """Whether each bidder with several bids has a dummy that is on all of them."""
    is_dummy = indices >= n_goods
    bids_by_bidder, dummies = np.bincount(bidder_numbers), indices[is_dummy]
    widest = np.ones_like(bids_by_bidder)
    np.maximum.at(widest, bidder_numbers[owners_of_entries(indptr)[is_dummy]], np.bincount(dummies)[dummies])
    return bool((widest >= bids_by_bidder).all())
