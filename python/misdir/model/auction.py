"""The auction: bids on bundles of goods, and who made them."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from misdir import _core
from misdir.errors import InputError, quoted
from misdir.model import checks, numbering, rules
from misdir.model.bundles import Bundles
from misdir.model.checks import Floats, Ints, frozen
from misdir.model.numbering import Label, Labels


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Auction:
    """Bids on bundles of goods. An auction does not change once it is made.

    Args:
        bundles: For each bid its goods, as whole numbers from 0 or as names.
        values: What each bid offers. A bid of zero or less never wins.
        bidders: For each bid, who made it.
        rule: "xor" (the default: a bidder wins at most one bid) or "or" (any number).
        groups: For each bid, its group. A bidder wins at most one bid of each group; None leaves a bid free.
        goods: All goods on sale, if some may have no bid.
        reserves: For some goods, the price below which the seller keeps them.
        bid_ids: A name for each bid, to be shown in the output.
    """

    goods: Labels
    """The goods on sale. `goods[j]` is column j of `to_csr`; the columns after them are dummy goods."""
    rule: str
    """Which bids exclude each other: "single", "xor", "or" or "groups"."""
    bidder_numbers: Ints
    """For each bid, the position of its bidder in `bidders`."""
    bidders: Labels
    """The bidders in order of their first bid. Where none are named, they are numbered from 0."""
    values: Floats
    """What each bid offers."""
    groups: tuple[Label | None, ...] | None
    bid_ids: tuple[Label, ...] | None
    reserves: Floats | None
    """The reserve price of each of `goods`."""
    _pattern: _core.Problem
    """Which goods, dummies among them, each bid names."""

    def __init__(
        self,
        bundles: Iterable[Iterable[Label]] | Bundles,
        values: ArrayLike,
        *,
        bidders: Iterable[Label] | None = None,
        rule: str | None = None,
        groups: Iterable[Label | None] | None = None,
        goods: Iterable[Label] | None = None,
        reserves: Mapping[Any, float] | None = None,
        bid_ids: Iterable[Label] | None = None,
    ) -> None:
        bundles = bundles if isinstance(bundles, Bundles) else Bundles.of_lists(bundles, goods)
        ruling = rules.ruling(bundles, bidders, rule, groups)
        indptr, indices, n_dummies = ruling.bundles
        pattern = _core.Problem(indptr, indices, checks.value_array(values), len(bundles.goods) + n_dummies)
        self._set(
            goods=bundles.goods,
            rule=ruling.rule,
            bidder_numbers=frozen(ruling.bidder_numbers),
            bidders=ruling.bidders,
            values=frozen(pattern.values()),
            groups=ruling.groups,
            bid_ids=None if bid_ids is None else tuple(numbering.labels_by_bid("bid id", bid_ids, pattern.n_bids)),
            reserves=None,
            _pattern=pattern,
        )
        if reserves:
            self._set(reserves=self._merged_reserves(reserves))

    @classmethod
    def from_csr(
        cls,
        indptr: ArrayLike,
        indices: ArrayLike,
        values: ArrayLike,
        *,
        n_goods: int | None = None,
        dummies: bool = False,
        bidders: Iterable[Label] | None = None,
        rule: str | None = None,
    ) -> Self:
        """Bid i offers `values[i]` for the goods `indices[indptr[i]:indptr[i + 1]]`.

        With `dummies`, the goods from `n_goods` on are dummy goods that tie one bidder's bids together.
        """
        if dummies and (n_goods is None or bidders is not None):
            raise InputError("dummies needs n_goods, and takes the place of bidders")
        return cls(Bundles.of_csr(indptr, indices, n_goods, dummies), values, bidders=bidders, rule=rule)

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        values: ArrayLike,
        *,
        bids_in: Literal["rows", "columns"] = "rows",
        bidders: Iterable[Label] | None = None,
        rule: str | None = None,
    ) -> Self:
        """From a numpy or scipy matrix of zeros and ones, with a row for each bid and a column for each good."""
        rows = checks.zero_one_rows(matrix, bids_in)
        return cls.from_csr(rows.indptr, rows.indices, values, n_goods=rows.shape[1], bidders=bidders, rule=rule)

    @classmethod
    def from_frame(cls, frame: Any, *, reserves: Mapping[Any, float] | None = None, **options: Any) -> Self:
        """From a polars or pandas frame, in any layout and with the options that `misdir.read` takes for a table."""
        from misdir.formats.tabular import read_frame

        return read_frame(cls, frame, reserves=reserves, **options)

    def with_reserves(self, reserves: Mapping[Any, float]) -> Self:
        """The same auction with these reserve prices, by good. The other goods keep theirs."""
        return self._replace(reserves=self._merged_reserves(reserves))

    def _merged_reserves(self, reserves: Mapping[Any, float]) -> Floats:
        if not isinstance(reserves, Mapping):
            raise InputError("reserves must map goods to prices")
        # A command line or a JSON key gives the good 7 as "7".
        columns: dict[Any, int] = {str(good): column for column, good in enumerate(self.goods)}
        columns |= {good: column for column, good in enumerate(self.goods)}
        prices = np.zeros(self.n_goods) if self.reserves is None else self.reserves.copy()
        for good, price in reserves.items():
            if good not in columns:
                raise InputError(f"there is a reserve price for {quoted(good)}, which is not among the goods")
            prices[columns[good]] = checks.real(f"the reserve price of {quoted(good)}", price)
        return frozen(prices)

    def _set(self, **values: Any) -> None:
        """Only for an auction that nobody has seen yet."""
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _replace(self, **changes: Any) -> Self:
        auction = copy.copy(self)
        auction._set(**changes)
        return auction

    def __getstate__(self) -> dict[str, Any]:
        """A copy takes the fields, and works out the rest anew."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def problem(self) -> _core.Problem:
        """What the algorithms solve: numbered goods, dummies among them, and values net of reserve prices."""
        if self.reserves is None:
            return self._pattern
        net = self.values - self.bid_reserves
        # A bid of 0.3 meets reserves of 0.1 and 0.2 exactly, whatever floats say.
        return self._pattern.with_values(np.where(np.abs(net) <= 1e-14 * np.abs(self.values), 0.0, net))

    @property
    def n_bids(self) -> int:
        return len(self.values)

    @property
    def n_goods(self) -> int:
        """The goods on sale, without dummy goods."""
        return len(self.goods)

    @property
    def n_dummies(self) -> int:
        return self._pattern.n_goods - self.n_goods

    @property
    def n_bidders(self) -> int:
        return len(self.bidders)

    @cached_property
    def bid_reserves(self) -> Floats:
        """For each bid, the reserve prices of its goods together."""
        if self.reserves is None:
            return frozen(np.zeros(self.n_bids))
        indptr, indices = self._csr
        prices = np.concatenate([self.reserves, np.zeros(self.n_dummies)])[indices]
        return frozen(np.bincount(numbering.owners_of_entries(indptr), prices, self.n_bids).astype(np.float64))

    @cached_property
    def _csr(self) -> tuple[Ints, Ints]:
        indptr, indices = self._pattern.csr()
        return frozen(indptr), frozen(indices)

    @property
    def max_bundle_size(self) -> int:
        """The d of the guarantees: the largest bundle, dummy goods included."""
        return int(np.diff(self._csr[0]).max(initial=0))

    def to_csr(self) -> tuple[Ints, Ints]:
        """The `indptr` and `indices` of all bundles, dummy goods included: winners share no index."""
        return self._csr

    def bundle(self, bid: int) -> list[Label]:
        """The goods of a bid, without dummy goods."""
        indptr, indices = self._csr
        bid = range(self.n_bids)[bid]
        goods, count = self.goods, self.n_goods
        return [goods[column] for column in indices[indptr[bid] : indptr[bid + 1]].tolist() if column < count]

    def bidder(self, bid: int) -> Label:
        """Who made a bid."""
        return self.bidders[int(self.bidder_numbers[bid])]

    def price_bound(self, prices: ArrayLike) -> float:
        """The Lagrangian bound that prices for the columns of `to_csr` prove, net of reserve prices."""
        return self.problem.price_bound(checks.value_array(prices))

    def __len__(self) -> int:
        return self.n_bids

    def __repr__(self) -> str:
        return f"<Auction of {self.n_goods} goods: {self.n_bids} bids by {self.n_bidders} bidders>"
