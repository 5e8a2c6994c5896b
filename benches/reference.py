"""The table of reference values that comes with a folder of benchmark files."""

import csv
from dataclasses import dataclass
from pathlib import Path

PEERS = ("highs_10s", "cpsat_10s", "chils_10s")


@dataclass(frozen=True)
class Entry:
    path: Path
    best_known: float
    lp_bound: float | None
    peers: dict[str, float]
    """Empty for a file outside the peer suite."""

    @property
    def name(self) -> str:
        return self.path.name.split(".")[0]


def entries(folder: Path) -> list[Entry]:
    return [
        Entry(
            folder / row["file"],
            float(row["best_known"]),
            float(row["lp_bound"]) if row["lp_bound"] else None,
            {peer: float(row[peer]) for peer in PEERS if row[peer]},
        )
        for row in csv.DictReader((folder / "reference.tsv").read_text().splitlines(), delimiter="\t")
    ]


def reaches(value: float, target: float) -> bool:
    return value >= target * (1 - 1e-9)
