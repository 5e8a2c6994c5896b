"""Puts claims to the test: more seeds while one is open, other choices, and where it fails."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from misdir.experiments.judging import intervals
from misdir.experiments.reporting.analysis import frame_of, has_unproven
from misdir.experiments.judging.choices import CHOICES, Choice
from misdir.experiments.judging.claims import FAILS, OPEN, Claim
from misdir.experiments.running.plan import Look, Plan
from misdir.experiments.running.runs import Record, Run

Row = dict[str, Any]
NOT_JUDGED = "not judged"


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
        others = {choice: list(map(choice.made, usual)) for choice in (() if plan.quick else self.choices)}
        return {None: usual, **{choice: runs for choice, runs in others.items() if runs != usual}}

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


def settle(trials: list[Trial], plan: Plan, finish: Callable[[list[Run]], dict[str, Record]]) -> dict[Trial, Verdict]:
    """Goes from look to look while a claim is open. `finish` carries out runs, and returns all records."""
    verdicts: dict[Trial, Verdict] = {}
    for look in plan.looks:
        variants = {trial: trial.variants(plan.at(look)) for trial in trials}
        records = finish([run for own in variants.values() for runs in own.values() for run in runs])
        verdicts |= {trial: _verdict(trial, variants[trial], records, look, plan.quick) for trial in trials}
        # Where runs fail, more seeds would only fail as well.
        trials = [
            each for each in trials if verdicts[each].row["verdict"] == OPEN and verdicts[each].keys <= records.keys()
        ]
    return verdicts


def _verdict(
    trial: Trial, variants: dict[Choice | None, list[Run]], records: dict[str, Record], look: Look, quick: bool
) -> Verdict:
    frames = {
        choice: frame_of([(run, records[run.key]) for run in runs if run.key in records])
        for choice, runs in variants.items()
    }
    row = trial.judged(usual := frames.pop(None), look.error)
    if quick:
        row["verdict"] = NOT_JUDGED
    alternatives = []
    for choice, frame in frames.items():
        other = trial.judged(frame, look.error)
        alternatives.append(
            {"claim": row["claim"], "choice": str(choice), "ours": other["ours"], "verdict": other["verdict"]}
        )
    row["under_other_choices"] = _survival(row["verdict"], alternatives)
    keys = {run.key for runs in variants.values() for run in runs}
    if row["verdict"] != FAILS:
        return Verdict(row, alternatives, [], None, keys)
    claim = trial.claim

    def misses(figure: float | None) -> bool:
        """On the same side as the whole."""
        return figure is not None and (figure < claim.low if row["mean"] < claim.low else figure > claim.high)

    return Verdict(row, alternatives, _families(trial, usual, look, misses), _example(trial, usual, misses), keys)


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
            values = runs.filter(pl.col("algorithm") != "auto").select("label", "value", "seconds").rows()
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
