"""All algorithms on the user's own instances."""

import polars as pl

from misdir.experiments.reporting import plots
from misdir.experiments.reporting.analysis import summary
from misdir.experiments.studies.study import Findings, Picture, Study, Table

MOST_DRAWN = 25


def analyse(frame: pl.DataFrame) -> Findings:
    table, overall = summary(frame, "instance", "label"), summary(frame, "group", "label")
    drawn = (table, "instance") if table["instance"].n_unique() <= MOST_DRAWN else (overall, "group")
    return Findings(
        [Picture("own", "Quality and time on your instances.", plots.share_and_time(*drawn))],
        [Table("own-overall", "Means over all", overall.drop("group")), Table("own", "By instance", table)],
    )


STUDY = Study(
    "own",
    "Your own instances",
    "Every algorithm on the instances given with --instances.",
    lambda plan: plan.every_algorithm(list(plan.own)),
    analyse,
)
