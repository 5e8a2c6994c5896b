"""What if: variants of one auction, solved and set side by side."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from misdir.errors import InputError, at, quoted
from misdir.formats import changes
from misdir.formats.files import PathLike
from misdir.model import checks
from misdir.model.auction import Auction
from misdir.model.numbering import Label, label
from misdir.model.result import Result
from misdir.payments.bill import without_noise
from misdir.solve import solve

if TYPE_CHECKING:
    import polars as pl

# Under a total limit, it is better to answer some scenarios than to give all too little time for an answer.
LEAST_SECONDS = 0.3

Holders = dict[Label, int]
"""The units of one good that each bidder wins."""


@dataclass(frozen=True)
class Comparison:
    results: dict[str, Result]
    """By the name of the scenario. The others are measured against the first."""
    unfinished: tuple[str, ...] = ()
    """The scenarios that have no result, because Ctrl-C, an error or the total time limit ended the comparison."""

    @property
    def first(self) -> Result:
        return next(iter(self.results.values()))

    def against_first(self, name: str) -> float | None:
        """What a scenario costs against the first: more spent when buying, less raised when selling.

        Reserve prices count for the units that stay unsold or unbought, or buying less would look like a saving.
        """
        totals = [_total_with_reserves(result) for result in (self.first, self.results[name])]
        if totals[0] is None or totals[1] is None:
            return None
        return without_noise(self.first.auction.sign * (totals[0] - totals[1]), max(abs(totals[0]), abs(totals[1])))

    def winning_bidders(self, name: str) -> list[Label]:
        result = self.results[name]
        return list(dict.fromkeys(map(result.auction.bidder, result.winners)))

    @cached_property
    def holders(self) -> dict[str, dict[Label, Holders]]:
        """For each scenario, who wins each good."""
        return {name: _holders(result) for name, result in self.results.items()}

    def changed_goods(self, name: str) -> list[Label]:
        """The goods that go to other bidders than in the first scenario, or in other numbers."""
        first, own = next(iter(self.holders.values())), self.holders[name]
        if self.first.value is None or self.results[name].value is None:
            return []
        return [good for good in first | own if first.get(good, {}) != own.get(good, {})]

    def records(self) -> list[dict[str, Any]]:
        return [
            {
                "scenario": name,
                "status": result.status,
                "value": result.value,
                "bound": result.bound,
                "cost_against_first": self.against_first(name),
                "winners": result.winners,
                "bidders": list(map(str, self.winning_bidders(name))),
                "changed_goods": list(map(str, self.changed_goods(name))),
                "reason": result.reason,
            }
            for name, result in self.results.items()
        ]

    def to_frame(self) -> "pl.DataFrame":
        """A row a scenario."""
        import polars as pl

        kinds: dict[str, Any] = dict.fromkeys(["value", "bound", "cost_against_first"], pl.Float64)
        kinds |= {"winners": pl.List(pl.Int64), "bidders": pl.List(pl.String), "changed_goods": pl.List(pl.String)}
        return pl.DataFrame(records := self.records(), {name: kinds.get(name, pl.String) for name in records[0]})


def compare(
    auction: Auction, scenarios: Mapping[str, Auction | Mapping[str, Any]] | PathLike, **options: Any
) -> Comparison:
    """Solves each scenario.

    Args:
        scenarios: By name, each an auction or a table of changes to `auction`; or a TOML file of such tables.
        options: Those of `solve`, whose `time_limit` holds for each scenario. Also `total_time_limit`, in seconds for
            all scenarios together. Each may take an equal part of the time that is left when its turn comes, so what
            one does not use passes on to the later ones. It gets at least 0.3 s, so the last may stay `unfinished`.
            Beside a total limit, `time_limit` has no default.

    Raises:
        KeyboardInterrupt: On Ctrl-C. Its attribute `comparison` has the scenarios that were finished, or is None if
            there are none. Any other exception that ends the comparison has this attribute too.
    """
    results, made = dict[str, Result](), dict[str, Auction]()
    total_time_limit = options.pop("total_time_limit", None)
    try:
        deadline = time.monotonic() + _seconds("total_time_limit", total_time_limit)
        longest = _seconds("time_limit", options.get("time_limit"))
        made = variants(auction, scenarios)
        for name, variant in made.items():
            if total_time_limit is not None:
                if (left := max(0.0, deadline - time.monotonic())) == 0 and results:
                    return Comparison(results, tuple(made)[len(results) :])
                options["time_limit"] = min(longest, left, max(LEAST_SECONDS, left / (len(made) - len(results))))
            with at(f"scenario {quoted(name)}"):
                result = solve(variant, **options)
            if result.status == "interrupted":
                raise KeyboardInterrupt
            results[name] = result
    except BaseException as error:
        # The exception keeps its own class: only a plain KeyboardInterrupt ends Python the way a shell expects.
        unfinished = tuple(name for name in made if name not in results)
        vars(error)["comparison"] = Comparison(results, unfinished) if results else None
        raise
    return Comparison(results)


def _seconds(name: str, limit: float | None) -> float:
    return math.inf if (seconds := checks.seconds(name, limit)) is None else seconds


def variants(auction: Auction, scenarios: Mapping[str, Any] | PathLike) -> dict[str, Auction]:
    """All are made before any is solved, so that a slip in the last costs no waiting."""
    if isinstance(scenarios, str | os.PathLike):
        tables = changes.read_toml(scenarios)
        with at(os.fspath(scenarios)):
            return variants(auction, tables)
    if not isinstance(auction, Auction) or not isinstance(scenarios, Mapping) or not scenarios:
        raise InputError('expected an auction and at least one scenario by name, which in TOML begins with ["name"]')
    made = {}
    for name, scenario in scenarios.items():
        with at(f"scenario {quoted(name)}"):
            if not isinstance(scenario, Auction | Mapping):
                raise InputError('expected a table of changes; in TOML each scenario begins with ["its name"]')
            if label("name", str(name)) in made:
                raise InputError("an earlier scenario has the same name")
            made[str(name)] = variant = (
                scenario if isinstance(scenario, Auction) else changes.changed(auction, scenario)
            )
            if variant.buy != auction.buy:
                raise InputError("one auction sells and the other buys, so they cannot be compared")
    return made


def _total_with_reserves(result: Result) -> float | None:
    auction = result.auction
    if result.value is None or auction.reserves is None:
        return result.value
    prices = dict(zip(auction.goods, auction.reserves.tolist(), strict=True))
    return math.fsum([result.value, *(prices[good] * units for good, units in result.unawarded.items())])


def _holders(result: Result) -> dict[Label, Holders]:
    holders: dict[Label, Holders] = {good: {} for good in result.auction.goods}
    for bid in result.winners:
        bidder = result.auction.bidder(bid)
        for good, units in result.auction.quantities(bid).items():
            holders[good][bidder] = holders[good].get(bidder, 0) + units
    return holders
