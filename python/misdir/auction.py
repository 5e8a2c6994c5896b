"""The auction: bids on bundles of goods, and who made them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from misdir import _core, checks, numbering, rules
from misdir.checks import Floats, Ints
from misdir.errors import InputError, quoted
from misdir.memory import collector_paused
from misdir.numbering import Label, Labels
from misdir.sheets.bids import auction_arguments
from misdir.sheets.frames import frame_grid
from misdir.sheets.options import OPTION_NAMES, SheetOptions

Array = TypeVar("Array", Ints, Floats)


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
    problem: _core.Problem
    """What the algorithms solve: numbered goods, dummies among them, and values net of reserve prices."""
    groups: tuple[Label | None, ...] | None = None
    bid_ids: tuple[Label, ...] | None = None
    reserves: Floats | None = None
    """The reserve price of each of `goods`."""

    def __init__(
        self,
        bundles: Iterable[Iterable[Label]],
        values: ArrayLike,
        *,
        bidders: Iterable[Label] | None = None,
        rule: str | None = None,
        groups: Iterable[Label | None] | None = None,
        goods: Iterable[Label] | None = None,
        reserves: Mapping[Any, float] | None = None,
        bid_ids: Iterable[Label] | None = None,
    ) -> None:
        indptr, indices, self.goods = numbering.number_bundles(bundles, goods)
        self._assemble(indptr, indices, values, 0, bidders, rule, groups)
        if bid_ids is not None:
            self.bid_ids = tuple(numbering.labels_by_bid("bid id", bid_ids, self.n_bids))
        if reserves:
            self._charge(reserves)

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
        starts, goods = checks.int_array("indptr", indptr), checks.int_array("indices", indices)
        if not len(starts) or starts[0] != 0 or starts[-1] != len(goods) or (starts[1:] < starts[:-1]).any():
            raise InputError(f"indptr must rise from 0 to the number of indices, {len(goods)}")
        count = None if n_goods is None else checks.whole("n_goods", n_goods, high=_core.MAX_DECLARED_GOODS)
        auction, n_dummies = cls.__new__(cls), 0
        if dummies and (count is None or bidders is not None):
            raise InputError("dummies needs n_goods, and takes the place of bidders")
        if dummies and count is not None:
            numbers, auction.goods, n_dummies = numbering.compact_with_dummies(starts, goods, count)
        else:
            numbers, auction.goods = numbering.compact(starts, goods, count)
        auction._assemble(starts, numbers, values, n_dummies, bidders, rule, None)
        return auction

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
        checks.refuse_other_options("from_frame", options, OPTION_NAMES)
        with collector_paused():
            auction = cls(**auction_arguments(frame_grid(frame), SheetOptions(**options)))
        return auction.with_reserves(reserves) if reserves else auction

    def _assemble(
        self,
        indptr: Ints,
        indices: Ints,
        values: ArrayLike,
        n_dummies: int,
        bidders: Iterable[Label] | None,
        rule: str | None,
        groups: Iterable[Label | None] | None,
    ) -> None:
        rules.check(rule, bidders is not None, groups is not None)
        if bidders is None:
            ruling = rules.of_dummies(indptr, indices, self.n_goods, n_dummies, rule)
        else:
            ruling = rules.of_named_bidders(indptr, indices, self.n_goods, bidders, rule, groups)
        self.rule, self.groups = ruling.rule, ruling.groups
        self.bidders, self.bidder_numbers = ruling.bidders, ruling.bidder_numbers
        indptr, indices, n_dummies = ruling.bundles
        self.problem = _core.Problem(indptr, indices, checks.value_array(values), self.n_goods + n_dummies)

    def _charge(self, reserves: Mapping[Any, float]) -> None:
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
        values, self.reserves = self.values, _frozen(prices)
        self.__dict__.pop("bid_reserves", None)
        net = values - self.bid_reserves
        # A bid of 0.3 meets reserves of 0.1 and 0.2 exactly, whatever floats say.
        self.problem = self.problem.with_values(np.where(np.abs(net) <= 1e-14 * np.abs(values), 0.0, net))

    def with_reserves(self, reserves: Mapping[Any, float]) -> Self:
        """The same auction with these reserve prices, by good. The other goods keep theirs."""
        auction = type(self).__new__(type(self))
        auction.__dict__.update(self.__dict__, values=self.values)
        auction._charge(reserves)
        return auction

    @property
    def n_bids(self) -> int:
        return self.problem.n_bids

    @property
    def n_goods(self) -> int:
        """The goods on sale, without dummy goods."""
        return len(self.goods)

    @property
    def n_dummies(self) -> int:
        return self.problem.n_goods - self.n_goods

    @property
    def n_bidders(self) -> int:
        return len(self.bidders)

    @cached_property
    def values(self) -> Floats:
        """What each bid offers."""
        return _frozen(self.problem.values())

    @cached_property
    def bid_reserves(self) -> Floats:
        """For each bid, the reserve prices of its goods together."""
        if self.reserves is None:
            return _frozen(np.zeros(self.n_bids))
        indptr, indices = self._csr
        prices = np.concatenate([self.reserves, np.zeros(self.n_dummies)])[indices]
        return _frozen(np.bincount(numbering.owners_of_entries(indptr), prices, self.n_bids).astype(np.float64))

    @cached_property
    def _csr(self) -> tuple[Ints, Ints]:
        indptr, indices = self.problem.csr()
        return _frozen(indptr), _frozen(indices)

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

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in self.__dict__.items() if name not in ("_csr", "bid_reserves")}
        return state | {"problem": (*self.problem.csr(), self.problem.values(), self.problem.n_goods)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, problem=_core.Problem(*state["problem"]))


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array
