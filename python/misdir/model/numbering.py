"""Gives goods and bidders the compact numbers that the core works with."""

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from misdir._core import MAX_BIDS
from misdir.errors import InputError, quoted
from misdir.model.checks import Ints, check_size, int_array

Label = int | str
Labels = Sequence[Label]

# The Rust crate has the same limit, but sees the goods only after they are listed.
MAX_GOODS = 500_000_000
# Whole-number goods keep their numbers while the unused ones cost about as little as the bids do.
SPARE_NUMBERS = 1 << 20
# JSON can spell these, but no file or table can hold them.
HALF_CHARACTER = re.compile("[\ud800-\udfff]")


def owners_of_entries(indptr: Ints) -> Ints:
    """For each entry of a CSR matrix, its row."""
    return np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))


def starts_of(sizes: Any) -> Ints:
    """The indptr of rows with these sizes."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def entries_of(indptr: Ints, rows: Ints) -> Ints:
    """The positions of all entries of these rows."""
    sizes = indptr[rows + 1] - indptr[rows]
    starts = starts_of(sizes)
    entries: Ints = np.repeat(indptr[rows] - starts[:-1], sizes) + np.arange(starts[-1])
    return entries


def exact_sums(places: Ints, units: Ints, count: int) -> Any:
    """The sum of the units in each of `count` places, in Python's own integers where 64 bits could overflow."""
    sums = np.zeros(count, np.int64 if units.sum(dtype=float) < 2**62 else object)
    np.add.at(sums, places, units.astype(sums.dtype))
    return sums


class Finder:
    """Finds names. A command line or a JSON key gives the name 7 as "7", and a sheet the reverse."""

    def __init__(self, kind: str, names: Labels) -> None:
        self.kind, self.names = kind, names

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        spelt: dict[Any, int] = {str(name): position for position, name in enumerate(self.names)}
        return spelt | {name: position for position, name in enumerate(self.names)}

    def get(self, name: object) -> int | None:
        if isinstance(self.names, range) and type(name) is int:
            return name if name in self.names else None
        return self._positions.get(name, self._positions.get(str(name))) if isinstance(name, Hashable) else None

    def find(self, name: object) -> int:
        if (position := self.get(name)) is None:
            raise InputError(f"it names {self.absent(name)}")
        return position

    def absent(self, name: object) -> str:
        return f"{quoted(name)}, which is not among the {self.kind}s{self.hint(name)}"

    def hint(self, name: object) -> str:
        spelt = {str(each).casefold(): each for each in self.names[:100_000]}
        close = difflib.get_close_matches(str(name).casefold(), spelt, n=1)
        return f" (did you mean {quoted(spelt[close[0]])}?)" if close else ""


def label(kind: str, name: object) -> Label:
    if isinstance(name, str):
        if HALF_CHARACTER.search(name):
            raise InputError(f"the {kind} {quoted(name)} holds half of a character (a lone surrogate)")
        return str(name)
    if isinstance(name, Integral) and not isinstance(name, bool):
        return int(name)
    raise InputError(f"a {kind} must be a whole number or a name, not {quoted(name)}")


def labels_by_bid(kind: str, names: Iterable[object], n_bids: int) -> list[Label]:
    check_size(f"{kind} entries", names, MAX_BIDS)
    found = labels(kind, list(names), lambda bid: bid)
    if len(found) != n_bids:
        raise InputError(f"there are {n_bids} bids but {len(found)} {kind} entries")
    return found


def labels(kind: str, names: list[Any], bid_at: Callable[[int], object]) -> list[Label]:
    if (kinds := set(map(type, names))) <= {int, str}:
        text = "".join([name for name in names if type(name) is str] if int in kinds else names)
        if text.isascii() or not HALF_CHARACTER.search(text):
            return names
    checked: list[Label] = []
    try:
        checked.extend(label(kind, name) for name in names)
    except InputError as error:
        raise InputError(f"bid {bid_at(len(checked))}: {error}") from None
    return checked


def in_order_seen(names: Sequence[Hashable], known: Iterable[Hashable] = ()) -> tuple[Ints, list[Any]]:
    """Numbers names as they first appear. Returns the numbers, and the name of each."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(chain(known, names)))}
    return np.fromiter(map(numbers.__getitem__, names), np.int64, len(names)), list(numbers)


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


def compact_with_dummies(indptr: Ints, goods: Ints, n_goods: int) -> tuple[Ints, Labels, int]:
    """As `compact`, where the goods from `n_goods` on are dummies. Also returns how many of those are in use."""
    is_dummy, numbers = goods >= n_goods, np.empty_like(goods)
    if not is_dummy.any():
        return *compact(indptr, goods, n_goods), 0
    numbers[~is_dummy], labels = compact(starts_of(~is_dummy)[indptr], goods[~is_dummy], n_goods)
    used, dummy_numbers = np.unique(goods[is_dummy], return_inverse=True)
    numbers[is_dummy] = len(labels) + dummy_numbers
    return numbers, labels, len(used)


def number_bundles(lists: list[list[Any]], listed: Iterable[Label] | None) -> tuple[Ints, Ints, Labels]:
    """Returns indptr, indices and the good of each index. `listed` names all goods."""
    check_size("goods", listed, MAX_GOODS)
    indptr = starts_of(list(map(len, lists)))
    names = labels("good", list(chain.from_iterable(lists)), lambda entry: owners_of_entries(indptr)[entry])
    if listed is None and all(type(name) is int for name in names):
        return indptr, *compact(indptr, int_array("bundles", names), None)
    known = dict.fromkeys(label("good", name) for name in (() if listed is None else listed))
    indices, goods = in_order_seen(names, known)
    if listed is not None and len(goods) > len(known):
        bid, stray = owners_of_entries(indptr)[np.argmax(indices >= len(known))], goods[len(known)]
        raise InputError(f"bid {bid}: {quoted(stray)} is not among the goods{Finder('good', list(known)).hint(stray)}")
    return indptr, indices, tuple(goods)


def as_list(names: Iterable[Any]) -> list[Any]:
    # A set's own order changes from run to run.
    return sorted(names, key=str) if isinstance(names, set | frozenset) else list(names)
