"""Runs misdir, HiGHS, CP-SAT and CHILS side by side on the peer suite, one process at a time.

python benches/compare.py INSTANCES OUT

Needs the extra `peers`. OUT gets the runs, a table and a picture. A stopped comparison resumes.
"""

import json
import os
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import misdir
from misdir.formats import files
from misdir.output import drawing
from reference import Entry, entries, reaches

# misdir and CHILS plan by their time limit, so they run once for each.
RUNS = [("misdir", 1), ("misdir", 10), ("HiGHS", 10), ("CP-SAT", 10), ("CHILS", 1), ("CHILS", 10)]
PEERS = [("HiGHS", 10), ("CP-SAT", 10), ("CHILS", 10)]
COLOURS = {"misdir": drawing.WINE, "HiGHS": drawing.SAND, "CP-SAT": drawing.TEAL, "CHILS": drawing.INDIGO}
# A peer that overruns its limit keeps what it finds until it is stopped, this much later.
GRACE_SECONDS = 12

Run = dict[str, Any]
Runs = dict[tuple[str, int], Run]


def measure(entry: Entry, solver: str, seconds: int) -> Run:
    command = [sys.executable, str(Path(__file__).with_name("contender.py")), solver, str(entry.path), str(seconds)]
    try:
        environment = os.environ | {"OMP_NUM_THREADS": "2"}
        output = subprocess.run(
            command, stdout=subprocess.PIPE, timeout=seconds + GRACE_SECONDS, env=environment, check=True
        ).stdout
    except subprocess.TimeoutExpired as stopped:
        output = stopped.stdout or b""
    events = [json.loads(line) for line in output.splitlines() if line.startswith(b"{") and line.endswith(b"}")]
    auction = misdir.read(entry.path)
    indptr, indices = auction.to_csr()
    for event in events:
        sold = [good for bid in event["winners"] for good in indices[indptr[bid] : indptr[bid + 1]].tolist()]
        if len(set(sold)) < len(sold) or len(set(event["winners"])) < len(event["winners"]):
            raise SystemExit(f"{solver} sells a good twice on {entry.name}")
    curve = sorted((event["seconds"], float(auction.values[event["winners"]].sum())) for event in events)
    return {
        "curve": curve,
        "value": max((value for _, value in curve), default=0.0),
        "seconds": curve[-1][0] if curve else None,
        "proven": any(event.get("proven") for event in events),
        "bound": min((event["bound"] for event in events if "bound" in event), default=None),
    }


def stored_run(folder: Path, entry: Entry, solver: str, seconds: int) -> Run:
    path = folder / f"{entry.name}-{solver}-{seconds}.json"
    if not path.exists():
        print(entry.name, solver, seconds, file=sys.stderr)
        files.write_bytes(path, json.dumps(measure(entry, solver, seconds)).encode())
    run: Run = json.loads(path.read_bytes())
    return run


def tables(results: list[tuple[Entry, Runs]]) -> str:
    head = [f"{solver} {seconds} s" for solver, seconds in RUNS] + ["CHILS 10 s, reference"]
    lines = ["| file | " + " | ".join(head) + " |", "|---|" + "--:|" * len(head)]
    shares = []
    for entry, runs in results:
        values = [runs[key]["value"] for key in RUNS] + [entry.peers["chils_10s"]]
        shares.append([100 * value / entry.best_known for value in values])
        marks = ["*" * runs[key]["proven"] for key in RUNS] + [""]
        lines.append(
            f"| {entry.name} | "
            + " | ".join(
                f"{mark}{share:.2f}".replace("*", r"\*") for share, mark in zip(shares[-1], marks, strict=True)
            )
            + " |"
        )
    summaries: dict[str, Callable[[Any], float]] = {"mean": statistics.mean, "worst": min}
    for name, summary in summaries.items():
        lines.append(
            f"| **{name}** | " + " | ".join(f"**{summary(column):.2f}**" for column in zip(*shares, strict=True)) + " |"
        )
    lines.append(
        "| **proven** | "
        + " | ".join(f"**{sum(runs[key]['proven'] for _, runs in results)}**" for key in RUNS)
        + " | |\n"
    )

    for seconds in (1, 10):
        for source in ("this run", "the reference"):
            pairs = [
                (
                    entry.name,
                    runs["misdir", seconds]["value"],
                    max([runs[key]["value"] for key in PEERS] if source == "this run" else entry.peers.values()),
                )
                for entry, runs in results
            ]
            losses = [f"{name} {100 * (ours / best - 1):.3f}%" for name, ours, best in pairs if not reaches(ours, best)]
            lines.append(
                f"- At {seconds} s misdir reaches the best peer of {source} "
                f"on {len(pairs) - len(losses)} of {len(pairs)}. Losses: {', '.join(losses) or 'none'}."
            )
        above = sum(not reaches(entry.best_known, runs["misdir", seconds]["value"]) for entry, runs in results)
        overrun = max(runs["misdir", seconds]["seconds"] for _, runs in results) - seconds
        lines.append(
            f"- At {seconds} s it is above the best known value on {above}, and at most {1000 * overrun:.0f} ms late."
        )
    looseness = max(runs["misdir", 1]["bound"] / entry.lp_bound - 1 for entry, runs in results if entry.lp_bound)
    lines.append(f"- Its bound at 1 s is at most {100 * looseness:.2f}% above the LP bound.")
    return "\n".join(lines) + "\n"


def picture(results: list[tuple[Entry, Runs]]) -> bytes:
    """The mean share of the best value that any run found."""
    times = np.geomspace(0.02, 10.5, 120)
    figure, (whole, detail) = drawing.panels(1, 2, height=3.8)
    best = [max(entry.best_known, *(run["value"] for run in runs.values())) for entry, runs in results]

    def share(key: tuple[str, int], until: float) -> float:
        reached = (max((value for at, value in runs[key]["curve"] if at <= until), default=0) for _, runs in results)
        return statistics.mean(100 * value / top for value, top in zip(reached, best, strict=True))

    for axes in (whole, detail):
        for solver, style in [("misdir", "-"), ("HiGHS", "-."), ("CP-SAT", "--")]:
            axes.plot(
                times,
                [share((solver, 10), until) for until in times],
                style,
                color=COLOURS[solver],
                lw=2.2,
                label=solver,
            )
        axes.plot(
            [1, 10], [share(("CHILS", limit), np.inf) for limit in (1, 10)], "o:", color=COLOURS["CHILS"], label="CHILS"
        )
        stronger = statistics.mean(
            100 * entry.peers["chils_10s"] / top for (entry, _), top in zip(results, best, strict=True)
        )
        axes.plot(10, stronger, "D", color=COLOURS["CHILS"], markerfacecolor="white", label="CHILS, tuned reference")
        axes.set(xscale="log", xlabel="seconds", ylabel="mean share of the best value, %")
        drawing.plain_log_ticks(axes.xaxis)
    whole.set(ylim=(0, 103), title=f"{len(results)} files, two cores")
    detail.set(ylim=(96, 100.15), title="The top four percent")
    drawing.legend(figure)
    return drawing.image_bytes(figure, "png")


def main(instances: Path, out: Path) -> None:
    (out / "runs").mkdir(parents=True, exist_ok=True)
    results = [
        (entry, {key: stored_run(out / "runs", entry, *key) for key in RUNS})
        for entry in entries(instances)
        if entry.peers
    ]
    files.write_bytes(out / "peers.md", tables(results).encode())
    files.write_bytes(out / "peers.png", picture(results))
    print(tables(results))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else sys.exit(__doc__)
