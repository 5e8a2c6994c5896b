"""The paper's future work: goods that come in several units."""

import itertools
from typing import NamedTuple

import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from misdir.experiments.judging import intervals
from misdir.experiments.reporting import plots
from misdir.experiments.reporting.analysis import CUT_SHORT, only, side_by_side
from misdir.experiments.running.instances import Instance
from misdir.experiments.running.plan import Plan
from misdir.experiments.running.runs import Run
from misdir.experiments.studies.study import Findings, Picture, Study, Table
from misdir.output import drawing

# For each family its parameters, and the most units of one good in a bid. A supply counts in those.
FAMILIES: dict[str, tuple[dict[str, int], int]] = {
    "uniform": ({}, 1),
    "decay": ({}, 1),
    "fujishima-uniform": ({}, 1),
    "stocks": ({"stock": 6}, 3),
}
GREEDY = ["greedy-1", "greedy-2", "greedy-3", "greedy-prices"]
ROUNDING = ["randround", "randround-repair"]
ALPHAS = {1.05: drawing.SAND, 1.2: drawing.OLIVE, 1.4: drawing.TEAL, 1.71: drawing.INDIGO, 2.0: drawing.WINE}
PLAIN_SEARCH = "α = 1"


class Size(NamedTuple):
    goods: int
    bids_a_supply: int
    supplies: int
    """How many: 1, 2, 4 and so on."""
    most_searched: int


SIZES = [Size(20, 30, 9, 16), Size(100, 200, 8, 4)]
QUICK_SIZES = [Size(20, 30, 3, 2)]


def runs(plan: Plan) -> list[Run]:
    planned = []
    for size in QUICK_SIZES if plan.quick else SIZES:
        for supply, (family, (parameters, units)) in itertools.product(
            (2**times for times in range(size.supplies)), FAMILIES.items()
        ):
            is_searched, name = supply <= size.most_searched, f"{family}, {size.goods} goods, supply {supply}"
            # The gains of the search are small, so they take more seeds.
            for seed in range(4 * len(plan.seeds)) if is_searched and not plan.quick else plan.seeds:
                shape = family, size.goods, size.bids_a_supply * supply
                instance = Instance.generated(
                    name, f"{size.goods} {supply}", seed, *shape, supply=units * supply, **parameters
                )
                planned += [plan.run(instance, each, timed=False) for each in [*GREEDY, "randround"]]
                planned.append(plan.run(instance, "randround", "randround-repair", False, repair=True))
                planned += [
                    plan.run(instance, "misdirect-nogreed", f"α = {alpha:g}", False, alpha=alpha)
                    for alpha in [1.0, *ALPHAS] * is_searched
                ]
    return planned


def _estimates(cases: pl.DataFrame, figures: dict[str, pl.Expr], error: float) -> pl.DataFrame:
    """A row for each label, size and supply. One sample is a seed's figure over all families."""
    rows = []
    for label, figure in figures.items():
        for (group,), own in cases.group_by("group", maintain_order=True):
            samples = own.group_by("seed").agg(figure=figure)["figure"]
            estimate = intervals.of_mean(intervals.finite(samples), error)
            rows.append((label, *map(int, group.split()), *estimate, len(samples)))
    kinds = [pl.String, pl.Int64, pl.Int64, pl.Float64, pl.Float64, pl.Float64, pl.Int64]
    names = ["label", "goods", "supply", "mean", "lower", "upper", "seeds"]
    return pl.DataFrame(rows, list(zip(names, kinds, strict=True)), orient="row").sort("goods", maintain_order=True)


def analyse(frame: pl.DataFrame) -> Findings:
    frame = frame.with_columns(share=100 * pl.col("value") / pl.min("upper_bound").over("instance_key"))
    searches = {label: 100 * (pl.col(label) / pl.col(PLAIN_SEARCH) - 1).mean() for label in _labels()}
    values = side_by_side(frame, "value", PLAIN_SEARCH, *searches)
    gains = _estimates(values, searches, intervals.USUAL_ERROR / len(ALPHAS))
    shares = side_by_side(frame, "share", *GREEDY, *ROUNDING)
    differences = {
        f"{rounding} less {greedy}": (pl.col(rounding) - pl.col(greedy)).mean()
        for rounding in ROUNDING
        for greedy in GREEDY
    }
    leads = _estimates(shares, differences, intervals.USUAL_ERROR)
    group = pl.col("group").str.split(" ").cast(pl.List(pl.Int64)).list
    means = frame.group_by("label", goods=group.first(), supply=group.last(), maintain_order=True).agg(
        pl.mean("share"), CUT_SHORT, ms=1000 * pl.mean("seconds")
    )
    caption = "Left: the share of the LP bound. Right: the gain of each α over α = 1, with its interval."
    return Findings(
        [Picture("multi-unit", caption, _picture(means, gains))],
        [
            Table("multi-unit", "Mean share of the LP bound, %", means),
            Table("multi-unit-alpha", "Gain over α = 1, %; a supply's five intervals hold together at 95%", gains),
            Table("multi-unit-rounding", "Rounding less greedy, points of the LP bound, with 95% intervals", leads),
        ],
        answers=[
            *map(_on_misdirection, gains.partition_by("goods", "supply")),
            *map(_on_rounding, leads.partition_by("goods", "label")),
        ],
    )


def _labels() -> list[str]:
    return [f"α = {alpha:g}" for alpha in ALPHAS]


def _estimate(row: pl.DataFrame) -> intervals.Estimate:
    return intervals.Estimate(*row.select("mean", "lower", "upper").row(0))


def _on_misdirection(gains: pl.DataFrame) -> str:
    helping, best = gains.filter(pl.col("lower") > 0)["label"], gains.sort("mean", descending=True).head(1)
    papers = _estimate(gains.filter(label="α = 1.71"))
    verdict = f"helps at {', '.join(helping)}" if len(helping) else "is not shown to help"
    return (
        f"On {gains['goods'][0]} goods with a supply of {gains['supply'][0]}, misdirection {verdict}. "
        f"The best, {best['label'][0]}, gains {_estimate(best)}%; α = 1.71 gains {papers}%."
    )


def _on_rounding(leads: pl.DataFrame) -> str:
    rounding, greedy = leads["label"][0].split(" less ")
    rounding = f"On {leads['goods'][0]} goods, {rounding}"
    ahead = leads.filter((pl.col("lower") > 0).fill_null(False).cum_min(reverse=True))
    if ahead.is_empty():
        last = leads.tail(1)
        return f"{rounding} has not overtaken {greedy} at a supply of {last['supply'][0]}: {_estimate(last)} points."
    return (
        f"{rounding} is ahead of {greedy} from a supply of {ahead['supply'][0]} on, there by {_estimate(ahead)} points."
    )


def _picture(means: pl.DataFrame, gains: pl.DataFrame) -> Figure:
    sizes = means["goods"].unique().sort()
    figure, panels = drawing.panels(len(sizes), 2, height=0.8 + 3.4 * len(sizes))
    for goods, quality, gain in zip(sizes, panels[::2], panels[1::2], strict=True):
        _draw(quality, gain, means.filter(goods=goods), gains.filter(goods=goods))
    drawing.legend(figure, 6)
    return figure


def _draw(quality: Axes, gain: Axes, means: pl.DataFrame, gains: pl.DataFrame) -> None:
    plots.lines(quality, only(means, *GREEDY, *ROUNDING), "supply", "share")
    searched = only(means, "α = 1.71").with_columns(label=pl.lit("misdirect-nogreed"))
    plots.lines(quality, searched, "supply", "share")
    for place, (label, colour) in enumerate(zip(_labels(), ALPHAS.values(), strict=True)):
        own = gains.filter(label=label).fill_null(float("nan"))
        beside, errors = own["supply"] * 1.06 ** (place - 2), own["upper"] - own["mean"]
        gain.errorbar(beside, own["mean"], errors.to_numpy(), color=colour, marker=".", elinewidth=0.8, label=label)
    gain.axhline(0, color="black", linewidth=0.8)
    _by_supply(quality, means, "share of the LP bound, %")
    _by_supply(gain, gains, "gain over α = 1, %")


def _by_supply(axes: Axes, table: pl.DataFrame, measure: str) -> None:
    supplies = table["supply"].unique().to_list()
    axes.set(xscale="log", title=f"{table['goods'][0]} goods", xlabel="supply", ylabel=measure)
    axes.set_xticks(supplies, map(str, supplies))
    axes.minorticks_off()


STUDY = Study(
    "multi-unit",
    "The paper's future work: several units of each good",
    "The paper's algorithms, carried over to quantities. The bids grow with the supply, so that competition stays the "
    "same: 30 for each unit on 20 goods, and 200 on 100 goods. Three families are the paper's; in the fourth, stocks, "
    "a bid wants up to three units of a good, and the supply counts in threes. The search is Misdirect-noGreed at "
    "l = 2.",
    runs,
    analyse,
)
