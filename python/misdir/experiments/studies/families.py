"""Figure 2b: all algorithms, by family."""

import polars as pl

from misdir.experiments import plots
from misdir.experiments.analysis import beats, by_seed, has_unproven, side_by_side, summary
from misdir.experiments.claims import Claim
from misdir.experiments.study import Findings, Picture, Study, Table
from misdir.output import drawing

RIVALS = ["greedy-1", "greedy-2", "greedy-3", "randround"]


def analyse(frame: pl.DataFrame) -> Findings:
    groups, families = summary(frame, "group", "label"), summary(frame, "family", "label")
    pictures = []
    for name, table, row, height in [("fig2b", groups, "group", 4.5), ("fig2b-families", families, "family", 10)]:
        figure, (whole, detail) = drawing.panels(1, 2, height=height, sharey=True)
        plots.dots(whole, table, row, "ratio", "mean ratio (1 is optimal)", log=True)
        plots.dots(detail, table, row, "share", "mean share of the optimum, %")
        drawing.legend(figure)
        pictures.append(Picture(name, f"Mean ratio of each algorithm by {row}.", figure))
    tables = [Table("fig2b", "Means by group", groups), Table("fig2b-families", "Means by family", families)]
    return Findings(pictures, tables, _claims(frame))


def _claims(frame: pl.DataFrame) -> list[Claim]:
    shares, unproven = side_by_side(frame, "share", "misdirect", *RIVALS), has_unproven(frame)
    first, third, misdirect = pl.col("greedy-1"), pl.col("greedy-3"), pl.col("misdirect")
    rounding_gap = by_seed(shares, (first - pl.col("randround")).mean())
    lead = by_seed(shares, misdirect.mean() - pl.max_horizontal(pl.mean(name) for name in RIVALS))
    first_lead = by_seed(shares, (first - third).mean())
    first_no_worse = by_seed(shares, 100 * (first >= third * (1 - 0.0002)).mean())
    worst = by_seed(shares, 100 * (misdirect / first - 1).max())
    first_best = by_seed(
        shares, 100 * (~pl.any_horizontal(beats(name, "greedy-1") for name in ["misdirect", *RIVALS])).mean()
    )
    return [
        Claim(
            "RandRound is much worse",
            "much worse",
            "Greedy-1's share less RandRound's, points",
            rounding_gap,
            10,
            unproven=unproven,
        ),
        Claim(
            "Misdirect is best",
            "best",
            "its mean share less the best of greedy and RandRound, points",
            lead,
            0,
            unproven=unproven,
        ),
        Claim(
            "Greedy-1 beats Greedy-3 on average",
            "always",
            "difference in share, points",
            first_lead,
            0,
            unproven=unproven,
        ),
        Claim(
            "Greedy-1 beats Greedy-3 almost always",
            "but for 0.02%",
            "instances where it is no more than 0.02% behind, %",
            first_no_worse,
            95,
        ),
        Claim("Greedy-1 is within 8% of Misdirect", "on all instances", "its worst shortfall, %", worst, high=8),
        Claim(
            "Greedy-1 is mostly the best",
            "most instances",
            "instances where none of the paper's algorithms beats it, %",
            first_best,
            50,
        ),
    ]


STUDY = Study(
    "fig2b",
    "Figure 2b: all algorithms by family",
    "Every algorithm on the paper's mix of instances. RandRound draws a bid with probability x/λ, with λ set for three "
    "expected clashes a round; the paper names no λ. randround-repair is our addition.",
    lambda plan: plan.every_algorithm(plan.paper_instances()),
    analyse,
)
