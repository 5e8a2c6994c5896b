"""Figure 7: what the greedy start is worth."""

import polars as pl

from misdir.experiments.reporting import plots
from misdir.experiments.reporting.analysis import figure_of, only, side_by_side, summary
from misdir.experiments.judging.claims import Claim
from misdir.experiments.running.plan import Plan
from misdir.experiments.running.runs import Run
from misdir.experiments.studies.study import Findings, Picture, Study, Table
from misdir.experiments.judging.trials import Trial
from misdir.output import drawing

COMPARED = WITH, WITHOUT, _ = "misdirect", "misdirect-nogreed", "greedy-2"


def runs(plan: Plan) -> list[Run]:
    return plan.on_paper_instances(*COMPARED, optima=True)


def analyse(frame: pl.DataFrame) -> Findings:
    table = summary(only(frame, *COMPARED), "family", "label")
    figure, (quality, time) = drawing.panels(1, 2, height=5, sharey=True)
    plots.dots(quality, table, "family", "ratio", "mean ratio (1 is optimal)", log=True)
    plots.dots(time, table, "family", "ms", "mean time, ms", log=True)
    drawing.legend(figure)
    return Findings(
        [Picture("fig7", "Misdirect with and without its greedy start, and that start alone.", figure)],
        [Table("fig7", "Means by family", table)],
    )


TRIALS = (
    Trial(
        Claim(
            "The greedy start matters little for quality", "not much better", "gain in share, points", low=-1, high=1
        ),
        lambda plan: plan.on_paper_instances(WITH, WITHOUT, optima=True),
        lambda frame: figure_of(side_by_side(frame, "share", WITH, WITHOUT), (pl.col(WITH) - pl.col(WITHOUT)).mean()),
        uses_optima=True,
    ),
    Trial(
        Claim(
            "The greedy start matters little for time",
            "not much different",
            "median time with it over time without",
            low=0.5,
            high=2,
            kind="ratio",
        ),
        lambda plan: plan.on_paper_instances(WITH, WITHOUT),
        lambda frame: figure_of(
            side_by_side(frame, "seconds", WITH, WITHOUT), (pl.col(WITH) / pl.col(WITHOUT)).median()
        ),
    ),
)

STUDY = Study(
    "fig7", "Figure 7: the greedy start", "Misdirect starts from the packing of Greedy-2.", runs, analyse, TRIALS
)
