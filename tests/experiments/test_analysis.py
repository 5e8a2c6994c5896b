import math

import polars as pl
import pytest

from misdir.experiments.judging.claims import Claim
from misdir.experiments.reporting import plots
from misdir.experiments.reporting.analysis import frame_of, summary
from misdir.experiments.running.instances import Instance
from misdir.experiments.running.runs import Run
from misdir.experiments.studies.misdirection import MISDIRECTED, STANDARD, splits
from misdir.output import drawing


@pytest.mark.parametrize(
    ("figures", "low", "high", "verdict"),
    [
        ([9, 10, 11], 7.5, 12.5, "holds"),
        ([9, 10, 11], 7.6, math.inf, "inconclusive"),
        ([9, 10, 11], 12.4, math.inf, "inconclusive"),
        ([9, 10, 11], 12.5, math.inf, "does not hold"),
        ([9, 10, 11], -math.inf, 7.5, "does not hold"),
        ([10, None, math.inf], 0, 20, "inconclusive"),
    ],
)
def test_verdicts_follow_students_interval(figures, low, high, verdict):
    # The interval of 9, 10 and 11 is 10 +- 4.303 / sqrt(3), or 7.516 to 12.484.
    assert Claim("", "", "", pl.Series(figures, dtype=pl.Float64), low, high).judged()["verdict"] == verdict


def test_a_split_counts_only_if_the_misdirected_curve_falls_right_there():
    standard = [[1.0, 2, 3], [1.0, 2], [1.0, 2, 3], [1.0, 2, 3]]
    misdirected = [[1.0, 2, 1.5, 4], [1.0, 2, 1.5], [1.0, 2.5, 2], [1.0, 2, 3]]
    found = splits(pl.DataFrame({STANDARD: standard, MISDIRECTED: misdirected}, strict=False))
    assert found.select("split", "drop_at_split").rows() == [(2, True), (2, True), (1, False), (None, False)]


def test_a_ratio_against_an_unproven_optimum_is_marked():
    finished = [
        (Run(Instance.named(name, 0), label, label), {"value": value, "status": status, "seconds": 1.0})
        for name, end in [("uni", "optimal"), ("bin", "time_limit")]
        for label, value, status in [("greedy-1", 8.0, "feasible"), ("optimal", 10.0, end)]
    ]
    table = summary(frame_of(finished).filter(label="greedy-1"), "instance")
    assert table.select("instance", "ratio", "unproven").rows() == [("uni", 1.25, ""), ("bin", 1.25, "†")]


def test_a_performance_profile_counts_each_run_at_its_factor_and_a_failed_run_never():
    frame = pl.DataFrame({"label": ["mine"] * 4, "ratio": [1.5, 1.0, None, 2.0]})
    _, (axes,) = drawing.panels()
    plots.performance_profile(axes, frame, "ratio", "")
    (line,) = axes.lines
    assert line.get_xydata()[:4].tolist() == [[1, 0], [1, 25], [1.5, 50], [2, 75]] and line.get_ydata()[-1] == 75
