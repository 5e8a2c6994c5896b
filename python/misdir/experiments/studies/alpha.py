"""The sweep of alpha behind Figure 2a."""

import polars as pl

from misdir.experiments import plots
from misdir.experiments.analysis import UNPROVEN, beats, by_seed, has_unproven, only
from misdir.experiments.claims import Claim
from misdir.experiments.plan import Plan
from misdir.experiments.runs import Run
from misdir.experiments.study import Findings, Picture, Study, Table
from misdir.output import drawing


def runs(plan: Plan) -> list[Run]:
    planned = []
    for instance in plan.small_instances():
        for ell in (2, 3, 4):
            sweep = (hundredths / 100 for hundredths in range(100, 201))
            planned += [plan.run(instance, "misdirect", f"l = {ell}", False, ell=ell, alpha=alpha) for alpha in sweep]
        planned += plan.reference(instance)
    return planned


def analyse(frame: pl.DataFrame) -> Findings:
    sweep = only(frame, *plots.ELLS)
    table = sweep.group_by("label", "alpha", maintain_order=True).agg(pl.mean("share"), UNPROVEN)
    figure, (axes,) = drawing.panels()
    plots.lines(axes, table, "alpha", "share", markevery=10)
    axes.axvline(1.71, color=drawing.GREY, linewidth=1, label="α = 1.71")
    axes.set(xlabel="α", ylabel="share of the optimum, %" + " †" * has_unproven(sweep))
    drawing.legend(figure)

    alpha, share, value = pl.col("alpha"), pl.col("share"), pl.col("value")
    larger = sweep.filter(pl.col("ell") >= 3).group_by("seed", "alpha").agg(share.mean())
    best_alpha = by_seed(larger, alpha.filter(share >= share.max() - 1e-9).mean())
    at_two = sweep.filter(ell=2).group_by("seed", "instance")
    pairs = at_two.agg(
        small=value.filter(alpha.is_between(1, 1.2, "right")).max(), usual=value.filter(alpha == 1.71).max()
    )
    wins = by_seed(pairs, 100 * beats("small", "usual").mean())
    return Findings(
        [Picture("alpha", "Mean share of the optimum as α goes from 1 to 2.", figure)],
        [Table("alpha", "Means by l and α", table)],
        [
            Claim(
                "Smaller α is best for l ≥ 3", "1.05; up to 1.2", "the α with the best mean share", best_alpha, high=1.2
            ),
            Claim("At l = 2, an α in (1, 1.2] beats 1.71 on some instances", "about 30%", "instances, %", wins, 20, 40),
        ],
    )


STUDY = Study(
    "alpha",
    "Figure 2a, continued: the choice of α",
    "Misdirect on the same instances, for each l with α from 1 to 2 in steps of 0.01.",
    runs,
    analyse,
)
