"""The rule that spends seeds on open claims, and what is shown where one fails."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

import misdir
from misdir.experiments.judging import intervals
from misdir.experiments.judging.choices import CHOICES
from misdir.experiments.judging.claims import Claim
from misdir.experiments.judging.trials import Trial, settle
from misdir.experiments.reporting.analysis import figure_of, side_by_side
from misdir.experiments.reporting.report import write_report
from misdir.experiments.running.instances import Instance
from misdir.experiments.running.plan import LOOKS, Plan
from misdir.experiments.running.runs import Run, execute
from misdir.experiments.studies import STUDIES

FULL = Plan.make(quick=False)


def test_a_share_has_the_exact_binomial_interval():
    for percentages in ([0, 0, 100 / 3], [0, 0, 0], [100, 100, 100]):
        exact = stats.binomtest(round(sum(percentages) * 0.03), 9).proportion_ci()
        assert intervals.of_share(percentages, 3)[1:] == pytest.approx((100 * exact.low, 100 * exact.high))


def test_a_factor_and_its_inverse_have_inverse_intervals():
    factors = np.array([0.1, 3, 20])
    mean, lower, upper = intervals.of_ratio(factors)
    assert intervals.of_ratio(1 / factors) == pytest.approx((1 / mean, 1 / upper, 1 / lower))


def test_the_looks_together_keep_the_error_rate():
    assert sum(look.error for look in LOOKS) == pytest.approx(0.05)
    wrong = 0
    for figures in np.random.default_rng(0).normal(size=(3000, LOOKS[-1].seeds)):
        estimates = (intervals.of_mean(figures[: look.seeds], look.error) for look in LOOKS)
        wrong += any(not lower <= 0 <= upper for _, lower, upper in estimates)
    assert 0.03 < wrong / 3000 < 0.055


def noisy_trial(low):
    def runs(plan):
        return [Run(instance, "", "greedy-1") for instance in plan.named(["uni"], "")]

    return Trial(Claim("", "", "", low=low), runs, lambda frame: frame["value"].item())


def plus_or_minus_one(runs):
    return {run.key: {"value": (-1.0) ** run.instance.seed, "status": "feasible", "seconds": 1.0} for run in runs}


def test_only_open_claims_get_more_seeds():
    trials = [noisy_trial(low) for low in (-5, -1, 0.5, 0)]
    rows = [(each.row["verdict"], each.row["seeds"]) for each in settle(trials, FULL, plus_or_minus_one).values()]
    assert rows == [("holds", 6), ("holds", 18), ("does not hold", 54), ("inconclusive", 162)]


def test_stated_seeds_and_failed_runs_get_no_more():
    trial = noisy_trial(0)
    assert settle([trial], Plan.make(False, 4), plus_or_minus_one)[trial].row["seeds"] == 4
    assert settle([trial], FULL, lambda runs: plus_or_minus_one(runs[1:]))[trial].row["seeds"] == 5


def test_a_failing_claim_shows_families_an_instance_and_other_choices(tmp_path):
    def runs(plan):
        instances = plan.named(["prob.3.25.50.3", "prob.4.30.40"], "")
        return [plan.run(each, name, timed=False) for each in instances for name in ("greedy-2", "misdirect-nogreed")]

    def gain(frame):
        values = side_by_side(frame, "value", "greedy-2", "misdirect-nogreed")
        return figure_of(values, 1000 * (pl.col("misdirect-nogreed") / pl.col("greedy-2")).mean())

    trial, records = Trial(Claim("The search loses", "", "", high=990, kind="ratio"), runs, gain), {}

    def finish(runs):
        records.update({run.key: execute(run) for run in runs if run.key not in records})
        return records

    verdict = settle([trial], FULL, finish)[trial]
    assert verdict.row["verdict"] == "does not hold"
    assert [(row["family"], row["fails"]) for row in verdict.families] == [("uniform", True), ("decay", True)]
    assert [row["choice"] for row in verdict.alternatives] == [str(choice) for choice in CHOICES[:3]]
    assert len({row["ours"] for row in verdict.alternatives}) == 3
    _, _, name, _, seed = verdict.example["instance"].split()
    values = [
        misdir.solve(misdir.generate(name, seed=int(seed)), each).value for each in ("misdirect-nogreed", "greedy-2")
    ]
    assert (name, intervals.short(1000 * values[0] / values[1])) == ("prob.4.30.40", verdict.example["figure"])

    study = replace(STUDIES["own"], runs=runs, trials=(trial,))
    write_report(tmp_path, FULL, [study], records, [], {trial: verdict})
    page = (tmp_path / "report.html").read_text()
    assert verdict.example["instance"] in page and "scan order: shuffled" in page


@pytest.mark.parametrize("quick", [False, True])
def test_each_row_of_figure_1_has_instances_of_its_own(quick):
    runs = STUDIES["fig1"].runs(Plan.make(quick, 2))
    assert (
        len({run.instance.key for run in runs}) == len({(run.instance.name, run.instance.seed) for run in runs}) == 28
    )


def test_a_scan_by_falling_value_begins_as_greedy_2():
    instance = Instance.named("reg.64.200", 0)
    scanned = execute(Run(instance, "", "misdirect-nogreed", {"ell": 1}, order="falling value"))
    assert scanned["value"] == execute(Run(instance, "", "greedy-2"))["value"]
