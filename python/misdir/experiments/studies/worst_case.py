"""The paper's future work: could a larger l have a better ratio?"""

import itertools
import json

import polars as pl

from misdir.experiments.reporting import plots
from misdir.experiments.running.plan import Plan
from misdir.experiments.running.runs import Instance, Run
from misdir.experiments.studies.study import Findings, Picture, Study, Table
from misdir.experiments.worst_case.traps import Trap
from misdir.output import drawing

PAPERS_ALPHA = 1.71
ALPHAS = {1.05: drawing.SAND, PAPERS_ALPHA: drawing.INDIGO, 2.0: drawing.TEAL}
MOST_SEEDS = 2


def runs(plan: Plan) -> list[Run]:
    sizes, moves = ([1, 3], 1000) if plan.quick else ([1, 4, 6, 8, 10], 40_000)
    planned = []
    for d, ell, alpha, winners, seed in itertools.product((3, 4), (2, 3, 4), ALPHAS, sizes, plan.seeds[:MOST_SEEDS]):
        source = {"trap": Trap(winners, d, ell, alpha, moves, seed)._asdict()}
        instance = Instance(f"{winners} winners", "trap", str(d), seed, source)
        planned.append(plan.run(instance, "misdirect-nogreed", timed=False, ell=ell, alpha=alpha))
    return planned


def analyse(frame: pl.DataFrame) -> Findings:
    found = []
    for run in frame.iter_rows(named=True):
        bids = json.loads(run["listing"])
        rivals, winners = (sum(int(bid["value"]) for bid in bids if bid["wins"] == wins) for wins in (False, True))
        cell = {"d": int(run["group"]), "ell": run["ell"], "alpha": run["alpha"]}
        found.append(cell | {"at_least": 1000 * rivals // winners / 1000, "bids": len(bids), "listing": bids})
    worst = pl.DataFrame(found).sort("at_least", "bids", descending=[True, False], maintain_order=True)
    worst = worst.unique(["d", "ell", "alpha"], keep="first").sort("d", "alpha", "ell")
    proved = pl.when(pl.col("alpha") == PAPERS_ALPHA).then(2 * pl.col("d") / 3)
    table = worst.select("d", "alpha", "ell", "at_least", proved.alias("proved_at_most"), "bids")
    auctions = worst.select("d", "alpha", "ell", "listing").explode("listing").unnest("listing")

    figure, panels = drawing.panels(1, 2, height=3.8)
    for axes, (d, own) in zip(panels, ((d, table.filter(d=d)) for d in (3, 4)), strict=True):
        for alpha, colour in ALPHAS.items():
            labelled = own.filter(alpha=alpha).with_columns(label=pl.lit(f"found at α = {alpha:g}"))
            plots.lines(axes, labelled, "ell", "at_least", color=colour, marker="o")
        axes.axhline(2 * d / 3, color="black", linestyle="--", linewidth=1, label="proved at α = 1.71")
        axes.set(title=f"d = {d}", xlabel="l", ylabel="optimum over local optimum", xticks=[2, 3, 4])
    drawing.legend(figure)
    answers = [
        f"For d = {d} and α = 1.71, no proof can give less than "
        + ", ".join(f"{ratio:.3f} at l = {ell}" for ell, ratio in own.select("ell", "at_least").rows())
        + f". The proved ratio is {2 * d / 3:.3f}."
        for (d,), own in table.filter(alpha=PAPERS_ALPHA).group_by("d", maintain_order=True)
    ]
    return Findings(
        [Picture("worst-case", "The worst ratios found. They bound the true ones from below.", figure)],
        [
            Table("worst-case", "Lower bounds on the ratio", table),
            Table("worst-case-auctions", "The auctions; those bids win that make up the local optimum", auctions),
        ],
        answers=answers,
    )


STUDY = Study(
    "worst-case",
    "The paper's future work: the ratio at larger l",
    "Annealing looks for auctions of up to ten winners in which a local optimum is as poor as possible. Each find has "
    "whole values, and all its exchanges are checked in whole numbers. Misdirect-noGreed is then run on it. Larger "
    "auctions may be worse still, so a gap to the proved ratio is room for a better proof, and no promise of one.",
    runs,
    analyse,
)
