"""Finds what counts towards each of many limits at once, in time that follows the size of the answer."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from misdir.errors import InputError
from misdir.model.auction import Auction
from misdir.model.checks import Flags, Ints
from misdir.model.numbering import Label, entries_of, owners_of_entries, starts_of
from misdir.program.program import UNBOUNDED

MOST_ENTRIES = 100_000_000


class Scope(NamedTuple):
    """Whose bids count, and on which goods. Both parts are as in a `Limit`."""

    bidders: Any
    goods: Any


class Tally(NamedTuple):
    """Item i says: in the scope `scopes[i]`, the column `columns[i]` counts for `bidders[i]`, with `units[i]`."""

    scopes: Ints
    goods: Ints
    """Where a scope counts each good by itself, the good. Otherwise 0."""
    bidders: Ints
    columns: Ints
    units: Ints

    def take(self, items: Ints | Flags) -> Self:
        return type(self)(*(part[items] for part in self))


def distinct(*keys: Ints) -> tuple[Ints, Ints]:
    """Numbers the distinct tuples of keys in rising order. Returns the first place of each, and each place's number."""
    combined = keys[0]
    for key in keys[1:]:
        span = int(key.max(initial=0)) + 1
        if int(combined.max(initial=0)) * span >= UNBOUNDED:
            combined = np.unique(combined, return_inverse=True)[1]
        combined = combined * span + key
    return np.unique(combined, return_index=True, return_inverse=True)[1:]


def check_size(n_entries: float) -> None:
    if n_entries > MOST_ENTRIES:
        raise InputError(
            f"the limits need {n_entries:,.0f} entries, one for each bid that counts towards each of them, "
            f"which is more than {MOST_ENTRIES:,}; state fewer limits, or name fewer bidders or goods in them"
        )


def tally_of(auction: Auction, scopes: Sequence[Scope]) -> Tally:
    """The bids in each scope, with their units there. Either all scopes name goods, or none does."""
    indptr, indices = auction.to_csr()
    is_real = indices < auction.n_goods
    bids, goods, units = owners_of_entries(indptr)[is_real], indices[is_real], auction.units[is_real]
    for bid in np.flatnonzero(np.bincount(bids, units) >= UNBOUNDED)[:1]:
        raise InputError(f"bid {bid}: its units add up to more than {UNBOUNDED:.2g}, which a limit cannot count")
    if scopes[0].goods is None:
        # A bid counts as a whole, also if it has no goods.
        units = _sums(bids, units, auction.n_bids)
        bids, goods = np.arange(auction.n_bids), np.zeros(auction.n_bids, np.int64)
    bidders = auction.bidder_numbers[bids]
    numbers, places = _matches(
        _Selection(bidders, auction.n_bidders, [each.bidders for each in scopes], auction.find_bidders),
        _Selection(goods, max(auction.n_goods, 1), [each.goods for each in scopes], auction.find_goods),
    )
    is_by_good = np.array([each.goods == "each" for each in scopes])
    tally = Tally(numbers, goods[places] * is_by_good[numbers], bidders[places], bids[places], units[places])
    if not any(isinstance(each.goods, tuple) for each in scopes):
        return tally
    # A bid with several of the goods in a list is one item.
    firsts, items = distinct(tally.scopes, tally.goods, tally.columns)
    return tally.take(firsts)._replace(units=_sums(items, tally.units, len(firsts)))


def _sums(places: Ints, units: Ints, count: int) -> Ints:
    sums = np.zeros(count, np.int64)
    np.add.at(sums, places, units)
    return sums


class _Selection:
    """The entries that each scope selects by one of their keys: by bidder, or by good."""

    def __init__(self, keys: Ints, n_keys: int, lists: list[Any], find: Callable[[Iterable[Label]], list[int]]) -> None:
        self.keys, self.n_keys = keys, n_keys
        self.takes_all = np.array([not isinstance(each, tuple) for each in lists])
        names = [each if isinstance(each, tuple) else () for each in lists]
        scopes = np.repeat(np.arange(len(lists)), list(map(len, names)))
        self.pairs = np.unique(scopes * n_keys + np.array(find(chain.from_iterable(names)), np.int64))
        self.starts = starts_of(np.bincount(keys, minlength=n_keys))
        scopes, listed = np.divmod(self.pairs, n_keys)
        self.sizes = np.where(self.takes_all, len(keys), np.bincount(scopes, np.diff(self.starts)[listed], len(lists)))

    def entries(self, is_wanted: Flags) -> tuple[Ints, Ints]:
        """All pairs of a wanted scope and an entry that it selects."""
        scopes, listed = np.divmod(self.pairs[is_wanted[self.pairs // self.n_keys]], self.n_keys)
        places = np.argsort(self.keys, kind="stable")[entries_of(self.starts, listed)] if len(listed) else listed
        whole, count = np.flatnonzero(is_wanted & self.takes_all), len(self.keys)
        return (
            np.concatenate([np.repeat(scopes, np.diff(self.starts)[listed]), np.repeat(whole, count)]),
            np.concatenate([places, np.tile(np.arange(count), len(whole))]),
        )

    def among(self, scopes: Ints, places: Ints) -> tuple[Ints, Ints]:
        """Those of the pairs that it selects too."""
        is_selected = self.takes_all[scopes]
        if not is_selected.all():
            is_selected |= np.isin(scopes * self.n_keys + self.keys[places], self.pairs)
        return scopes[is_selected], places[is_selected]


def _matches(one: _Selection, other: _Selection) -> tuple[Ints, Ints]:
    """The pairs of a scope and an entry that both select. Each scope starts from the selection that is smaller."""
    check_size(np.minimum(one.sizes, other.sizes).sum())
    is_smaller = one.sizes <= other.sizes
    first, second = other.among(*one.entries(is_smaller)), one.among(*other.entries(~is_smaller))
    return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
