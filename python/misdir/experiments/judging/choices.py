"""What the paper leaves open, and the alternatives under which the claims are judged once more."""

from dataclasses import dataclass, replace

from misdir.experiments.running.runs import ORDERS, Run

SCAN_ORDER, LAMBDA, K = "scan order", "λ", "k"


@dataclass(frozen=True)
class Choice:
    of: str
    value: str | int

    def made(self, run: Run) -> Run:
        """The run under this choice. It keeps its label, so that a claim's figure finds it."""
        if self.of == SCAN_ORDER and run.algorithm.startswith("misdirect"):
            if self == LITERAL_SCAN:
                return replace(run, options=run.options | {"scan": "literal"})
            return replace(run, order=str(self.value))
        algorithm, option = {LAMBDA: ("randround", "lam"), K: ("misdirect", "k")}.get(self.of, ("", ""))
        if run.algorithm == algorithm and option not in run.options:
            return replace(run, options=run.options | {option: self.value})
        return run

    def __str__(self) -> str:
        return f"{self.of}: {self.value}"


# Pairs and single bids come in one sweep, where the pruned scan tries all single bids first.
LITERAL_SCAN = Choice(SCAN_ORDER, "literal")
CHOICES = (
    *(Choice(SCAN_ORDER, order) for order in ORDERS),
    LITERAL_SCAN,
    *(Choice(LAMBDA, lam) for lam in (1, 2, 4)),
    *(Choice(K, k) for k in (10, 10_000)),
)
# Above l = 2 the literal scan takes too long.
CHOICES_AT_LARGER_ELL = tuple(choice for choice in CHOICES if choice != LITERAL_SCAN)
