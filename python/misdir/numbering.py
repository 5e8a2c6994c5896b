"""Gives goods and bidders the compact numbers that the core works with."""

from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from misdir.checks import Ints, int_array
from misdir.errors import InputError, quoted

Label = int | str
Labels = Sequence[Label]

# Whole-number goods keep their numbers while the unused ones cost about as little as the bids do.
SPARE_NUMBERS = 1 << 20


def owners_of_entries(indptr: Ints) -> Ints:
    """For each entry of a CSR matrix, its row."""
    return np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))


def starts_of(sizes: Any) -> Ints:
    """The indptr of rows with these sizes."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def label(kind: str, name: object) -> Label:
    if isinstance(name, str):
        return str(name)
    if isinstance(name, Integral) and not isinstance(name, bool):
        return int(name)
    raise InputError(f"a {kind} must be a whole number or a name, not {quoted(name)}")


def labels_by_bid(kind: str, names: Iterable[object], n_bids: int) -> list[Label]:
    labels = []
    for bid, name in enumerate(names):
        try:
            labels.append(name if type(name) is str or type(name) is int else label(kind, name))
        except InputError as error:
            raise InputError(f"bid {bid}: {error}") from None
    if len(labels) != n_bids:
        raise InputError(f"there are {n_bids} bids but {len(labels)} {kind} entries")
    return labels


def in_order_seen(names: Iterable[Hashable], known: Iterable[Hashable] = ()) -> tuple[Ints, list[Any]]:
    """Numbers names as they first appear. Returns the numbers, and the name of each."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(known))}
    return np.fromiter((numbers.setdefault(name, len(numbers)) for name in names), np.int64), list(numbers)


def compact(indptr: Ints, goods: Ints, n_goods: int | None) -> tuple[Ints, Labels]:
    """Checks whole-number goods. Returns their compact numbers, and the good that each stands for."""
    highest = int(goods.max(initial=-1))
    count = highest + 1 if n_goods is None else n_goods
    if highest >= count or goods.min(initial=0) < 0:
        entry = int(np.argmax((goods < 0) | (goods > count - 1)))
        span = "goods count from 0" if goods[entry] < 0 else f"there are {count} goods, from 0"
        raise InputError(
            f"bid {np.searchsorted(indptr, entry, 'right') - 1}: good {goods[entry]} is out of range: {span}"
        )
    if count <= 2 * len(goods) + SPARE_NUMBERS:
        return goods, range(count)
    used, numbers = np.unique(goods, return_inverse=True)
    return numbers, tuple(used.tolist())


def number_bundles(bundles: Iterable[Iterable[Label]], listed: Iterable[Label] | None) -> tuple[Ints, Ints, Labels]:
    """Returns indptr, indices and the good of each index. `listed` names all goods on sale."""
    if not isinstance(bundles, Iterable):
        raise InputError("bundles must be a list of lists of goods")
    names: list[Label] = []
    ends = [0]
    for bid, bundle in enumerate(bundles):
        try:
            if isinstance(bundle, str | bytes) or not isinstance(bundle, Iterable):
                raise InputError(f"a bundle must be a list of goods, not {quoted(bundle)}")
            if isinstance(bundle, set | frozenset):
                bundle = sorted(bundle, key=str)  # a set's own order changes from run to run
            names += [good if type(good) is int or type(good) is str else label("good", good) for good in bundle]
        except InputError as error:
            raise InputError(f"bid {bid}: {error}") from None
        ends.append(len(names))
    indptr = np.array(ends, dtype=np.int64)
    if listed is None and all(type(name) is int for name in names):
        return indptr, *compact(indptr, int_array("bundles", names), None)
    known = dict.fromkeys(label("good", name) for name in (() if listed is None else listed))
    indices, goods = in_order_seen(names, known)
    if listed is not None and len(goods) > len(known):
        bid = owners_of_entries(indptr)[np.argmax(indices >= len(known))]
        raise InputError(f"bid {bid}: {quoted(goods[len(known)])} is not among the goods on sale")
    return indptr, indices, tuple(goods)
