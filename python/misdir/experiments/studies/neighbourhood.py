"""Figure 2a: larger neighbourhoods."""

import polars as pl

from misdir.experiments import plots
from misdir.experiments.analysis import beats, by_seed, only, side_by_side, summary
from misdir.experiments.claims import Claim
from misdir.experiments.plan import Plan
from misdir.experiments.runs import Run
from misdir.experiments.study import Findings, Picture, Study, Table
from misdir.output import drawing


def runs(plan: Plan) -> list[Run]:
    return [
        run
        for instance in plan.small_instances()
        for run in [*(plan.with_ell(instance, ell) for ell in (2, 3, 4)), *plan.reference(instance)]
    ]


def analyse(frame: pl.DataFrame) -> Findings:
    table = summary(only(frame, *plots.ELLS), "instance", "label")
    figure, (axes,) = drawing.panels(height=4.5)
    plots.dots(axes, table, "instance", "share", "share of the optimum, %")
    drawing.legend(figure)

    # As in the paper, an instance on which l = 2 is optimal has nothing to show.
    open_cases = side_by_side(frame, "value", "l = 2", "l = 4", "optimal").filter(beats("optimal", "l = 2"))
    gain = by_seed(open_cases, 100 * (pl.col("l = 4") / pl.col("l = 2") - 1).mean())
    measure = "gain of l = 4 over l = 2 where that is not optimal, %"
    return Findings(
        [Picture("fig2a", "Misdirect at l = 2, 3 and 4.", figure)],
        [Table("fig2a", "Means by instance and l", table)],
        [Claim("Larger l gains 1 to 10%", "1 to 10%", measure, gain, 1, 10)],
    )


STUDY = Study(
    "fig2a",
    "Figure 2a: larger neighbourhoods",
    "Misdirect on small de Vries/Vohra instances, with the paper's α: 1.71 for l = 2, and 1.05 for l = 3 and 4.",
    runs,
    analyse,
)
