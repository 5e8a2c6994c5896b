"""One run: an algorithm with its options on an instance. Runs travel to workers, and records come back."""

import hashlib
import json
import platform
import re
import statistics
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import misdir
from misdir import formats
from misdir.errors import at
from misdir.experiments.worst_case.traps import Trap
from misdir.formats import files
from misdir.generators import paper_names
from misdir.model.numbering import entries_of, starts_of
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


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    group: str
    seed: int
    source: dict[str, Any]
    """The arguments of `misdir.generate` and perhaps a `supply`; or a `trap`; or the SHA-256 of a file."""
    content: bytes | None = field(default=None, repr=False)
    """A file travels with its runs, since workers may not share our disk."""

    @classmethod
    def generated(
        cls, name: str, group: str, seed: int, family: str, goods: int, bids: int, **parameters: Any
    ) -> "Instance":
        # Under one seed, different instances would otherwise share their first random numbers.
        source = {"name": family, "goods": goods, "bids": bids, **parameters}
        return cls(name, family, group, seed, source | {"seed": _drawn([source, seed])})

    @classmethod
    def named(cls, name: str, seed: int, group: str = "") -> "Instance":
        """From one of the paper's instance names. Each serial number stands for another instance."""
        spelled_out = paper_names.expand(name)
        if spelled_out is None:
            raise misdir.InputError(f"{name}: neither a folder, a file nor an instance name such as prob.3.100.50.3")
        instance = cls.generated(name, group, seed, *spelled_out[:3], **spelled_out[3])
        if not re.fullmatch(r"[A-Za-z]+\.?\d+", name):
            return instance
        return replace(instance, source=instance.source | {"seed": _drawn([instance.source, name])})

    @classmethod
    def from_file(cls, path: Path, name: str) -> "Instance":
        with at(path):
            content = files.read_bytes(path)
            formats.parse(content)
        return cls(name, name, "own", 0, {"sha256": hashlib.sha256(content).hexdigest()}, content)

    @cached_property
    def key(self) -> str:
        return _digest(self.source)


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

    @property
    def parameters(self) -> Record:
        """All that decides the outcome, besides the version of misdir."""
        settings = {"algorithm": self.algorithm, "options": self.options, "timed": self.timed}
        settings |= {"order": self.order} if self.order else {}
        return {"instance": self.instance.source, "seed": self.instance.seed, **settings}

    @cached_property
    def key(self) -> str:
        return _digest(self.parameters)

    def __str__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        return f"{self.algorithm}{options} on {self.instance.name}, seed {self.instance.seed}"


Finished = Generator[tuple[Run, Record], None, None]


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


def _drawn(content: object) -> int:
    return int(_digest(content)[:12], 16)


# Runs arrive grouped by instance, so a worker keeps only the latest.
_latest: dict[str, misdir.Auction] = {}


def _auction(instance: Instance) -> misdir.Auction:
    auction = _latest.get(instance.key)
    if auction is None:
        auction = _made(**instance.source) if instance.content is None else formats.parse(instance.content)
        _latest.clear()
        _latest[instance.key] = auction
    return auction


def _made(trap: dict[str, Any] | None = None, supply: int | None = None, **arguments: Any) -> misdir.Auction:
    if trap:
        return Trap(**trap).auction()
    auction = misdir.generate(**arguments)
    return auction if supply is None else auction.with_supply(supply)


def _reordered(auction: misdir.Auction, order: str) -> misdir.Auction:
    """For set packing. Dummy goods become goods, which is all the same to the algorithms."""
    (indptr, indices), bids = auction.to_csr(), np.argsort(ORDERS[order](auction.values), kind="stable")
    return misdir.Auction.from_csr(
        starts_of(np.diff(indptr)[bids]), indices[entries_of(indptr, bids)], auction.values[bids]
    )


def _listing(result: misdir.Result) -> str:
    auction = result.auction
    return json.dumps(
        [
            {"goods": " ".join(map(str, auction.bundle(bid))), "value": int(value), "wins": bid in result.winners}
            for bid, value in enumerate(auction.values)
        ]
    )


def execute(run: Run) -> Record:
    """The run's measurements, or its error."""
    try:
        return _measure(run)
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


def _measure(run: Run) -> Record:
    auction = _auction(run.instance)
    auction = _reordered(auction, run.order) if run.order else auction

    def solve() -> misdir.Result:
        result = misdir.solve(auction, run.algorithm, seed=run.instance.seed, threads=1, **run.options)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    result = solve()
    repeats = [solve().seconds for _ in range(REPEATS - 1) if run.timed and result.seconds < SHORT_SECONDS]
    return {
        "goods": auction.n_goods,
        "bids": auction.n_bids,
        "d": auction.max_bundle_size,
        "value": result.value,
        "upper_bound": result.upper_bound,
        "status": result.status,
        "seconds": statistics.median([result.seconds, *repeats]),
        "curve": None if result.trace is None else [step.value for step in result.trace],
        "version": misdir.__version__,
        "machine": f"{platform.system()} {platform.machine()}, {cores()} cores",
        **result.details,
        **({"listing": _listing(result)} if "trap" in run.instance.source else {}),
    }
