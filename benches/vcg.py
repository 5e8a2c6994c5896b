"""Times VCG payments against a plain loop of HiGHS solves, and checks that both agree. Also times core payments.

python benches/vcg.py FILE...
"""

import sys
import time
from pathlib import Path

import highspy
import numpy as np

import misdir
from misdir.highs.models import request
from misdir.highs.worker import load


def plain_loop(auction: misdir.Auction, winners: list[int]) -> list[float]:
    """Solves once with all bids, then once without each winning bidder. Returns the payments."""

    def optimum(values: np.ndarray) -> float:
        highs = load(
            request(auction.with_values(values).rows, integer=True, mip_rel_gap=0.0, threads=2, time_limit=600.0)
        )
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue()

    total, owners = optimum(auction.values), auction.bidder_numbers
    return [
        auction.values[bid] - total + optimum(np.where(owners == owners[bid], 0, auction.values)) for bid in winners
    ]


def main(paths: list[Path]) -> None:
    print("| file | winners | misdir, s | HiGHS loop, s | times faster | core, s |\n|---|--:|--:|--:|--:|--:|")
    for path in paths:
        auction, started = misdir.read(path), time.perf_counter()
        bill = misdir.payments(auction, "vcg", threads=2)
        ours = time.perf_counter() - started
        expected = plain_loop(auction, bill.result.winners)
        theirs = time.perf_counter() - started - ours
        if not bill.exact or not np.allclose(np.array(list(bill.by_bidder.values())), expected, atol=1e-5):
            raise SystemExit(f"{path}: the payments differ")
        started = time.perf_counter()
        is_exact = misdir.payments(auction, "core", threads=2).exact
        core = f"{time.perf_counter() - started:.1f}" if is_exact else "not exact"
        times = f"{ours:.2f} | {theirs:.2f} | {theirs / ours:.1f} | {core}"
        print(f"| {path.name.split('.')[0]} | {len(expected)} | {times} |")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]] or sys.exit(__doc__))
