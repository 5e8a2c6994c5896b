"""The bundles of all bids, with their goods numbered."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from misdir import _core
from misdir.errors import InputError
from misdir.model import checks, numbering
from misdir.model.checks import Ints
from misdir.model.numbering import Label, Labels


@dataclass(frozen=True)
class Bundles:
    """Bid i names the goods `indices[indptr[i]:indptr[i + 1]]`. Those beyond `goods` are dummies."""

    indptr: Ints
    indices: Ints
    goods: Labels
    n_dummies: int = 0

    @classmethod
    def of_lists(cls, bundles: Iterable[Iterable[Label]], listed: Iterable[Label] | None) -> Self:
        return cls(*numbering.number_bundles(bundles, listed))

    @classmethod
    def of_csr(cls, indptr: ArrayLike, indices: ArrayLike, n_goods: int | None, dummies: bool) -> Self:
        starts, goods = checks.int_array("indptr", indptr), checks.int_array("indices", indices)
        if not len(starts) or starts[0] != 0 or starts[-1] != len(goods) or (starts[1:] < starts[:-1]).any():
            raise InputError(f"indptr must rise from 0 to the number of indices, {len(goods)}")
        count = None if n_goods is None else checks.whole("n_goods", n_goods, high=_core.MAX_DECLARED_GOODS)
        if dummies and count is not None:
            return cls(starts, *numbering.compact_with_dummies(starts, goods, count))
        return cls(starts, *numbering.compact(starts, goods, count))
