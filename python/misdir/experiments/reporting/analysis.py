"""The table of runs that every study starts from, and the steps that they share."""

from typing import Any

import polars as pl

from misdir.experiments.running.plan import PROOF
from misdir.experiments.running.runs import Record, Run

SCHEMA: dict[str, Any] = {
    **dict.fromkeys(["instance", "family", "group", "instance_key", "label", "algorithm", "status"], pl.String),
    **dict.fromkeys(["seed", "draw", "goods", "bids", "d", "ell", "k", "exchanges"], pl.Int64),
    **dict.fromkeys(["alpha", "value", "upper_bound", "seconds"], pl.Float64),
    **dict.fromkeys(["lp_seconds", "rounding_seconds", "highs_seconds"], pl.Float64),
    "curve": pl.List(pl.Float64),
    "listing": pl.String,
}

UNPROVEN = pl.when(pl.col("proven").all()).then(pl.lit("")).otherwise(pl.lit("†")).alias("unproven")
CUT_SHORT = (pl.col("status") == "time_limit").sum().alias("cut_short")


def frame_of(finished: list[tuple[Run, Record]]) -> pl.DataFrame:
    """A row a run. `best` is the best value on its instance, and `proven` says whether that is the optimum."""
    rows = (
        {"instance": run.instance.name, "family": run.instance.family, "group": run.instance.group}
        | {"instance_key": run.instance.key, "seed": run.instance.seed, "label": run.label, "algorithm": run.algorithm}
        | {"draw": run.instance.source.get("seed")}
        | run.options
        | record
        for run, record in finished
    )
    frame = pl.DataFrame([[row.get(name) for name in SCHEMA] for row in rows], SCHEMA, orient="row")
    value, best = pl.col("value"), pl.col("best")
    return (
        frame.with_columns(
            best=value.max().over("instance_key"), proven=(pl.col("status") == "optimal").any().over("instance_key")
        )
        .filter(pl.col("label") != PROOF)
        .with_columns(
            ratio=pl.when(value > 0).then(best / value).when(best == 0).then(1.0),
            share=pl.when(best > 0).then(100 * (value / best)).otherwise(100.0),
        )
    )


def only(frame: pl.DataFrame, *labels: str) -> pl.DataFrame:
    return frame.filter(pl.col("label").is_in(labels))


def summary(frame: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Mean quality and time for each combination of the keys."""
    return frame.group_by(keys, maintain_order=True).agg(
        pl.mean("ratio"),
        pl.mean("share"),
        UNPROVEN,
        (1000 * pl.mean("seconds")).alias("ms"),
        pl.len().alias("runs"),
        CUT_SHORT,
    )


def side_by_side(frame: pl.DataFrame, column: str, *labels: str) -> pl.DataFrame:
    """A row for each instance on which all these labels ran, and for each label a copy of `column`."""
    columns = {label: pl.col(column).filter(pl.col("label") == label).first() for label in labels}
    keys = "instance", "family", "group", "seed"
    return frame.group_by(keys, maintain_order=True).agg(**columns).drop_nulls(labels)


def by_seed(frame: pl.DataFrame, figure: pl.Expr) -> pl.Series:
    return frame.group_by("seed").agg(figure.alias("figure")).sort("seed")["figure"]


def figure_of(frame: pl.DataFrame, figure: pl.Expr) -> float | None:
    found: float | None = frame.select(figure).item()
    return found


def has_unproven(frame: pl.DataFrame) -> bool:
    return not frame["proven"].all()


def beats(a: str, b: str) -> pl.Expr:
    """Whether one column exceeds another by more than rounding."""
    return pl.col(a) > pl.col(b) * (1 + 1e-9)
