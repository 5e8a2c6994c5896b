"""Figure 7: what the greedy start is worth."""

import polars as pl

from misdir.experiments import plots
from misdir.experiments.analysis import by_seed, has_unproven, only, side_by_side, summary
from misdir.experiments.claims import Claim
from misdir.experiments.plan import Plan
from misdir.experiments.runs import Run
from misdir.experiments.study import Findings, Picture, Study, Table
from misdir.output import drawing

COMPARED = WITH, WITHOUT, _ = "misdirect", "misdirect-nogreed", "greedy-2"


def runs(plan: Plan) -> list[Run]:
    return [
        run
        for instance in plan.paper_instances()
        for run in [*(plan.run(instance, name) for name in COMPARED), *plan.reference(instance)]
    ]


def analyse(frame: pl.DataFrame) -> Findings:
    table = summary(only(frame, *COMPARED), "family", "label")
    figure, (quality, time) = drawing.panels(1, 2, height=5, sharey=True)
    plots.dots(quality, table, "family", "ratio", "mean ratio (1 is optimal)", log=True)
    plots.dots(time, table, "family", "ms", "mean time, ms", log=True)
    drawing.legend(figure)

    gain = by_seed(side_by_side(frame, "share", WITH, WITHOUT), (pl.col(WITH) - pl.col(WITHOUT)).mean())
    time_taken = by_seed(side_by_side(frame, "seconds", WITH, WITHOUT), (pl.col(WITH) / pl.col(WITHOUT)).median())
    return Findings(
        [Picture("fig7", "Misdirect with and without its greedy start, and that start alone.", figure)],
        [Table("fig7", "Means by family", table)],
        [
            Claim(
                "The greedy start matters little for quality",
                "not much better",
                "gain in share, points",
                gain,
                -1,
                1,
                has_unproven(frame),
            ),
            Claim(
                "The greedy start matters little for time",
                "not much different",
                "median time with it over time without",
                time_taken,
                0.5,
                2,
            ),
        ],
    )


STUDY = Study("fig7", "Figure 7: the greedy start", "Misdirect starts from the packing of Greedy-2.", runs, analyse)
