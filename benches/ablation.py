"""Leaves out one part of the anytime solver at a time, on fresh instances from the generators.

python benches/ablation.py
"""

import statistics
from typing import Any

import numpy as np
from scipy import sparse

import misdir
from misdir import _core
from misdir.algorithms.algorithm import Limits
from misdir.algorithms.auto import Settings

PARTS = ["core", "misdirection", "messages", "anneal", "tabu", "reheat", "recombine", "merge", "regions", "proof"]
FAMILIES: list[tuple[str, int, int, dict[str, Any]]] = [
    ("uniform", 4000, 30_000, {}),
    ("fujishima-uniform", 300, 1200, {}),
    ("fujishima-uniform", 2000, 2000, {"d": 12, "low": 1, "high": 1}),
    ("decay", 1500, 12_000, {"gamma": 0.7}),
    ("arbitrary", 700, 5000, {}),
    ("regions", 900, 6000, {}),
    ("scheduling", 800, 12_000, {}),
    ("markets", 100, 8000, {}),
]
SEEDS = range(101, 103)


def draw(name: str, goods: int, bids: int, seed: int, parameters: dict[str, Any]) -> misdir.Auction:
    """A generator's auction; or, for "markets", 20 of the family `arbitrary` that share no good."""
    if name != "markets":
        return misdir.generate(name, goods, bids, seed, **parameters)
    parts = [misdir.generate("arbitrary", goods, bids // 20, 20 * seed + part) for part in range(20)]
    blocks = [sparse.csr_array((np.ones(len(each.to_csr()[1])), *each.to_csr()[::-1])) for each in parts]
    return misdir.Auction.from_matrix(sparse.block_diag(blocks), np.concatenate([each.values for each in parts]))


def value_without(auction: misdir.Auction, parts: list[str]) -> tuple[float, bool]:
    nothing = np.empty(0, dtype=np.int64)
    solved = _core.anytime(auction.problem, Settings(2, without=tuple(parts)), nothing, lambda *_: False, Limits(1.0))
    return float(auction.values[solved.winners].sum()), solved.status == "optimal"


def main() -> None:
    groups = [[draw(name, goods, bids, seed, more) for seed in SEEDS] for name, goods, bids, more in FAMILIES]
    full = [[value_without(auction, [])[0] for auction in group] for group in groups]
    print("| without |", " | ".join(f"{name} {bids:,}" for name, _, bids, _ in FAMILIES), "| mean | proven |")
    print("|---|" + "--:|" * (len(FAMILIES) + 2))
    # The first row repeats the full solver, and so shows the noise.
    for part in ["", *PARTS]:
        runs = [[value_without(auction, [part] if part else []) for auction in group] for group in groups]
        changes = [
            statistics.mean(100 * (value / base - 1) for (value, _), base in zip(group, bases, strict=True))
            for group, bases in zip(runs, full, strict=True)
        ]
        cells = " | ".join(f"{change:+.2f}" for change in [*changes, statistics.mean(changes)])
        print(f"| {part or 'nothing'} | {cells} | {sum(proven for group in runs for _, proven in group)} |", flush=True)


if __name__ == "__main__":
    main()
