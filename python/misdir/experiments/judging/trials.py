"""Puts claims to the test: more seeds while one is open, other choices, and where it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from misdir.experiments.judging import intervals
from misdir.experiments.judging.choices import CHOICES, Choice
from misdir.experiments.judging.claims import DEPENDS, FAILS, HOLDS, OPEN, Claim
from misdir.experiments.reporting.analysis import frame_of, has_unproven, own_times
from misdir.experiments.running.plan import Look, Plan
from misdir.experiments.running.runs import Record, Run

Row = dict[str, Any]
NOT_JUDGED = "not judged"
# The other choices multiply the runs of a claim, so they stop at this many seeds.
MOST_SEEDS_FOR_CHOICES = 18
# A seed is a study of the paper's size. A claim that fails is repeated on this many, to see how often it looks true.
REPLICATIONS = 100


@dataclass(frozen=True, eq=False)
class Trial:
    claim: Claim
    runs: Callable[[Plan], list[Run]]
    """Only those that the figure needs, since they may be wanted for many seeds."""
    figure: Callable[[pl.DataFrame], float | None]
    """From the runs of one seed, or of a part of it."""
    uses_optima: bool = False
    choices: tuple[Choice, ...] = CHOICES

    def variants(self, plan: Plan) -> dict[Choice | None, list[Run]]:
        """Its runs as they are, and under each choice that changes any."""
        usual = self.runs(plan)
        first = [run for run in usual if run.instance.seed < MOST_SEEDS_FOR_CHOICES]
        others = {choice: list(map(choice.made, first)) for choice in (() if plan.quick else self.choices)}
        return {None: usual, **{choice: runs for choice, runs in others.items() if runs != first}}

    def figures(self, frame: pl.DataFrame) -> pl.Series:
        return pl.Series([self.figure(seed) for seed in frame.partition_by("seed")], dtype=pl.Float64)

    def judged(self, frame: pl.DataFrame, error: float) -> Row:
        claim = replace(self.claim, by_seed=self.figures(frame), unproven=self.uses_optima and has_unproven(frame))
        return claim.judged(error, frame["instance"].n_unique())


@dataclass(frozen=True)
class Verdict:
    row: Row
    alternatives: list[Row]
    """The same under other choices, on the same seeds."""
    families: list[Row]
    """If the claim fails: its figure on each family."""
    example: Row | None
    """If the claim fails: the instance with the fewest bids on which it does."""
    keys: set[str]
    """Those of its runs."""
    replication: Row | None = None
    """If the claim fails: how often a study of the paper's size would have seen what the paper saw."""


def settle(trials: list[Trial], plan: Plan, finish: Callable[[list[Run]], dict[str, Record]]) -> dict[Trial, Verdict]:
    """Goes from look to look while a claim is open. `finish` carries out runs, and returns all records."""
    verdicts: dict[Trial, Verdict] = {}
    records: dict[str, Record] = {}
    for look in plan.looks:
        variants = {trial: trial.variants(plan.at(look)) for trial in trials}
        records = finish([run for own in variants.values() for runs in own.values() for run in runs])
        verdicts |= {trial: _verdict(trial, variants[trial], records, look, plan.quick) for trial in trials}
        # Where runs fail, more seeds would only fail as well.
        trials = [
            each for each in trials if _needs_more_seeds(verdicts[each], look) and verdicts[each].keys <= records.keys()
        ]
        if not trials:
            break
    many = replace(plan, seeds=range(REPLICATIONS)) if plan.is_sequential else plan
    failing = {trial: trial.runs(many) for trial, verdict in verdicts.items() if verdict.row["verdict"] == FAILS}
    if failing and plan.is_sequential:
        records = finish([run for runs in failing.values() for run in runs])
    return verdicts | {trial: _replicated(trial, verdicts[trial], runs, records) for trial, runs in failing.items()}


def _needs_more_seeds(verdict: Verdict, look: Look) -> bool:
    """An open claim does. So does a failing one that might yet hold under another choice, up to the choices' limit."""
    is_choice_open = any(each["verdict"] == OPEN for each in verdict.alternatives)
    may_depend = verdict.row["verdict"] == FAILS and is_choice_open and look.seeds < MOST_SEEDS_FOR_CHOICES
    return verdict.row["verdict"] == OPEN or may_depend


def _frame(runs: list[Run], records: dict[str, Record]) -> pl.DataFrame:
    return frame_of([(run, records[run.key]) for run in runs if run.key in records])


def _replicated(trial: Trial, verdict: Verdict, runs: list[Run], records: dict[str, Record]) -> Verdict:
    """Adds how often a single study of the paper's size sees a figure in the claimed range, and the nearest figure."""
    claim, figures = trial.claim, intervals.finite(trial.figures(_frame(runs, records)))
    distances = np.maximum(claim.low - figures, figures - claim.high)
    replication = {
        "claim": claim.text,
        "studies": len(figures),
        "that_see_it": int((distances <= 0).sum()),
        "percent": str(intervals.of_share(100.0 * (distances <= 0), 1)),
        "nearest": intervals.short(figures[distances.argmin()]),
    }
    return replace(verdict, replication=replication, keys=verdict.keys | {run.key for run in runs})


def _verdict(
    trial: Trial, variants: dict[Choice | None, list[Run]], records: dict[str, Record], look: Look, quick: bool
) -> Verdict:
    usual = _frame(variants[None], records)
    row = trial.judged(usual, look.error)
    others = {choice: trial.judged(_frame(runs, records), look.error) for choice, runs in variants.items() if choice}
    alternatives = [
        {"claim": row["claim"], "choice": str(choice), **{name: other[name] for name in ("ours", "seeds", "verdict")}}
        for choice, other in others.items()
    ]
    row["under_other_choices"] = _survival(row["verdict"], alternatives)
    row["depends_on"] = ", ".join(_deciding_choices(trial.claim, row, others))
    if quick or row["depends_on"]:
        row["verdict"] = NOT_JUDGED if quick else DEPENDS
    keys = {run.key for runs in variants.values() for run in runs}
    if row["verdict"] != FAILS:
        return Verdict(row, alternatives, [], None, keys)
    claim = trial.claim

    def misses(figure: float | None) -> bool:
        """On the same side as the whole."""
        return figure is not None and (figure < claim.low if row["mean"] < claim.low else figure > claim.high)

    return Verdict(row, alternatives, _families(trial, usual, look, misses), _example(trial, usual, misses), keys)


def _deciding_choices(claim: Claim, usual: Row, others: dict[Choice, Row]) -> list[str]:
    """The things that the paper leaves open, such as the scan order, on which the claim depends.

    It depends on one if it holds under one choice and fails under another, or if the figure is too low under one choice
    and too high under another. An inconclusive result counts for nothing.
    """

    def place(row: Row) -> str | None:
        if row["verdict"] == FAILS:
            return "below" if row["mean"] < claim.low else "above"
        return "inside" if row["verdict"] == HOLDS else None

    places = {choice.of: {place(usual)} for choice in others}
    for choice, row in others.items():
        places[choice.of].add(place(row))
    return [name for name, own in places.items() if len(own - {None}) > 1]


def _survival(verdict: str, alternatives: list[Row]) -> str:
    if not alternatives:
        return ""
    changed = {
        other: [each["choice"] for each in alternatives if each["verdict"] == other]
        for other in dict.fromkeys(each["verdict"] for each in alternatives)
        if other != verdict
    }
    return "; ".join(f"{other} with {', '.join(choices)}" for other, choices in changed.items()) or "the same"


def _families(trial: Trial, frame: pl.DataFrame, look: Look, misses: Callable[[float | None], bool]) -> list[Row]:
    rows = {family["family"][0]: trial.judged(family, look.error) for family in frame.partition_by("family")}
    return [
        {"claim": row["claim"], "family": family, "ours": row["ours"], "fails": misses(row["mean"])}
        for family, row in rows.items()
        if row["mean"] is not None
    ]


def _example(trial: Trial, frame: pl.DataFrame, misses: Callable[[float | None], bool]) -> Row | None:
    for runs in frame.sort("bids", "goods", "seed", maintain_order=True).partition_by("instance_key"):
        if (figure := trial.figure(runs)) is not None and misses(figure):
            name, draw, bids = runs.select("instance", "draw", "bids").row(0)
            values = own_times(runs).filter(pl.col("algorithm") != "auto").select("label", "value", "seconds").rows()
            return {
                "claim": trial.claim.text,
                "instance": f"misdir generate {name} --seed {draw}",
                "bids": bids,
                "figure": intervals.short(figure),
                "runs": "; ".join(
                    f"{label}: {value:.5g} in {1000 * seconds:.2g} ms" for label, value, seconds in values[:8]
                ),
            }
    return None
