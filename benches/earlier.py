"""Runs this build and an earlier one in turns on the files of a suite, on the wall clock with two threads.

python benches/earlier.py INSTANCES EARLIER [--seconds S...] [--seeds N]

INSTANCES is the folder of the set packing suite or of the market suite. EARLIER has another build of misdir.
"""

import argparse
from pathlib import Path

import numpy as np

from paired import Side, gain, interval
from reference import entries, limited


def main(folder: Path, earlier: Path, seconds: list[float], seeds: int) -> None:
    sides, suite = [Side(f"build={earlier}"), Side("now")], [entry for entry in entries(folder) if entry.peers]
    gains, proofs = dict[str, list[list[float]]](), np.zeros((len(seconds), 2), int)
    for entry in suite + limited(suite):
        auction, gains[entry.name] = entry.read(), []
        for place, limit in enumerate(seconds):
            pairs = [[side.solve(auction, limit, seed, on_wall_clock=True) for side in sides] for seed in range(seeds)]
            gains[entry.name].append([gain(*pair) for pair in pairs])
            proofs[place] += np.isfinite(np.array(pairs)[:, :, 1]).sum(axis=0)
    print("| seconds | mean change, % | worst file | best file | proofs, earlier and now |\n|--:|--:|---|---|--:|")
    for place, limit in enumerate(seconds):
        means = sorted((float(np.mean(each[place])), name) for name, each in gains.items())
        worst, best = (", ".join(f"`{name}` {mean:+.2f}" for mean, name in end) for end in (means[:3], means[:-4:-1]))
        counts = " and ".join(map(str, proofs[place]))
        print(f"| {limit:g} | {interval([mean for mean, _ in means])} | {worst} | {best} | {counts} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.1, 1.0])
    parser.add_argument("--seeds", type=int, default=3)
    main(**vars(parser.parse_args()))
