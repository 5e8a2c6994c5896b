"""The auction: bids on bundles of goods, and who made them."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from misdir import _core
from misdir.errors import InputError, at, quoted
from misdir.model import checks, market, numbering, rules
from misdir.model import reserves as reserve_prices
from misdir.model.bundles import Bundles
from misdir.model.checks import Flags, Floats, Ints, frozen
from misdir.model.limit import Limit
from misdir.model.market import Amounts
from misdir.model.numbering import Finder, Label, Labels
from misdir.model.reading import BidsByGood, Reading

if TYPE_CHECKING:
    from misdir.program.program import Program

FEATURES = ("buying", "quantities", "reserve prices", "limits", "forced or forbidden bids")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Auction:
    """Bids on bundles of goods. An auction does not change once it is made.

    Args:
        bundles: For each bid its goods, as whole numbers from 0 or as names; or a mapping from good to units.
        values: What each bid offers; one of zero or less wins only where a limit needs it. When buying, what each
            bid costs.
        bidders: For each bid, who made it.
        rule: "xor" (a bidder wins at most one bid) or "or" (any number). The default is XOR, and OR when buying.
        groups: For each bid, its group. A bidder wins at most one bid of each group; None leaves a bid free.
        goods: All goods, if some may have no bid.
        reserves: For some goods, the price of a unit below which the seller keeps it, or above which the buyer
            goes without.
        bid_ids: A name for each bid, to be shown in the output.
        supply: The units on sale: a number for every good, or a mapping by good. The default is 1.
        buy: Whether to meet a demand at the least cost. Stating a demand implies it.
        demand: The units to buy, like `supply`.
        cover: Whether a demand is met "at-least" (the default) or "exactly".
    """

    goods: Labels
    """The goods to sell or buy. `goods[j]` is column j of `to_csr`; the columns after them are dummy goods."""
    rule: str
    """Which bids exclude each other: "single", "xor", "or" or "groups"."""
    bidder_numbers: Ints
    """For each bid, the position of its bidder in `bidders`."""
    bidders: Labels
    """The bidders in order of their first bid. Where none are named, they are numbered from 0."""
    values: Floats
    """What each bid offers, or costs."""
    groups: tuple[Label | None, ...] | None
    bid_ids: tuple[Label, ...] | None
    reserves: Floats | None
    """The reserve price of each of `goods`. Where there is none: 0 when selling, and infinity when buying."""
    buy: bool
    cover: str | None
    limits: tuple[Limit, ...]
    forced: tuple[int, ...]
    """The positions of the bids that must win."""
    forbidden: tuple[int, ...]
    dropped: tuple[Label, ...]
    """The bidders that no longer take part."""
    reading: Reading | None
    """What was decided when it was read from a file or a frame."""
    _amounts: Ints | None
    """The supply or demand of each good; None if all are 1."""
    _pattern: _core.Problem
    """Which goods, dummies among them, each bid names."""
    _units: Ints | None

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
        supply: Amounts = None,
        buy: bool = False,
        demand: Amounts = None,
        cover: str | None = None,
    ) -> None:
        buy, cover = market.side(buy, supply, demand, cover)
        kind, amounts = ("demand", demand) if buy else ("supply", supply)
        if not isinstance(bundles, Bundles):
            bundles = Bundles.of_lists(bundles, goods)
            # A number between those that bids name is not a good that must be bought.
            bundles = bundles.without_gaps() if buy and goods is None else bundles
        if goods is None:
            bundles = bundles.with_goods(market.unbid_goods(kind, amounts, bundles))
        if buy and rule is None and bidders is not None and groups is None:
            rule = "or"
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
            buy=buy,
            cover=cover,
            limits=(),
            forced=(),
            forbidden=(),
            dropped=(),
            reading=None,
            _amounts=market.stated_amounts(kind, amounts, bundles),
            _pattern=pattern,
            _units=bundles.units_in(pattern),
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
        units: ArrayLike | None = None,
        supply: Amounts = None,
        buy: bool = False,
        demand: Amounts = None,
        cover: str | None = None,
    ) -> Self:
        """Bid i offers `values[i]` for the goods `indices[indptr[i]:indptr[i + 1]]`.

        With `dummies`, the goods from `n_goods` on are dummy goods that tie one bidder's bids together.
        `units` has a quantity for each of `indices`.
        """
        if dummies and (n_goods is None or bidders is not None):
            raise InputError("dummies needs n_goods, and takes the place of bidders")
        bundles = Bundles.of_csr(indptr, indices, n_goods, dummies)
        if (buy or demand is not None) and n_goods is not None and len(bundles.goods) < n_goods:
            raise InputError(f"{n_goods:,} goods are to be bought, but the bids name only {len(bundles.goods):,}")
        bundles = bundles if units is None else bundles.with_units(units)
        return cls(bundles, values, bidders=bidders, rule=rule, supply=supply, buy=buy, demand=demand, cover=cover)

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        values: ArrayLike,
        *,
        bids_in: Literal["rows", "columns"] = "rows",
        bidders: Iterable[Label] | None = None,
        rule: str | None = None,
        supply: Amounts = None,
        buy: bool = False,
        demand: Amounts = None,
        cover: str | None = None,
    ) -> Self:
        """From a numpy or scipy matrix of units, with a row for each bid and a column for each good."""
        rows = checks.matrix_rows(matrix, bids_in)
        bundles = Bundles.of_csr(rows.indptr, rows.indices, rows.shape[1], dummies=False).with_units(rows.data)
        return cls(bundles, values, bidders=bidders, rule=rule, supply=supply, buy=buy, demand=demand, cover=cover)

    @classmethod
    def from_frame(cls, frame: Any, *, reserves: Mapping[Any, float] | None = None, **options: Any) -> Self:
        """From a polars or pandas frame, in any layout and with the options that `misdir.read` takes for a table."""
        from misdir.formats.tabular import read_frame

        return read_frame(cls, frame, reserves=reserves, **options)

    def with_reserves(self, reserves: Mapping[Any, float]) -> Self:
        """The same auction with these reserve prices, by good. The other goods keep theirs."""
        return self._replace(reserves=self._merged_reserves(reserves))

    def with_limits(self, limits: Iterable[Limit]) -> Self:
        """The same auction under these limits, besides any that it has."""
        added = tuple(limits) if isinstance(limits, Iterable) else (limits,)
        for number, limit in enumerate(added, 1):
            if not isinstance(limit, Limit):
                raise InputError(f"limit {number}: expected a Limit, not {quoted(limit)}")
            with at(f"limit {number} ({limit})"):
                for names, scope in [(self._bidder_finder, limit.bidders), (self._good_finder, limit.goods)]:
                    for name in scope if isinstance(scope, tuple) else ():
                        names.find(name)
        return self._replace(limits=tuple(dict.fromkeys(self.limits + added)))

    def with_bids(self, *, force: Iterable[int] = (), forbid: Iterable[int] = ()) -> Self:
        """The same auction, in which the bids at these positions must win, or must not. A later call overrules."""
        must, must_not = self._positions("force", force), self._positions("forbid", forbid)
        for bid in must & must_not:
            raise InputError(f"bid {bid} is both forced and forbidden")
        for bid in (bid for bid in must if self.bidder(bid) in self.dropped):
            raise InputError(f"bid {bid} cannot be forced: its bidder {quoted(self.bidder(bid))} has been dropped")
        forced, forbidden = set(self.forced) - must_not | must, set(self.forbidden) - must | must_not
        return self._replace(forced=tuple(sorted(forced)), forbidden=tuple(sorted(forbidden)))

    def without_bidders(self, names: Iterable[Label]) -> Self:
        """The same auction, in which no bid of these bidders wins or is forced. All bids keep their positions."""
        with at("the list of bidders to drop"):
            given = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
            numbers = sorted({self._bidder_finder.find(name) for name in [*self.dropped, *given]})
        forced = tuple(bid for bid in self.forced if self.bidder_numbers[bid] not in numbers)
        return self._replace(dropped=tuple(self.bidders[number] for number in numbers), forced=forced)

    def with_values(self, values: ArrayLike | Mapping[int, float]) -> Self:
        """The same auction at other values: one for each bid, or a mapping from some positions to theirs."""
        if isinstance(values, Mapping):
            self._positions("values", values)
            changes, values = values, self.values.copy()
            for bid, value in changes.items():
                values[bid] = checks.real(f"bid {bid}: the value", value, low=-math.inf)
        pattern = self._pattern.with_values(checks.value_array(values))
        return self._replace(_pattern=pattern, values=frozen(pattern.values()))

    def with_supply(self, supply: Amounts) -> Self:
        """The same auction with this supply: a number for every good, or a mapping for some."""
        market.side(self.buy, supply, None, None)
        return self._with_amounts("supply", supply)

    def with_demand(self, demand: Amounts = None, *, cover: str | None = None) -> Self:
        """The same tender with this demand, or this way of covering it."""
        if not self.buy:
            raise InputError("this auction sells, so it has a supply and no demand")
        return self._with_amounts("demand", demand)._replace(
            cover=market.side(True, None, None, cover or self.cover)[1]
        )

    def with_reading(self, reading: Reading) -> Self:
        """For readers. The goods, the side and the rule are filled in."""
        side = "buy" if self.buy else "sell"
        goods = BidsByGood(self.goods, self._pattern)
        return self._replace(reading=replace(reading, goods=goods, side=side, rule=self.rule))

    def _with_amounts(self, kind: str, amounts: Amounts) -> Self:
        return self._replace(
            _amounts=market.unless_ones(market.by_good(kind, amounts, self._good_finder, self.amounts))
        )

    def _positions(self, name: str, bids: Iterable[int]) -> set[int]:
        given = list(bids) if isinstance(bids, Iterable) and not isinstance(bids, str) else [bids]
        return {checks.whole(f"{name}: the position of a bid", bid, high=self.n_bids - 1) for bid in given}

    def _merged_reserves(self, reserves: Mapping[Any, float]) -> Floats:
        if not isinstance(reserves, Mapping):
            raise InputError("reserves must map goods to prices")
        prices = np.full(self.n_goods, math.inf if self.buy else 0.0) if self.reserves is None else self.reserves.copy()
        for good, price in reserves.items():
            if (column := self._good_finder.get(good)) is None:
                raise InputError(f"there is a reserve price for {self._good_finder.absent(good)}")
            prices[column] = checks.real(f"the reserve price of {quoted(good)}", price)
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
    def _good_finder(self) -> Finder:
        return Finder("good", self.goods)

    @cached_property
    def _bidder_finder(self) -> Finder:
        return Finder("bidder", self.bidders)

    def find_goods(self, names: Iterable[Label]) -> list[int]:
        """The positions of these goods in `goods`."""
        return list(map(self._good_finder.find, names))

    def find_bidders(self, names: Iterable[Label]) -> list[int]:
        """The positions of these bidders in `bidders`."""
        return list(map(self._bidder_finder.find, names))

    @cached_property
    def margins(self) -> Floats:
        """By how much each bid is better than its reserve prices."""
        return reserve_prices.margins(self)

    @property
    def is_eligible(self) -> Flags:
        """For each bid, whether its value lets it win."""
        if self.buy:
            return self.margins >= 0
        if any(limit.may_need_a_bid for limit in self.limits):
            # When selling, a reserve of 0 means that there is none.
            return (self.margins >= 0) | (self.bid_reserves <= 0)
        return (self.margins >= 0) & (self.values > 0)

    @property
    def may_win(self) -> Flags:
        """For each bid, whether it is eligible, and neither forbidden nor from a dropped bidder."""
        may_win = self.is_eligible
        may_win[list(self.forbidden)] = False
        return may_win & ~np.isin(self.bidder_numbers, self.find_bidders(self.dropped)) if self.dropped else may_win

    @property
    def bids_at_reserve(self) -> Ints:
        """They gain nothing, but are taken where they fit."""
        if self.reserves is None:
            return np.empty(0, np.int64)
        return np.flatnonzero((self.margins == 0) & self.may_win & (self.buy | (self.values > 0)))

    @property
    def features(self) -> list[str]:
        """What it has beyond single goods on sale."""
        has_quantities = self._units is not None or self._amounts is not None
        has = (
            self.buy,
            has_quantities,
            self.reserves is not None,
            self.limits,
            self.forced + self.forbidden + self.dropped,
        )
        return [feature for feature, is_there in zip(FEATURES, has, strict=True) if is_there]

    @property
    def sign(self) -> int:
        """Turns a value into a gain, and back."""
        return -1 if self.buy else 1

    @property
    def amounts(self) -> Ints:
        """The supply or the demand of each of `goods`."""
        return np.broadcast_to(np.int64(1), self.n_goods) if self._amounts is None else self._amounts

    @property
    def supply(self) -> Ints | None:
        """For each of `goods`; None when buying."""
        return None if self.buy else self.amounts

    @property
    def demand(self) -> Ints | None:
        """For each of `goods`; None when selling."""
        return self.amounts if self.buy else None

    @property
    def units(self) -> Ints:
        """The quantity of each of the indices of `to_csr`."""
        return np.broadcast_to(np.int64(1), len(self._csr[1])) if self._units is None else self._units

    @property
    def n_bids(self) -> int:
        return len(self.values)

    @property
    def n_goods(self) -> int:
        """The goods, without dummy goods."""
        return len(self.goods)

    @property
    def n_dummies(self) -> int:
        return self._pattern.n_goods - self.n_goods

    @property
    def n_bidders(self) -> int:
        return len(self.bidders)

    @cached_property
    def bid_reserves(self) -> Floats:
        """For each bid, the reserve prices of its units together."""
        return reserve_prices.of_bids(self)

    @cached_property
    def _csr(self) -> tuple[Ints, Ints]:
        indptr, indices = self._pattern.csr()
        return frozen(indptr), frozen(indices)

    @property
    def max_bundle_size(self) -> int:
        """The d of the guarantees: the largest bundle, dummy goods included."""
        return int(np.diff(self._csr[0]).max(initial=0))

    def to_csr(self) -> tuple[Ints, Ints]:
        """The `indptr` and `indices` of all bundles, dummy goods included. In set packing, winners share no index."""
        return self._csr

    def bundle(self, bid: int) -> list[Label]:
        """The goods of a bid, without dummy goods."""
        indptr, indices = self._csr
        bid = range(self.n_bids)[bid]
        goods, count = self.goods, self.n_goods
        return [goods[column] for column in indices[indptr[bid] : indptr[bid + 1]].tolist() if column < count]

    def quantities(self, bid: int) -> dict[Label, int]:
        """The units of each good of a bid."""
        goods, first = self.bundle(bid), self._csr[0][range(self.n_bids)[bid]]
        return dict(zip(goods, self.units[first : first + len(goods)].tolist(), strict=True))

    def bid_name(self, bid: int) -> Label:
        """What the output calls a bid: its id, or else its position."""
        return self.bid_ids[bid] if self.bid_ids else int(bid)

    def bidder(self, bid: int) -> Label:
        """Who made a bid."""
        return self.bidders[int(self.bidder_numbers[bid])]

    # The next four hand over to the compiler. Nothing in the model depends on them.

    @property
    def rows(self) -> "Program":
        """What the algorithms solve: a row for each good, then for each dummy good, then those of the limits."""
        from misdir.program.compiler import program_of

        return program_of(self)

    @property
    def limit_of_rows(self) -> Ints:
        """For each of `rows`, the position in `limits` of the one that it stands for, or -1."""
        return self.rows.limit_of_rows.copy()

    @property
    def problem(self) -> _core.Problem:
        """The auction as set packing: numbered goods, dummies among them, and values net of reserve prices."""
        if self.rows.packing is None or self.forced:
            raise InputError(f"an auction with {', '.join(self.features)} is not set packing")
        return self.rows.packing

    def price_bound(self, prices: ArrayLike) -> float:
        """The Lagrangian bound that a price for each of `rows` proves: on the value above the reserve prices or, when
        buying, on the cost with any unbought units at theirs."""
        from misdir.program.released import bound_of_any

        return bound_of_any(self, prices)

    def __len__(self) -> int:
        return self.n_bids

    def __repr__(self) -> str:
        side = "to buy" if self.buy else "of"
        return f"<Auction {side} {self.n_goods} goods: {self.n_bids} bids by {self.n_bidders} bidders>"

    def _repr_html_(self) -> str:
        from misdir.output.notebook import auction_html

        return auction_html(self)
