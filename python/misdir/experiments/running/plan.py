"""The instances and limits of the quick and the full study, and the runs that several studies share."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from misdir.algorithms import ALGORITHMS
from misdir.experiments.judging.intervals import USUAL_ERROR
from misdir.experiments.running.instances import Instance
from misdir.experiments.running.runs import Run

VOHRA, CATS, FUJISHIMA = "de Vries/Vohra", "CATS", "Fujishima/Sandholm"

SMALL = """prob.1.100.500 prob.2.100.500 prob.3.25.50.3 prob.3.100.50.3 prob.3.100.100.3 prob.3.50.200.3
    prob.3.75.50.8 prob.3.100.200.11 prob.4.50.50 prob.4.200.200""".split()  # noqa: SIM905
LARGER = ["prob.1.400.1000", "prob.2.400.2000", "prob.3.100.1100.3"]
CATS_FAMILIES = ["arb", "paths", "reg", "sched"]
# Five instances of each of the three distributions. Each serial number stands for another instance.
FUJISHIMA_NAMES = [f"{family}{number}" for family in ("uni", "bin", "exp") for number in ("", 2, 3, 4, 5)]
# They take time exponential in the size of the bundles, so only the study "rivals" runs them.
CLAW_SEARCHES = ("squareimp", "bestimp")
# The label of a run that only serves to prove the optimum.
PROOF = "(proof of the optimum)"


class Look(NamedTuple):
    """A claim is judged on so many seeds, by an interval that may miss with this probability."""

    seeds: int
    error: float


# A claim that is still open goes on to the next look. The errors add up to 5%, so stopping at any look keeps that rate.
LOOKS = (Look(6, 0.02), Look(18, 0.01), Look(54, 0.01), Look(162, 0.01))


def _is_large(instance: Instance) -> bool:
    return bool(instance.source.get("bids", 0) > 3000)


@dataclass(frozen=True)
class Plan:
    quick: bool
    seeds: range
    time_limit: float
    """For each run that could go on for long. The quick study's runs all end well before theirs."""
    own: tuple[Instance, ...] = ()
    is_sequential: bool = False
    """Whether open claims get more seeds."""

    @classmethod
    def make(cls, quick: bool, seeds: int | None = None, time_limit: float | None = None) -> "Plan":
        return cls(quick, range(seeds or (3 if quick else LOOKS[0].seeds)), time_limit or 6.0, (), not (quick or seeds))

    @property
    def looks(self) -> tuple[Look, ...]:
        return LOOKS if self.is_sequential else (Look(len(self.seeds), USUAL_ERROR),)

    def at(self, look: Look) -> "Plan":
        return replace(self, seeds=range(look.seeds))

    def named(self, names: list[str], group: str) -> list[Instance]:
        return [Instance.named(name, seed, group) for seed in self.seeds for name in names]

    def small_instances(self) -> list[Instance]:
        """Where the paper tried larger l."""
        return self.named(["prob.3.25.50.3", "prob.3.75.50.8", "prob.4.50.50"] if self.quick else SMALL, VOHRA)

    def paper_instances(self) -> list[Instance]:
        """For each seed, the paper's mix of 40: 13 of de Vries/Vohra, 12 of CATS and 15 of Fujishima/Sandholm."""
        fujishima = FUJISHIMA_NAMES[::5] if self.quick else FUJISHIMA_NAMES
        sizes = ["64.60"] if self.quick else ["64.200", "144.500", "256.1000"]
        return [
            *self.small_instances(),
            *self.named([] if self.quick else LARGER, VOHRA),
            *self.named([f"{family}.{size}" for family in CATS_FAMILIES for size in sizes], CATS),
            *(self.instance(name, seed, FUJISHIMA) for seed in self.seeds for name in fujishima),
        ]

    def instance(self, name: str, seed: int, group: str) -> Instance:
        """One of the paper's instances; the quick study cuts it down to 60 bids."""
        full = Instance.named(name, seed, group)
        return replace(full, source=full.source | {"bids": min(full.source["bids"], 60)}) if self.quick else full

    def run(
        self, instance: Instance, algorithm: str, label: str | None = None, timed: bool = True, **options: Any
    ) -> Run:
        if ALGORITHMS[algorithm].default_time_limit is not None and not _is_large(instance):
            # A fixed amount of work makes a rerun find the same values. On a large instance it would take a minute.
            options["max_iterations"] = 10 if self.quick else 60
        elif not algorithm.startswith("greedy"):
            options["time_limit"] = self.time_limit
        return Run(instance, label or algorithm, algorithm, options, timed)

    def literal(self, instance: Instance, algorithm: str, label: str | None = None, **options: Any) -> Run:
        """An exchange search with the paper's own scan, on which the claims on time are judged."""
        return self.run(instance, algorithm, label or f"{algorithm} (literal)", scan="literal", **options)

    def reference(self, instance: Instance) -> list[Run]:
        """The runs that look for the optimum. The further seeds of a claim go without the two slow ones."""
        anytime = [name for name, algorithm in ALGORITHMS.items() if algorithm.default_time_limit is not None]
        runs = [self.run(instance, name, timed=False) for name in anytime]
        if instance.seed >= self.looks[0].seeds:
            return runs
        return [self.run(instance, "optimal", timed=False), *runs, *[self.proof(instance)] * (not _is_large(instance))]

    def proof(self, instance: Instance) -> Run:
        return Run(instance, PROOF, "auto", {"time_limit": 2 * self.time_limit, "settle_ties": False})

    def on_paper_instances(self, *algorithms: str, optima: bool = False) -> list[Run]:
        return [
            run
            for instance in self.paper_instances()
            for run in [*(self.run(instance, name) for name in algorithms), *self.reference(instance) * optima]
        ]

    def every_algorithm(self, instances: list[Instance]) -> list[Run]:
        runs = []
        for instance in instances:
            reference = self.reference(instance)
            left_out = {run.algorithm for run in reference} | set(CLAW_SEARCHES)
            # Where each good has one unit, the greedy with rising prices is Greedy-3.
            left_out |= {"greedy-prices"} if instance.content is None else set()
            others = [name for name in ALGORITHMS if name not in left_out]
            runs += [self.run(instance, name) for name in others]
            runs += [self.run(instance, "randround", "randround-repair", repair=True), *reference]
        return runs

    def with_ell(self, instance: Instance, ell: int) -> Run:
        """Misdirect with the alpha that the paper chose for this l."""
        options = {} if ell == 2 else {"ell": ell, "alpha": 1.05}
        return self.run(instance, "misdirect", f"l = {ell}", True, **options)
