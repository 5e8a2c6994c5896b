"""Compares algorithms on the same instances: means and differences with intervals, and performance profiles."""

import polars as pl
from matplotlib.figure import Figure

from misdir.experiments.judging import intervals
from misdir.experiments.reporting import plots
from misdir.experiments.reporting.analysis import summary
from misdir.output import drawing

# Below this, differences in time are noise, so the profile of times counts a shorter run as this long.
SHORTEST_SECONDS = 1e-4


def means(frame: pl.DataFrame) -> pl.DataFrame:
    """The `summary` by label, with the 95% interval of each mean share."""
    estimates = [_over_seeds(own, "share") for own in frame.partition_by("label")]
    table = summary(frame, "label")
    ends = {f"share_{end}": [getattr(each, end) for each in estimates] for end in ("lower", "upper")}
    table = table.with_columns(pl.Series(name, figures, pl.Float64) for name, figures in ends.items())
    return table.select("label", "share", *ends, pl.exclude("label", "share", *ends))


def differences(frame: pl.DataFrame, baseline: str) -> pl.DataFrame:
    """For each other label: its share less the baseline's on the same instance and seed, and how often it is ahead.

    The instances differ far more than the algorithms do, so these intervals are much narrower than those of the means.
    """
    of_baseline = frame.filter(label=baseline).select("instance", "seed", of_baseline="share")
    pairs = frame.filter(pl.col("label") != baseline).join(of_baseline, ["instance", "seed"], maintain_order="left")
    pairs = pairs.with_columns(difference=pl.col("share") - pl.col("of_baseline")).drop_nulls("difference")
    rows = []
    for own in pairs.partition_by("label"):
        better, worse = int((own["difference"] > 1e-7).sum()), int((own["difference"] < -1e-7).sum())
        rows.append((own["label"][0], *_over_seeds(own, "difference"), better, own.height - better - worse, worse))
    figures, counts = ["difference", "lower", "upper"], ["better", "equal", "worse"]
    schema = [("label", pl.String), *((name, pl.Float64) for name in figures), *((name, pl.Int64) for name in counts)]
    return pl.DataFrame(rows, schema, orient="row")


def _over_seeds(frame: pl.DataFrame, column: str) -> intervals.Estimate:
    """The mean over all runs. Its interval takes each seed's mean as one sample."""
    by_seed = intervals.of_mean(intervals.finite(frame.group_by("seed").agg(pl.mean(column))[column]))
    mean: float | None = frame.select(pl.mean(column)).item()
    # The seeds differ in size if some runs have failed, or if files ran with one seed alone.
    return by_seed if frame.drop_nulls(column)["seed"].unique_counts().n_unique() == 1 else intervals.Estimate(mean)


def profiles(frame: pl.DataFrame) -> Figure:
    """Performance profiles of quality and of time."""
    seconds = pl.when(pl.col("value").is_not_null()).then(pl.col("seconds").clip(SHORTEST_SECONDS))
    frame = frame.with_columns(slowdown=seconds / seconds.min().over("instance", "seed"))
    figure, (quality, time) = drawing.panels(1, 2, height=4.2, sharey=True)
    plots.performance_profile(quality, frame, "ratio", "within this factor of the best known value")
    plots.performance_profile(time, frame, "slowdown", "within this factor of the shortest time")
    drawing.legend(figure)
    return figure
