"""One run: an algorithm with its options on an instance. Runs travel to workers, and records come back."""

import json
import math
import platform
import statistics
from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

import misdir
from misdir.checker import Award
from misdir.experiments.running.fingerprints import code_of_runs, digest
from misdir.experiments.running.functions import Function, FunctionFailed
from misdir.experiments.running.instances import Instance
from misdir.model.numbering import entries_of, starts_of
from misdir.program.compiler import program_of
from misdir.solve import cores

Record = dict[str, Any]

# A run shorter than this is repeated, if its time is of interest, and the median counts.
SHORT_SECONDS = 0.02
REPEATS = 5
# The exchange search scans the bids by position, so these keys give it other orders.
ORDERS: dict[str, Callable[[Any], Any]] = {
    "falling value": np.negative,
    "rising value": np.positive,
    "shuffled": lambda values: np.random.default_rng(0).random(len(values)),
}
# Read at the import, since a worker goes on with the code that it has loaded when the files change.
LOADED_CODE = code_of_runs()


@dataclass(frozen=True)
class Run:
    instance: Instance
    label: str
    """What tables and figures call the algorithm with these options."""
    algorithm: str
    options: dict[str, Any] = field(default_factory=dict)
    timed: bool = False
    order: str | None = None
    """One of `ORDERS`, in place of that in which the bids were drawn."""
    function: Function | None = None
    """A user's function in place of one of our algorithms. Its one option is `time_limit`."""

    @property
    def parameters(self) -> Record:
        """All that decides the outcome, besides the code of misdir."""
        settings = {"algorithm": self.algorithm, "options": self.options, "timed": self.timed}
        settings |= {"order": self.order} if self.order else {}
        settings |= {"function": self.function.digest} if self.function else {}
        return {"instance": self.instance.source, "seed": self.instance.seed, **settings}

    @cached_property
    def key(self) -> str:
        return digest(self.parameters)

    def __str__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        return f"{self.algorithm}{options} on {self.instance.name}, seed {self.instance.seed}"


Finished = Generator[tuple[Run, Record], None, None]


def execute(run: Run) -> Record:
    """The run's measurements, or its error."""
    try:
        auction = _auction(run)
        measured = _call(run, run.function, auction) if run.function else _solve(run, auction)
        return {
            "goods": auction.n_goods,
            "bids": auction.n_bids,
            "d": auction.max_bundle_size,
            **({"buy": True} if auction.buy else {}),
            **measured,
            **_about_this_worker(),
        }
    except FunctionFailed as error:
        return {"error": str(error)}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


@cache
def _about_this_worker() -> Record:
    machine = f"{platform.system()} {platform.machine()}, {cores()} cores"
    return {"version": misdir.__version__, "code": LOADED_CODE, "machine": machine}


# By instance and order. Runs arrive grouped by instance, so a worker keeps only those of the latest.
_latest: dict[str, dict[str | None, misdir.Auction]] = {}


def _auction(run: Run) -> misdir.Auction:
    by_order = _latest.get(run.instance.key)
    if by_order is None:
        _latest.clear()
        by_order = _latest[run.instance.key] = {None: run.instance.auction()}
    if run.order and run.order not in by_order:
        by_order[run.order] = _reordered(by_order[None], run.order)
    return by_order[run.order]


def _reordered(auction: misdir.Auction, order: str) -> misdir.Auction:
    """For set packing. Dummy goods become goods, which is all the same to the algorithms."""
    (indptr, indices), bids = auction.to_csr(), np.argsort(ORDERS[order](auction.values), kind="stable")
    return misdir.Auction.from_csr(
        starts_of(np.diff(indptr)[bids]), indices[entries_of(indptr, bids)], auction.values[bids]
    )


def _solve(run: Run, auction: misdir.Auction) -> Record:
    options: dict[str, Any] = {"seed": run.instance.seed, "threads": 1} | run.options

    def solve() -> misdir.Result:
        result = misdir.solve(auction, run.algorithm, **options)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    result = solve()
    results = [result, *(solve() for _ in range(REPEATS - 1) if run.timed and result.seconds < SHORT_SECONDS)]
    times = [name for name in result.details if name.endswith("_seconds")]
    return {
        "value": result.value,
        **(_net_value(auction, result.winners) if result.value is not None else {}),
        "upper_bound": result.upper_bound,
        "status": result.status,
        "seconds": statistics.median(each.seconds for each in results),
        "curve": None if result.trace is None else [step.value for step in result.trace],
        **result.details,
        **{name: statistics.median(each.details.get(name, math.inf) for each in results) for name in times},
        **_listing(run.instance, result),
    }


def _call(run: Run, function: Function, auction: misdir.Auction) -> Record:
    winners, seconds, _, is_cut_short = function.call(auction, run.options["time_limit"], run.instance.seed)
    if len(winners) == auction.n_bids > 2 and set(winners) <= {0, 1}:
        raise FunctionFailed("the function returned a 0 or 1 for each bid; return np.flatnonzero of that")
    faults = [f"there is no bid {bid}" for bid in winners if not 0 <= bid < auction.n_bids]
    faults += [f"bid {bid} is listed more than once" for bid, count in Counter(winners).items() if count > 1]
    for fault in (faults or Award(auction, sorted(winners)).faults())[:1]:
        raise FunctionFailed(f"the function returned no feasible allocation: {fault}")
    value = math.fsum(auction.values[winners].tolist())
    status = "time_limit" if is_cut_short else "feasible"
    return {"value": value, **_net_value(auction, winners), "status": status, "seconds": seconds}


def _net_value(auction: misdir.Auction, winners: list[int]) -> Record:
    """With reserve prices the best allocation is that with the best net value, so allocations are compared by it."""
    if auction.reserves is None:
        return {}
    return {"net_value": auction.sign * program_of(auction).worth(np.array(sorted(winners), np.int64))}


def _listing(instance: Instance, result: misdir.Result) -> Record:
    """For an auction that was built as a worst case: its bids as JSON, or their kinds where they are thousands."""
    if "worst_case" in instance.source:
        from misdir.experiments.worst_case.bounds import worst_auction

        return {"listing": json.dumps(worst_auction(**instance.source["worst_case"]).description)}
    if "trap" not in instance.source:
        return {}
    auction = result.auction
    bids = [
        {"goods": " ".join(map(str, auction.bundle(bid))), "value": int(value), "wins": bid in result.winners}
        for bid, value in enumerate(auction.values)
    ]
    return {"listing": json.dumps(bids)}
